"""The optimal levels and cost for one reservation, on one inventory range."""

import math
from dataclasses import dataclass

import numpy as np

from procure.errors import Unsolvable
from procure.laws import Array
from procure.models.dual_sourcing import value_kernels as kernels
from procure.models.dual_sourcing.fixed_point import settle
from procure.models.dual_sourcing.policy import Levels
from procure.models.dual_sourcing.problem import Problem

COST_TOLERANCE = 1e-9
"""The width of the bracket on the optimal cost, relative to the cost of a period's demand."""
TIE = 1e-8
"""Marginal costs this close, relative to the price, count as equal."""


@dataclass(frozen=True)
class Solution:
    cost: float
    """Without the reservation's own price."""
    levels: Levels
    marginal: Array
    """H' in the first period, by inventory and regime."""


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
        self._solutions: dict[int, Solution] = {}

    @property
    def solved(self) -> list[int]:
        return list(self._solutions)

    def solve(self, capacity: int) -> Solution:
        if capacity not in self._solutions:
            pad, columns = self.problem.most_demand, self.stage.mixing.shape[1]
            split = (pad + self.rows) * columns
            state = np.zeros(split + self.rows * self.problem.regimes)
            mixed, marginal = state[:split].reshape(-1, columns), state[split:].reshape(self.rows, -1)
            slopes = np.zeros((self.rows, len(self.stage.prices)))
            # A capacity beyond the range changes nothing more, and this keeps it a machine integer.
            usable = min(capacity, self.rows)
            if self.problem.periods:
                cost, contract, spot = self._finite(usable, mixed, marginal, slopes)
            else:
                cost, contract, spot = self._infinite(usable, state, mixed, marginal, slopes)
            self._solutions[capacity] = Solution(cost, Levels(capacity, contract, spot), marginal.copy())
        return self._solutions[capacity]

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

    def _finite(self, capacity: int, mixed: Array, marginal: Array, slopes: Array) -> tuple[float, Array, Array]:
        periods = self.problem.periods or 0
        contract, spot = np.empty((2, periods, len(self.stage.prices)))
        cost = 0.0
        for period in reversed(range(periods)):
            bottom = kernels.step_back(self.stage, capacity, mixed, marginal, slopes)
            kernels.carry_back(self.stage, slopes, mixed)
            cost = float(self.stage.stationary @ bottom) + self.problem.discount * cost
            contract[period], spot[period] = self._both_levels(marginal)
        return cost + self._opening_value(slopes), contract, spot

    def _infinite(
        self, capacity: int, state: Array, mixed: Array, marginal: Array, slopes: Array
    ) -> tuple[float, Array, Array]:
        problem = self.problem
        if self._solutions:
            marginal[:] = self._solutions[min(self._solutions, key=lambda other: abs(other - capacity))].marginal
            slopes[:] = np.maximum(marginal, -self.stage.prices)
            kernels.carry_back(self.stage, slopes, mixed)

        def sweep(count: int, tolerance: float) -> float:
            return kernels.sweep(self.stage, capacity, mixed, marginal, slopes, count, tolerance)

        next_slopes = np.empty_like(slopes)
        for tightening in (0.2, 0.02, 2e-3, 2e-4):
            settle(sweep, state, tightening * COST_TOLERANCE * problem.price_scale)
            bottom = kernels.step_back(self.stage, capacity, mixed, marginal, next_slopes)
            lower, upper = kernels.cost_bracket(self.stage, bottom, slopes, next_slopes)
            if (upper - lower) * problem.weight <= COST_TOLERANCE * problem.cost_scale:
                break
        else:
            raise Unsolvable("no convergence: rounding error keeps the bounds on the optimal cost apart")
        cost = (lower + upper) / 2 * problem.weight + (0 if problem.averaged else self._opening_value(slopes))
        contract, spot = self._both_levels(marginal)
        return cost, contract[None, :], spot[None, :]
