"""Running a policy through known prices and demands."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from procure.models.dual_sourcing.advice import Advisor
from procure.models.dual_sourcing.instance import DualSourcing
from procure.models.dual_sourcing.policy import Policy, orders
from procure.uncertainty.laws import Array

BLOCKS = 8


@dataclass(frozen=True)
class Replay:
    """By period and demand draw."""

    contract: Array
    spot: Array
    inventory: Array
    """After demand."""
    unmet: Array
    cost: Array


def replay(instance: DualSourcing, policy: Policy, prices: Array, demands: Array, opening: float) -> Replay:
    """A period's orders see only its own price and the inventory that earlier periods left.

    Stock and backlog are valued at the current price, so a policy is neither charged for stock that it has not used
    nor credited for demand that it has put off.
    """
    advisor = Advisor(instance, policy)
    contract, spot, inventory = np.empty((3, *demands.shape))
    position = np.full(demands.shape[1], opening)
    for period, price in enumerate(prices.tolist()):
        contract_level, spot_level, _ = advisor.levels(price)
        contract[period], spot[period] = orders(
            policy, contract_level, spot_level, position, price >= instance.contract_price
        )
        inventory[period] = position = position + contract[period] + spot[period] - demands[period]
    stock, backlog = np.maximum(inventory, 0), np.maximum(-inventory, 0)
    cost = instance.reservation_price * policy.reservation + instance.contract_price * contract + prices[:, None] * spot
    cost += instance.holding_cost * stock + instance.backorder_cost * backlog
    cost -= np.diff(inventory * prices[:, None], axis=0, prepend=opening * prices[0])
    return Replay(contract, spot, inventory, np.minimum(backlog, demands), cost)


def mean_and_margin(values: Array) -> tuple[float, float]:
    """The mean over time, and half its 95% interval from the means of consecutive blocks."""
    blocks = np.array([block.mean() for block in np.array_split(values, BLOCKS)])
    return float(values.mean()), float(special.stdtrit(BLOCKS - 1, 0.975) * blocks.std(ddof=1) / np.sqrt(BLOCKS))
