"""Tables as text. Every format escapes users' names in its own way."""

import json
import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from procure.errors import printable
from procure.reporting.notes import absent_rows, message_lines
from procure.reporting.tables import Table, build_tables, default_requests
from procure.results.format import Results, csv_lines, without_infinities
from procure.specs.factors import shortened
from procure.specs.spec import TableSpec
from procure.words import counted

_WIDE = 80
_LONGEST_CELL = 200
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


def lay_out(table: Table) -> Layout:
    figures = [row[key] for row in table.rows for key in table.figures]
    figure_style = number_format(figures, percent=table.figures_are_gaps)
    columns, numeric = [], []
    for key in table.shown:
        values = [row.get(key) for row in table.rows]
        if key in table.labels:
            style = ".10g"
        elif key in table.figures:
            style = figure_style
        else:
            style = number_format(values, percent=key == "gap_pct")
        cells = [_cell(value, style) for value in values]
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


def as_latex(sections: Sequence[Section]) -> str:
    blocks = []
    for section in sections:
        for table in section.tables:
            layout = lay_out(table)
            header, *body = (" & ".join(map(_latex_text, cells)) + r" \\" for cells in (layout.header, *layout.body))
            caption = _latex_text(". ".join([f"{section.study}, {table.title}", *section.notes]))
            alignment = "".join("r" if numeric else "l" for numeric in layout.numeric)
            opening = [r"\begin{table}", r"\centering", rf"\caption{{{caption}}}", rf"\begin{{tabular}}{{{alignment}}}"]
            blocks.append(
                "\n".join([*opening, r"\hline", header, r"\hline", *body, r"\hline", r"\end{tabular}", r"\end{table}"])
            )
    return "\n\n".join(blocks) + "\n"


def as_csv(sections: Sequence[Section]) -> str:
    """One rectangle: several tables are stacked under the union of their columns."""
    several = sum(len(section.tables) for section in sections) > 1
    rows = []
    for section in sections:
        for table in section.tables:
            origin = {"study": section.study, "table": table.title} if several else {}
            rows += [origin | row for row in table.rows]
    columns = list(dict.fromkeys(key for row in rows for key in row))
    lines: list[list[Any]] = [columns, *([row.get(key) for key in columns] for row in rows)]
    return "".join(csv_lines(lines))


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
    heading = f"{results.name}: {counted(results.manifest['instances'], 'instance')} of {results.model}"
    if len(results.solvers) > 1:
        heading += f", baseline {results.solvers[0]}"
    notes = [*absent_rows(results), *results.notes, *notes, *message_lines(results.manifest)]
    return Section(results.name, heading, tables, notes)
