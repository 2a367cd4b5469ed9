"""Running a dual_sourcing policy through known prices and demands."""

from dataclasses import dataclass

import numpy as np

from procure.models.dual_sourcing.advice import Advisor
from procure.models.dual_sourcing.instance import DualSourcing
from procure.models.dual_sourcing.policy import Policy, orders
from procure.uncertainty.laws import Array

_TABULATED_PRICES = 60


@dataclass(frozen=True)
class Replay:
    """By period and demand draw."""

    contract: Array
    spot: Array
    inventory: Array
    """After demand."""
    unmet: Array
    cost: Array


def _follow(
    instance: DualSourcing, policy: Policy, levels: Array, prices: Array, demands: Array, opening: float
) -> Replay:
    """`prices` has one column, or one for each of `demands`. `levels` has the contract and spot level at each price.

    Stock and backlog are valued at the current price, so a policy is neither charged for stock that it has not used
    nor credited for demand that it has put off.
    """
    contract, spot, inventory = np.empty((3, *demands.shape))
    position = np.full(demands.shape[1], opening)
    for period, is_dear in enumerate(prices >= instance.contract_price):
        contract_level, spot_level = levels[period].T
        dear, cheap = (orders(policy, contract_level, spot_level, position, side) for side in (True, False))
        contract[period], spot[period] = np.where(is_dear, dear, cheap)
        inventory[period] = position = position + contract[period] + spot[period] - demands[period]
    stock, backlog = np.maximum(inventory, 0), np.maximum(-inventory, 0)
    cost = instance.reservation_price * policy.reservation + instance.contract_price * contract + prices * spot
    cost += instance.holding_cost * stock + instance.backorder_cost * backlog
    worth = inventory * prices
    cost -= np.diff(worth, axis=0, prepend=np.broadcast_to(opening * prices[:1], worth[:1].shape))
    return Replay(contract, spot, inventory, np.minimum(backlog, demands), cost)


def _levels(advisor: Advisor, prices: Array) -> Array:
    return np.array([advisor.levels(price)[:2] for price in prices.tolist()])


def replay(instance: DualSourcing, policy: Policy, prices: Array, demands: Array, opening: float) -> Replay:
    """A period's orders see only its own price and the inventory that earlier periods left."""
    levels = _levels(Advisor(instance, policy), prices)
    return _follow(instance, policy, levels[:, None], prices[:, None], demands, opening)


def rough_costs(instance: DualSourcing, policy: Policy, paths: Array, demands: Array, opening: float) -> Array:
    """The mean cost on each of many price paths, with the levels of the nearest of a few prices."""
    advisor = Advisor(instance, policy)
    expected = advisor.problem.chain.values
    spread = np.quantile(paths, (np.arange(_TABULATED_PRICES) + 0.5) / _TABULATED_PRICES)
    tabulated = np.unique(spread.clip(expected[0], expected[-1]))
    nearest = np.searchsorted((tabulated[1:] + tabulated[:-1]) / 2, paths)
    return _follow(instance, policy, _levels(advisor, tabulated)[nearest], paths, demands, opening).cost.mean(axis=0)
