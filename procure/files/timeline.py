"""Which columns of a table say when a row happened."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from procure.files import headings
from procure.files.date_parts import Timeline, from_columns, from_year_rows
from procure.files.date_spellings import is_date, is_year
from procure.files.dates import read_dates
from procure.files.headings import counts_time, only_says
from procure.files.sheet import Column, vocabulary, words
from procure.files.table import Table

_STARTS = vocabulary("from start starts starting begin beginning von ab beginn début debut du desde inicio")
_ENDS = vocabulary("to end ends ending until till through bis ende fin au hasta")
_IDENTIFIERS = vocabulary("id no nr number num code order invoice document batch lot ref sku item material")
_COMPACT_DAY = re.compile(r"(19|20)\d{6}")
_COMPACT = re.compile(r"(19|20)\d\d(0[1-9]|1[0-3])((0[1-9]|[12]\d|3[01])(\.0)?)?")


def timing_columns(table: Table) -> list[int]:
    """Those whose heading says that they count time."""
    if len(table.names) == 1:
        return []
    return [position for position, name in enumerate(table.names) if counts_time(name)]


def _bound(table: Table, dated: list[int], meanings: frozenset[str]) -> int | None:
    for position in dated:
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?i:date|datum)", " ", table.names[position])
        if words(spaced) & meanings:
            return position
    return None


def _interval_start(table: Table, dated: list[int]) -> int | None:
    """Of two columns that bound periods which do not overlap, the first."""
    start, end = _bound(table, dated, _STARTS), _bound(table, dated, _ENDS)
    if start is None or end is None or start == end:
        return None
    # Each column may leave the order of day and month open, so they are read as one.
    ended = table.take(table.cells[:, end] != "")
    both = replace(ended.column(start), cells=ended.cells[:, [start, end]].ravel(), rows=ended.rows.repeat(2))
    bounds = np.unique(read_dates(both).starts.reshape(-1, 2), axis=0)
    # The clock goes back by an hour once a year.
    slack = np.timedelta64(1, "h")
    in_turn = (bounds[:, 0] <= bounds[:, 1] + slack).all() and (bounds[:-1, 1] <= bounds[1:, 0] + slack).all()
    return start if in_turn else None


def _numeric_dates(table: Table) -> list[int]:
    """Columns that hold dates although their cells look like numbers or are faulty."""
    timing = timing_columns(table)
    # Under such a heading, anything but a plain count or a time of day must be a date.
    long = [position for position in timing if min(map(len, table.cells[[0, -1], position])) >= 4]
    if len(timing) == 1 and long:
        return long
    finer = [one for one in long if table.mostly(one, lambda cell: is_date(cell, numeric=True) and len(cell) > 4)]
    finer = [position for position in finer if not only_says(table.names[position], headings.CLOCK_WORDS)] or finer
    numeric = [position for position in table.holding("number") if position not in table.chosen]
    if finer or len(table.holding("number")) < 2 or len(table.rows) < 6:
        return finer
    unlabelled = [position for position in numeric if not words(table.names[position]) & _IDENTIFIERS]
    compact = [position for position in unlabelled if all(map(_COMPACT.fullmatch, table.filled(position)))]
    if compact or timing or 0 not in numeric or not all(map(is_year, table.cells[:, 0])):
        return compact
    steps = {int(second) - int(first) for first, second in pairwise(table.cells[:, 0])}
    return [0] if steps in ({1}, {-1}) else []


def _joined_interval(table: Table, start: int, end: int) -> Column:
    """The end comes along where only it shows whether the day or the month is first."""
    column = table.column(start)
    if table.mostly(start, lambda cell: re.fullmatch(r"\d\d?[-/]\d\d?[-/]\d+", cell)):
        texts = [" to ".join(filter(None, cells)) for cells in table.cells[:, [start, end]].tolist()]
        return replace(column, cells=np.array(texts, object))
    return column


def _from_one_of(table: Table, dated: list[int]) -> Timeline:
    if len(dated) == 2 and (start := _interval_start(table, dated)) is not None:
        end = next(position for position in dated if position != start)
        return Timeline(dated, _joined_interval(table, start, end))
    return Timeline(dated, table.column(table.only(dated, "dates", "date_column")))


def find_timeline(table: Table) -> Timeline | None:
    if table.is_stacked:
        return _from_one_of(table, [len(table.names) - 2])
    if wanted := table.sheet.options.date_column:
        position, joined = table.named(wanted), from_columns(table)
        return joined if joined and position in joined.positions else _from_one_of(table, [position])
    dated = table.holding("date")
    # One date in every row is that of the release.
    if changing := [position for position in dated if len(set(table.filled(position))) > 1]:
        return _from_one_of(table, changing)
    days = [position for position in timing_columns(table) if table.mostly(position, _COMPACT_DAY.fullmatch)]
    if not days and (joined := from_columns(table) or from_year_rows(table)):
        return joined
    dated = days or dated or _numeric_dates(table)
    return _from_one_of(table, dated) if dated else None


def counts_down(table: Table) -> bool:
    for position in timing_columns(table):
        cells = table.cells[:, position]
        if all(map(str.isdecimal, cells)) and all(int(first) > int(second) for first, second in pairwise(cells)):
            return True
    return False
