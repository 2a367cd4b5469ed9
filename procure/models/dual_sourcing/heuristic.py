"""The heuristic of Inderfurth, Kelle and Kleber (2013), section 3, on the lattice.

It uses the stated means of demand and price, not those of their discretisations: many of the paper's instances have a
critical ratio of exactly 0 or 1, and the discretised means would tip them over.
"""

import math
from typing import NamedTuple

import numpy as np

from procure import rounding
from procure.models.common.shortfall import lattice_quantile
from procure.models.dual_sourcing.lattice.problem import Problem
from procure.models.dual_sourcing.policy import Levels
from procure.uncertainty.laws import Array

_SLACK = 1e-9
_MOST_PERIODS_AHEAD = 50_000


def option_value(problem: Problem) -> float:
    """delta = E(P - c)+: what a unit of capacity saves in a period in which it is wanted."""
    return float(problem.chain.stationary @ np.maximum(problem.chain.values - problem.contract_price, 0))


def newsvendor_capacity(problem: Problem, reservation_price: float, delta: float) -> int:
    if reservation_price >= delta - rounding.ROUND_OFF * problem.price_scale:
        return 0
    return lattice_quantile(problem.demand.probabilities, 1 - reservation_price / delta)


class _Rule(NamedTuple):
    contract_levels: Array
    spot_levels: Array
    skipped: float
    """m: the mean number of periods that a spot order buys ahead, in which the reservation is not needed."""


class Heuristic:
    def __init__(self, problem: Problem, mean_demand: float, mean_price: float) -> None:
        self.problem, self.mean_demand, self.mean_price = problem, mean_demand, mean_price
        h, v = problem.holding_cost, problem.backorder_cost
        # The contract level is the spot level at p = c, so c joins the prices.
        self.prices = np.append(problem.chain.values, problem.contract_price)
        self.same_price = 0.1 * _SLACK * problem.price_scale
        self.is_cheap = self.prices <= problem.contract_price + self.same_price
        self.delta = option_value(problem)
        self.safety_cap = lattice_quantile(problem.demand.over_two_periods, (h + v) / (2 * h + v))
        self.ahead_cheap, self.ahead_dear = self._periods_ahead()
        self._rules_by_cover: dict[float, _Rule] = {}

    def _periods_ahead(self) -> tuple[Array, Array]:
        """The sum of pi(n) for each price, split by whether p + nh is above c."""
        problem, chain = self.problem, self.problem.chain
        if problem.holding_cost:
            count = math.ceil((chain.values[-1] - self.prices.min()) / problem.holding_cost)
        else:
            count = rounding.ceil((problem.limits or (0, 0))[1] / self.mean_demand) or problem.periods or 1
        carried = self.prices[:, None] + problem.holding_cost * np.arange(1, min(count, _MOST_PERIODS_AHEAD) + 1)
        dearer = np.append(np.cumsum(chain.stationary[::-1])[::-1], 0)
        chance = dearer[chain.values.searchsorted(carried + self.same_price, side="right")].cumprod(axis=1)
        above = carried > problem.contract_price + self.same_price
        return chance.sum(axis=1, where=~above), chance.sum(axis=1, where=above)

    def _rule_for(self, covered: float) -> _Rule:
        """`covered` is alpha, the share of mean demand that is reserved."""
        problem, chain, demand = self.problem, self.problem.chain, self.problem.demand
        c, h, v = problem.contract_price, problem.holding_cost, problem.backorder_cost
        blended = chain.stationary @ np.minimum(chain.values, covered * c + (1 - covered) * chain.values)
        ratio = (v - self.prices + np.where(self.is_cheap, blended, self.mean_price)) / (h + v)
        # At a ratio of 0, the level is the least possible demand.
        safety = np.minimum(np.maximum(demand.cdf.searchsorted(ratio - 1e-12), demand.possible[0]), self.safety_cap)
        forward = np.floor((1 + self.ahead_cheap + (1 - covered) * self.ahead_dear) * self.mean_demand + _SLACK)
        levels = np.where(ratio < 1 - _SLACK, safety, forward)
        levels[ratio < -_SLACK] = -np.inf
        skipped = chain.stationary @ np.maximum(levels[:-1] / self.mean_demand - 1, 0)
        return _Rule(np.full((1, len(chain.values)), levels[-1]), levels[None, :-1], float(skipped))

    def _rule(self, capacity: float) -> _Rule:
        covered = min(capacity / self.mean_demand, 1)
        if covered not in self._rules_by_cover:
            self._rules_by_cover[covered] = self._rule_for(covered)
        return self._rules_by_cover[covered]

    def levels(self, capacity: float) -> Levels:
        rule = self._rule(capacity)
        return Levels(capacity, rule.contract_levels, rule.spot_levels)

    def alternate(self, reservation_price: float) -> Levels:
        """Levels and reservation in turn, from R = 0, until R repeats."""
        tried, capacity = set(), 0
        while capacity not in tried:
            tried.add(capacity)
            price_per_use = reservation_price * (1 + self._rule(capacity).skipped)
            capacity = newsvendor_capacity(self.problem, price_per_use, self.delta)
        return self.levels(capacity)
