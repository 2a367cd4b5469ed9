"""The base class and number types of everything that is validated."""

import math
from functools import cached_property
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

# Above this, floating point no longer holds whole units.
LARGEST = 1e15

Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST, allow_inf_nan=False)]
NonNegative = Annotated[float, Field(ge=0, le=LARGEST, allow_inf_nan=False)]
Positive = Annotated[float, Field(gt=0, le=LARGEST, allow_inf_nan=False)]
Count = Annotated[int, Field(ge=0, le=int(LARGEST))]
# A whole quantity is an int, so that a solver of one's own can count up to it.
_IntIfWhole = AfterValidator(lambda quantity: int(quantity) if quantity % 1 == 0 else quantity)
Quantity = Annotated[NonNegative, _IntIfWhole]
PositiveQuantity = Annotated[Positive, _IntIfWhole]


NO_LIMIT = ("inf", "infinite", "infinity", "unlimited", "no limit")


def _endless(limit: Any) -> Any:
    return None if limit == math.inf or (isinstance(limit, str) and limit.lower() in NO_LIMIT) else limit


OrEmpty = BeforeValidator(lambda mapping: {} if mapping in (None, []) else mapping)
NoneIfEndless = BeforeValidator(_endless)
Capacity = Annotated[Quantity | None, NoneIfEndless]


class Record(BaseModel):
    """Frozen, and strict about unknown keys. A string under a field describes it in the spec's schema."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        coerce_numbers_to_str=True,
        ser_json_inf_nan="strings",
        defer_build=True,
        ignored_types=(cached_property,),
    )


class Fault(ValueError):
    """A validator's complaint about one key inside its record, so that the message can give that key's line."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.path = tuple(key.split("."))
