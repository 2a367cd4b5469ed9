"""Picking values out of results, and their box-plot statistics."""

from collections.abc import Iterator, Sequence
from typing import Any, get_args

import numpy as np

from procure.errors import InputError
from procure.results.format import Results, Row
from procure.specs.factors import shortened
from procure.specs.spec import TableSpec
from procure.specs.table_names import Misfit, column_misfits, filter_choices, metric_column, plan_misfits, spelled
from procure.words import Statistic

STATISTICS = get_args(Statistic)
# All but the count, which is not in the metric's unit.
MEASURES = tuple(name for name in STATISTICS if name != "count")


def statistics(values: Sequence[float]) -> dict[str, float | None]:
    """Quartiles interpolate linearly, as spreadsheets do."""
    if not values:
        return {"count": 0} | dict.fromkeys(MEASURES)
    with np.errstate(invalid="ignore"):
        q1, median, q3 = np.quantile(values, [0.25, 0.5, 0.75]).tolist()
        mean = float(np.mean(values))
    return {
        "count": len(values),
        "min": min(values),
        "q1": q1,
        "median": median,
        "q3": q3,
        "max": max(values),
        "mean": mean,
    }


def misfits(results: Results, request: TableSpec) -> Iterator[Misfit]:
    yield from column_misfits(request, results.columns, results.metrics)
    yield from plan_misfits(request, results.solvers, results.factors, results.manifest["instances"])


class Selection:
    """A table's request, checked against the results and with its defaults filled in."""

    def __init__(self, results: Results, request: TableSpec) -> None:
        if misfit := next(misfits(results, request), None):
            raise InputError(f"{results.name}: {misfit.reason}")
        self.results, self.request = results, request
        self.metric = metric_column(request.metric or self._usual_metric(), results.columns)
        self.solvers = list(request.solvers) or self._usual_solvers()
        choices = filter_choices(results.factors, results.manifest["instances"])
        self.where = {name: [spelled(one, choices[name]) for one in levels] for name, levels in request.where.items()}
        named = request.cross or request.by
        self.by = [name for name in results.factors if len(self.levels(name)) > 1] if named is None else list(named)
        self.rows = [row for row in results.rows if all(row[name] in self.where[name] for name in self.where)]
        self._baseline = {row["instance"]: row for row in self.rows if row["solver"] == results.solvers[0]}

    def _usual_metric(self) -> str:
        baseline, *others = self.results.solvers
        has_gaps = others and self.request.solvers != (baseline,)
        return "gap_pct" if has_gaps and not self.request.difference else "cost"

    def _usual_solvers(self) -> list[str]:
        """The baseline is left out where it would only be compared with itself."""
        others = self.results.solvers[1:]
        is_relative = self.metric == "gap_pct" or self.request.difference
        return others if others and is_relative and not self.request.columns else self.results.solvers

    @property
    def is_gap(self) -> bool:
        return self.metric == "gap_pct"

    def levels(self, factor: str) -> list[Any]:
        return [
            level for level in self.results.factors[factor] if factor not in self.where or level in self.where[factor]
        ]

    @property
    def label(self) -> str:
        return f"{self.metric} minus {self.results.solvers[0]}'s" if self.request.difference else self.metric

    @property
    def scope(self) -> str:
        return ", ".join(f"{name} = {' or '.join(map(shortened, levels))}" for name, levels in self.where.items())

    def _value(self, row: Row) -> float | None:
        value = row[self.metric]
        if value is None or not self.request.difference:
            return value
        baseline = self._baseline.get(row["instance"], {})
        if baseline.get(self.metric) is None:
            return None
        # With a positive baseline, a missing gap means that the two costs are on different bases.
        if self.metric == "cost" and row["gap_pct"] is None and baseline["cost"] > 0:
            return None
        if self.request.zero_without and baseline[self.request.zero_without] == 0:
            return 0.0
        if value == baseline[self.metric]:  # Also if both are infinite.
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

    def by_level(self, solver: str, factor: str) -> dict[Any, list[float]]:
        """Every level is there, also one without values."""
        groups = self.grouped(solver, factor)
        return {level: groups.get((level,), []) for level in self.levels(factor)}
