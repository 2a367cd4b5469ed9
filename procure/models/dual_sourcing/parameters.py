"""The parts of a dual-sourcing instance, as a spec states them."""

import math
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from procure.models.common.contract_and_spot import ContractAndSpot
from procure.models.common.numerics import Numerics
from procure.records import LARGEST, Fault, NoneIfEndless, NonNegative, Number, Record
from procure.uncertainty.distributions import Distribution
from procure.uncertainty.prices import IidPrice, MarkovPrice, Price


class Horizon(Record):
    periods: Annotated[Annotated[int, Field(ge=1, le=10_000)] | None, NoneIfEndless] = None
    """Infinite if left out."""
    discount: Annotated[float, Field(gt=0, le=1, allow_inf_nan=False)] = 1.0
    inventory: Number = 0.0
    """Opening stock; negative for a backlog."""
    price: Number | None = None
    """The first period's spot price. If left out, it is drawn from the long-run distribution."""

    @model_validator(mode="after")
    def _check_finite(self) -> Self:
        if self.periods is None and self.discount == 1:
            raise ValueError("give periods, or a discount below 1. For the average cost per period, remove horizon")
        return self


def _never(level: Any) -> Any:
    return -math.inf if level in (None, "never", "-inf") else level


Level = Annotated[float, Field(ge=-math.inf, le=LARGEST), BeforeValidator(_never)]
LevelByPrice = Annotated[
    Annotated[Level, Tag("<one>")] | Annotated[dict[Number, Level], Field(min_length=1), Tag("<by price>")],
    Discriminator(lambda level: "<by price>" if isinstance(level, dict) else "<one>"),
]


class GivenPolicy(Record):
    """A level is one number, `never`, or a mapping from price to level."""

    reservation: NonNegative | None = None
    """Default: the instance's own `reservation`."""
    contract_level: LevelByPrice
    spot_level: LevelByPrice

    def levels(self) -> list[float]:
        """Every finite level that it names."""
        both = (self.contract_level, self.spot_level)
        named = [level for one in both for level in (one.values() if isinstance(one, dict) else [one])]
        return [level for level in named if math.isfinite(level)]

    def __hash__(self) -> int:
        return hash((self.reservation, *self.levels()))


class Parameters(ContractAndSpot):
    price: Price
    horizon: Horizon | None = None
    """Without it, the cost is the long-run average per period."""
    policy: GivenPolicy | None = None
    """For the solver `given`."""
    contract_level: Number | None = None
    """Fixes the level of the solver `constant_contract_level`."""
    numerics: Numerics = Field(default_factory=Numerics)

    @model_validator(mode="after")
    def _check_first_price(self) -> Self:
        first = self.horizon.price if self.horizon else None
        if first is None:
            return self
        if self.price.process == "log_ar1" and first <= 0:
            raise Fault("horizon.price", "a log_ar1 price is always above 0. Raise it, or use ar1")
        if isinstance(self.price, MarkovPrice) and first not in self.price.values:
            raise Fault("horizon.price", "a markov price is always one of its values. Give one of those")
        return self

    @property
    def iid_price(self) -> Distribution | None:
        return self.price if isinstance(self.price, IidPrice) else None
