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
    known = list(
        dict.fromkeys([*(f.study for paper in papers() for f in paper.figures), *(paper.key for paper in papers())])
    )
    for name in names:
        if name not in known:
            raise InputError(f"there are no published figures for '{name}'. {suggest(name, known)}")
    narrowed = [
        replace(paper, figures=[f for f in paper.figures if not names or f.study in names or paper.key in names])
        for paper in papers()
    ]
    return [paper for paper in narrowed if paper.figures]


def measure(figure: Figure, results: Results) -> list[float]:
    compared, _, zero_without = figure.metric.partition(" if ")
    metric = compared.removesuffix(" error")
    where = {name: [level] for name, level in (part.split("=") for part in figure.where.split())}
    if not figure.statistic and metric == compared:
        (row,) = (row for row in Selection(results, TableSpec(where=where)).rows if row["solver"] == figure.solver)
        cells = [row[column] for column in matching_columns([metric], results.columns)]
        return [float(part) for cell in cells for part in str(cell).split(";")]
    request = TableSpec(metric=metric, where=where, difference=metric != compared, zero_without=zero_without or None)
    selection = Selection(results, request)
    values = [value for _, value in selection.values(figure.solver)]
    if len(values) * len(results.solvers) != len(selection.rows):
        raise ValueError("rows are missing")
    if figure.statistic.startswith("% within"):
        return [100 * sum(abs(value) <= float(figure.statistic.split()[-1]) for value in values) / len(values)]
    if figure.statistic == "% drop":
        return [100 * (1 - values[-1] / values[0])]
    return [statistics(values)[figure.statistic or "mean"] or 0.0]


def _decimals(text: str) -> int:
    return max(len(part.rstrip("%").partition(".")[2]) for part in text.split())


def _within(computed: Sequence[float], text: str, tolerance: float) -> bool:
    expected = [float(part.rstrip("%")) for part in text.split()]
    return len(expected) == len(computed) and all(
        abs(ours - theirs) <= tolerance + 1e-9 for ours, theirs in zip(computed, expected, strict=True)
    )


def judge(figure: Figure, results: Results) -> Verdict:
    percent = figure.published.endswith("%")
    try:
        computed = [value * (100 if percent else 1) for value in measure(figure, results)]
    except (ValueError, ZeroDivisionError):  # Its rows failed or were skipped.
        return Verdict(figure, "none", FAILED)
    if figure.ours:
        status = KNOWN if _within(computed, figure.ours, 10.0 ** -_decimals(figure.ours) * 0.6) else FAILED
    else:
        status = REPRODUCED if _within(computed, figure.published, float(figure.tolerance)) else FAILED
    decimals = (
        0
        if not _decimals(figure.published) and all(value % 1 == 0 for value in computed)
        else 1
        if len(computed) > 1
        else 2
    )
    return Verdict(figure, " ".join(f"{value:z.{decimals}f}" for value in computed) + ("%" if percent else ""), status)


def verdict_tables(verdicts: Sequence[Verdict]) -> list[Table]:
    """A table for each source in the paper; what all its figures share goes into the title."""
    sources: dict[tuple[str, str], list[Verdict]] = {}
    for verdict in verdicts:
        sources.setdefault((verdict.figure.source, verdict.figure.study), []).append(verdict)
    tables = []
    for (source, study), group in sources.items():
        words = [[*v.figure.where.split(), v.figure.solver, v.figure.metric, v.figure.statistic] for v in group]
        common = [word for word in words[0] if word and len(group) > 1 and all(word in other for other in words)]
        rows = [
            {
                "figure": " ".join(word for word in own if word and word not in common),
                "published": verdict.figure.published,
                "computed": verdict.computed,
                "verdict": {REPRODUCED: f"ok ({verdict.figure.tolerance})", FAILED: "FAILED"}.get(
                    verdict.status, f"known [{verdict.figure.reason}]"
                ),
            }
            for verdict, own in zip(group, words, strict=True)
        ]
        tables.append(Table(f"{source} ({study}){': ' * bool(common)}{' '.join(common)}", rows, list(rows[0])))
    return tables


def reasons_used(paper: Paper, verdicts: Sequence[Verdict]) -> list[str]:
    used = dict.fromkeys(verdict.figure.reason for verdict in verdicts if verdict.figure.reason)
    return [f"[{key}] {paper.reasons[key]}" for key in used]


def tally(paper: Paper, verdicts: Sequence[Verdict]) -> str:
    counts = Counter(verdict.status for verdict in verdicts)
    return f"{paper.key}: {counts[REPRODUCED]} reproduced, {counts[KNOWN]} known differences, {counts[FAILED]} failed"
