"""What a policy buys, holds and owes, on an inventory range that is shown not to matter."""

import math

import numpy as np

from procure.errors import Unsolvable
from procure.models.common.solves import SharedSolves
from procure.models.dual_sourcing.evaluation.flows import Flows, InventoryLaw
from procure.models.dual_sourcing.evaluation.level_kernels import survey
from procure.models.dual_sourcing.lattice import size
from procure.models.dual_sourcing.lattice.problem import Problem
from procure.models.dual_sourcing.policy import Levels

_NOTICEABLE = 1e-5
_SHARED_TOP = 32


class _Evaluator:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._laws: dict[tuple[int, int], InventoryLaw] = {}
        prices = problem.chain.values
        self._unit_error = (prices[-1] - prices[0] + problem.price_scale + problem.backorder_cost) * problem.weight
        """The most that a unit of inventory under the bottom can misstate the cost."""

    def _law_for(self, levels: Levels, low: int, highest: float) -> InventoryLaw:
        problem = self.problem
        # Policies with about the same range share one.
        high = math.ceil(max(highest, problem.opening, 1) / _SHARED_TOP) * _SHARED_TOP
        if not problem.coarseness and (low, high) in self._laws:
            return self._laws[low, high]
        size.require_fit(problem, low, high)
        nodes = problem.nodes(low, high)
        if problem.coarseness:
            named = np.append(levels.spot, levels.contract)
            return InventoryLaw(problem, np.union1d(nodes, named[(low < named) & (named < high)]))
        self._laws[low, high] = law = InventoryLaw(problem, nodes)
        return law

    def _runaway(self, levels: Levels) -> Flows | None:
        """The flows of a policy that cannot keep up with demand, if that costs nothing. None for a stable policy."""
        problem, demand = self.problem, self.problem.demand
        uptime = float(problem.chain.stationary[problem.dear & np.isfinite(levels.contract[0])].sum())
        supply = levels.capacity * uptime
        if supply > demand.mean * (1 + 1e-9) or (uptime > 1 - 1e-12 and levels.capacity >= demand.most):
            return None
        if problem.backorder_cost == 0:
            return Flows(supply, 0.0, 0.0, 0.0, math.inf, 0.0)
        raise Unsolvable(
            f"unstable: the policy buys at most {supply * problem.step:g} a period and cannot keep up with a mean "
            f"demand of {demand.mean * problem.step:g}, so its cost is infinite. "
            "Reserve more, or buy on the spot market"
        )

    def _first_bottom(self, lowest: int, backlog_builds: bool) -> int:
        """In whole periods of high demand, so that policies share it."""
        period = self.problem.demand.high
        return (lowest // period - (4 if backlog_builds else 1)) * period

    def _floor(self, lowest: int) -> float:
        """A spec's own bottom is kept, as in value iteration, unless the policy reaches under it."""
        if not self.problem.limits:
            return -math.inf
        return min(self.problem.limits[0], lowest - 1 if lowest < 0 else 0)

    def _deepened(self, levels: Levels, low: int, floor: float, highest: float) -> Flows:
        """On ever deeper ranges, until the cost stays. At `floor`, a deeper one only shows whether that binds."""
        problem, flows = self.problem, self._law_for(levels, low, highest).flows(levels)
        # With no contract, a backlog's cost is exactly linear.
        while levels.capacity or low >= 0:
            tolerance = (_NOTICEABLE if low == floor else problem.precision) * problem.cost_scale
            if flows.spill * self._unit_error <= tolerance:
                break
            next_low = 2 * low - problem.demand.high
            next_low = next_low if low == floor else int(max(next_low, floor))
            deeper = self._law_for(levels, next_low, highest).flows(levels)
            moved = abs(deeper.cost(problem) - flows.cost(problem)) > tolerance
            if low == floor:
                return flows._replace(bottom_binds=moved)
            if not moved:
                return deeper
            low, flows = next_low, deeper
        return flows

    def flows(self, levels: Levels) -> Flows:
        problem = self.problem
        lowest, highest, spot_share, backlog_waits = survey(
            float(levels.capacity), levels.contract, levels.spot, problem.dear, problem.price_shares
        )
        if problem.averaged and not spot_share and (runaway := self._runaway(levels)):
            return runaway
        lowest = min(int(lowest), math.floor(problem.opening))
        floor = self._floor(lowest)
        low = max(self._first_bottom(lowest, backlog_waits and levels.capacity > 0), floor)
        return self._deepened(levels, int(low), floor, highest)


def evaluate(solves: SharedSolves, problem: Problem, levels: Levels) -> Flows:
    return solves.once(solves.once(_Evaluator, problem).flows, levels)
