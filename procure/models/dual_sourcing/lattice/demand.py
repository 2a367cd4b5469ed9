"""One period's demand, in steps."""

import math
from functools import cached_property, lru_cache

import numpy as np

from procure.records import Fault
from procure.uncertainty import discretisation
from procure.uncertainty.distributions import Demand
from procure.uncertainty.laws import Array

_MOST_POINTS = 50_000


class StepDemand:
    def __init__(self, probabilities: Array) -> None:
        self.probabilities = probabilities
        """P(x = 0), P(x = 1), ..."""
        self.possible = np.flatnonzero(probabilities)
        self.most = len(probabilities) - 1
        self.mean = float(probabilities @ np.arange(len(probabilities)))
        self.sd = math.sqrt(probabilities @ (np.arange(len(probabilities)) - self.mean) ** 2)
        self.cdf = np.cumsum(probabilities)
        at_least = np.cumsum(probabilities[::-1])[::-1]
        self.high = max(int(np.count_nonzero(at_least > 1e-3)), 2)
        """Exceeded once in a thousand periods. Ranges start from this, since a heavy tail goes on far longer."""
        self._shortage = np.append(np.cumsum(at_least[:0:-1])[::-1], 0)

    @property
    def typical_size(self) -> float:
        """That of the demand which the average unit is a part of: well above the mean if demand comes in lumps."""
        return self.mean + self.sd**2 / self.mean

    @cached_property
    def over_two_periods(self) -> Array:
        return np.convolve(self.probabilities, self.probabilities)

    def stock_and_backlog(self, levels: Array) -> tuple[Array, Array]:
        """E(y - x)+ and E(x - y)+ for whole levels y."""
        backlog = self._shortage.take(levels.astype(np.intp), mode="clip") - np.minimum(levels, 0)
        return np.maximum(backlog + levels - self._shortage[0], 0), backlog


# Keyed by value, and the result never changes. A study has few demands, and checks each of its instances with one.
@lru_cache(maxsize=256)
def step_demand(demand: Demand, paper: bool, step: float, tail: float) -> StepDemand:
    """Under the accurate scheme, `tail` of the probability is gathered at its mean."""
    if paper:
        reach = float(discretisation.three_sigma_support(demand.stated, step, least=0)[1])
    else:
        reach = discretisation.tail_start(demand.law, tail) / step
    if reach > _MOST_POINTS:
        raise Fault(
            "numerics",
            f"too large to solve: demand would take {reach:,.0f} points, and the limit is {_MOST_POINTS:,}. "
            "Raise numerics.quantity_step" + (", or use scheme: accurate" if paper else ""),
        )
    if not paper:
        return StepDemand(discretisation.mean_preserving(demand.law, step, tail))
    points, mass = discretisation.three_sigma(demand.stated, step, 0, demand.rounding or "nearest")
    if points[-1] == 0:
        raise Fault("demand", "it rounds to 0 in the paper scheme. Use scheme: accurate, or smaller units")
    return StepDemand(np.bincount(points.astype(np.int64), weights=mass).astype(np.float64))
