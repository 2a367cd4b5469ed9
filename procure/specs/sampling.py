"""A Sobol design: points that fill a box of parameters evenly."""

import math
from decimal import ROUND_FLOOR, Decimal
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from procure.records import Count, Record
from procure.specs.ranges import MOST_INSTANCES, Range, whole_if_it_is

POINT = "point"
"""The factor that numbers a sample's points."""
_MOST_RANGES = 1000
_DIGITS = 5

Points = dict[str, list[int | float]]
"""For each path, its value at every point."""


def _as_mapping(ends: Any) -> Any:
    if isinstance(ends, list) and len(ends) == 2:
        return {"from": ends[0], "to": ends[1]}
    if not isinstance(ends, dict | Range):
        raise ValueError("write it as [low, high]. Single levels belong under grid")
    return ends


class SampledRange(Range):
    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.start >= self.end:
            raise ValueError("write it as [low, high], with low under high. A fixed value belongs under parameters")
        return self

    def draw(self, share: float) -> int | float:
        """Cut to a few digits of the range's width, so that the value in a table is the one that was solved."""
        if self.stepped:
            return self.stepped[int(share * len(self.stepped))]
        value, size = self.at(share), self.end - self.start
        if self.scale == "log":
            size = min(size, value)
        decimals = _DIGITS - 1 - math.floor(math.log10(size))
        # Downward, so that no point crosses into the next bin.
        rounded = float(Decimal(value).scaleb(decimals).to_integral_value(ROUND_FLOOR).scaleb(-decimals))
        return whole_if_it_is(min(max(rounded, self.start), self.end))


class Sample(Record):
    count: Annotated[int, Field(ge=1, le=MOST_INSTANCES)]
    """The number of points; a power of 2 is the most even. Raising it keeps the earlier ones."""
    seed: Count = 0
    ranges: Annotated[
        dict[str, Annotated[SampledRange, BeforeValidator(_as_mapping)]], Field(min_length=1, max_length=_MOST_RANGES)
    ]
    """[low, high] for each dotted path."""

    def points(self) -> Points:
        # It takes half a second to import, which a study without a sample does not pay.
        from scipy.stats import qmc

        # Sorted, so that listing the ranges in another order gives the same points.
        paths = sorted(self.ranges)
        shares = qmc.Sobol(len(paths), seed=self.seed).random_base2(math.ceil(math.log2(self.count)))[: self.count]
        return {path: [*map(one.draw, shares[:, paths.index(path)].tolist())] for path, one in self.ranges.items()}
