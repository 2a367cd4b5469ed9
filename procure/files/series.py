"""One column of values from a table, oldest first: prices or demand."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from procure.errors import suggest
from procure.files.dates import date_fields, read_dates
from procure.files.numbers import is_missing, read_number, read_numbers
from procure.files.options import ReadOptions
from procure.files.sheet import Row, Sheet, plain, read_sheet

_DATE_WORDS = frozenset(["date", "dates", "month", "week", "day", "year", "quarter", "period", "time", "timestamp"]) | {
    *("datetime", "datum", "monat", "jahr", "fecha", "mes", "mois")
}
_VALUE_WORDS = frozenset(["price", "prices", "demand", "value", "close", "spot", "quantity", "preis", "prix", "precio"])
_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|gesamt|average|mean|min|max)\b.*", re.IGNORECASE)
_SAMPLE = 300

Dates = NDArray[np.datetime64]


@dataclass(frozen=True)
class Series:
    path: Path
    column: str
    values: NDArray[np.float64]
    """NaN where a value is missing."""
    dates: Dates | None
    notes: tuple[str, ...] = ()

    def label(self, position: int) -> str:
        return f"value {position + 1}" if self.dates is None else str(self.dates[position].astype("datetime64[D]"))


def _kind(cell: str) -> str | None:
    if is_missing(cell):
        return None
    return "date" if date_fields(cell) else "number" if read_number(cell) else "text"


def _cell(row: Row, column: int) -> str:
    return row[1][column] if column < len(row[1]) else ""


def _column_kinds(rows: list[Row]) -> list[str | None]:
    sample = rows[:: len(rows) // _SAMPLE + 1]
    kinds: list[str | None] = []
    for column in range(max((len(cells) for _, cells in sample), default=0)):
        counts = Counter(_kind(_cell(row, column)) for row in sample)
        del counts[None]
        # A few words do not make a column text: they are reported by row.
        best = max(("date", "number"), key=counts.__getitem__)
        kinds.append(best if 3 * counts[best] >= counts.total() > 0 else "text" if counts else None)
    return kinds


def _is_wordy(row: Row) -> bool:
    return {_kind(cell) for cell in row[1]} - {None} == {"text"}


def _split_at_header(sheet: Sheet) -> tuple[Row, list[Row]]:
    rows, kinds = sheet.rows, _column_kinds(sheet.rows)
    anchor = next((kinds.index(kind) for kind in ("date", "number") if kind in kinds), None)
    if anchor is None:
        raise sheet.error("no column holds numbers. It needs a header and rows of data")

    def starts_data(position: int) -> bool:
        fits = _kind(_cell(rows[position], anchor)) == kinds[anchor]
        return fits and not (
            position + 1 < len(rows) and _is_wordy(rows[position + 1]) and _names_columns(rows[position + 1])
        )

    start = next((position for position in range(min(len(rows), 100)) if starts_data(position)), 0)
    wanted, width = plain(sheet.options.column or ""), sum(kind is not None for kind in kinds)

    def merit(position: int) -> tuple[bool, int, int, int]:
        cells = [cell for cell in rows[position][1] if cell]
        return (
            bool(wanted) and wanted in map(plain, cells),
            min(len(cells), width),
            _names_columns(rows[position]),
            position,
        )

    candidates = [position for position in range(start) if _is_wordy(rows[position])]
    if not candidates:
        return (0, [""] * max(len(kinds), 1)), rows
    best = max(candidates, key=merit)
    if len(rows[best][1]) == 1 < width and not _names_columns(rows[best]):
        return (0, [""] * len(kinds)), rows[start:]
    between = rows[best + 1 : start]
    units = [
        row for row in between if not re.search(r"(?<![mM])\d|\binf\b", " ".join(row[1])) and not is_missing(row[1][-1])
    ]
    for number, cells in units:
        sheet.note(f"left out row {number} ({', '.join(cells)[:40]}), which holds no number")
    return rows[best], [row for row in between if row not in units] + rows[start:]


def _names_columns(row: Row) -> int:
    return len({plain(cell) for cell in row[1] if set(plain(cell).split("_")) & (_DATE_WORDS | _VALUE_WORDS)})


def _drop_footer(sheet: Sheet, rows: list[Row]) -> list[Row]:
    end = len(rows)
    while end > 1 and len(rows) - end < 20:
        row = rows[end - 1]
        is_summary = any(map(_SUMMARY.fullmatch, row[1])) and "date" not in map(_kind, row[1])
        if not (is_summary or (_is_wordy(row) and len(rows[0][1]) > 1)):
            break
        end -= 1
    if end < len(rows):
        sheet.note(f"left out the {len(rows) - end} row(s) of totals or notes from row {rows[end][0]} on")
    return rows[:end]


def _named(sheet: Sheet, names: list[str], wanted: str) -> int:
    matches = [n for n, name in enumerate(names) if name == wanted] or [
        n for n, name in enumerate(names) if plain(name) == plain(wanted)
    ]
    if len(matches) != 1:
        fault = f"two columns are called '{wanted}'. Rename one." if matches else f"there is no column '{wanted}'."
        raise sheet.error(f"{fault} {suggest(wanted, names)}")
    return matches[0]


def _date_column(
    sheet: Sheet, names: list[str], kinds: list[str | None], rows: list[Row]
) -> tuple[int | None, set[int]]:
    """The column of dates, and the columns that only count time."""
    timing = {n for n, name in enumerate(names) if set(plain(name).split("_")) <= _DATE_WORDS | {"no", "number", "t"}}
    if sheet.options.date_column:
        return _named(sheet, names, sheet.options.date_column), timing
    dated = [n for n, kind in enumerate(kinds) if kind == "date"]
    if not dated and len(timing) == 1 and len(names) > 1:
        # Under such a heading, anything but a plain count must be a date.
        dated = [n for n in timing if not re.fullmatch(r"\d{1,3}|", _cell(rows[0], n)) and not _counts(rows, n)]
    if len(dated) > 1:
        raise sheet.error(
            f"several columns hold dates: {', '.join(names[n] for n in dated)}. "
            f"Choose one with {sheet.options.spell('date_column', 'NAME')}"
        )
    return (dated[0] if dated else None), timing


def _counts(rows: list[Row], column: int) -> bool:
    return _cell(rows[0], column).isdecimal() and _cell(rows[-1], column) in ("0", "1")


def _value_column(sheet: Sheet, names: list[str], kinds: list[str | None], taken: set[int]) -> int:
    if sheet.options.column:
        return _named(sheet, names, sheet.options.column)
    numeric = [n for n, kind in enumerate(kinds) if kind == "number" and n not in taken]
    if not numeric:
        raise sheet.error(f"none of its columns ({', '.join(names)}) holds values. Add a column of numbers")
    if len(numeric) > 1:
        raise sheet.error(
            f"several columns hold numbers: {', '.join(names[n] for n in numeric)}. "
            f"Choose one with {sheet.options.spell('column', 'NAME')}"
        )
    return numeric[0]


def _by_date(
    sheet: Sheet, rows: list[Row], dates: Dates, values: NDArray[np.float64]
) -> tuple[Dates, NDArray[np.float64]]:
    order = np.argsort(dates, kind="stable")
    dates, values = dates[order], values[order]
    repeats = np.flatnonzero(dates[1:] == dates[:-1])
    if not len(repeats):
        return dates, values
    if not sheet.options.repeated:
        raise sheet.error(
            f"the date {dates[repeats[0]].astype('datetime64[D]')} is also in row {rows[order[repeats[0]]][0]}. "
            f"Remove one, or use {sheet.options.spell('repeated', 'mean')} (or sum, first, last)",
            rows[order[repeats[0] + 1]][0],
        )
    sheet.note(f"{len(repeats)} row(s) repeat a date; each date has the {sheet.options.repeated} of its values")
    return combine(dates, values, sheet.options.repeated)


def combine(dates: Dates, values: NDArray[np.float64], how: str) -> tuple[Dates, NDArray[np.float64]]:
    """One value for each of the sorted dates. A sum with a missing part is missing."""
    rules: dict[str, Callable[[NDArray[np.float64]], float]] = {
        "mean": np.mean,
        "sum": np.sum,
        "first": lambda group: group[0],
        "last": lambda group: group[-1],
    }
    distinct, starts = np.unique(dates, return_index=True)
    groups = (group if how == "sum" else group[~np.isnan(group)] for group in np.split(values, starts[1:]))
    return distinct, np.array([rules[how](group) if len(group) else np.nan for group in groups])


def read_series(path: Path, options: ReadOptions, dated: bool = True) -> Series:
    """`dated=False` is for a sample whose order does not matter."""
    sheet = read_sheet(path, options)
    header, rows = _split_at_header(sheet)
    rows = _drop_footer(sheet, [row for row in rows if not row[1][0].startswith("# ")])
    sheet.check_width(header, rows)
    kinds = _column_kinds(rows)
    names = [_cell(header, n) or f"column {n + 1}" for n in range(max(len(kinds), len(header[1])))]
    when, timing = _date_column(sheet, names, kinds, rows) if dated else (None, set[int]())
    timing |= {n for n, name in enumerate(names) if plain(name) in _DATE_WORDS}
    column = _value_column(sheet, names, kinds, (timing if len(names) > 1 else set()) | {-1 if when is None else when})
    others = (cell for _, cells in rows[:_SAMPLE] for n, cell in enumerate(cells) if n != when)
    values = np.array(read_numbers(sheet, names[column], [(row[0], _cell(row, column)) for row in rows], others))
    missing = np.flatnonzero(np.isnan(values))
    if len(missing) == len(values):
        raise sheet.error(f"column '{names[column]}' has no values")
    if np.nanmax(np.abs(values)) > 1e15:
        raise sheet.error("the value is beyond the limit of 1e15", rows[int(np.nanargmax(np.abs(values)))][0])
    if len(missing):
        first = rows[missing[0]]
        where = f"row {first[0]}" + ("" if when is None else f", {_cell(first, when)}")
        sheet.note(
            f"{len(missing)} missing value{'s' * (len(missing) > 1)} left out ({'first: ' * (len(missing) > 1)}{where})"
        )
    dates = None
    if when is not None:
        moments = read_dates(sheet, names[when], [(row[0], _cell(row, when)) for row in rows])
        dates, values = _by_date(sheet, rows, np.array(moments, dtype="datetime64[s]"), values)
    elif dated:
        if any(_counts(rows, n) for n in timing if n != column):
            values = values[::-1]
        else:
            sheet.note("no dates found, so the rows are taken as consecutive periods, oldest first")
    return Series(path, names[column], values, dates, tuple(sheet.notes))
