"""The rows of a table of quotes or contracts, each as its filled cells by column."""

import math
import re
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

from procure.files.numbers import currency_of, read_number, read_numbers
from procure.files.sheet import Row, Sheet, plain

_FIXED_COST = "fixed_charge fee setup_cost"
# Each column, with the other headings it goes by.
_COLUMNS = {
    "quotes": {
        "name": "supplier supplier_name vendor",
        "capacity": "maximum_order max_order",
        "fixed_cost": _FIXED_COST,
        "unit_cost": "unit_price price cost_per_unit price_per_unit",
        "minimum_order": "min_order moq minimum minimum_order_quantity",
        "from_quantity": "from from_qty price_break break break_quantity quantity min_quantity min_qty",
        "max_quantity": "max_qty to to_quantity",
        "discount": "discount_type",
        "truck_size": "truck_capacity",
        "truck_cost": "",
        "total_cost": "",
    },
    "contracts": {
        "name": "contract contract_name option supplier",
        "capacity": "max_quantity",
        "fixed_cost": _FIXED_COST,
        "reservation_price": "reservation_cost",
        "execution_price": "execution_cost strike strike_price",
        "effective_price": "",
    },
}
_TEXT = ("name", "discount")
_NO_LIMIT = ("inf", "infinite", "infinity", "unlimited", "no limit")
_SCALE = re.compile(r"[(\[].*(00|\b(k|thousands?|millions?|cents?)\b)", re.IGNORECASE)

Entry = tuple[int, dict[str, Any]]


def _key(heading: str) -> str:
    return plain(re.sub(r"[(\[].*", "", heading))


def _headings(sheet: Sheet, columns: Mapping[str, str]) -> tuple[Row, dict[str, int]]:
    known = {alias: column for column, aliases in columns.items() for alias in (column, *aliases.split())}
    header = max(sheet.rows[:50], key=lambda row: len({_key(cell) for cell in row[1]} & known.keys()))
    keys = [_key(heading) for heading in header[1]]
    if any(known.get(key) == "unit_cost" for key in keys):
        # Beside a unit cost, a total is only a spreadsheet's product.
        del known["total_cost"]
        if "quantity" in keys:
            raise sheet.error(
                "the column 'quantity' is ambiguous. Call it capacity, or from_quantity for a price break", header[0]
            )
    positions: dict[str, int] = {}
    for position, (heading, key) in enumerate(zip(header[1], keys, strict=True)):
        unused = [alias for alias in known if known[alias] not in map(known.get, keys)]
        if key in known and positions.setdefault(known[key], position) != position:
            raise sheet.error(f"two columns give the {known[key]}. Remove one", header[0])
        if key in known and _SCALE.search(heading):
            raise sheet.error(f"the column '{heading}' is scaled. Give plain amounts, in the demand's unit", header[0])
        if key not in known and (near := get_close_matches(key, unused, 1, 0.8)):
            raise sheet.error(f"unknown column '{heading}'. Did you mean '{near[0]}'?", header[0])
        if key not in known and heading:
            sheet.note(f"column '{heading}' is not used")
    if "name" not in positions or len(positions) < 2:
        expected = ", ".join([columns["name"].split()[0], *list(columns)[1:]])
        raise sheet.error(f"no header found. It needs the first of these columns, and a price: {expected}")
    return header, positions


def _is_totals(last: dict[str, Any], others: list[Entry]) -> bool:
    """A supplier may be called Total, so the figures must add up too."""

    def amount(cell: str) -> float:
        reading = read_number(cell)
        return (reading.point if reading.point is not None else reading.comma or 0.0) if reading else 0.0

    figures = [name for name in last if name not in _TEXT]
    return plain(last.get("name", "")) in ("total", "totals", "sum") and (
        not any(name.endswith(("unit_cost", "price")) for name in figures)
        or all(
            math.isclose(amount(last[name]), sum(amount(row.get(name, "")) for _, row in others)) for name in figures
        )
    )


def _drop_trimmings(sheet: Sheet, entries: list[Entry]) -> None:
    if (
        entries
        and not any(re.search(r"\d", cell) for cell in entries[0][1].values())
        and entries[0][1].keys() != {"name"}
    ):
        sheet.note(f"left out row {entries.pop(0)[0]}, which holds no number")
    while entries and entries[-1][1].keys() == {"name"} and len(entries[-1][1]["name"].split()) > 2:
        sheet.note(f"left out the remark in row {entries.pop()[0]}")
    if len(entries) > 1 and _is_totals(entries[-1][1], entries[:-1]):
        sheet.note(f"left out the totals in row {entries.pop()[0]}")


def _convert(sheet: Sheet, entries: list[Entry], headings: Mapping[str, str]) -> None:
    everything = [cell for _, row in entries for name, cell in row.items() if name not in _TEXT]
    if len(currencies := {currency_of(cell) for cell in everything} - {""}) > 1:
        raise sheet.error(f"it mixes the currencies {' and '.join(sorted(currencies))}. Convert them to one")
    for name in [name for name in headings if name not in _TEXT]:
        filled = [(number, row) for number, row in entries if name in row]
        if name in ("capacity", "max_quantity"):
            for _, row in filled:
                row[name] = None if row[name].lower() in _NO_LIMIT else row[name]
            filled = [(number, row) for number, row in filled if row[name]]
        values = read_numbers(sheet, headings[name], [(number, row[name]) for number, row in filled], everything)
        for (number, row), value in zip(filled, values, strict=True):
            if math.isnan(value):
                raise sheet.error(
                    f"the {name} is '{row[name]}'. Give a number, or leave it blank if there is none", number
                )
            row[name] = int(value) if value.is_integer() else value


def _fill_names(sheet: Sheet, entries: list[Entry]) -> None:
    above = None
    for number, row in entries:
        # Merged cells leave the name blank on a supplier's later price breaks.
        if "name" not in row and not (above and row.get("from_quantity")):
            raise sheet.error("the name is blank. Give every row its name", number)
        above = row.setdefault("name", above)


def read_entries(sheet: Sheet, kind: str) -> list[Entry]:
    header, positions = _headings(sheet, _COLUMNS[kind])
    rows = [row for row in sheet.rows if row[0] > header[0]]
    sheet.check_width(header, rows)
    cells = ((n, {name: row[at] for name, at in positions.items() if at < len(row) and row[at]}) for n, row in rows)
    entries: list[Entry] = [entry for entry in cells if entry[1]]
    _drop_trimmings(sheet, entries)
    _convert(sheet, entries, {name: header[1][at] for name, at in positions.items()})
    _fill_names(sheet, entries)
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
