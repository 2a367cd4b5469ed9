"""Dates as people write them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from procure.files.sheet import Sheet

_MONTH_NAMES = (
    "jan ene gen j\u00e4n",
    "feb f\u00e9v fev",
    "mar m\u00e4r mrz",
    "apr avr abr",
    "may mai mag",
    "jun juin giu",
    "jul juil lug",
    "aug ao\u00fb ago",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez d\u00e9c dic",
)
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?)?", re.ASCII)
_TIME = re.compile(r"[t ,]+(\d{1,2}):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?([ap]m)? ?(?:z|utc|gmt|[+-]\d\d:?\d\d|[+-]\d\d)?$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_DAY = r"(?P<day>\d{1,2})(?:st|nd|rd|th|\.)?"
_SPELLINGS = [
    re.compile(pattern)
    for pattern in (
        r"(?P<year>\d{4})[-/.\u5e74](?P<month>\d{1,2})[-/.\u6708](?P<day>\d{1,2})\u65e5?",
        r"(?P<year>\d{4})(?:[-/]|[- ]?m)(?P<month>\d{1,2})",
        r"(?P<first>\d{1,2})[-/](?P<second>\d{1,2})[-/](?P<year>\d{4}|\d\d)",
        r"(?P<first>\d{1,2})(?P<dots>\.) ?(?P<second>\d{1,2})\. ?(?P<year>\d{4}|\d\d)",
        r"(?P<month>\d{1,2})[-/](?P<year>\d{4})",
        rf"{_DAY}[- /]?{_NAME}[- /,]*(?P<year>\d{{4}}|\d\d)",
        rf"{_NAME}[- /]{_DAY}(?:, ?|[- /])(?P<year>\d{{4}}|\d\d)",
        rf"{_NAME}[- /,']*(?P<year>\d{{4}}|\d\d)",
        rf"(?P<year>\d{{4}})[- /]{_NAME}(?:[- /]{_DAY})?",
        r"(?P<year>\d{4})[- ]?q(?P<quarter>[1-4])",
        r"q(?P<quarter>[1-4])[- /]?(?P<year>\d{4})",
        r"(?P<year>\d{4})[- ]?w(?P<week>\d{1,2})",
    )
]
# These look like numbers, so they count only under a heading such as "date".
_NUMERIC_SPELLINGS = [
    re.compile(pattern)
    for pattern in (
        r"(?P<year>[12]\d{3})(?P<month>[01]\d)(?P<day>[0-3]\d)?",
        r"(?P<year>1[6-9]\d\d|2[01]\d\d)(?:\.(?P<month>[01]\d))?",
        r"(?P<month>[01]\d)\.(?P<year>[12]\d{3})",
        r"(?P<serial>\d{5}(?:\.\d+)?)",
    )
]
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)

Dates = NDArray[np.datetime64]
Fields = dict[str, int]


def date_fields(cell: str, numeric: bool = False) -> Fields | None:
    """The parts of a date. `first` and `second` are day and month in an order yet to be settled."""
    text, seconds = _WEEKDAY.sub("", cell.lower()), 0
    if ":" in text and (time := _TIME.search(text)):
        hour = int(time[1]) % 12 + 12 * (time[4] == "pm") if time[4] else int(time[1])
        text, seconds = text[: time.start()], 3600 * hour + 60 * int(time[2]) + int(time[3] or 0)
    for spelling in _SPELLINGS + _NUMERIC_SPELLINGS if numeric else _SPELLINGS:
        if not (match := spelling.fullmatch(text)):
            continue
        parts = match.groupdict()
        if serial := parts.get("serial"):
            return {"seconds": round(float(serial) * 86400)}
        fields = {key: int(value) for key, value in parts.items() if value and value.isdecimal()}
        if name := parts.get("name"):
            if not (month := _MONTHS.get(name[:4]) or _MONTHS.get(name[:3])):
                return None
            fields["month"] = month
        return fields | {"seconds": seconds, "dots": bool(parts.get("dots"))}
    return None


def _day_order(sheet: Sheet, cells: Sequence[tuple[int, str]], dates: list[Fields]) -> str:
    unsettled = [(cell, fields) for cell, fields in zip(cells, dates, strict=True) if "first" in fields]
    if sheet.options.date_order or not unsettled:
        return sheet.options.date_order or "dmy"
    if any(fields["first"] > 12 for _, fields in unsettled):
        return "dmy"
    if any(fields["second"] > 12 for _, fields in unsettled):
        return "mdy"
    if all(fields["dots"] for _, fields in unsettled):
        return "dmy"
    row, cell = next((cell for cell, fields in unsettled if fields["first"] != fields["second"]), unsettled[0][0])
    raise sheet.error(
        f"the date '{cell}' could have the day or the month first, and no row settles it. Use "
        f"{sheet.options.spell('date_order', 'dmy')} or {sheet.options.spell('date_order', 'mdy')}",
        row,
    )


def _moment(fields: Fields, order: str) -> datetime:
    if "year" not in fields:
        return _SPREADSHEET_EPOCH + timedelta(seconds=fields["seconds"])
    year, month, day = fields["year"], fields.get("month", 3 * fields.get("quarter", 1) - 2), fields.get("day", 1)
    if "first" in fields:
        written = dict(zip(order, (fields["first"], fields["second"], year), strict=True))
        year, month, day = written["y"], written["m"], written["d"]
    if year < 100:
        # A history does not reach far into the future.
        year += 2000 if 2000 + year <= datetime.now().year + 10 else 1900
    start = datetime.fromisocalendar(year, fields["week"], 1) if "week" in fields else datetime(year, month, day)
    return start + timedelta(seconds=fields["seconds"])


def read_dates(sheet: Sheet, name: str, cells: Sequence[tuple[int, str]]) -> Dates:
    """Times are kept as written; time zones are ignored."""
    # Long histories are mostly written this way, and numpy reads it twenty times faster.
    if all(_ISO.fullmatch(cell) for _, cell in cells):
        with suppress(ValueError):
            return np.array([cell for _, cell in cells], dtype="datetime64[s]")
    dates = []
    for row, cell in cells:
        if (fields := date_fields(cell, numeric=True)) is None:
            fault = f"'{cell[:60]}' is not a date" if cell else "the date is blank"
            raise sheet.error(f"in column '{name}', {fault}. Write it like 2024-01-31, or remove the row", row)
        dates.append(fields)
    order, moments = _day_order(sheet, cells, dates), []
    for (row, cell), fields in zip(cells, dates, strict=True):
        try:
            moments.append(_moment(fields, order))
        except ValueError:
            reading = f" when read as {order}, like the other rows" if "first" in fields else ""
            raise sheet.error(f"there is no date '{cell}'{reading}. Correct it", row) from None
    return np.array(moments, dtype="datetime64[s]")
