"""Picking values out of results, and their box-plot statistics."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import Any, get_args

import numpy as np

from procure.errors import InputError, suggest
from procure.results.format import Results, Row
from procure.specs.spec import Statistic, TableSpec
from procure.specs.yaml_reader import typed

STATISTICS = get_args(Statistic)


def statistics(values: Sequence[float]) -> dict[str, float | None]:
    """Quartiles interpolate linearly, as spreadsheets do."""
    if not values:
        return {"count": 0} | dict.fromkeys(STATISTICS[1:])
    with np.errstate(invalid="ignore"):
        figures = [len(values), *np.quantile(values, [0, 0.25, 0.5, 0.75, 1]).tolist(), float(np.mean(values))]
    figures[1], figures[5] = min(values), max(values)
    return dict(zip(STATISTICS, figures, strict=True))


def _known(results: Results, kind: str, word: Any, choices: Sequence[Any]) -> Any:
    for candidate in (word, str(word), typed(str(word))):
        if candidate in choices:
            return candidate
    raise InputError(f"{results.name}: there is no {kind} '{word}'. {suggest(word, choices)}")


def matching_columns(results: Results, patterns: Sequence[str]) -> list[str]:
    """`order.*` stands for every such column."""
    found: list[str] = []
    for pattern in patterns:
        matches = [column for column in results.columns if "*" in pattern and fnmatchcase(column, pattern)]
        found += matches if "*" in pattern else [_known(results, "column", pattern, results.columns)]
    return found


class Selection:
    """A table's request, checked against the results and with its defaults filled in."""

    def __init__(self, results: Results, request: TableSpec) -> None:
        self.results, self.request = results, request
        solvers, factors = results.solvers, list(results.factors)
        compares = len(solvers) > 1 and request.solvers != (solvers[0],)
        self.metric = request.metric or ("gap_pct" if compares and not request.difference else "cost")
        if self.metric in factors and f"result.{self.metric}" in results.columns:
            self.metric = f"result.{self.metric}"
        _known(results, "metric", self.metric, results.metrics)
        if request.columns and request.difference:
            raise InputError(f"{results.name}: a difference is of one metric. Use --metric instead of --columns")
        if request.zero_without:
            _known(results, "metric", request.zero_without, results.metrics)
        relative = (self.metric == "gap_pct" or request.difference) and not request.columns and len(solvers) > 1
        self.solvers = [_known(results, "solver", name, solvers) for name in request.solvers] or solvers[relative:]
        choices = {**results.factors, "instance": range(1, results.manifest["instances"] + 1)}
        self.where = {
            _known(results, "factor", name, list(choices)): [
                _known(results, f"{name} level", one, choices[name]) for one in levels
            ]
            for name, levels in request.where.items()
        }
        named = request.cross or request.by
        varying = [name for name in factors if len(self.levels(name)) > 1]
        self.by = varying if named is None else [_known(results, "factor", name, factors) for name in named]
        if request.cross and self.by[0] == self.by[1]:
            raise InputError(f"{results.name}: a two-factor table needs two different factors")
        self.rows = [row for row in results.rows if all(row[name] in self.where[name] for name in self.where)]
        self._baseline = {row["instance"]: row for row in self.rows if row["solver"] == solvers[0]}

    def levels(self, factor: str) -> list[Any]:
        return [
            level for level in self.results.factors[factor] if factor not in self.where or level in self.where[factor]
        ]

    @property
    def label(self) -> str:
        return f"{self.metric} minus {self.results.solvers[0]}'s" if self.request.difference else self.metric

    @property
    def scope(self) -> str:
        return ", ".join(f"{name} = {' or '.join(map(str, levels))}" for name, levels in self.where.items())

    def _value(self, row: Row) -> float | None:
        value = row[self.metric]
        if value is None or not self.request.difference:
            return value
        baseline = self._baseline.get(row["instance"], {})
        if baseline.get(self.metric) is None or (
            self.metric == "cost" and row["gap_pct"] is None and baseline["cost"] > 0
        ):
            return None
        if value == baseline[self.metric] or (self.request.zero_without and baseline[self.request.zero_without] == 0):
            return 0.0
        return value - baseline[self.metric]

    def values(self, solver: str) -> list[tuple[Row, float]]:
        pairs = ((row, self._value(row)) for row in self.rows if row["solver"] == solver)
        return [(row, value) for row, value in pairs if value is not None]

    def grouped(self, solver: str, *factors: str) -> dict[tuple[Any, ...], list[float]]:
        groups: dict[tuple[Any, ...], list[float]] = {}
        for row, value in self.values(solver):
            groups.setdefault(tuple(row[name] for name in factors), []).append(value)
        return groups
