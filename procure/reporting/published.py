"""The papers' figures beside ours.

A figure is `reproduced` if it is within its tolerance of the printed value. A `known difference` has a reason and our
own value pinned, and must still have that value. Anything else has `failed`.
"""

import csv
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

from procure.errors import InputError, suggest
from procure.reporting.selection import Selection, statistics
from procure.reporting.tables import Table
from procure.results.format import Results
from procure.shipped import PUBLISHED
from procure.specs.spec import TableSpec
from procure.specs.table_names import matching_columns
from procure.specs.yaml_reader import read_yaml

REPRODUCED, KNOWN, FAILED = "reproduced", "known difference", "failed"


@dataclass(frozen=True)
class Figure:
    """A row of a file under experiments/published, whose README explains the columns."""

    source: str
    study: str
    solver: str
    where: str
    metric: str
    statistic: str
    published: str
    tolerance: str
    ours: str
    reason: str


@dataclass(frozen=True)
class Paper:
    key: str
    citation: str
    reasons: Mapping[str, str]
    figures: Sequence[Figure]


@dataclass(frozen=True)
class Verdict:
    figure: Figure
    computed: str
    status: str


@cache
def papers() -> list[Paper]:
    index, found = PUBLISHED / "papers.yaml", []
    for key, entry in read_yaml(index.read_text(encoding="utf-8"), str(index)).value.items():
        with (PUBLISHED / f"{key}.csv").open(encoding="utf-8", newline="") as file:
            figures = [Figure(**row) for row in csv.DictReader(file)]
        found.append(Paper(key, entry["citation"], entry["reasons"], figures))
    return found


def chosen_papers(names: Sequence[str]) -> list[Paper]:
    """A name is a paper's key or one of its studies; none means everything."""
    studies = [figure.study for paper in papers() for figure in paper.figures]
    known = list(dict.fromkeys([*studies, *(paper.key for paper in papers())]))
    for name in names:
        if name not in known:
            raise InputError(f"there are no published figures for '{name}'. {suggest(name, known)}")
    chosen = []
    for paper in papers():
        if not names or paper.key in names:
            chosen.append(paper)
        elif figures := [figure for figure in paper.figures if figure.study in names]:
            chosen.append(replace(paper, figures=figures))
    return chosen


def _cells(figure: Figure, results: Results, request: TableSpec) -> list[float]:
    """A figure that is read off one row. It may be several columns, or a column that holds a list."""
    (row,) = (row for row in Selection(results, request).rows if row["solver"] == figure.solver)
    cells = [row[column] for column in matching_columns([figure.metric], results.columns)]
    return [float(part) for cell in cells for part in str(cell).split(";")]


def _summarised(values: list[float], statistic: str) -> float:
    match statistic.split():
        case ["%", "within", distance]:
            close = [value for value in values if abs(value) <= float(distance)]
            return 100 * len(close) / len(values)
        case ["%", "drop"]:
            return 100 * (1 - values[-1] / values[0])
    return statistics(values)[statistic or "mean"] or 0.0


def measure(figure: Figure, results: Results) -> list[float]:
    compared, _, zero_without = figure.metric.partition(" if ")
    metric = compared.removesuffix(" error")
    is_difference = metric != compared
    conditions = (condition.split("=") for condition in figure.where.split())
    where = {factor: [level] for factor, level in conditions}
    if not figure.statistic and not is_difference:
        return _cells(figure, results, TableSpec(where=where))
    request = TableSpec(metric=metric, where=where, difference=is_difference, zero_without=zero_without or None)
    selection = Selection(results, request)
    values = [value for _, value in selection.values(figure.solver)]
    if len(values) * len(results.solvers) != len(selection.rows):
        raise ValueError("rows are missing")
    return [_summarised(values, figure.statistic)]


def _decimals(text: str) -> int:
    return max(len(part.rstrip("%").partition(".")[2]) for part in text.split())


def _within(computed: Sequence[float], text: str, tolerance: float) -> bool:
    expected = [float(part.rstrip("%")) for part in text.split()]
    return len(expected) == len(computed) and all(
        abs(ours - theirs) <= tolerance + 1e-9 for ours, theirs in zip(computed, expected, strict=True)
    )


def _status(figure: Figure, computed: Sequence[float]) -> str:
    if figure.ours:
        # A little over the half of a last digit that rounding takes.
        tolerance = 0.6 * 10.0 ** -_decimals(figure.ours)
        return KNOWN if _within(computed, figure.ours, tolerance) else FAILED
    return REPRODUCED if _within(computed, figure.published, float(figure.tolerance)) else FAILED


def _decimals_to_show(figure: Figure, computed: Sequence[float]) -> int:
    if _decimals(figure.published) == 0 and all(value % 1 == 0 for value in computed):
        return 0
    return 1 if len(computed) > 1 else 2


def judge(figure: Figure, results: Results) -> Verdict:
    scale, unit = (100, "%") if figure.published.endswith("%") else (1, "")
    try:
        computed = [scale * value for value in measure(figure, results)]
    except (ValueError, ZeroDivisionError):  # Its rows failed or were skipped.
        return Verdict(figure, "none", FAILED)
    decimals = _decimals_to_show(figure, computed)
    shown = " ".join(f"{value:z.{decimals}f}" for value in computed)
    return Verdict(figure, shown + unit, _status(figure, computed))


def _naming_words(figure: Figure) -> list[str]:
    return [word for word in (*figure.where.split(), figure.solver, figure.metric, figure.statistic) if word]


def _in_words(verdict: Verdict) -> str:
    if verdict.status == REPRODUCED:
        return f"ok ({verdict.figure.tolerance})"
    return f"known [{verdict.figure.reason}]" if verdict.status == KNOWN else "FAILED"


def _verdict_table(title: str, verdicts: Sequence[Verdict]) -> Table:
    """What all the figures share goes into the title."""
    first, *others = (_naming_words(verdict.figure) for verdict in verdicts)
    shared = [word for word in first if others and all(word in other for other in others)]
    rows = [
        {
            "figure": " ".join(word for word in _naming_words(verdict.figure) if word not in shared),
            "published": verdict.figure.published,
            "computed": verdict.computed,
            "verdict": _in_words(verdict),
        }
        for verdict in verdicts
    ]
    return Table(f"{title}: {' '.join(shared)}" if shared else title, rows, list(rows[0]))


def verdict_tables(verdicts: Sequence[Verdict]) -> list[Table]:
    """A table for each source in the paper."""
    by_title: dict[str, list[Verdict]] = {}
    for verdict in verdicts:
        by_title.setdefault(f"{verdict.figure.source} ({verdict.figure.study})", []).append(verdict)
    return [_verdict_table(title, group) for title, group in by_title.items()]


def reasons_used(paper: Paper, verdicts: Sequence[Verdict]) -> list[str]:
    used = dict.fromkeys(verdict.figure.reason for verdict in verdicts if verdict.figure.reason)
    return [f"[{key}] {paper.reasons[key]}" for key in used]


def tally(paper: Paper, verdicts: Sequence[Verdict]) -> str:
    counts = Counter(verdict.status for verdict in verdicts)
    return f"{paper.key}: {counts[REPRODUCED]} reproduced, {counts[KNOWN]} known differences, {counts[FAILED]} failed"
