"""Mistakes under a spec's `tables`. They are warnings, since the rows are worth having all the same."""

from collections.abc import Callable, Iterable
from itertools import chain
from typing import Any

from procure.results.format import Results
from procure.results.timings import TIMES
from procure.specs.plan import Plan, factorial_of
from procure.specs.spec import Spec, TableSpec
from procure.specs.table_names import Misfit, column_misfits, idle_patterns, plan_misfits


def _located(spec: Spec, misfits_of: Callable[[TableSpec], Iterable[Misfit]]) -> list[str]:
    return [
        str(spec.error(("tables", number, misfit.key), f"tables[{number}].{misfit.key}", misfit.reason))
        for number, request in enumerate(spec.fields.tables)
        for misfit in misfits_of(request)
    ]


def faults_before_solving(plan: Plan) -> list[str]:
    """A solver, factor or level that only --set has taken away is no mistake in the spec."""
    written = plan.spec.as_written or plan.spec.fields
    solvers = list(dict.fromkeys([*plan.solvers, *(written.solvers or list(plan.model.solvers)[:1])]))
    factorials = (plan.factorial, factorial_of(written))
    factors: dict[str, list[Any]] = {}
    for name, levels in chain.from_iterable(factorial.factors.items() for factorial in factorials):
        factors[name] = list(dict.fromkeys([*factors.get(name, ()), *levels]))
    instances = max(factorial.count for factorial in factorials)
    sampled = [path for path in dict.fromkeys([*plan.spec.fields.sampled, *written.sampled]) if path not in factors]
    return _located(plan.spec, lambda request: plan_misfits(request, solvers, factors, sampled, instances))


def faults_in_columns(spec: Spec, manifest: dict[str, Any]) -> list[str]:
    # Without a solved row, the model's columns are not known.
    if not manifest["statuses"]["ok"]:
        return []
    outline = Results(manifest, rows=[], policies=list)
    # A factor is a column too, unless --set has taken it away.
    written = spec.as_written or spec.fields
    columns = list(dict.fromkeys([*outline.columns, *factorial_of(written).factors, *written.sampled, *TIMES]))
    metrics = [*outline.metrics, *TIMES]
    return _located(
        spec, lambda request: chain(column_misfits(request, columns, metrics), idle_patterns(request, columns))
    )
