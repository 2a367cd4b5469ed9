"""The parts of a dual-sourcing instance, as a spec states them."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from procure.models.common.contract_and_spot import ContractAndSpot, IidPrice
from procure.records import LARGEST, Fault, NoneIfEndless, NonNegative, Number, Positive, Record
from procure.uncertainty.distributions import Distribution


class CorrelatedPrice(Record):
    process: Literal["ar1", "demand_linked", "log_ar1"]
    mean: Positive
    """The long-run mean of the price itself, also for log_ar1."""
    noise_sd: NonNegative
    """Standard deviation of one period's normal shock; of the log price for log_ar1."""
    correlation: Annotated[float, Field(gt=-1, lt=1, allow_inf_nan=False)]
    """With the last price, or for demand_linked with the last demand."""

    @property
    def spread(self) -> float:
        """The long-run standard deviation of the price, or of its logarithm."""
        return self.noise_sd / math.sqrt(1 - self.correlation**2)

    @model_validator(mode="after")
    def _check_log_noise(self) -> Self:
        if self.process == "log_ar1" and self.spread > 2.5:
            raise Fault(
                "noise_sd",
                f"this is the shock to the log price (0.1 is about 10%), and gives the log price a long-run sd of "
                f"{self.spread:.3g}, above the limit of 2.5. Lower it, or the correlation",
            )
        return self


class MarkovPrice(Record):
    process: Literal["markov"]
    values: Annotated[tuple[Number, ...], Field(min_length=1)]
    transitions: tuple[tuple[NonNegative, ...], ...]
    """Row i holds the probabilities of the next price, given values[i]."""

    @model_validator(mode="after")
    def _check_matrix(self) -> Self:
        count = len(self.values)
        if len(set(self.values)) < count:
            raise Fault("values", "a price is listed twice. Give each once")
        if len(self.transitions) != count or any(len(row) != count for row in self.transitions):
            raise Fault("transitions", f"give {count} rows of {count} probabilities, one row for each value")
        for number, row in enumerate(self.transitions, 1):
            if abs(sum(row) - 1) > 1e-6:
                raise Fault("transitions", f"row {number} adds up to {sum(row):g} and must add up to 1")
        return self


def _price_kind(price: Any) -> str:
    process = price.get("process", "iid") if isinstance(price, dict) else getattr(price, "process", "iid")
    return "<correlated>" if process in ("ar1", "demand_linked", "log_ar1") else f"<{process}>"


Price = Annotated[
    Annotated[IidPrice, Tag("<iid>")]
    | Annotated[CorrelatedPrice, Tag("<correlated>")]
    | Annotated[MarkovPrice, Tag("<markov>")],
    Discriminator(
        _price_kind,
        custom_error_type="process",
        custom_error_message="process must be iid, ar1, demand_linked, log_ar1 or markov",
    ),
]


def _increasing(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] >= ends[1]:
        raise ValueError("write it as [lowest, highest]")
    return ends


Range = Annotated[tuple[Number, Number], AfterValidator(_increasing)]


class Numerics(Record):
    scheme: Literal["accurate", "paper"] = "accurate"
    """`accurate` solves the problem as stated, in any units; `paper` uses the papers' whole numbers."""
    inventory_range: Range | None = None
    """The top caps the order-up-to levels. Found automatically if left out."""
    price_range: Range | None = None
    quantity_step: Positive | None = None
    price_step: Positive | None = None

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.inventory_range and not self.inventory_range[0] <= 0 < self.inventory_range[1]:
            raise Fault("inventory_range", "the bottom must be 0 or less, and the top above 0")
        return self


class Horizon(Record):
    periods: Annotated[Annotated[int, Field(ge=1, le=10_000)] | None, NoneIfEndless] = None
    """Infinite if left out."""
    discount: Annotated[float, Field(gt=0, le=1, allow_inf_nan=False)] = 1.0
    inventory: Number = 0.0
    """Opening stock; negative for a backlog."""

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

    @property
    def iid_price(self) -> Distribution | None:
        return self.price if isinstance(self.price, IidPrice) else None
