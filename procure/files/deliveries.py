"""The months of delivery in a table of futures, which exchanges write as F27, CLF27 or Crude Oil Jan 27."""

import re
from dataclasses import replace

import numpy as np

from procure.files.date_spellings import is_date
from procure.files.months import month_named
from procure.files.sheet import Cells, Positions, Sheet
from procure.files.table import kind_of

_MONTH_LETTERS = "FGHJKMNQUVXZ"
_CODE = re.compile(
    rf"[/@]?(?:[A-Z0-9]{{1,4}} ?)?(?P<letter>[{_MONTH_LETTERS}]) ?(?P<year>20\d\d|\d\d?)"
    r"(?:\.[A-Z]+| Comdty| ?\(.*\))?"
)
_NAMED = re.compile(r"(?:\D*[ (])?(?P<name>[^\W\d_]{3,9})[- '\u2019]*(?P<year>20\d\d|\d\d)\)?(?: \D*| ?\(.*\))?")
_WHOLE_YEAR = re.compile(r"cal[- ]?(?:20)?(\d\d)", re.IGNORECASE)
_TODAY = re.compile(r"cash|spot|\w+ \(cash\)", re.IGNORECASE)
# NG1 to NG12 and M1 to M12 count the months from now.
_LEAST_YEAR = 20
_MOST_LINES = 100


def _named_month(cell: str) -> str | None:
    if year := _WHOLE_YEAR.fullmatch(cell):
        return f"20{year[1]} year"
    named = _NAMED.fullmatch(cell)
    month = named and month_named(named["name"])
    return f"20{named['year'][-2:]}-{month:02}" if named and month else None


def _is_text(cell: str) -> bool:
    return kind_of(cell) == "text"


def _is_label(cell: str) -> bool:
    """The gas contract NGN27 also reads as an amount in naira."""
    return _is_text(cell) or (bool(_CODE.fullmatch(cell)) and not cell[0].isdigit() and not is_date(cell))


def _codes_among(cells: dict[int, str]) -> dict[int, re.Match[str]]:
    codes = {at: code for at, cell in cells.items() if (code := _CODE.fullmatch(cell))}
    if len({code["letter"] for code in codes.values()}) > 1:
        return codes
    # With one letter they could be prices, such as CHF 72.
    return codes if all(int(code["year"]) >= _LEAST_YEAR and _is_text(code[0]) for code in codes.values()) else {}


def _as_months(sheet: Sheet, places: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Rewrites these cells of one row or column if most of them name a month. Returns those that do not."""
    texts = {at: sheet.cells[place] for at, place in enumerate(places) if _is_label(sheet.cells[place])}
    months = {at: month for at, cell in texts.items() if (month := _named_month(cell))}
    codes = _codes_among({at: cell for at, cell in texts.items() if at not in months})
    dated = len(months) + len(codes) + sum(1 for place in places if is_date(sheet.cells[place]))
    if dated < 2 or dated <= len(texts) - len(months) - len(codes):
        return []
    for at, code in codes.items():
        if len(code["year"]) == 1:
            row, column = places[at]
            message = f"'{code[0]}' does not say its decade. Write the year with two digits, as in F27 or Jan 27"
            raise sheet.error(message, sheet.rows[row], column)
        months[at] = f"20{code['year'][-2:]}-{_MONTH_LETTERS.index(code['letter']) + 1:02}"
    for at, month in months.items():
        sheet.cells[places[at]] = month
    return [places[at] for at in texts if at not in months]


def spell_out_deliveries(sheet: Sheet) -> None:
    """As dates that the rest of the reader knows."""
    sheet.cells, sheet.rows = sheet.once("deliveries", sheet.cells, lambda: _spelled_out(sheet))


def _spelled_out(shared: Sheet) -> tuple[Cells, Positions]:
    sheet = replace(shared, cells=shared.cells.copy())
    height, width = sheet.cells.shape
    # A title can name a month too, but has nothing beside it.
    tabular = np.flatnonzero((sheet.cells != "").sum(axis=1) > 1).tolist()
    others = []
    for column in range(min(width, _MOST_LINES)):
        others += _as_months(sheet, [(row, column) for row in tabular])
    for row in range(min(height, _MOST_LINES)):
        if all(_is_label(cell) or kind_of(cell) != "number" for cell in sheet.cells[row]):
            _as_months(sheet, [(row, column) for column in range(width)])
    if cash := sorted({row for row, column in others if _TODAY.fullmatch(sheet.cells[row, column])}):
        sheet.note(f"left out the cash price in row {sheet.rows[cash[0]]}, which has no month of delivery")
    return np.delete(sheet.cells, cash, axis=0), np.delete(sheet.rows, cash)
