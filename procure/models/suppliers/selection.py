"""Solvers for the buyer. A decision maps each supplier's name to its order."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from procure.errors import InputError
from procure.models.common.quotes import Quote
from procure.models.suppliers import recursion
from procure.models.suppliers.instances import Selection


def integrated(instance: Selection) -> dict[str, int]:
    """The exact optimum: quantity and suppliers together."""
    quotes = list(instance.sources.values())
    losses = instance.losses(instance.most_worth_buying(quotes))
    return dict(zip(instance.sources, recursion.best_orders(quotes, losses), strict=True))


def _newsvendor_quantity(instance: Selection, unit_cost: float) -> float:
    h, b = instance.overage_cost, instance.underage_cost
    if b <= unit_cost:
        return 0
    level = float(instance.demand.law.quantile(min((b - unit_cost) / (b + h), 1 - 1e-15)))
    return max(math.ceil(level - instance.inventory - 1e-9), 0)


def decoupled(instance: Selection) -> dict[str, int]:
    """Production sets a newsvendor quantity, purchasing prices it, and so on until a quantity repeats.

    The cheapest member of the cycle is kept. A quantity that minimum orders rule out goes up to the next one on offer.
    """
    quotes = list(instance.sources.values())
    reach = int(_newsvendor_quantity(instance, 0)) + instance.most_worth_buying(quotes)
    reach += max((quote.minimum_order for quote in quotes), default=0)
    most = int(min(sum(quote.most for quote in quotes), reach, recursion.MOST_UNITS))
    purchase = recursion.purchase_costs(quotes, most)
    on_offer = np.flatnonzero(np.isfinite(purchase))

    # The first estimate is the mean unit cost at full capacity; an unlimited supplier counts up to `most`.
    tables = [quote.costs(int(quote.most if quote.most <= recursion.MOST_UNITS else most)) for quote in quotes]
    full = [int(np.flatnonzero(np.isfinite(table))[-1]) for table in tables]
    unit_cost = sum(table[units] for table, units in zip(tables, full, strict=True)) / (sum(full) or 1)
    tried: list[int] = []
    while True:
        position = np.searchsorted(on_offer, _newsvendor_quantity(instance, unit_cost))
        total = int(on_offer[min(int(position), len(on_offer) - 1)])
        if total == 0 or total in tried:
            break
        tried.append(total)
        unit_cost = purchase[total] / total
    if total:
        cycle = tried[tried.index(total) :]
        total = cycle[int(np.argmin(purchase[cycle] + np.add(*instance.loss_parts(cycle))))]
    return dict(zip(instance.sources, recursion.best_orders(quotes, recursion.ending_at(total)), strict=True))


@dataclass(frozen=True)
class Purchase:
    orders: dict[str, int]
    cost: float


def select_suppliers(quotes: Mapping[str, Quote | Mapping[str, Any]], loss: Callable[[int], float]) -> Purchase:
    """The orders that minimise their cost plus `loss(total bought)`, for a loss of any shape.

    Each quote has the keys of a spec's, and needs a capacity.
    """
    checked = []
    for name, quote in quotes.items():
        try:
            checked.append(Quote.model_validate(quote))
        except ValueError as error:
            raise InputError(f"supplier '{name}': {error}") from None
    capacity = sum(quote.most for quote in checked)
    if capacity > recursion.MOST_UNITS:
        raise InputError(f"give every supplier a capacity; together they may hold {recursion.MOST_UNITS:,} units")
    losses = np.array([loss(total) for total in range(int(capacity) + 1)], dtype=np.float64)
    if not np.all(losses > -np.inf):
        raise InputError(f"the loss of {np.argmin(losses > -np.inf)} units is NaN or minus infinity")
    orders = recursion.best_orders(checked, losses)
    cost = sum(map(recursion.order_cost, checked, orders)) + losses[sum(orders)]
    return Purchase(dict(zip(quotes, orders, strict=True)), float(cost))
