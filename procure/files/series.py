"""One column of values from a table: a history, oldest first, or a sample."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from procure.files.dates import Dates, read_dates
from procure.files.layout import DATE_WORDS, SAMPLE, Layout, cell_at, find_layout, words
from procure.files.numbers import read_numbers
from procure.files.options import ReadOptions
from procure.files.sheet import Row, Sheet, plain, read_sheet
from procure.records import LARGEST

_DATE_PARTS = (("year", "jahr"), ("month", "monat"), ("day", "tag"))
_WEIGHT_WORDS = frozenset(["probability", "probabilities", "prob", "frequency"])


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


def _timing_columns(layout: Layout) -> list[int]:
    """Those whose heading says that they count time."""
    return [
        n
        for n, name in enumerate(layout.names)
        if len(layout.names) > 1 and (words(name) <= DATE_WORDS | {"no", "number", "t"} or "date" in words(name))
    ]


def _date_cells(layout: Layout) -> tuple[list[int], list[tuple[int, str]]]:
    """The columns that give the date, if any, and each row's date."""
    headings, timing = [plain(name) for name in layout.names], _timing_columns(layout)
    dated = [n for n, kind in enumerate(layout.kinds) if kind == "date"]
    if layout.sheet.options.date_column:
        dated = [layout.named(layout.sheet.options.date_column)]
    parts = [headings.index(word) for part in _DATE_PARTS for word in part if word in headings]
    if not dated and len(parts) > 1 and headings[parts[0]] in _DATE_PARTS[0] and headings[parts[1]] in _DATE_PARTS[1]:
        return parts, [(row[0], "-".join(cell_at(row, n) for n in parts)) for row in layout.rows]
    if not dated and len(timing) == 1:
        # Under such a heading, anything but a plain count must be a date.
        ends = [cell_at(row, timing[0]) for row in (layout.rows[0], layout.rows[-1])]
        dated = [] if any(len(cell) < 4 for cell in ends) else timing
    if not dated:
        return [], []
    return dated, layout.cells(layout.only(dated, "dates", "date_column"))


def _counts_down(layout: Layout) -> bool:
    for column in _timing_columns(layout):
        cells = [cell for _, cell in layout.cells(column)]
        if all(map(str.isdecimal, cells)) and all(int(first) > int(second) for first, second in pairwise(cells)):
            return True
    return False


def _value_column(layout: Layout, taken: list[int]) -> int:
    if layout.sheet.options.column:
        return layout.named(layout.sheet.options.column)
    numeric = [n for n, kind in enumerate(layout.kinds) if kind == "number" and n not in taken]
    if not numeric:
        raise layout.sheet.error(
            f"none of its columns ({', '.join(layout.names)}) holds values. Add a column of numbers"
        )
    return layout.only(numeric, "numbers", "column")


def _values(layout: Layout, column: int, dates: list[tuple[int, str]]) -> NDArray[np.float64]:
    sheet, name, numeric = (
        layout.sheet,
        layout.names[column],
        set(range(len(layout.names))) - {*_timing_columns(layout)},
    )
    others = (cell_at(row, n) for row in layout.rows[:SAMPLE] for n in numeric if layout.kinds[n] == "number")
    values = np.array(read_numbers(sheet, name, layout.cells(column), others))
    missing = np.flatnonzero(np.isnan(values))
    if len(missing) == len(values):
        raise sheet.error(f"column '{name}' has no values")
    if np.nanmax(np.abs(values)) > LARGEST:
        raise sheet.error("the value is beyond the limit of 1e15", layout.rows[int(np.nanargmax(np.abs(values)))][0])
    if len(missing):
        place = f"row {layout.rows[missing[0]][0]}" + (f", {dates[missing[0]][1]}" if dates else "")
        count = f"{len(missing)} missing values left out (first: " if len(missing) > 1 else "1 missing value left out ("
        sheet.note(f"{count}{place})")
    return values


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


def read_series(path: Path, options: ReadOptions) -> Series:
    layout = find_layout(sheet := read_sheet(path, options))
    date_columns, date_cells = _date_cells(layout)
    column = _value_column(layout, date_columns + _timing_columns(layout))
    values, dates = _values(layout, column, date_cells), None
    if date_cells:
        moments = read_dates(sheet, ", ".join(layout.names[n] for n in date_columns), date_cells)
        dates, values = _by_date(sheet, layout.rows, moments, values)
    elif _counts_down(layout):
        values = values[::-1]
    else:
        sheet.note("no dates found, so the rows are taken as consecutive periods, oldest first")
    return Series(path, layout.names[column], values, dates, tuple(sheet.notes))


def read_sample(path: Path, options: ReadOptions) -> tuple[dict[str, list[float]], list[str]]:
    """An empirical distribution's values and probabilities, and notes on the reading."""
    layout = find_layout(sheet := read_sheet(path, options))
    weighting = [n for n, name in enumerate(layout.names) if words(name) & _WEIGHT_WORDS and layout.kinds[n]][:1]
    column = _value_column(layout, weighting + _timing_columns(layout))
    values = _values(layout, column, [])
    weights = _values(layout, weighting[0], []) if weighting and weighting != [column] else np.ones(len(values))
    known = ~np.isnan(values + weights)
    if not (known.any() and weights[known].min() >= 0 and weights[known].max() > 0):
        raise sheet.error("its probabilities must be 0 or more, and not all 0")
    distinct, position = np.unique(values[known], return_inverse=True)
    mass = np.bincount(position, weights=weights[known])
    return {"values": distinct.tolist(), "probabilities": (mass / mass.sum()).tolist()}, sheet.notes
