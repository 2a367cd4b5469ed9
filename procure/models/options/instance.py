"""An option-portfolio instance, its contracts in order of execution, and the decision."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, NamedTuple, Self

from pydantic import Field, model_validator

from procure.records import Capacity, Count, Fault, NonNegative, OrEmpty, Record
from procure.uncertainty.distributions import Demand, Distribution


class Contract(Record):
    reservation_price: NonNegative
    """c: per unit reserved."""
    execution_price: NonNegative | None = None
    """h: per unit called off. 0 is a firm commitment."""
    effective_price: NonNegative | None = None
    """h' = E min(h, P); instead of execution_price."""
    capacity: Capacity = None
    """No limit if left out."""
    fixed_cost: NonNegative = 0.0
    """K: paid once if anything is reserved."""

    @model_validator(mode="after")
    def _check_price(self) -> Self:
        if (self.execution_price is None) == (self.effective_price is None):
            raise ValueError("a contract needs either an execution_price or an effective_price, and not both")
        return self


class Terms(NamedTuple):
    name: str
    reservation_price: float
    effective_price: float
    capacity: float
    fixed_cost: float


@dataclass(frozen=True)
class Portfolio:
    reserved: Mapping[str, float]
    continuous: bool = False
    """Scored against demand as it is, not in whole units."""
    saturation_order: Sequence[str] | None = None


class OptionPortfolio(Record):
    demand: Demand
    spot_price: Distribution
    contracts: Annotated[dict[str, Contract], OrEmpty] = Field(default_factory=dict)
    max_contracts: Count | None = None
    """How many contracts may be signed."""
    portfolio: dict[str, NonNegative] | None = None
    """For the solver `given`: the units reserved from each contract."""

    @model_validator(mode="after")
    def _check_finite_optimum(self) -> Self:
        for terms in self.useful:
            if not terms.reservation_price and math.isinf(
                min(terms.capacity, float(self.demand.unrounded.quantile(1)))
            ):
                raise Fault(
                    "contracts",
                    f"'{terms.name}' is free to reserve and has no capacity, and demand has no upper limit, so more is "
                    "always better. Give it a capacity or a reservation_price above 0",
                )
        for name in (self.portfolio or {}).keys() - self.contracts.keys():
            raise Fault("portfolio", f"'{name}' is not one of the contracts")
        return self

    @property
    def mean_spot_price(self) -> float:
        return self.spot_price.stated.mean

    @cached_property
    def terms(self) -> list[Terms]:
        """The contracts in the order in which they are executed."""

        def effective(contract: Contract) -> float:
            if contract.effective_price is None:
                return float(self.spot_price.stated.limited_mean(contract.execution_price or 0.0))
            return contract.effective_price

        listed = [
            Terms(
                name,
                one.reservation_price,
                effective(one),
                math.inf if one.capacity is None else one.capacity,
                one.fixed_cost,
            )
            for name, one in self.contracts.items()
        ]
        return sorted(listed, key=lambda terms: (terms.effective_price, -terms.reservation_price))

    @cached_property
    def useful(self) -> list[Terms]:
        """A contract with c + h' >= s never helps. Dominated ones stay: capacities and fees can make them active."""
        spot = self.mean_spot_price
        return [one for one in self.terms if one.capacity and one.reservation_price + one.effective_price < spot]

    @property
    def limit_matters(self) -> bool:
        return self.max_contracts is not None and self.max_contracts < len(self.useful)

    def reach(self, terms: Terms) -> int:
        """Beyond this total, a unit of the contract is called too seldom to pay for its reservation."""
        chance = terms.reservation_price / (self.mean_spot_price - terms.effective_price)
        return int(self.demand.whole.quantile(1 - max(chance, 1e-16))) + 1

    def most_worth_reserving(self) -> int:
        return max(map(self.reach, self.useful), default=0)
