"""Tables of supplier quotes and option contracts, as the mappings that a spec would hold."""

import unicodedata
from pathlib import Path
from typing import Any

from procure.files.entries import Entry, read_entries
from procure.files.options import ReadOptions
from procure.files.sheet import Sheet, plain, read_sheet


def _quote(sheet: Sheet, name: str, rows: list[Entry]) -> dict[str, Any]:
    quote: dict[str, Any] = {}
    prices: dict[int, float] = {}
    is_table = "total_cost" in rows[0][1]
    # Each tier has its own end, and the last one's is the capacity.
    if last_end := max(rows, key=lambda entry: entry[1].get("from_quantity", 0))[1].get("max_quantity"):
        quote["capacity"] = last_end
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
        row.pop("max_quantity", None)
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
    for number, row in read_entries(sheet, kind):
        name = unicodedata.normalize("NFC", row.pop("name"))
        first = spellings.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if first != name:
            raise sheet.error(f"'{name}' is almost the same name as '{first}'. Spell them alike, or rename one", number)
        grouped.setdefault(name, []).append((number, row))
    if kind == "quotes":
        return {name: _quote(sheet, name, rows) for name, rows in grouped.items()}, sheet.notes
    for name, rows in grouped.items():
        if len(rows) > 1:
            raise sheet.error(f"contract '{name}' is also in row {rows[0][0]}. Rename or remove one", rows[1][0])
    return {name: rows[0][1] for name, rows in grouped.items()}, sheet.notes
