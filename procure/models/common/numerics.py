"""How a model with several periods is discretised."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, model_validator

from procure.records import Fault, Number, Positive, Record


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
