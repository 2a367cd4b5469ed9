"""Tables of supplier quotes and option contracts, as the mappings that a spec would hold."""

import math
import re
import unicodedata
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from procure.files.numbers import read_numbers
from procure.files.options import ReadOptions
from procure.files.sheet import Row, Sheet, plain, read_sheet

_SHARED = {
    "capacity": "max_quantity maximum_order max_order",
    "fixed_cost": "fixed_charge fee setup_cost",
}
# Each column, with the other headings it goes by.
_COLUMNS = {
    "quotes": {
        "name": "supplier supplier_name vendor",
        **_SHARED,
        "unit_cost": "unit_price price cost_per_unit price_per_unit",
        "minimum_order": "min_order moq minimum minimum_order_quantity",
        "from_quantity": "from from_qty price_break break break_quantity quantity min_quantity",
        "discount": "discount_type",
        "truck_size": "truck_capacity",
        "truck_cost": "",
        "total_cost": "",
    },
    "contracts": {
        "name": "contract contract_name option supplier",
        **_SHARED,
        "reservation_price": "reservation_cost",
        "execution_price": "execution_cost strike strike_price",
        "effective_price": "",
    },
}
_TEXT = ("name", "discount")
_NO_LIMIT = ("inf", "infinite", "infinity", "unlimited")

Entry = tuple[int, dict[str, Any]]


def _headings(sheet: Sheet, columns: Mapping[str, str]) -> tuple[Row, dict[str, int]]:
    known = {alias: column for column, aliases in columns.items() for alias in (column, *aliases.split())}

    def key(heading: str) -> str:
        return plain(re.sub(r"[(\[].*", "", heading))

    header = max(sheet.rows[:50], key=lambda row: len({key(cell) for cell in row[1]} & known.keys()))
    positions: dict[str, int] = {}
    for position, heading in enumerate(header[1]):
        column = known.get(key(heading))
        if column and positions.setdefault(column, position) != position:
            raise sheet.error(f"two columns give the {column}. Remove one", header[0])
    for heading in (heading for heading in header[1] if heading and key(heading) not in known):
        near = get_close_matches(key(heading), [alias for alias in known if known[alias] not in positions], 1, 0.8)
        if near:
            raise sheet.error(f"unknown column '{heading}'. Did you mean '{near[0]}'?", header[0])
        sheet.note(f"column '{heading}' is not used")
    if "name" not in positions or len(positions) < 2:
        expected = ", ".join([columns["name"].split()[0], *list(columns)[1:]])
        raise sheet.error(f"no header found. It needs the first of these columns, and a price: {expected}")
    return header, positions


def _entries(sheet: Sheet, columns: Mapping[str, str]) -> list[Entry]:
    """Each row's filled cells by column."""
    header, positions = _headings(sheet, columns)
    rows = [row for row in sheet.rows if row[0] > header[0]]
    sheet.check_width(header, rows)
    cells = [(n, {name: row[at] for name, at in positions.items() if at < len(row) and row[at]}) for n, row in rows]
    if cells and not cells[0][1].get("name", "(").strip("([").isalnum() and not re.search(r"\d", "".join(rows[0][1])):
        sheet.note(f"left out row {cells.pop(0)[0]}, which holds units")
    if cells and plain(cells[-1][1].get("name", "")) in ("total", "totals", "sum"):
        sheet.note(f"left out the totals in row {cells.pop()[0]}")
    entries: list[Entry] = [(n, dict(row)) for n, row in cells if row]
    everything = [cell for _, row in cells for name, cell in row.items() if name not in _TEXT]
    for name in (name for name in positions if name not in _TEXT):
        filled = [
            (n, row) for n, row in entries if name in row and (name != "capacity" or row[name].lower() not in _NO_LIMIT)
        ]
        values = read_numbers(sheet, header[1][positions[name]], [(n, row[name]) for n, row in filled], everything)
        for (number, row), value in zip(filled, values, strict=True):
            if math.isnan(value):
                raise sheet.error(
                    f"the {name} is '{row[name]}'. Give a number, or leave it blank if there is none", number
                )
            row[name] = int(value) if value.is_integer() else value
    for number in (number for number, row in entries if "name" not in row):
        raise sheet.error("the name is blank. Give every row its name", number)
    if not entries:
        sheet.note("the table has no rows")
    if sheet.guessed_encoding and not all(row["name"].isascii() for _, row in entries):
        sheet.note(
            f"names were read as Windows-1252; if they look wrong, use {sheet.options.spell('encoding', 'NAME')}"
        )
    for name, meaning in (("capacity", "no limit"), ("fixed_cost", "no fixed cost")):
        blank = {row["name"] for _, row in entries} - {row["name"] for _, row in entries if name in row}
        if name in positions and blank:
            sheet.note(f"{name} is blank for {len(blank)} ({', '.join(sorted(blank)[:5])}), which means {meaning}")
    return entries


def _quote(sheet: Sheet, name: str, rows: list[Entry]) -> dict[str, Any]:
    quote: dict[str, Any] = {}
    prices: dict[int, float] = {}
    is_table = "total_cost" in rows[0][1]
    for number, row in rows:
        start, price = row.pop("from_quantity", 0), row.pop("total_cost" if is_table else "unit_cost", None)
        start = start if is_table else max(start, 1) if start >= 0 else start
        if price is None:
            raise sheet.error(f"supplier '{name}' has no {'total' if is_table else 'unit'}_cost. Give one", number)
        if start in prices:
            raise sheet.error(
                f"supplier '{name}' is repeated. Rename one, or give each price break its own from_quantity", number
            )
        if start % 1 or not 0 <= start <= (1e6 if is_table else 1e15):
            raise sheet.error(f"supplier '{name}' has the quantity {start}. Give a whole number of 0 or more", number)
        prices[start] = price
        for key, value in row.items():
            if quote.setdefault(key, value) != value:
                raise sheet.error(
                    f"supplier '{name}' has two values of {key}: {quote[key]} and {value}. Give one", number
                )
    if "discount" in quote:
        quote["discount"] = plain(quote["discount"])
    if truck := {key: quote.pop(f"truck_{key}") for key in ("size", "cost") if f"truck_{key}" in quote}:
        quote["truck"] = truck
    if is_table:
        return quote | {"cost_table": [({0: 0} | prices).get(units) for units in range(max(prices) + 1)]}
    first = min(prices)
    if first > 1:
        quote["minimum_order"] = max(quote.get("minimum_order", 0), first)
    quote["unit_cost"] = prices.pop(first)
    return quote | ({"price_breaks": dict(sorted(prices.items()))} if prices else {})


def read_listing(path: Path, kind: str, options: ReadOptions) -> tuple[dict[str, Any], list[str]]:
    """The entries by name, and notes on the reading. `kind` is quotes or contracts."""
    sheet = read_sheet(path, options)
    grouped: dict[str, list[Entry]] = {}
    spellings: dict[str, str] = {}
    for number, row in _entries(sheet, _COLUMNS[kind]):
        name = str(row.pop("name"))
        first = spellings.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if first != name:
            raise sheet.error(f"'{name}' is almost the same name as '{first}'. Spell them alike, or rename one", number)
        grouped.setdefault(name, []).append((number, row))
    if kind == "quotes":
        return {name: _quote(sheet, name, rows) for name, rows in grouped.items()}, sheet.notes
    for name, rows in ((name, rows) for name, rows in grouped.items() if len(rows) > 1):
        raise sheet.error(f"contract '{name}' is also in row {rows[0][0]}. Rename or remove one", rows[1][0])
    return {name: rows[0][1] for name, rows in grouped.items()}, sheet.notes
