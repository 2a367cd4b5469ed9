"""Each solver is a function from an instance to a Policy."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from procure.errors import NotApplicable
from procure.models.common import shortfall
from procure.models.common.search import least_minimiser
from procure.models.dual_sourcing.evaluation import evaluate
from procure.models.dual_sourcing.heuristic import Heuristic, newsvendor_capacity
from procure.models.dual_sourcing.instance import DualSourcing
from procure.models.dual_sourcing.optimum import optimise
from procure.models.dual_sourcing.policy import Levels, OptimalPolicy, Policy
from procure.models.dual_sourcing.problem import Problem, at_constant_price, without_memory
from procure.models.dual_sourcing.refinement import discretised, fixed_capacity, for_simple_policies, optimum_of
from procure.models.dual_sourcing.values import TIE

# In periods of high demand.
_CONTRACT_ONLY_TOP = 40


def _in_units(problem: Problem, levels: Levels, kind: type[Policy] = Policy) -> Policy:
    return kind(levels.capacity * problem.step, levels.contract * problem.step, levels.spot * problem.step)


def sdp(instance: DualSourcing) -> Policy:
    """The optimal policy, by stochastic dynamic programming."""
    problem = discretised(instance).problem
    return _in_units(problem, optimum_of(instance, problem).solution.levels, OptimalPolicy)


def spot_only(instance: DualSourcing) -> Policy:
    """The optimal policy with nothing reserved."""
    problem = discretised(instance).problem
    return _in_units(problem, optimise(problem, 0.0, capacity=0).solution.levels, OptimalPolicy)


def nocor_epv(instance: DualSourcing) -> Policy:
    """The policy that would be optimal if prices were independent draws from their long-run distribution."""
    problem = without_memory(discretised(instance).problem)
    return _in_units(problem, optimum_of(instance, problem).solution.levels)


_shared_heuristic = lru_cache(maxsize=2)(Heuristic)


def _heuristic_for(instance: DualSourcing) -> Heuristic:
    if instance.iid_price is None:
        raise NotApplicable("the heuristic is defined for i.i.d. prices only")
    if instance.holding_cost + instance.backorder_cost == 0:
        raise NotApplicable("the heuristic needs a holding or a backorder cost")
    problem = discretised(instance).problem
    return _shared_heuristic(problem, instance.demand.stated.mean / problem.step, instance.iid_price.stated.mean)


def heuristic(instance: DualSourcing) -> Policy:
    """The 2013 paper's heuristic."""
    rule = _heuristic_for(instance)
    capacity = fixed_capacity(instance, rule.problem)
    levels = rule.alternate(instance.reservation_price) if capacity is None else rule.levels(capacity)
    return _in_units(rule.problem, levels)


def heuristic_best_reservation(instance: DualSourcing) -> Policy:
    """The heuristic's levels for the optimal reservation."""
    rule = _heuristic_for(instance)
    return _in_units(rule.problem, rule.levels(optimum_of(instance, rule.problem).solution.levels.capacity))


def constant_contract_level(instance: DualSourcing) -> Policy:
    """The optimal policy, but with one contract level at all prices: the spec's, or the best that a search finds."""
    problem = discretised(instance).problem
    if problem.periods:
        raise NotApplicable("a constant contract level needs an infinite horizon")
    optimal = optimum_of(instance, problem).solution.levels
    if instance.contract_level is not None:
        return replace(_in_units(problem, optimal), contract_level=instance.contract_level)
    in_use = optimal.contract[0, problem.dear & np.isfinite(optimal.contract[0])]
    if not optimal.capacity or not len(in_use):
        return replace(_in_units(problem, optimal), contract_level=optimal.contract.max() * problem.step)

    def cost(level: int) -> float:
        return evaluate(problem, replace(optimal, contract=np.full_like(optimal.contract, level))).cost(problem)

    # The cost need not be convex in the level, so a scan comes before the descent.
    least, greatest = int(in_use.min()), int(in_use.max())
    start = min(np.unique(np.geomspace(1, greatest - least + 1, 12).round()).astype(int) + least - 1, key=cost)
    best = least_minimiser(lambda level: cost(min(level, greatest)), least, [start], TIE * problem.cost_scale)
    return replace(_in_units(problem, optimal), contract_level=min(best, start, key=cost) * problem.step)


def base_stock(instance: DualSourcing) -> Policy:
    """The rule of Inderfurth and Kelle (2011): one level for both sources and all prices."""
    problem = for_simple_policies(instance).problem
    capacity = fixed_capacity(instance, problem)
    if capacity is None:
        capacity = newsvendor_capacity(problem, instance.reservation_price)
    level = shortfall.lattice_quantile(problem.demand, instance.critical_ratio) * problem.step
    return Policy(capacity * problem.step, level, level)


def _contract_only_average(problem: Problem, capacity: int) -> tuple[float, float]:
    """The best base stock and its cost. A capped base stock is optimal (Federgruen and Zipkin, 1986)."""
    h, v = problem.holding_cost, problem.backorder_cost
    exposure = shortfall.exposure(problem.demand, capacity)
    level = shortfall.lattice_quantile(exposure, v / (h + v))
    level = min(level, problem.limits[1]) if problem.limits else level
    left = level - np.arange(len(exposure))
    return level, float(exposure @ np.maximum(h * left, -v * left))


def _contract_only_horizon(instance: DualSourcing, problem: Problem, capacity: int | None) -> Levels:
    # A spot price above the cost of never serving a unit is the same as no spot market.
    prohibitive = problem.contract_price + 2 * problem.backorder_cost * problem.weight
    problem = at_constant_price(problem, prohibitive)
    # Against that price, stock would be worth holding for ever; but only spare capacity can build any.
    top = max(math.ceil(problem.opening), 0) + _CONTRACT_ONLY_TOP * problem.high_demand
    return optimise(problem, instance.reservation_price, capacity, top=top).solution.levels


def contract_only(instance: DualSourcing) -> Policy:
    """The optimal policy with no spot market."""
    problem = for_simple_policies(instance).problem
    capacity = fixed_capacity(instance, problem)
    if not problem.averaged:
        levels = _contract_only_horizon(instance, problem, capacity)
        table = np.repeat(levels.contract, len(problem.chain.values), axis=1) * problem.step
        return Policy(levels.capacity * problem.step, table, -math.inf, spot_market=False)
    if not instance.backorder_cost:
        return Policy((capacity or 0) * problem.step, -math.inf, -math.inf, spot_market=False)
    least = min(math.floor(problem.mean_demand * (1 + 1e-9)) + 1, problem.most_demand)
    if capacity is None:
        # Barely stable capacities have a steady state too long to compute, and a cost far above the next one's.
        least += least - problem.mean_demand < 0.05 and least < problem.most_demand
        capacity = least_minimiser(
            lambda size: _contract_only_average(problem, size)[1] + instance.reservation_price * size,
            least,
            [least + round(0.1 * problem.mean_demand)],
            TIE * problem.cost_scale,
        )
    elif capacity < least or capacity * problem.step <= instance.demand.law.mean * (instance.demand.law.sd > 0):
        raise shortfall.unstable(capacity * problem.step, instance.demand.law.mean)
    level = _contract_only_average(problem, capacity)[0]
    return Policy(capacity * problem.step, level * problem.step, -math.inf, spot_market=False)


def given(instance: DualSourcing) -> Policy:
    """The spec's own `policy`."""
    if instance.policy is None:
        raise NotApplicable("the spec has no policy; add parameters.policy")
    policy = instance.policy
    reservation = instance.reservation if policy.reservation is None else policy.reservation
    return Policy(reservation or 0.0, policy.contract_level, policy.spot_level)
