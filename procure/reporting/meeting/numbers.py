"""Numbers as a manager reads them, alike on the page and in the workbook."""

import math

from procure.models.common.briefing import Column, Style, exactly
from procure.models.interface import Cell

_MOST_DECIMALS = 10


def decimals(column: Column) -> int:
    """The same for all its cells. Those of a share are of its percentage."""
    sizes = [abs(cell) for cell in column.cells if isinstance(cell, int | float) and math.isfinite(cell)]
    if column.style == "share":
        return 1
    if column.style == "exact":
        return max((len(exactly(size).partition(".")[2]) for size in sizes), default=0)
    if not any(sizes):
        return 0
    magnitude = math.floor(math.log10(abs(column.scale or max(sizes))))
    if column.style == "rounded":
        places = 0 if all(size % 1 == 0 for size in sizes) else max(2 - magnitude, 0)
    else:
        # Money has cents or none. A price keeps them longer, since it is multiplied.
        is_large = magnitude >= (4 if column.style == "price" else 3)
        places = 0 if is_large else max(3 - magnitude, 2)
    return min(places, _MOST_DECIMALS)


def _text(cell: Cell, style: Style, places: int) -> str:
    if cell is None or isinstance(cell, str):
        return cell or ""
    if style == "share":
        text = f"{cell:z,.{places}%}"
    elif style == "exact":
        text = exactly(cell)
    else:
        text = f"{cell:z,.{places}f}"
    return text.replace("-", "\N{MINUS SIGN}")


def texts(column: Column) -> list[str]:
    places = decimals(column)
    return [_text(cell, column.style, places) for cell in column.cells]


def shown(cell: Cell, style: Style) -> str:
    return texts(Column("", [cell], style))[0]


def spreadsheet_format(column: Column) -> str:
    return f"#,##{0:.{decimals(column)}f}{'%' if column.style == 'share' else ''}"
