"""The optimal levels and cost for one reservation, on one inventory range."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from procure.errors import Unsolvable
from procure.models.dual_sourcing import value_kernels as kernels
from procure.models.dual_sourcing.fixed_point import settle
from procure.models.dual_sourcing.policy import Levels
from procure.models.dual_sourcing.problem import Problem
from procure.uncertainty.laws import Array

COST_TOLERANCE = 1e-9
"""The width of the bracket on the optimal cost, relative to the cost of a period's demand."""
ROUGH_TOLERANCE = 1e-4
"""The same, where it is enough to see that a reservation is not the best."""
TIE = 1e-8
"""Marginal costs this close, relative to the price, count as equal."""


@dataclass(frozen=True)
class Estimate:
    cost: float
    """Without the reservation's own price."""
    error: float
    marginal: Array
    """H' in the first period, by inventory and regime."""


@dataclass(frozen=True)
class Solution(Estimate):
    levels: Levels


class ValueIteration:
    def __init__(self, problem: Problem, low: int, high: int) -> None:
        self.problem, self.low, self.high = problem, low, high
        span = max(high, math.ceil(problem.opening)) - low
        convolution, repeats = problem.blocking(span)
        self.rows = math.ceil(span / len(convolution)) * len(convolution)
        stock, backlog = problem.stock_and_backlog(low, self.rows + 1)
        loss = problem.holding_cost * stock + problem.backorder_cost * backlog
        least_demand = int(np.flatnonzero(problem.demand)[0])
        prices = problem.chain.values
        self.stage = kernels.Stage(
            prices=prices,
            best_prices=np.minimum(prices, problem.contract_price),
            stationary=problem.chain.stationary,
            loss_slope=np.diff(loss),
            mixing=np.ascontiguousarray(problem.discount * problem.mixing.T),
            convolution=np.ascontiguousarray(convolution[::-1, least_demand:][:, ::-1]),
            repeats=repeats,
            demand=problem.demand,
            bottom_loss=float(loss[0]),
            linked=problem.linked,
            cap=high - low,
        )
        self._contract_prices = np.full(len(prices), problem.contract_price)
        self.known: dict[int, Estimate] = {}

    def estimate(self, capacity: int) -> Estimate:
        if self.problem.periods:
            return self.solve(capacity)
        if capacity not in self.known:
            self.known[capacity] = self._infinite(capacity, ROUGH_TOLERANCE)
        return self.known[capacity]

    def solve(self, capacity: int) -> Solution:
        found = self.known.get(capacity)
        if isinstance(found, Solution):
            return found
        if self.problem.periods:
            found = self._finite(capacity)
        else:
            close = self._infinite(capacity, COST_TOLERANCE)
            contract, spot = self._both_levels(close.marginal)
            found = Solution(
                close.cost, close.error, close.marginal, Levels(capacity, contract[None, :], spot[None, :])
            )
        self.known[capacity] = found
        return found

    def levels(self, marginal: Array, prices: Array) -> Array:
        """The least minimiser of H(y) + price y for each price; minus infinity where nothing is worth buying."""
        rows = kernels.rows_worth_buying(marginal, self.stage.cap, prices, TIE * self.problem.price_scale)
        return np.where(rows > 0, rows + float(self.low), -np.inf)

    def _both_levels(self, marginal: Array) -> tuple[Array, Array]:
        return self.levels(marginal, self._contract_prices), self.levels(marginal, self.stage.prices)

    def _opening_value(self, slopes: Array) -> float:
        """The mean of V at the opening inventory, less that at the bottom."""
        share = np.clip(self.problem.opening - self.low - np.arange(self.rows), 0, 1)
        return float(share @ slopes @ self.stage.stationary)

    def _arrays(self) -> tuple[Array, tuple[Array, Array, Array]]:
        """`mixed`, `marginal` and `slopes`, and the flat array that holds the first two."""
        columns = self.stage.mixing.shape[1]
        split = (self.problem.most_demand + self.rows) * columns
        state = np.zeros(split + self.rows * self.problem.regimes)
        slopes = np.zeros((self.rows, len(self.stage.prices)))
        return state, (state[:split].reshape(-1, columns), state[split:].reshape(self.rows, -1), slopes)

    def _finite(self, capacity: int) -> Solution:
        periods, usable, cost = self.problem.periods or 0, min(capacity, self.rows), 0.0
        contract, spot = np.empty((2, periods, len(self.stage.prices)))
        _, marginal, slopes = arrays = self._arrays()[1]
        for period in reversed(range(periods)):
            cost = (
                float(self.stage.stationary @ kernels.step_back(self.stage, usable, *arrays))
                + self.problem.discount * cost
            )
            kernels.carry_back(self.stage, usable, *arrays)
            contract[period], spot[period] = self._both_levels(marginal)
        return Solution(cost + self._opening_value(slopes), 0.0, marginal.copy(), Levels(capacity, contract, spot))

    def _infinite(self, capacity: int, tolerance: float) -> Estimate:
        problem, stage, usable = self.problem, self.stage, min(capacity, self.rows)
        state, arrays = self._arrays()
        mixed, marginal, slopes = arrays
        if self.known:
            marginal[:] = self.known[min(self.known, key=lambda other: abs(other - capacity))].marginal
            kernels.carry_back(stage, usable, *arrays)
        sweep, next_slopes = partial(kernels.sweep, stage, usable, *arrays), slopes.copy()
        for tightening in (0.3, 0.03, 3e-3, 3e-4):
            settle(sweep, state, tightening * tolerance * problem.price_scale)
            bottom = kernels.step_back(stage, usable, mixed, marginal, next_slopes)
            lower, upper = (
                problem.weight * bound for bound in kernels.cost_bracket(stage, bottom, slopes, next_slopes)
            )
            if upper - lower <= tolerance * problem.cost_scale:
                opening = 0 if problem.averaged else self._opening_value(slopes)
                return Estimate((lower + upper) / 2 + opening, (upper - lower) / 2, marginal.copy())
        raise Unsolvable("no convergence: rounding error keeps the bounds on the optimal cost apart")
