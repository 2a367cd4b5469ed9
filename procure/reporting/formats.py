"""Tables as text. Every format escapes users' names in its own way."""

import json
import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from procure.errors import InputError, printable
from procure.reporting.notes import absent_rows, message_lines
from procure.reporting.selection import asks_for_times
from procure.reporting.tables import Table, build_tables, default_requests
from procure.results.format import Results, csv_lines, without_infinities
from procure.specs.factors import shortened
from procure.specs.ranges import LEVEL_DIGITS
from procure.specs.spec import TableSpec
from procure.words import counted

_WIDE = 80
_LONGEST_CELL = 200
# With its caption, a longer table may not fit a page.
_MOST_ROWS_IN_A_FLOAT = 35
_ON_TIMES = "times are wall-clock. Solvers share work, which counts for the first that needs it"
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "[": "{[}", "]": "{]}"} | {
    **{mark: f"\\{mark}" for mark in "&%$#_{}"},
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "*": "{*}",
}


@dataclass(frozen=True)
class Section:
    """One study's tables."""

    study: str
    heading: str
    tables: Sequence[Table]
    notes: Sequence[str]


@dataclass(frozen=True)
class Layout:
    """A table with every cell as text."""

    header: list[str]
    body: list[list[str]]
    numeric: list[bool]


def number_format(values: Iterable[Any], percent: bool = False) -> str:
    """About four digits for the largest value, and the same decimals for all."""
    sizes = [abs(value) for value in values if isinstance(value, int | float) and math.isfinite(value)]
    if percent:
        return "z,.2f"
    if all(size % 1 == 0 for size in sizes) or max(sizes) >= 100_000:
        return "z,.0f"
    if max(sizes) < 1e-9:
        return "z.2f"
    return f"z,.{max(2, 2 - math.floor(math.log10(max(sizes))))}f"


def _cell(value: Any, style: str = "") -> str:
    if value is None:
        return ""
    return shortened(printable(value), _LONGEST_CELL) if isinstance(value, str) else format(value, style)


def _is_numeric(values: Sequence[Any]) -> bool:
    """Judged by the first and last cell. Text that starts like a number, such as "2.5%", counts as one."""
    return not any(isinstance(value, str) and value[:1].isalpha() for value in [*values[:1], *values[-1:]])


def _without_repeats(cells: list[str]) -> list[str]:
    return ["" if cell == above else cell for above, cell in pairwise(["", *cells])]


def _format_for_the_least(values: Iterable[Any]) -> str:
    """Enough decimals for the smallest value, within reason."""
    sizes = [abs(value) for value in values if isinstance(value, float) and math.isfinite(value) and value % 1]
    if not sizes:
        return "z,.0f"
    return "z,.2f" if min(sizes) >= 0.1 else "z,.4f"


def column_styles(table: Table) -> dict[str, str]:
    """The number format of each column that is shown."""

    def style_of(keys: Sequence[str], percent: bool) -> str:
        values = [row.get(key) for row in table.rows for key in keys]
        if table.rows_differ_in_scale and not percent:
            return _format_for_the_least(values)
        return number_format(values, percent)

    styles = {key: style_of([key], percent=key == "gap_pct") for key in table.shown}
    styles |= dict.fromkeys(table.figures, style_of(table.figures, table.figures_are_gaps))
    return styles | dict.fromkeys(table.labels, f".{LEVEL_DIGITS}g")


def lay_out(table: Table) -> Layout:
    columns, numeric, styles = [], [], column_styles(table)
    for key in table.shown:
        values = [row.get(key) for row in table.rows]
        cells = [_cell(value, styles[key]) for value in values]
        columns.append(_without_repeats(cells) if key == table.grouped_by else cells)
        numeric.append(_is_numeric(values))
    header = [_cell(table.headings.get(key, key)) for key in table.shown]
    body = [list(cells) for cells in zip(*columns, strict=True)]
    if len(body) == 1 and len("  ".join(header)) > _WIDE:
        # One long row reads better as a column.
        header, *body = (list(cells) for cells in zip(header, *body, strict=True))
        numeric = [False, True]
    return Layout(header, body, numeric)


def _markdown_text(text: str) -> str:
    # An underscore between letters or digits is not markup.
    escaped = re.sub(r"[\\`*\[\]|~$#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", printable(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def as_markdown(sections: Sequence[Section]) -> str:
    blocks = []
    for section in sections:
        blocks.append(f"## {_markdown_text(section.heading)}")
        for table in section.tables:
            layout = lay_out(table)
            lines = [[*map(_markdown_text, cells)] for cells in (layout.header, *layout.body)]
            lines.insert(1, ["---:" if numeric else "---" for numeric in layout.numeric])
            blocks += [_markdown_text(table.title), "\n".join(f"| {' | '.join(cells)} |" for cells in lines)]
        blocks += [f"Note: {_markdown_text(note)}" for note in section.notes]
    return "\n\n".join(blocks) + "\n"


def _latex_text(text: str) -> str:
    return "".join(_LATEX.get(mark, mark) for mark in printable(text))


def _latex_table(layout: Layout, caption: str) -> list[str]:
    header, *body = (" & ".join(map(_latex_text, cells)) + r" \\" for cells in (layout.header, *layout.body))
    alignment = "".join("r" if numeric else "l" for numeric in layout.numeric)
    head = [r"\hline", header, r"\hline"]
    if len(body) <= _MOST_ROWS_IN_A_FLOAT:
        opening = [r"\begin{table}", r"\centering", rf"\caption{{{caption}}}", rf"\begin{{tabular}}{{{alignment}}}"]
        return [*opening, *head, *body, r"\hline", r"\end{tabular}", r"\end{table}"]
    opening = [r"% Needs \usepackage{longtable}", rf"\begin{{longtable}}{{{alignment}}}", rf"\caption{{{caption}}} \\"]
    return [*opening, *head, r"\endfirsthead", *head, r"\endhead", r"\hline", r"\endfoot", *body, r"\end{longtable}"]


def as_latex(sections: Sequence[Section]) -> str:
    blocks = []
    for section in sections:
        for table in section.tables:
            caption = _latex_text(". ".join([f"{section.study}, {table.title}", *section.notes]))
            blocks.append("\n".join(_latex_table(lay_out(table), caption)))
    return "\n\n".join(blocks) + "\n"


def stacked(sections: Sequence[Section]) -> tuple[list[str], list[list[Any]]]:
    """One rectangle: several tables are stacked under the union of their columns."""
    several = sum(len(section.tables) for section in sections) > 1
    rows = []
    for section in sections:
        for table in section.tables:
            origin = {"study": section.study, "table": table.title} if several else {}
            rows += [origin | row for row in table.rows]
    columns = list(dict.fromkeys(key for row in rows for key in row))
    return columns, [[row.get(key) for key in columns] for row in rows]


def as_csv(sections: Sequence[Section]) -> str:
    columns, rows = stacked(sections)
    return "".join(csv_lines([columns, *rows]))


def as_json(sections: Sequence[Section]) -> str:
    tables = [
        {"study": section.study, "title": table.title, "rows": table.rows, "notes": section.notes}
        for section in sections
        for table in section.tables
    ]
    return json.dumps(without_infinities(tables), indent=1) + "\n"


WRITERS: dict[str, Callable[[Sequence[Section]], str]] = {
    "csv": as_csv,
    "markdown": as_markdown,
    "latex": as_latex,
    "json": as_json,
}


def section_of(results: Results, request: TableSpec | None = None) -> Section:
    requests, notes = ([request], []) if request else default_requests(results)
    tables = [table for one in requests for table in build_tables(results, one)]
    notes += dict.fromkeys(note for table in tables for note in table.notes)
    # A table that could not be made has only its note.
    tables = [table for table in tables if table.rows or not table.notes]
    if request and not tables:
        raise InputError(f"{results.name}: {notes[0]}")
    if any(map(asks_for_times, requests)):
        notes.append(_ON_TIMES)
    heading = f"{results.name}: {counted(results.manifest['instances'], 'instance')} of {results.model}"
    if len(results.solvers) > 1:
        heading += f", baseline {results.solvers[0]}"
    notes = [*absent_rows(results), *results.notes, *notes, *message_lines(results.manifest)]
    return Section(results.name, heading, tables, notes)
