"""Which columns of a table say when a row happened."""

import datetime
import re
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from procure.files import headings
from procure.files.date_spellings import day_fields, is_date, is_year
from procure.files.dates import read_dates
from procure.files.headings import counts_time, only_says
from procure.files.months import is_whole_year, part_of_year
from procure.files.sheet import Cells, Column, distinct, plain, vocabulary, words
from procure.files.table import Table, sampled

_STARTS = vocabulary("from start starts starting begin beginning von ab beginn début debut du desde inicio")
_ENDS = vocabulary("to end ends ending until till through bis ende fin au hasta")
_IDENTIFIERS = vocabulary("id no nr number num code order invoice document batch lot ref sku item material")
_COMPACT = re.compile(r"(19|20)\d\d(0[1-9]|1[0-3])((0[1-9]|[12]\d|3[01])(\.0)?)?")


class Timeline(NamedTuple):
    positions: list[int]
    column: Column
    """Each row's date, joined from its parts if need be."""


def timing_columns(table: Table) -> list[int]:
    """Those whose heading says that they count time."""
    if len(table.names) == 1:
        return []
    return [position for position, name in enumerate(table.names) if counts_time(name)]


def _filled(table: Table, position: int) -> list[str]:
    return [cell for cell in sampled(table.cells[:, position]) if cell]


def _mostly(table: Table, position: int, fits: Callable[[str], object]) -> bool:
    cells = _filled(table, position)
    return 2 * sum(1 for cell in cells if fits(cell)) > len(cells)


def _named(table: Table, meanings: frozenset[str]) -> int | None:
    return next((position for position, name in enumerate(table.names) if only_says(name, meanings)), None)


def _count(cell: str) -> int | None:
    """A month's, week's or quarter's number, as in 3, 03, 3.0 or W03."""
    number = re.fullmatch(r"(?:w|kw|week)? ?([0-9]{1,2})(?:\.0)?", cell.lower())
    return int(number[1]) if number else None


def _counts_to(cells: Cells, last: int) -> bool:
    """Whether they go through 1 to `last`, mostly one step at a time in either direction."""
    counts = [_count(cell) for cell in distinct(cells)[0]]
    if set(counts) != set(range(1, last + 1)):
        return False
    order = np.array([_count(cell) for cell in cells[:1000]])
    steps = np.diff(order) % last
    return bool(np.isin(steps, (0, 1)).mean() > 0.9 or np.isin(steps, (0, last - 1)).mean() > 0.9)


def _year_column(table: Table) -> int | None:
    if (named := _named(table, headings.YEAR_WORDS)) is not None:
        return named
    years = (position for position in table.holding("number") if all(map(is_year, _filled(table, position))))
    return next((position for position in years if position not in _chosen(table)), None)


def _chosen(table: Table) -> list[int]:
    wanted = table.sheet.options.column
    return headings.matching(wanted, table.headings) if wanted else []


def _part_column(table: Table, year: int) -> tuple[int, str] | None:
    """The column that divides the years, and the letter for its plain numbers: M, Q or W."""
    for meanings, letter in ((headings.MONTH_WORDS, "M"), (headings.WEEK_WORDS, "W"), (headings.QUARTER_WORDS, "Q")):
        position = _named(table, meanings)
        if position is not None and _mostly(table, position, lambda cell: _count(cell) or part_of_year(cell)):
            return position, letter
    for position in range(len(table.names)):
        if _mostly(table, position, part_of_year):
            return position, "M"
    beside = [position for position in (year + 1, year - 1) if position in table.holding("number")]
    if len(table.holding("number")) > 2:
        for position in beside:
            for last, letter in ((12, "M"), (4, "Q")):
                if position not in _chosen(table) and _counts_to(table.cells[:, position], last):
                    return position, letter
    return None


def _years(cells: Cells) -> list[str]:
    """Statistical tables write a year beside its first month only."""
    years, above = [], ""
    for cell in cells:
        above = cell.removesuffix(".0") or above
        years.append(above)
    return years


def _suffix(cell: str, letter: str) -> str:
    if not cell or is_whole_year(cell):
        return ""
    if (count := _count(cell)) is not None:
        return f" {letter}{count}"
    return f" {part_of_year(cell) or cell}"


def _are_iso_weeks(texts: list[str]) -> bool:
    """Other calendars have a week 0, or a week 53 in other years."""
    try:
        for text in set(texts):
            fields = day_fields(text) or {}
            datetime.date.fromisocalendar(fields["year"], fields["week"], 1)
    except (KeyError, ValueError):
        return False
    return True


def _from_parts(table: Table) -> Timeline | None:
    year = _year_column(table)
    if year is None or not (divided := _part_column(table, year)):
        return None
    part, letter = divided
    cells, codes = distinct(table.cells[:, part])
    suffixes = [_suffix(cell, letter) for cell in cells]
    years = _years(table.cells[:, year])
    texts = [one + suffixes[code] for one, code in zip(years, codes.tolist(), strict=True)]
    positions, day = [year, part], _named(table, headings.DAY_WORDS)
    if day is not None and _mostly(table, day, _count):
        if letter != "M":
            return None
        positions.append(day)
        texts = [f"{text.replace(' M', '-')}-{cell}" for text, cell in zip(texts, table.cells[:, day], strict=True)]
    if letter == "W" and not _are_iso_weeks(texts):
        return None
    name = ", ".join(table.names[position] for position in positions)
    return Timeline(positions, Column(table.sheet, name, np.array(texts, object), table.rows))


def _interval_start(table: Table, dated: list[int]) -> int | None:
    """Of two columns that bound periods which do not overlap, the first."""
    first, second = (plain(re.sub(r"(?i)date|datum", " ", table.names[position])) for position in dated)
    if not (words(first) & _STARTS and words(second) & _ENDS):
        return None
    ended = table.take(table.cells[:, dated[1]] != "")
    starts, ends = (read_dates(ended.column(position)).starts for position in dated)
    bounds = np.unique(np.column_stack([starts, ends]), axis=0)
    # The clock goes back by an hour once a year.
    slack = np.timedelta64(1, "h")
    in_turn = (bounds[:, 0] <= bounds[:, 1] + slack).all() and (bounds[:-1, 1] <= bounds[1:, 0] + slack).all()
    return dated[0] if in_turn else None


def _numeric_dates(table: Table) -> list[int]:
    """Columns that hold dates although their cells look like numbers or are faulty."""
    timing = timing_columns(table)
    # Under such a heading, anything but a plain count or a time of day must be a date.
    long = [position for position in timing if min(map(len, table.cells[[0, -1], position])) >= 4]
    if len(timing) == 1 and long:
        return long
    finer = [one for one in long if _mostly(table, one, lambda cell: is_date(cell, numeric=True) and len(cell) > 4)]
    finer = [position for position in finer if not only_says(table.names[position], headings.CLOCK_WORDS)] or finer
    numeric = [position for position in table.holding("number") if position not in _chosen(table)]
    if finer or len(table.holding("number")) < 2 or len(table.rows) < 6:
        return finer
    unlabelled = [position for position in numeric if not words(table.names[position]) & _IDENTIFIERS]
    compact = [position for position in unlabelled if all(map(_COMPACT.fullmatch, _filled(table, position)))]
    if compact or timing or 0 not in numeric or not all(map(is_year, table.cells[:, 0])):
        return compact
    steps = {int(second) - int(first) for first, second in pairwise(table.cells[:, 0])}
    return [0] if steps in ({1}, {-1}) else []


def find_timeline(table: Table) -> Timeline | None:
    if table.is_stacked:
        dated = [len(table.names) - 2]
    elif wanted := table.sheet.options.date_column:
        dated = [table.named(wanted)]
        if (joined := _from_parts(table)) and dated[0] in joined.positions:
            return joined
    else:
        dated = table.holding("date")
        # Beside years and months, one date in every row is that of the release.
        is_constant = all(len(set(_filled(table, position))) == 1 for position in dated)
        if is_constant and (joined := _from_parts(table)):
            return joined
        dated = dated or _numeric_dates(table)
    if not dated:
        return None
    start = _interval_start(table, dated) if len(dated) == 2 else None
    return Timeline(dated, table.column(table.only(dated, "dates", "date_column") if start is None else start))


def counts_down(table: Table) -> bool:
    for position in timing_columns(table):
        cells = table.cells[:, position]
        if all(map(str.isdecimal, cells)) and all(int(first) > int(second) for first, second in pairwise(cells)):
            return True
    return False
