"""The tables of a study, before any formatting."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from procure.errors import InputError
from procure.reporting.selection import STATISTICS, Selection, matching_columns, statistics
from procure.results.format import Results, Row
from procure.specs.spec import TableSpec

_MOST_LISTED = 12
_BY_NAME = ("order.", "reserved.")


@dataclass(frozen=True)
class Table:
    title: str
    rows: Sequence[Row]
    shown: Sequence[str]
    """The columns for a reader; CSV and JSON have every key of the rows."""
    figures: Sequence[str] = ()
    """Columns of one quantity, which share a number format."""
    labels: Sequence[str] = ("level",)
    """Columns of factor levels, which are shown as they were written."""
    headings: Mapping[str, str] = field(default_factory=dict)
    """Shorter names for columns that the title explains."""
    grouped_by: str | None = None
    """A column whose repeats are left blank."""


def _title(selection: Selection, subject: str) -> str:
    subject += f" ({selection.scope})" if selection.scope else ""
    return f"{selection.request.title}: {subject}" if selection.request.title else subject


def _box_tables(selection: Selection) -> list[Table]:
    def line(solver: str, factor: str, level: Any, values: list[float]) -> Row:
        return {"metric": selection.label, "solver": solver, "factor": factor, "level": level, **statistics(values)}

    def overall(solver: str) -> Row:
        return line(solver, "all", None, [value for _, value in selection.values(solver)])

    if not selection.by:
        rows = [overall(solver) for solver in selection.solvers]
        return [Table(_title(selection, selection.label), rows, ["solver", *STATISTICS], STATISTICS[1:])]
    tables = []
    for solver in selection.solvers:
        rows = [overall(solver)]
        for factor in selection.by:
            groups = selection.grouped(solver, factor)
            rows += [line(solver, factor, level, groups.get((level,), [])) for level in selection.levels(factor)]
        title = _title(selection, f"{selection.label} of {solver}")
        tables.append(Table(title, rows, ["factor", "level", *STATISTICS], STATISTICS[1:], grouped_by="factor"))
    return tables


def cross_values(selection: Selection, solver: str) -> list[list[float | None]]:
    """The statistic for each level of the first factor (rows) and of the second."""
    groups, (down, across) = selection.grouped(solver, *selection.by), map(selection.levels, selection.by)
    return [
        [statistics(groups.get((row, column), []))[selection.request.statistic] for column in across] for row in down
    ]


def cross_subject(selection: Selection, solver: str) -> str:
    single = all(len(values) == 1 for values in selection.grouped(solver, *selection.by).values())
    return (
        selection.label
        if single and selection.request.statistic != "count"
        else f"{selection.request.statistic} {selection.label}"
    )


def _cross_table(selection: Selection, solver: str) -> Table:
    down, across = selection.by
    headings = [f"{across}={level}" for level in selection.levels(across)]
    rows = [
        {
            "metric": cross_subject(selection, solver),
            "solver": solver,
            down: level,
            **dict(zip(headings, cells, strict=True)),
        }
        for level, cells in zip(selection.levels(down), cross_values(selection, solver), strict=True)
    ]
    title = _title(selection, f"{rows[0]['metric']} of {solver}, with {across} across")
    return Table(
        title, rows, [down, *headings], headings, [down], {key: key.removeprefix(f"{across}=") for key in headings}
    )


def _worst_table(selection: Selection, solver: str) -> Table:
    ranked = sorted(selection.values(solver), key=lambda pair: -pair[1])[: selection.request.worst]
    keys = ["instance", *selection.results.factors]
    rows = [{"solver": solver, **{key: row[key] for key in keys}, selection.label: value} for row, value in ranked]
    return Table(
        _title(selection, f"highest {selection.label} of {solver}"),
        rows,
        [*keys, selection.label],
        [selection.label],
        keys,
    )


def _listing(selection: Selection) -> Table:
    columns = matching_columns(selection.results, selection.request.columns)
    keys = [*selection.by, *(["solver"] if len(selection.solvers) > 1 or not selection.by else [])]
    chosen = (row for row in selection.rows if row["solver"] in selection.solvers)
    rows = [{key: row[key] for key in ("instance", *selection.by, "solver", *columns)} for row in chosen]
    subject, family = ", ".join(selection.solvers), [key for key in columns if key.startswith(_BY_NAME)]
    subject = f"{family[0].partition('.')[0]} by name, for {subject}" if family else subject
    headings = {key: key.partition(".")[2] for key in family}
    return Table(_title(selection, subject), rows, list(dict.fromkeys([*keys, *columns])), family, keys, headings)


def build_tables(results: Results, request: TableSpec) -> list[Table]:
    selection = Selection(results, request)
    if request.columns:
        return [_listing(selection)]
    if request.worst or request.cross:
        return [(_worst_table if request.worst else _cross_table)(selection, solver) for solver in selection.solvers]
    return _box_tables(selection)


def default_requests(results: Results) -> list[TableSpec]:
    """The spec's own tables, if the run has what they need; or else a summary that suits its size."""
    asked = [*map(TableSpec.model_validate, results.manifest["spec"].get("tables", ()))]
    requests: list[TableSpec] = []
    for request in asked:
        try:
            Selection(results, request)
            matching_columns(results, request.columns)
        except InputError as error:
            # With one table out of place, the rest may no longer say what the reader wants to know.
            reason = str(error).removeprefix(f"{results.name}: ")
            results.notes.append(f"the spec's own tables do not fit this run, so these are the usual ones: {reason}")
            requests = []
            break
        requests.append(request)
    if requests or results.manifest["instances"] > _MOST_LISTED:
        return requests or [TableSpec()]
    own = [column for column in results.metrics[2:] if "." not in column or column.startswith(_BY_NAME)]
    return [
        TableSpec(
            columns=(
                "cost",
                *(["gap_pct"] if len(results.solvers) > 1 else []),
                *own[: 12 if "." in "".join(own) else 3],
            )
        )
    ]


def message_lines(manifest: dict[str, Any]) -> list[str]:
    """Each warning, skip and failure once, with how many instances it concerns."""
    lines = list(manifest["data_notes"])
    for kind in manifest["messages"]:
        prefix = "" if kind["status"] == "ok" else f"{kind['status']}: "
        extent = f" ({kind['instances']:,} of {manifest['instances']:,} instances)" if manifest["instances"] > 1 else ""
        lines.append(f"{prefix}{kind['message']}{extent}")
    return lines


def completeness(results: Results) -> list[str]:
    """What a reader of the tables must know about rows that are not in them."""
    expected = results.manifest["instances"] * len(results.solvers)
    counts = Counter(row["status"] for row in results.rows)
    counts["missing"] = max(expected - len(results.rows), 0)
    absent = [f"{counts[status]:,} {status}" for status in ("failed", "skipped", "missing") if counts[status]]
    return ([f"not in the statistics, of {expected:,} rows: {', '.join(absent)}"] if absent else []) + results.notes
