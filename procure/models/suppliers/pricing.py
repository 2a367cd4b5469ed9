"""Solvers for an entrant who knows the buyer's alternatives.

g(Q) is the buyer's least cost with Q units from the entrant: her side cost plus her optimum over the rivals.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from procure.errors import NotApplicable
from procure.models.common import windows
from procure.models.common.hull import lower_hull
from procure.models.suppliers import recursion
from procure.models.suppliers.instances import Pricing
from procure.uncertainty.laws import Array


@dataclass(frozen=True)
class Offer:
    """The entrant's price for a quantity. Quantity 0 is no offer."""

    quantity: int
    unit_price: float
    linear: bool = True
    """One price for any quantity; otherwise a discount schedule that ends at `quantity`."""


class Market:
    def __init__(self, instance: Pricing) -> None:
        self.instance, entrant = instance, instance.entrant
        self.rivals, most = list(instance.suppliers.values()), int(entrant.most)
        self.losses = instance.losses(most + instance.most_worth_buying(self.rivals))
        self.quantities = np.arange(most + 1)
        self.own_cost = entrant.costs(most)
        self.side_cost = entrant.side_cost.costs(most) if entrant.side_cost else np.zeros(most + 1)
        self.buyer_cost = recursion.costs_to_go(self.rivals, self.losses)[: most + 1] + self.side_cost
        # What the entrant cannot make, the buyer cannot choose.
        self.buyer_cost[np.isinf(self.own_cost)] = np.inf
        self.feasible = np.flatnonzero(np.isfinite(self.buyer_cost))
        self.tolerance = windows.tie_tolerance(self.buyer_cost[0])

    @cached_property
    def indifference_prices(self) -> Array:
        """p(Q) = (g(0) - g(Q)) / Q: the most that the buyer would pay a unit for Q, against nothing."""
        return np.append(-np.inf, (self.buyer_cost[0] - self.buyer_cost[1:]) / self.quantities[1:])

    @cached_property
    def linear_prices(self) -> Array:
        """The highest single price at which the buyer chooses Q; minus infinity where none makes her.

        Those Q are on the lower convex hull of g, and the price is the hull's slope from the left.
        """
        hull = self.feasible[lower_hull(self.feasible.astype(float), self.buyer_cost[self.feasible], self.tolerance)]
        prices = np.full(len(self.quantities), -np.inf)
        prices[hull[1:]] = -np.diff(self.buyer_cost[hull]) / np.diff(hull)
        return prices

    def profits(self, prices: Array) -> Array:
        return np.append(0.0, prices[1:] * self.quantities[1:] - self.own_cost[1:])

    def best(self, prices: Array, objective: Array) -> int:
        """The profitable quantity with the highest objective; the smallest of equals; 0 if there is none."""
        profitable = np.flatnonzero(self.profits(prices) > 200 * self.tolerance)
        return int(profitable[windows.near_least(-objective[profitable])[0]]) if len(profitable) else 0

    def schedule(self, offer: Offer) -> Array:
        """The unit price of each quantity up to the offer's: never rising, and never a better deal than the offer."""
        prices = np.append(self.indifference_prices[: offer.quantity], offer.unit_price)
        return np.maximum.accumulate(prices[::-1])[::-1]

    def response(self, price: float) -> NDArray[np.intp]:
        """The quantities that are best for the buyer at one unit price."""
        costs = self.buyer_cost + price * self.quantities
        return np.flatnonzero(costs <= costs.min() + 100 * self.tolerance)

    def rival_orders(self, quantity: int) -> list[int]:
        return recursion.best_orders(self.rivals, self.losses[quantity:])


_recent: list[Market] = []


def market(instance: Pricing) -> Market:
    """Shared by the solvers and the evaluator of one instance."""
    found = next((known for known in _recent if known.instance is instance), None) or Market(instance)
    _recent[:] = [found]
    return found


def _fixed_quantity(instance: Pricing) -> int | None:
    quantity = instance.entrant.quantity
    if quantity and quantity not in market(instance).feasible:
        raise NotApplicable(f"the entrant cannot supply {quantity} units")
    return quantity


def price_list(instance: Pricing) -> Offer:
    """Any price list: the entrant takes the channel's whole gain, less a sliver that breaks the buyer's tie."""
    trade = market(instance)
    prices, quantity = trade.indifference_prices, _fixed_quantity(instance)
    if quantity is None:
        quantity = trade.best(prices, trade.profits(prices))
    return Offer(quantity, prices[quantity] - 100 * trade.tolerance / quantity if quantity else 0.0, linear=False)


def _linear_offer(instance: Pricing, objective: Array) -> Offer:
    trade, quantity = market(instance), _fixed_quantity(instance)
    if quantity:
        fewer = trade.feasible[trade.feasible < quantity]
        return Offer(
            quantity, float(np.min((trade.buyer_cost[fewer] - trade.buyer_cost[quantity]) / (quantity - fewer)))
        )
    if quantity is None:
        quantity = trade.best(trade.linear_prices, objective)
    return Offer(quantity, float(trade.linear_prices[quantity]) if quantity else 0.0)


def linear_price(instance: Pricing) -> Offer:
    """The one unit price that is best for the entrant. An indifferent buyer sides with the entrant."""
    trade = market(instance)
    return _linear_offer(instance, trade.profits(trade.linear_prices))


def coordinated(instance: Pricing) -> Offer:
    """The one profitable unit price that is best for entrant and buyer together."""
    trade = market(instance)
    return _linear_offer(instance, -trade.buyer_cost - trade.own_cost)


def buyer_price(instance: Pricing) -> Offer:
    """The one profitable unit price that is best for the buyer."""
    trade = market(instance)
    return _linear_offer(instance, -trade.buyer_cost - np.maximum(trade.linear_prices, 0) * trade.quantities)
