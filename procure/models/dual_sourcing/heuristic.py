"""The heuristic of Inderfurth, Kelle and Kleber (2013), section 3, on the lattice.

It uses the stated means of demand and price, not those of their discretisations: many of the paper's instances have a
critical ratio of exactly 0 or 1, and the discretised means would tip them over.
"""

import math
from functools import cache

import numpy as np

from procure.models.common.shortfall import lattice_quantile
from procure.models.dual_sourcing.policy import Levels
from procure.models.dual_sourcing.problem import Problem
from procure.uncertainty.laws import Array

_SLACK = 1e-9


def option_value(problem: Problem) -> float:
    """delta = E(P - c)+: what a unit of capacity saves in a period in which it is wanted."""
    return float(problem.chain.stationary @ np.maximum(problem.chain.values - problem.contract_price, 0))


def newsvendor_capacity(problem: Problem, reservation_price: float) -> int:
    delta = option_value(problem)
    return lattice_quantile(problem.demand, 1 - reservation_price / delta) if reservation_price < delta - 1e-12 else 0


class Heuristic:
    def __init__(self, problem: Problem, mean_demand: float, mean_price: float) -> None:
        self.problem, self.mean_demand, self.mean_price = problem, mean_demand, mean_price
        h, v = problem.holding_cost, problem.backorder_cost
        # The contract level is the spot level at p = c, so c joins the prices.
        self.prices = np.append(problem.chain.values, problem.contract_price)
        self.safety_cap = lattice_quantile(np.convolve(problem.demand, problem.demand), (h + v) / (2 * h + v))
        self.ahead_cheap, self.ahead_dear = self._periods_ahead()
        self.levels = cache(self._levels)

    def _periods_ahead(self) -> tuple[Array, Array]:
        """The sum of pi(n) for each price, split by whether p + nh is above c."""
        problem, chain = self.problem, self.problem.chain
        if problem.holding_cost:
            count = math.ceil((chain.values[-1] - self.prices.min()) / problem.holding_cost)
        else:
            count = math.ceil((problem.limits or (0, 0))[1] / self.mean_demand) or problem.periods or 1
        carried = self.prices[:, None] + problem.holding_cost * np.arange(1, min(count, 50_000) + 1)
        dearer = np.append(np.cumsum(chain.stationary[::-1])[::-1], 0)
        chance = np.cumprod(dearer[np.searchsorted(chain.values, carried + _SLACK, side="right")], axis=1)
        above = carried > problem.contract_price + _SLACK
        return np.sum(chance * ~above, axis=1), np.sum(chance * above, axis=1)

    def _levels(self, capacity: int) -> Levels:
        problem, chain = self.problem, self.problem.chain
        c, h, v = problem.contract_price, problem.holding_cost, problem.backorder_cost
        covered = min(capacity / self.mean_demand, 1)
        blended = chain.stationary @ np.minimum(chain.values, covered * c + (1 - covered) * chain.values)
        ratio = (v - self.prices + np.where(self.prices <= c, blended, self.mean_price)) / (h + v)
        safety = np.searchsorted(np.cumsum(problem.demand), ratio - 1e-12)
        forward = np.floor((1 + self.ahead_cheap + (1 - covered) * self.ahead_dear) * self.mean_demand + _SLACK)
        # At a ratio of 0, the level is the least possible demand.
        safety = np.clip(safety, np.flatnonzero(problem.demand)[0], self.safety_cap)
        levels = np.where(ratio < -_SLACK, -np.inf, np.where(ratio < 1 - _SLACK, safety, forward))
        return Levels(capacity, np.full((1, len(chain.values)), levels[-1]), levels[None, :-1])

    def alternate(self, reservation_price: float) -> Levels:
        """Levels and reservation in turn, from R = 0, until R repeats."""
        tried: dict[int, Levels] = {}
        capacity = 0
        while capacity not in tried:
            tried[capacity] = levels = self.levels(capacity)
            skipped_periods = self.problem.chain.stationary @ np.maximum(levels.spot[0] / self.mean_demand - 1, 0)
            capacity = newsvendor_capacity(self.problem, reservation_price * (1 + skipped_periods))
        return tried[capacity]
