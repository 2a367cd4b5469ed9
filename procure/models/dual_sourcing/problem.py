"""An instance on its lattice. Quantities are counted in steps; prices stay per unit, so costs are per step."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from procure.models.dual_sourcing.prices import Chain, constant_chain
from procure.uncertainty.laws import Array

_TOLERATED_LAGS = 4


@dataclass(frozen=True, eq=False)
class Problem:
    """Everything but the reservation price, which only adds rR: instances that differ in it share one Problem."""

    step: float
    demand: Array
    """P(x = 0), P(x = 1), ..."""
    chain: Chain
    contract_price: float
    holding_cost: float
    backorder_cost: float
    discount: float
    periods: int | None
    opening: float
    limits: tuple[int, int] | None
    """The spec's inventory range, if it has one."""

    @property
    def averaged(self) -> bool:
        return self.periods is None and self.discount == 1

    @cached_property
    def weight(self) -> float:
        """What one unit of money a period adds to the cost."""
        if self.discount == 1:
            return self.periods or 1.0
        return (1 - self.discount ** (self.periods or math.inf)) / (1 - self.discount)

    @cached_property
    def mean_demand(self) -> float:
        return float(self.demand @ np.arange(len(self.demand)))

    @property
    def most_demand(self) -> int:
        return len(self.demand) - 1

    @cached_property
    def high_demand(self) -> int:
        """Exceeded once in a thousand periods. Ranges start from this, since a heavy tail goes on far longer."""
        return max(int(np.count_nonzero(self.demand_at_least > 1e-3)), 2)

    @cached_property
    def price_scale(self) -> float:
        """The size of a marginal cost, to which tolerances are relative."""
        prices = abs(self.chain.mean) + self.chain.sd
        return min(prices, 1e3 * (self.contract_price or prices)) + self.holding_cost + 1e-3 * self.backorder_cost or 1

    @property
    def cost_scale(self) -> float:
        return self.price_scale * self.mean_demand * self.weight

    @cached_property
    def dear(self) -> NDArray[np.bool_]:
        """The prices at which the contract is used: p >= c."""
        return self.chain.values >= self.contract_price * (1 - 1e-12)

    @property
    def linked(self) -> bool:
        return self.chain.depends_on == "demand"

    @property
    def regimes(self) -> int:
        """How many different futures a period can face."""
        return len(self.chain.values) if self.chain.depends_on == "price" else 1

    @cached_property
    def mixing(self) -> Array:
        """The rows of the chain; for demand_linked, the joint law of demand and the next price."""
        return np.ascontiguousarray(self.chain.rows * self.demand[:, None] if self.linked else self.chain.rows)

    def blocking(self, rows: int) -> tuple[Array, int]:
        """The banded matrix that averages a block of rows over demand, and how often a sweep repeats each block.

        Entry (j, j + x) is P(x). Demand that lands inside its own block sees values from the last sweep. Large blocks
        are fast, but a long range needs that to be rare, or every such lag costs another sweep.
        """
        largest = int(min(max(round(0.8 * self.mean_demand), 4), 32))
        stale = self.stock_and_backlog(1, largest)[0] / np.arange(1, largest + 1)
        allowed = min(_TOLERATED_LAGS * self.mean_demand / rows, 1)
        block = max(int(np.count_nonzero(stale <= allowed)), min(2, math.ceil(self.mean_demand / 2)))
        repeats = 1 if stale[block - 1] <= allowed else math.log(allowed) / math.log(min(stale[block - 1], 0.99))
        matrix = np.zeros((block, block + self.most_demand))
        for row in range(block):
            matrix[row, row : row + len(self.demand)] = self.demand
        return matrix, min(math.ceil(repeats), 50)

    def stock_and_backlog(self, low: int, count: int) -> tuple[Array, Array]:
        """E(y - x)+ and E(x - y)+ for `count` levels y from `low`."""
        levels = np.arange(low, low + count)
        backlog = self._shortage.take(levels, mode="clip") - np.minimum(levels, 0)
        return np.maximum(backlog + levels - self._shortage[0], 0), backlog

    @cached_property
    def demand_at_least(self) -> Array:
        return np.cumsum(self.demand[::-1])[::-1].copy()

    @cached_property
    def _shortage(self) -> Array:
        return np.append(np.cumsum(self.demand_at_least[:0:-1])[::-1], 0)


@lru_cache(maxsize=8)
def without_memory(problem: Problem) -> Problem:
    """The same problem with i.i.d. prices from the long-run distribution."""
    return problem if problem.chain.depends_on == "nothing" else replace(problem, chain=problem.chain.without_memory())


@lru_cache(maxsize=8)
def at_constant_price(problem: Problem, price: float) -> Problem:
    return replace(problem, chain=constant_chain(price))
