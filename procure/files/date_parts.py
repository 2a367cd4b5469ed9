"""Dates that are spread over several cells: a year here, and a month, quarter or week there."""

import datetime
import re
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from procure.files import headings
from procure.files.across import year_in
from procure.files.date_spellings import YEAR, day_fields, is_year
from procure.files.headings import only_says
from procure.files.months import is_whole_year, part_of_year
from procure.files.sheet import Cells, Column, distinct, words
from procure.files.table import Table

_ROMAN = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")


class Timeline(NamedTuple):
    positions: list[int]
    column: Column
    """Each row's date, joined from its parts if need be."""


def _named(table: Table, meanings: frozenset[str]) -> int | None:
    return next((position for position, name in enumerate(table.names) if only_says(name, meanings)), None)


def _count(cell: str) -> int | None:
    """A month's, week's or quarter's number, as in 3, 03, 3.0, W03 or III."""
    if cell in _ROMAN:
        return _ROMAN.index(cell) + 1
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
    for position in table.holding("number"):
        if position not in table.chosen and all(map(is_year, table.filled(position))):
            # Prices can lie between 1600 and 2200 too, but hardly cover every number in their range.
            years = {int(cell) for cell in set(table.cells[:, position]) if is_year(cell)}
            if len(years) == max(years) - min(years) + 1 and len(table.holding("number")) > 1:
                return position
    return None


def _part_column(table: Table, year: int) -> tuple[int, str] | None:
    """The column that divides the years, and the letter for its plain numbers: M, Q or W."""
    for meanings, letter in ((headings.MONTH_WORDS, "M"), (headings.WEEK_WORDS, "W"), (headings.QUARTER_WORDS, "Q")):
        position = _named(table, meanings)
        if position is not None and table.mostly(position, lambda cell: _count(cell) or part_of_year(cell)):
            return position, letter
    for position in range(len(table.names)):
        if table.mostly(position, part_of_year):
            return position, "M"
    beside = [position for position in (year + 1, year - 1) if position in table.holding("number")]
    if len(table.holding("number")) > 2:
        for position in beside:
            for last, letter in ((12, "M"), (4, "Q")):
                if position not in table.chosen and _counts_to(table.cells[:, position], last):
                    return position, letter
    return None


def _name_without(name: str, meanings: frozenset[str]) -> set[str] | None:
    """The other words of a name that has one of these, as in ref_year or OrderYear."""
    parts = words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    return parts - meanings if parts & meanings else None


def _matched_pair(table: Table) -> tuple[int, int] | None:
    """A year and a month whose headings are otherwise alike."""
    years = [(at, _name_without(table.names[at], headings.YEAR_WORDS)) for at in table.holding("number")]
    for year, rest in years:
        if not rest or not table.mostly(year, is_year):
            continue
        for month, name in enumerate(table.names):
            is_alike = _name_without(name, headings.MONTH_WORDS) == rest
            if is_alike and table.mostly(month, lambda cell: 0 < (_count(cell) or 0) <= 12 or part_of_year(cell)):
                return year, month
    return None


def _year_and_part(table: Table) -> tuple[int, int, str] | None:
    year = _year_column(table)
    holds_years = year is not None and table.mostly(year, lambda cell: is_year(cell[:4]))
    if year is not None and holds_years and (divided := _part_column(table, year)):
        return year, *divided
    pair = _matched_pair(table)
    return (*pair, "M") if pair else None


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


def _is_fiscal(texts: list[str]) -> bool:
    """Whether the months run on while their year turns at another than January. Then only the rows' order is sure."""
    dated = [fields for text in dict.fromkeys(texts) if (fields := day_fields(text)) and "month" in fields]
    steps = np.diff([12 * fields["year"] + fields["month"] for fields in dated])
    return any({13 * way, -11 * way} <= set(steps) <= {way, 13 * way, -11 * way} for way in (1, -1))


def _in_calendar_years(years: list[str], suffixes: list[str]) -> list[str]:
    """For the months of years such as 2019/20, if the rows show in which month these begin."""
    is_season = all(re.fullmatch(rf"{YEAR}[-/\u2013]\d+", year) and year_in(year) for year in set(years))
    if not is_season or not all(re.fullmatch(r" M\d+", suffix) for suffix in set(suffixes)):
        return years
    months = [int(suffix[2:]) for suffix in suffixes]
    turns = set()
    for one, other in pairwise(zip(years, months, strict=True)):
        (earlier_year, last), (later_year, first) = sorted([one, other])
        if earlier_year != later_year and first == last % 12 + 1:
            turns.add(first)
    if len(turns) != 1 or turns == {1}:
        return years
    turn = turns.pop()
    return [year[:4] if month >= turn else f"{int(year[:4]) + 1}" for year, month in zip(years, months, strict=True)]


def from_columns(table: Table) -> Timeline | None:
    if not (found := _year_and_part(table)):
        return None
    year, part, letter = found
    cells, codes = distinct(table.cells[:, part])
    suffixes = np.array([_suffix(cell, letter) for cell in cells], object)[codes].tolist()
    years = _in_calendar_years(_years(table.cells[:, year]), suffixes)
    texts = [one + suffix for one, suffix in zip(years, suffixes, strict=True)]
    if letter == "M" and _is_fiscal(texts):
        return None
    positions, day = [year, part], _named(table, headings.DAY_WORDS)
    if day is not None and table.mostly(day, _count):
        if letter != "M":
            return None
        positions.append(day)
        texts = [f"{text.replace(' M', '-')}-{cell}" for text, cell in zip(texts, table.cells[:, day], strict=True)]
    if letter == "W" and not _are_iso_weeks(texts):
        return None
    name = ", ".join(table.names[position] for position in positions)
    return Timeline(positions, Column(table.sheet, name, np.array(texts, object), table.rows))


def from_year_rows(table: Table) -> Timeline | None:
    """One column of months, in which a year stands above or beside the first of its own."""
    for position in table.holding("text"):
        if not table.mostly(position, part_of_year):
            continue
        year, texts = "", []
        for cell in table.cells[:, position]:
            if dated := re.fullmatch(rf"({YEAR})\W*(.*)", cell):
                year, cell = dated.groups()
            texts.append(year + _suffix(cell, "M"))
        if is_year(texts[0][:4]):
            return Timeline([position], replace(table.column(position), cells=np.array(texts, object)))
    return None
