"""The shares in a table of sources: of the market price that is paid, and of a reservation that must be taken."""

import re

from procure.files.listing_header import ListingHeader
from procure.files.numbers import read_number, unit_of
from procure.files.price_basis import measure_named
from procure.files.sheet import Stored, plain, vocabulary, words
from procure.files.terms import Entry, caption

_SHARES = ("index", "take_or_pay")
_PERCENT = re.compile(r"%|\bpct\b|\bpercent", re.IGNORECASE)
_YES = vocabulary("yes y true ja oui")
_FACTOR_WORDS = vocabulary("factor multiplier")
# From here on, an index is more likely a percentage, a row's number or the level of the market.
_UNLIKELY_INDEX = 2
_ADVICE = {
    "index": "Give the share of the market price that is paid, like 1 or 90%, or head the column 'index factor'",
    "take_or_pay": "Give the share of the reservation that must be paid for, like 80% or 0.8",
}


def _take_percent(header: ListingHeader, entry: Entry, key: str, stated: str) -> bool:
    """Whether the cell's figure counts hundredths. The cell is left as that figure."""
    number, row = entry
    cell = row[key]
    if isinstance(cell, Stored) and cell.is_percentage:
        return False
    if key == "index" and plain(cell) in _YES:
        row[key] = "1"
        return False
    figure = cell if isinstance(cell, Stored) else cell.removesuffix("%").strip()
    reading = read_number(figure)
    if not reading or unit_of(figure).strip("% ") or measure_named(stated):
        raise header.error(f"'{cell[:40]}' under '{stated}' is not a share. {_ADVICE[key]}", number, key)
    row[key] = figure
    if "%" in cell or "%" in unit_of(cell):
        return True
    is_percent = bool(_PERCENT.search(stated.replace("_", " ")))
    size = min(value for value in (reading.point, reading.comma) if value is not None)
    if is_percent and 0 < size < (_UNLIKELY_INDEX if key == "index" else 1.001):
        message = f"{cell} under '{stated}' could be {size:g}% or {100 * size:g}%. Write it with its % sign"
        raise header.error(message, number, key)
    if not is_percent and key == "index" and size >= _UNLIKELY_INDEX and not words(stated) & _FACTOR_WORDS:
        raise header.error(f"the index is {cell}. {_ADVICE[key]}", number, key)
    return is_percent


def take_percentages(header: ListingHeader, entries: list[Entry]) -> dict[tuple[int, str], int]:
    """What to divide each percentage by, by row and column."""
    divisors = {}
    for key in [key for key in _SHARES if key in header.columns]:
        stated = caption(header, entries, key)
        for number, row in entries:
            if key in row and _take_percent(header, (number, row), key, stated):
                divisors[number, key] = 100
    for number, row in entries:
        for key, cell in row.items():
            if key not in _SHARES and isinstance(cell, Stored) and (cell.is_percentage or "%" in cell.label):
                raise header.error(f"the {key} is a percentage. Give the amount itself", number, key)
    for key in header.columns.keys() - {*_SHARES, "discount"}:
        if _PERCENT.search(stated := caption(header, entries, key)):
            message = f"'{stated}' holds percentages. Give the amounts themselves"
            raise header.error(message, header.sheet.rows[header.position], key)
    return divisors


def check_take_or_pay(header: ListingHeader, entries: list[Entry]) -> None:
    """A bare 80 could be a percentage or a quantity."""
    for number, row in entries:
        if not 0 <= row.get("take_or_pay", 0) <= 1:
            message = f"the take_or_pay is {row['take_or_pay']}. {_ADVICE['take_or_pay']}"
            raise header.error(message, number, "take_or_pay")
