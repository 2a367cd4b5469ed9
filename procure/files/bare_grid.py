"""A grid of years down and months across that has no header."""

import math
from itertools import pairwise

import numpy as np

from procure.files.date_spellings import is_year
from procure.files.numbers import read_number
from procure.files.sheet import Sheet

_MONTHS = [f"M{month}" for month in range(1, 13)]


def _ends_in_annual_figure(cells: list[str]) -> bool:
    """Whether the thirteenth is the sum or the mean of the twelve before it."""
    numbers = [reading.point or reading.comma or 0 for reading in map(read_number, cells) if reading]
    if len(numbers) != 13:
        return False
    return any(math.isclose(sum(numbers[:12]) / parts, numbers[12], rel_tol=0.005) for parts in (1, 12))


def head_bare_grid(sheet: Sheet) -> None:
    """Gives it the header that it lacks, unless the options ask for one of its columns."""
    years, width = sheet.cells[:, 0], sheet.cells.shape[1]
    if width not in (13, 14) or sheet.options.column or sheet.options.date_column or not all(map(is_year, years)):
        return
    if {int(later) - int(earlier) for earlier, later in pairwise(years)} not in ({1}, {-1}):
        return
    if width == 14 and 2 * sum(1 for cells in sheet.cells[:, 1:] if _ends_in_annual_figure(list(cells))) <= len(years):
        return
    heading = np.array([["Year", *_MONTHS, "Annual"][:width]], object)
    sheet.cells, sheet.rows = np.vstack([heading, sheet.cells]), np.append(0, sheet.rows)
    option = sheet.options.spell("column", "NAME")
    sheet.note(f"the 12 columns after the year are read as January to December; if they are series, use {option}")
