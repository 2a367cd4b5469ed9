"""Which columns of a table say when a row happened."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from procure.errors import InputError
from procure.files import headings
from procure.files.across import year_in
from procure.files.date_parts import Timeline, from_columns, from_year_rows
from procure.files.date_spellings import is_date, is_year
from procure.files.dates import read_dates
from procure.files.headings import counts_time, only_says
from procure.files.sheet import Column, distinct, vocabulary, words
from procure.files.table import Table, sampled

_STARTS = vocabulary("from start starts starting begin beginning von ab beginn début debut du desde inicio")
_ENDS = vocabulary("to end ends ending until till through bis ende fin au hasta")
_IDENTIFIERS = vocabulary("id no nr number num code order invoice document batch lot ref sku item material")
# 13:15, 13:15 - 13:30 or 13 - 14. Not 24:00, which ends an hour of the day before.
_TIME_OF_DAY = re.compile(
    r"(?P<clock>([01]?\d|2[0-3]):\d\d(:\d\d)?( ?[AaPp][Mm])?)(\s?-\s?\d\d?:\d\d)?"
    r"|(?P<hour>[01]\d|2[0-3])\s-\s[012]\d"
)
_COMPACT_DAY = re.compile(r"(19|20)\d{6}")
_COMPACT_WEEK = re.compile(r"^(19\d\d|20\d\d)([0-5]\d)$")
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


def _finest(table: Table, dated: list[int]) -> int | None:
    """The column of days, where the others only name each day's month, quarter or year."""
    some = replace(table, sheet=replace(table.sheet, notes=[])).take(sampled(np.arange(len(table.rows))))
    try:
        readings = {position: read_dates(some.column(position)) for position in dated}
    except InputError:
        return None
    finest = min(dated, key=lambda position: readings[position].spans.max())
    days = readings.pop(finest)
    for starts, spans in readings.values():
        into = (days.starts - starts) / np.timedelta64(1, "D")
        if not ((spans > days.spans) & (into >= 0) & (into < spans + 1)).all():
            return None
    return finest


def _own_dates(table: Table, dated: list[int]) -> list[int]:
    """Where series stand side by side, each after its own column called the same, the chosen one's."""
    if len({table.names[position] for position in dated}) > 1 or len(table.chosen) != 1:
        return dated
    before = [position for position in dated if position < table.chosen[0]]
    are_apart = all(later - earlier > 1 for earlier, later in pairwise(dated))
    dates_lead = all(position > dated[0] for position in table.holding("number"))
    return before[-1:] if before and are_apart and dates_lead else dated


def _dates_in(table: Table, position: int) -> Column:
    """Under a heading such as week, 202405 is no month."""
    column = table.column(position)
    if only_says(column.name, headings.WEEK_WORDS) and all(map(_COMPACT_WEEK.fullmatch, table.filled(position))):
        weeks = [_COMPACT_WEEK.sub(r"\1-W\2", cell) for cell in column.cells]
        return replace(column, cells=np.array(weeks, object))
    return column


def _from_one_of(table: Table, dated: list[int]) -> Timeline:
    if len(dated) > 1 and (finest := _finest(table, dated)) is not None:
        return Timeline(dated, table.column(finest))
    if len(dated) == 2 and (start := _interval_start(table, dated)) is not None:
        end = next(position for position in dated if position != start)
        return Timeline(dated, _joined_interval(table, start, end))
    return Timeline(dated, _dates_in(table, table.only(_own_dates(table, dated), "dates", "date_column")))


def _with_clock(table: Table, timeline: Timeline) -> Timeline:
    """Where days repeat, the times of day may stand in a column of their own: the first such, if there are two."""
    clocks = [position for position in range(len(table.names)) if table.mostly(position, _TIME_OF_DAY.fullmatch)]
    days = timeline.column.cells
    if table.sheet.options.repeated or not clocks or ":" in days[0] or len(set(days)) == len(days):
        return timeline
    cells, codes = distinct(table.cells[:, clocks[0]])
    matches = [_TIME_OF_DAY.fullmatch(cell) for cell in cells]
    times = [f" {match['clock'] or match['hour'] + ':00'}" for match in matches if match]
    if len(times) < len(cells):
        return timeline
    joined = replace(timeline.column, cells=days + np.array(times, object)[codes])
    return Timeline([*timeline.positions, *clocks], joined)


def _holds_seasons(table: Table, position: int) -> bool:
    """Such as 2011-12, which alone would be a month."""
    return all(map(year_in, table.filled(position)))


def find_timeline(table: Table) -> Timeline | None:
    if table.is_stacked:
        return _from_one_of(table, [len(table.names) - 2])
    if wanted := table.sheet.options.date_column:
        position, joined = table.named(wanted), from_columns(table)
        return joined if joined and position in joined.positions else _from_one_of(table, [position])
    dated = table.holding("date")
    # One date in every row is that of the release.
    if changing := [position for position in dated if len(set(table.filled(position))) > 1]:
        joined = from_columns(table) if _holds_seasons(table, changing[0]) else None
        return joined or _with_clock(table, _from_one_of(table, changing))
    days = [position for position in timing_columns(table) if table.mostly(position, _COMPACT_DAY.fullmatch)]
    if not days and (joined := from_columns(table) or from_year_rows(table)):
        return joined
    dated = days or dated or _numeric_dates(table)
    return _with_clock(table, _from_one_of(table, dated)) if dated else None


def counts_down(table: Table) -> bool:
    for position in timing_columns(table):
        cells = table.cells[:, position]
        if all(map(str.isdecimal, cells)) and all(int(first) > int(second) for first, second in pairwise(cells)):
            return True
    return False
