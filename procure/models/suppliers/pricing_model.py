"""Scoring, explanation and registration of the entrant's pricing problem."""

import math
from typing import Any

import numpy as np

from procure.errors import Unsolvable
from procure.models.common import windows
from procure.models.interface import Cell, Explanation, Model, Score, amount
from procure.models.suppliers import pricing, recursion
from procure.models.suppliers.instances import UNITS, Pricing
from procure.models.suppliers.pricing import Market, Offer
from procure.uncertainty.laws import Array

_MOST_PLOTTED = 2000


def _curve(prices: Array) -> list[list[float]]:
    shown = np.flatnonzero(prices > 0)
    return [[int(quantity), float(prices[quantity])] for quantity in shown[:: len(shown) // _MOST_PLOTTED + 1]]


def _terms(trade: Market, offer: Offer) -> dict[str, Any]:
    if offer.linear:
        return {"price_curve": _curve(trade.linear_prices)}
    prices = trade.schedule(offer)
    breaks = [
        quantity for quantity in range(1, len(prices)) if quantity == 1 or prices[quantity] < prices[quantity - 1]
    ]
    return {
        "price_curve": _curve(trade.indifference_prices),
        "schedule": [[quantity, float(prices[quantity])] for quantity in breaks],
    }


def _check_accepted(trade: Market, offer: Offer) -> list[str]:
    """A quantity that the spec fixes is scored even if the buyer would choose another."""
    if offer.linear:
        chosen = trade.response(offer.unit_price)
    else:
        chosen = np.array([offer.quantity if offer.unit_price <= trade.indifference_prices[offer.quantity] else 0])
    if offer.quantity in chosen:
        return []
    refusal = f"at this price the buyer would take {chosen[-1]} units, not {offer.quantity}"
    if trade.instance.entrant.quantity is None:
        raise Unsolvable(refusal)
    return [refusal]


def score(instance: Pricing, offer: Offer) -> Score:
    trade = pricing.market(instance)
    if not isinstance(offer, Offer):
        raise Unsolvable(f"a supplier_pricing solver must return a procure.Offer, not {type(offer).__name__}")
    if offer.quantity not in trade.feasible or not math.isfinite(offer.unit_price):
        raise Unsolvable(f"the entrant cannot supply {offer.quantity} units at {offer.unit_price}")
    quantity, payment = int(offer.quantity), float(offer.quantity * offer.unit_price)
    warnings = _check_accepted(trade, offer) if quantity else []
    rival_orders = trade.rival_orders(quantity)
    total = quantity + sum(rival_orders)
    leftovers, shortage = instance.loss_parts(total)
    parts = {
        "entrant": payment,
        "side cost": float(trade.side_cost[quantity]),
        "other suppliers": float(sum(map(recursion.order_cost, trade.rivals, rival_orders))),
        "leftovers": float(leftovers),
        "shortage": float(shortage),
    }
    profit = payment - float(trade.own_cost[quantity])
    benefit = float(trade.buyer_cost[0] - trade.buyer_cost[quantity]) - payment
    columns: dict[str, Cell] = {
        "quantity": quantity,
        "unit_price": float(offer.unit_price) if quantity else None,
        "supplier_profit": profit,
        "buyer_benefit": benefit,
        "channel_benefit": profit + benefit,
        "buyer_quantity": total,
    }
    decision = {
        "quantity": quantity,
        "unit_price": columns["unit_price"],
        "rival_orders": dict(zip(instance.suppliers, rival_orders, strict=True)),
        **_terms(trade, offer),
    }
    return Score(sum(parts.values()), columns, parts, decision, warnings + instance.demand.warnings())


def explain(instance: Pricing, offer: Offer, score: Score) -> Explanation:
    if not offer.quantity:
        return Explanation(["No quote is profitable: at any price that covers the entrant's cost, the buyer declines."])
    profit, benefit, channel = (
        amount(round(float(score.columns[name] or 0), 6))
        for name in ("supplier_profit", "buyer_benefit", "channel_benefit")
    )
    sentences = [
        f"Quote {amount(offer.unit_price)} a unit; the buyer takes {amount(offer.quantity)} units, "
        f"of {score.columns['buyer_quantity']} in all.",
        f"The entrant earns {profit} and the buyer saves {benefit}, together {channel}. The cost below is the buyer's.",
    ]
    if offer.linear:
        return Explanation(sentences, ["other supplier", "order"], list(score.decision["rival_orders"].items()))
    schedule = score.decision["schedule"]
    sentences.append(f"Offer at most {amount(offer.quantity)} units, with this all-units discount schedule.")
    if len(schedule) > 12:
        sentences.append(f"It is shown in 12 steps, which do as well; --json has all {len(schedule)}.")
        schedule = [schedule[round(position)] for position in np.linspace(0, len(schedule) - 1, 12)]
    return Explanation(sentences, ["from quantity", "unit price"], schedule)


MODEL = Model(
    instance=Pricing,
    solvers={
        "price_list": pricing.price_list,
        "linear_price": pricing.linear_price,
        "coordinated": pricing.coordinated,
        "buyer_price": pricing.buyer_price,
    },
    score=score,
    explain=explain,
    units=UNITS
    | dict.fromkeys(("supplier_profit", "buyer_benefit", "channel_benefit"), "money")
    | {"unit_price": "money per unit", "buyer_quantity": "units"},
    listings={"suppliers": "quotes"},
    warm_up=windows.warm_up,
)
