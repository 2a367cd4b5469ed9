"""The buyer's problem, and the entrant's on top of it."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, field_validator, model_validator

from procure.models.common.quotes import Quote
from procure.models.suppliers.recursion import MOST_UNITS
from procure.records import Count, Fault, NonNegative, Number, OrEmpty, Record
from procure.uncertainty.distributions import Demand
from procure.uncertainty.laws import Array

IN_HOUSE = "in_house"
UNITS = {
    "cost": "money",
    "quantity": "units",
    "overage_cost": "money per unit",
    "underage_cost": "money per unit",
    "demand.mean": "units",
    "demand.cv": "sd / mean",
}


class Buyer(Record):
    overage_cost: NonNegative
    """h: per unit left over."""
    underage_cost: NonNegative
    """b: per unit short."""
    demand: Demand
    inventory: Number = 0.0
    """Opening stock; negative for a backlog."""
    suppliers: Annotated[dict[str, Quote], OrEmpty] = Field(default_factory=dict)

    def loss_parts(self, bought: ArrayLike) -> tuple[Array, Array]:
        """The expected costs of leftovers and of shortage."""
        stock = self.inventory + np.asarray(bought, dtype=np.float64)
        shortage = self.demand.law.loss(stock)
        return self.overage_cost * np.maximum(shortage + stock - self.demand.law.mean, 0), self.underage_cost * shortage

    def losses(self, most: int) -> Array:
        """L(inventory + Q) for Q up to `most`."""
        return np.add(*self.loss_parts(np.arange(most + 1)))

    def most_worth_buying(self, quotes: Sequence[Quote]) -> int:
        """A larger total costs more than buying nothing, or has a supplier whose order is better cancelled.

        The largest demand is no such bound: a discount can make buying beyond it pay.
        """
        capacity = sum(quote.most for quote in quotes)
        h, mean = self.overage_cost, self.demand.law.mean
        per_unit = h + min((quote.least_unit_cost for quote in quotes if quote.most), default=math.inf)
        by_cost = (self.losses(0)[0] + h * (mean - self.inventory)) / per_unit if per_unit else math.inf
        ratio = min(self.underage_cost / (h + self.underage_cost or 1), 1 - 1e-15)
        by_demand = float(self.demand.law.quantile(ratio)) - self.inventory
        most = min(capacity, by_cost + 1, max(by_demand, 0) + max(map(_overshoot, quotes), default=0) + 2)
        if most > MOST_UNITS:
            raise Fault(
                "demand",
                f"too large to solve: the total order could reach {most:,.0f} units, and the limit is {MOST_UNITS:,}. "
                "State quantities in a larger unit",
            )
        return max(int(most), 0)


def _overshoot(quote: Quote) -> float:
    """Above this quantity, a smaller order is always on offer and never costs more."""
    return quote.most if quote.cost_table else max([quote.minimum_order, *quote.price_breaks])


class Selection(Buyer):
    in_house: Quote | None = None
    """The cost of making the item."""

    @model_validator(mode="after")
    def _check_solvable(self) -> Self:
        if self.in_house and IN_HOUSE in self.suppliers:
            raise Fault(f"suppliers.{IN_HOUSE}", "that name is taken by the in_house capacity. Rename the supplier")
        self.most_worth_buying(list(self.sources.values()))
        return self

    @property
    def sources(self) -> dict[str, Quote]:
        return self.suppliers | ({IN_HOUSE: self.in_house} if self.in_house else {})


class Entrant(Quote):
    """The quote's terms are the entrant's own cost, A(Q)."""

    side_cost: Quote | None = None
    """K1(Q): what the buyer pays third parties, such as freight; written like a quote."""
    quantity: Count | None = None
    """Fixes the quantity that is offered."""

    @field_validator("side_cost", mode="before")
    @classmethod
    def _complete_side_cost(cls, terms: Any) -> Any:
        if isinstance(terms, list):
            return {"cost_table": terms}
        if isinstance(terms, int | float) and terms:
            raise ValueError(f"say which is meant: {{unit_cost: {terms}}} or {{fixed_cost: {terms}}}")
        return {"unit_cost": 0, **terms} if isinstance(terms, dict) else terms or None


class Pricing(Buyer):
    entrant: Entrant

    @model_validator(mode="after")
    def _check_solvable(self) -> Self:
        if self.entrant.most > MOST_UNITS:
            raise Fault("entrant.capacity", f"give the entrant a capacity of at most {MOST_UNITS:,}")
        if (self.entrant.quantity or 0) > self.entrant.most:
            raise Fault("entrant.quantity", "it is above the entrant's capacity. Lower it")
        self.most_worth_buying(list(self.suppliers.values()))
        return self
