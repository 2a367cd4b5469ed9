"""Numbers as people write them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from procure.files.sheet import Sheet, Stored

_MISSING = frozenset(
    ["", "na", "n/a", "n.a.", "nan", "null", "none", "missing", "-", "--", "\u2013", "\u2014", ".", "..", "?"]
)
_CURRENCY_SIGN = r"[$\u00a3\u00a5\u20a0-\u20bf]"
_CURRENCY = rf"(?:[A-Z]{{0,3}}{_CURRENCY_SIGN}|[A-Z]{{3}}|kr\.?|Rs\.?|Fr\.?|z\u0142)"
_NUMBER = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+])? ?(?P<before>{_CURRENCY})? ?(?P<inner>[-+(])? ?"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?\.?)(?P<exponent>[eE][-+]?\d+)?(?P<minus>-)? ?"
    r"(?P<after>[^\d\s().,:/-][^\d()]*(?<=[^ ])|\S*m3)?\)?"
)
_PLAIN = re.compile(r"-?(?P<whole>\d{1,99})(\.(?P<fraction>\d+))?", re.ASCII)
_GROUPED = re.compile(r"\d{1,3}(?:([.,' ])\d{3}(?:\1\d{3})*|(?:,\d\d)+,\d{3})")
_MULTIPLIERS = frozenset(["k", "m", "mm", "mn", "bn", "mio", "million", "thousand", "%"])


class Reading(NamedTuple):
    """A cell's value under each decimal mark; None where that mark makes no sense of it."""

    point: float | None
    comma: float | None
    unit: str


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING or bool(re.fullmatch(r"#[A-Z/0]+[!?]?", cell))


def _value(digits: str, mark: str, exponent: str) -> float | None:
    whole, _, fraction = digits.partition(mark)
    if (fraction and not fraction.isdigit()) or (
        whole and not whole.isdigit() and not (_GROUPED.fullmatch(whole) and whole[0] != "0")
    ):
        return None
    value = float(f"{re.sub(r'[^0-9]', '', whole) or 0}.{fraction}0{exponent}")
    return value if math.isfinite(value) else None


@lru_cache(maxsize=2**15, typed=True)
def read_number(cell: str) -> Reading | None:
    if isinstance(cell, Stored):
        return Reading(float(cell), float(cell), "")
    if simple := _PLAIN.fullmatch(cell):
        whole, fraction = simple["whole"], simple["fraction"]
        could_be_grouped = not fraction or (len(fraction) == 3 and len(whole) <= 3 and whole[0] != "0")
        return Reading(float(cell), float(cell.replace(".", "")) if could_be_grouped else None, "")
    text = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2013", "-").replace("\u2019", "'")
    match = _NUMBER.fullmatch(text.lstrip("'"))
    if not match or not match["digits"].isascii() or (match["after"] or "").lower() in _MULTIPLIERS:
        return None
    bracketed = bool(match["open"]) or match["inner"] == "("
    if bracketed != text.endswith(")"):
        return None
    sign = -1 if bracketed or "-" in (match["sign"], match["inner"], match["minus"]) else 1
    point, comma = (_value(match["digits"], mark, match["exponent"] or "") for mark in ".,")
    if point is None and comma is None:
        return None
    if match["exponent"] and point is not None:
        comma = None if "." in match["digits"] else comma
        point = None if "," in match["digits"] else point
    unit = f"{match['before'] or ''}{match['after'] or ''}".strip()
    return Reading(None if point is None else sign * point, None if comma is None else sign * comma, unit)


def marks_shown(readings: Iterable[Reading | None]) -> set[str]:
    """The decimal marks that some cell can only be read with."""
    return {"." if one.comma is None else "," for one in readings if one and (one.point is None or one.comma is None)}


def currency_of(cell: str) -> str:
    reading = read_number(cell)
    return "".join(re.findall(_CURRENCY_SIGN, reading.unit)) if reading else ""


def _settle_mark(
    sheet: Sheet, name: str, row: int, cell: str, column: list[Reading | None], elsewhere: Iterable[str]
) -> str:
    """For a cell such as 1.234, which makes sense either way."""
    shown = marks_shown(column) or marks_shown(map(read_number, elsewhere))
    if len(shown) == 1:
        return shown.pop()
    reading = read_number(cell) or Reading(0, 0, "")
    # Among whole numbers in the hundreds, 1.021 is more likely a thousand than one.
    among_hundreds = any(
        one and one.point == one.comma and (one.point or 0) > 50 * abs(reading.point or 0) for one in column
    )
    if not shown and "," not in cell and sheet.delimiter != ";" and not among_hundreds:
        if sheet.delimiter != "," or reading.unit or cell.endswith("00"):
            sheet.note(f"'{cell}' was read with a decimal point; if not, use {sheet.options.spell('decimal', 'comma')}")
        return "."
    raise sheet.error(
        f"'{cell}' in column '{name}' could be {reading.point:g} or {reading.comma:g}. Settle it with "
        f"{sheet.options.spell('decimal', 'point')} or {sheet.options.spell('decimal', 'comma')}",
        row,
    )


def _check_units(sheet: Sheet, name: str, cells: Sequence[tuple[int, str]], readings: list[Reading | None]) -> None:
    """A currency may stand on some cells only; any other word must be the unit of all of them."""
    units = {one.unit for one in readings if one}
    named = units - {""}
    if len(named) > 1 or (named and "" in units and not re.fullmatch(_CURRENCY, next(iter(named)))):
        first = next(one.unit for one in readings if one)
        row, cell = next(cell for cell, one in zip(cells, readings, strict=True) if one and one.unit != first)
        raise sheet.error(f"'{cell}' has another unit than the rows above it in column '{name}'. Use one unit", row)


def read_numbers(
    sheet: Sheet, name: str, cells: Sequence[tuple[int, str]], elsewhere: Iterable[str] = ()
) -> list[float]:
    """One column, with NaN for what is missing. Cells `elsewhere` in the table may show the decimal mark."""
    readings = [read_number(cell) for _, cell in cells]
    for (row, cell), reading in zip(cells, readings, strict=True):
        if reading is None and not is_missing(cell):
            raise sheet.error(f"'{cell[:60]}' in column '{name}' is not a number. Correct it, or leave it blank", row)
    _check_units(sheet, name, cells, readings)
    mark, values = sheet.options.decimal_mark, []
    for (row, cell), reading in zip(cells, readings, strict=True):
        if reading is None:
            values.append(math.nan)
            continue
        if mark is None and reading.point is not None and reading.comma not in (None, reading.point):
            mark = _settle_mark(sheet, name, row, cell, readings, elsewhere)
        value = reading.comma if mark == "," or (mark is None and reading.point is None) else reading.point
        if value is None:
            raise sheet.error(f"'{cell}' in column '{name}' is not a number with '{mark}' as its decimal mark", row)
        values.append(value)
    return values
