"""Scoring, explanation and registration of the option-portfolio model."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from procure.errors import NotApplicable, Unsolvable
from procure.models.common import windows
from procure.models.common.allocation import checked_quantities
from procure.models.common.hull import lower_hull
from procure.models.interface import Cell, Explanation, Model, Score, amount
from procure.models.options.exact import exact, ignore_fixed_costs
from procure.models.options.instance import OptionPortfolio, Portfolio
from procure.models.options.path import shortest_path
from procure.models.options.walk import walk_and_stop


def given(instance: OptionPortfolio) -> Portfolio:
    """The spec's own `portfolio`. One with fractions of a unit is scored against continuous demand."""
    if instance.portfolio is None:
        raise NotApplicable("the spec has no portfolio; add parameters.portfolio")
    return Portfolio(instance.portfolio, continuous=any(units % 1 for units in instance.portfolio.values()))


def undominated(instance: OptionPortfolio) -> list[str]:
    """The contracts on the lower convex hull of the points (h', c), where its slope is between -1 and 0."""
    cheapest = {terms.effective_price: terms.reservation_price for terms in instance.useful}
    xs, ys = np.array([*cheapest.items(), (instance.mean_spot_price, 0.0)]).T
    hull = np.array(lower_hull(xs, ys, 1e-12 * instance.mean_spot_price))
    totals = xs[hull] + ys[hull]
    kept = hull[int(np.argmax(totals <= totals.min() + 1e-12 * instance.mean_spot_price)) :]
    points = set(zip(xs[kept], ys[kept], strict=True))
    return [terms.name for terms in instance.useful if (terms.effective_price, terms.reservation_price) in points]


def _check_feasible(instance: OptionPortfolio, reserved: Mapping[str, float]) -> None:
    for terms in instance.terms:
        if reserved[terms.name] > terms.capacity:
            raise Unsolvable(
                f"{reserved[terms.name]:g} units from '{terms.name}' exceed its capacity of {terms.capacity:g}"
            )
    if instance.max_contracts is not None and sum(map(bool, reserved.values())) > instance.max_contracts:
        raise Unsolvable(f"the portfolio signs more than the {instance.max_contracts} contracts allowed")


def score(instance: OptionPortfolio, decision: Portfolio | Mapping[str, float]) -> Score:
    portfolio = decision if isinstance(decision, Portfolio) else Portfolio(decision)
    reserved = checked_quantities(portfolio.reserved, instance.contracts, whole=not portfolio.continuous)
    _check_feasible(instance, reserved)
    demand, spot = (
        instance.demand.unrounded if portfolio.continuous else instance.demand.whole,
        instance.mean_spot_price,
    )
    served = demand.limited_mean(np.cumsum([0.0, *(reserved[terms.name] for terms in instance.terms)]))
    called = np.diff(served)
    parts = {
        "fees": float(sum(terms.fixed_cost for terms in instance.terms if reserved[terms.name])),
        "reservation": float(sum(terms.reservation_price * reserved[terms.name] for terms in instance.terms)),
        "execution": float(called @ [min(terms.effective_price, spot) for terms in instance.terms]),
        "spot": spot * float(demand.mean - served[-1]),
    }
    on_hull = undominated(instance)
    described: dict[str, Any] = {
        terms.name: {
            "reserved": reserved[terms.name],
            "reservation_price": terms.reservation_price,
            "effective_price": terms.effective_price,
            "active": reserved[terms.name] > 0,
            "saturated": 0 < terms.capacity <= reserved[terms.name],
            "dominated": terms.capacity > 0 and terms.name not in on_hull,
        }
        for terms in instance.terms
    }
    contracts = {name: described[name] for name in instance.contracts}
    columns: dict[str, Cell] = {f"reserved.{name}": units for name, units in reserved.items()}
    columns |= {f"cost.{name}": value for name, value in parts.items()}
    for state in ("active", "saturated", "dominated"):
        columns[state] = "; ".join(name for name in contracts if contracts[name][state])
    if portfolio.saturation_order is not None:
        columns["saturation_order"] = "; ".join(portfolio.saturation_order)
    return Score(
        sum(parts.values()),
        columns,
        parts,
        {"contracts": contracts, "hull": on_hull, "mean_spot_price": spot},
        # The paper's own examples have a normal demand that is often negative, so this is a convention, not a warning.
        basis="continuous" if portfolio.continuous else "whole-unit",
    )


def explain(instance: OptionPortfolio, decision: Portfolio, score: Score) -> Explanation:
    contracts = score.decision["contracts"]
    active = [name for name in contracts if contracts[name]["active"]]
    total = sum(contract["reserved"] for contract in contracts.values())
    sentences = [
        f"Reserve {amount(total)} units, from {', '.join(active)}. Once demand is known, call them off in order of "
        "execution price while that beats the spot price, and buy the rest on the spot market."
        if active
        else "Reserve nothing, and buy everything on the spot market."
    ]
    rows = [
        [
            name,
            contract["reserved"],
            contract["reservation_price"],
            contract["effective_price"],
            ", ".join(state for state in ("active", "saturated", "dominated") if contract[state]) or "unused",
        ]
        for name, contract in contracts.items()
    ]
    return Explanation(sentences, ["contract", "reserved", "reservation price", "effective price", "state"], rows)


MODEL = Model(
    instance=OptionPortfolio,
    solvers={
        "exact": exact,
        "walk_and_stop": walk_and_stop,
        "shortest_path": shortest_path,
        "ignore_fixed_costs": ignore_fixed_costs,
        "given": given,
    },
    score=score,
    explain=explain,
    units={"cost": "money", "reserved": "units", "contracts.*.fixed_cost": "money", "contracts.*.capacity": "units"},
    listings={"contracts": "contracts"},
    warm_up=windows.warm_up,
)
