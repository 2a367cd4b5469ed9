"""What the dual-sourcing and base-stock models have in common: their costs and demand."""

from typing import Self

from pydantic import model_validator

from procure.records import Fault, NonNegative, Record
from procure.uncertainty.distributions import Demand

UNITS = {
    "cost": "money per period",
    "reservation": "units per period",
    "contract_price": "money per unit",
    "reservation_price": "money per unit and period",
    "holding_cost": "money per unit and period",
    "backorder_cost": "money per unit and period",
    "price.mean": "money per unit",
    "price.sd": "money per unit",
    "demand.mean": "units per period",
    "demand.sd": "units per period",
}


class ContractAndSpot(Record):
    contract_price: NonNegative
    """c: paid for each unit bought on contract."""
    reservation_price: NonNegative
    """r: paid each period for each unit of reserved capacity."""
    holding_cost: NonNegative
    """h: per unit left at the end of a period."""
    backorder_cost: NonNegative
    """v: per unit short at the end of a period."""
    demand: Demand
    reservation: NonNegative | None = None
    """Fixes R, the reserved capacity per period."""

    @model_validator(mode="after")
    def _check_demand(self) -> Self:
        if self.demand.law.mean < 1e-9:
            raise Fault("demand", "the mean must be above 0")
        return self

    @property
    def critical_ratio(self) -> float:
        """v / (h + v)."""
        return self.backorder_cost / (self.holding_cost + self.backorder_cost) if self.backorder_cost else 0.0
