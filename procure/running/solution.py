"""One instance with every solver beside the first, for `procure solve`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from procure.errors import InputError, NotApplicable, RunError, Unsolvable
from procure.models.interface import Explanation, Order, Score
from procure.records import LARGEST
from procure.results.format import Row
from procure.running.assembly import compare
from procure.solving.attempts import attempt, shielded
from procure.solving.libraries import one_thread
from procure.solving.plugins import Plugin, plan_with
from procure.specs.spec import Spec


@dataclass(frozen=True)
class Solution:
    """The answer of a spec's first solver."""

    name: str
    model: str
    solver: str
    cost: float
    cost_parts: dict[str, float]
    columns: dict[str, Any]
    """The model's own columns of results.csv."""
    decision: dict[str, Any]
    explanation: Explanation
    order: Order | None
    solvers: list[Row]
    """A row as in results.csv for every solver, the first included."""
    warnings: list[str]


def solve_one(
    spec: Spec,
    plugins: Sequence[Plugin] = (),
    inventory: float | None = None,
    price: float | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Solution:
    """If the spec names one solver or none, the model's other solvers that apply are shown beside it."""
    plan = plan_with(spec, plugins)
    model, instance = plan.model, plan.only_instance("solve")
    if (inventory is None) != (price is None):
        raise InputError("today's order needs both --inventory and --price")
    if inventory is not None and price is not None:
        if model.order_now is None:
            raise InputError(
                f"{spec.fields.model} is a single decision with no daily order. Drop --inventory and --price"
            )
        if not (abs(inventory) <= LARGEST and abs(price) <= LARGEST):
            raise InputError("--inventory and --price must be finite numbers")
    names = list(dict.fromkeys([*plan.solvers, *(model.solvers if len(plan.solvers) == 1 else ())]))
    with one_thread(spec.fields.model):
        progress(0, len(names))
        first = attempt(model, names[0], instance, plugins)
        if first.score is None:
            raise RunError(f"{spec.label}: {names[0]} {first.status}: {first.message}")
        score: Score = first.score
        order = None
        try:
            with shielded(plugins):
                explanation = model.explain(instance, first.decision, score)
                if model.order_now and inventory is not None and price is not None:
                    order = model.order_now(instance, first.decision, inventory, price)
        except (NotApplicable, Unsolvable) as reason:
            raise RunError(f"{spec.label}: {names[0]} failed: {reason}") from None
        rows = []
        for done, name in enumerate(names):
            progress(done, len(names))
            row = (first if name == names[0] else attempt(model, name, instance, plugins)).row()
            gap, message = compare(row, first.row())
            if row["status"] != "skipped" or name in plan.solvers:
                fixed = {"solver": name, "status": row["status"], "message": message, "cost": row.get("cost")}
                rows.append(fixed | {"gap_pct": gap} | row.get("columns", {}))
    return Solution(
        name=spec.name,
        model=spec.fields.model,
        solver=names[0],
        cost=score.cost,
        cost_parts=dict(score.parts),
        columns=dict(score.columns),
        decision=dict(score.decision),
        explanation=explanation,
        order=order,
        solvers=rows,
        warnings=[*plan.files.notes, *score.warnings, *(order.notes if order else ())],
    )
