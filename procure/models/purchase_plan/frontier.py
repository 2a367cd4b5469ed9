"""The reservations that trade a higher mean cost for a better bad outcome."""

from typing import Any

from procure.models.purchase_plan.grid import Grid
from procure.models.purchase_plan.optimum.search import Search
from procure.models.purchase_plan.stated.terms import Reserved

_WEIGHTS = (0.0, 0.1, 0.25, 0.5, 1.0)


def frontier(grid: Grid) -> list[dict[str, Any]]:
    """By rising weight. A weight is left out if it changes nothing, or if its search ends behind an earlier one's."""
    induction, own_weight = grid.optimum.induction, grid.terms.risk_terms.weight
    rough, points = grid.rough(induction.span), list[dict[str, Any]]()
    reserved: Reserved | None = None
    for weight in sorted({*_WEIGHTS, own_weight}):
        if weight == own_weight:
            reserved = grid.optimum.reserved
        else:
            search = Search(*grid.objectives(induction, rough, weight))
            reserved = search.best(near=reserved if reserved and any(reserved.values()) else None).reserved
        ordering = grid.orders_on(induction, reserved)
        point = {"weight": weight, "reserved": dict(reserved), "cost": grid.ledger(ordering).cost}
        point["cvar"] = grid.outcomes(ordering).cvar(grid.terms.risk_terms.level)
        if weight == own_weight and points and point["reserved"] == points[-1]["reserved"]:
            points[-1] = point
        elif not points or point["cvar"] < points[-1]["cvar"] or weight == own_weight:
            points.append(point)
    return points
