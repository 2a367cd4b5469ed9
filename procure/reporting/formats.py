"""Tables as text. Every format escapes users' names in its own way."""

import json
import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from procure.errors import printable
from procure.reporting.tables import Table, build_tables, completeness, default_requests, message_lines
from procure.results.format import Results, csv_lines, without_infinities
from procure.specs.factors import shortened
from procure.specs.spec import TableSpec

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


def lay_out(table: Table) -> Layout:
    shared = [row[key] for row in table.rows for key in table.figures]
    shared_format = number_format(shared, percent="gap_pct" in table.title)
    columns, numeric = [], []
    for key in table.shown:
        values = [row.get(key) for row in table.rows]
        numeric.append(not any(isinstance(value, str) and value[:1].isalpha() for value in values[:1] + values[-1:]))
        style = shared_format if key in table.figures else number_format(values, percent=key == "gap_pct")
        style = ".10g" if key in table.labels else style
        cells = [_cell(value, style) for value in values]
        if key == table.grouped_by:
            cells = [cell if cell != above else "" for cell, above in zip(cells, ["", *cells], strict=False)]
        columns.append(cells)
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
    rows = [
        ({"study": section.study, "table": table.title} if several else {}) | row
        for section in sections
        for table in section.tables
        for row in table.rows
    ]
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


def section_of(results: Results, requests: Sequence[TableSpec] | None = None) -> Section:
    tables = [table for request in requests or default_requests(results) for table in build_tables(results, request)]
    count = results.manifest["instances"]
    heading = f"{results.name}: {count:,} instance{'s' * (count > 1)} of {results.model}"
    heading += f", baseline {results.solvers[0]}" if len(results.solvers) > 1 else ""
    return Section(results.name, heading, tables, completeness(results) + message_lines(results.manifest))
