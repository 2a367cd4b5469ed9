"""Reading a policy's levels. A study does this for thousands of short rows, where numpy's calls would cost most."""

import numpy as np
from numpy.typing import NDArray

from procure.models.common.compiled import kernel
from procure.uncertainty.laws import Array

CAPACITY, CONTRACT_LEVEL, SPOT_LEVEL, LEAST_TARGET = range(4)
"""The rows of a table of orders. No order ends under the node that is the least target."""


@kernel
def survey(
    capacity: float, contract: Array, spot: Array, dear: NDArray[np.bool_], shares: Array
) -> tuple[float, float, float, bool]:
    """Of the levels in use: the lowest, or 0; the highest, or 0; the share of first periods with a spot level; and
    whether some price has none, so that a backlog waits.
    """
    lowest = highest = spot_share = 0.0
    backlog_waits = False
    for period in range(len(spot)):
        for k in range(len(dear)):
            contract_level = contract[period, k] if capacity > 0 and dear[k] else -np.inf
            for level in (contract_level, spot[period, k]):
                if level > -np.inf:
                    lowest, highest = min(lowest, level), max(highest, level)
            if spot[period, k] == -np.inf:
                backlog_waits = True
            elif period == 0:
                spot_share += shares[k]
    return lowest, highest, spot_share, backlog_waits


@kernel
def tabulate(
    nodes: Array, capacity: float, contract: Array, spot: Array, dear: NDArray[np.bool_], orders: Array
) -> bool:
    """Fills `orders` from one period's levels. Returns whether a spot level is above a contract level in use."""
    overshoots = False
    for k in range(len(spot)):
        on_contract = capacity > 0 and dear[k]
        orders[CAPACITY, k] = capacity if on_contract else 0.0
        orders[CONTRACT_LEVEL, k] = contract[k] if on_contract else -np.inf
        orders[SPOT_LEVEL, k] = orders[LEAST_TARGET, k] = spot[k]
        if on_contract and spot[k] > contract[k]:
            overshoots = True
            node = 0
            while nodes[node + 1] <= max(contract[k], spot[k] - capacity):
                node += 1
            orders[LEAST_TARGET, k] = nodes[node]
    return overshoots
