"""The shortest monotone path, for fixed costs without capacities and continuous demand.

An arc i -> j hands over from contract i to j at the k with P(D > k) = (c_i - c_j) / (h'_j - h'_i). The paper keeps arcs
with no such k at length 0, which lets a path skip a fixed cost; here they do not exist.
"""

import math

import numpy as np

from procure.errors import NotApplicable
from procure.models.options.instance import OptionPortfolio, Portfolio, Terms
from procure.rounding import ROUND_OFF


def _check_case(instance: OptionPortfolio) -> None:
    if any(0 < terms.capacity < math.inf for terms in instance.terms):
        raise NotApplicable("shortest_path is for contracts without capacities; use exact")
    if not instance.demand.unrounded.continuous:
        raise NotApplicable("shortest_path needs continuous demand; use exact")
    if instance.limit_matters:
        raise NotApplicable("shortest_path cannot limit the number of contracts; use exact")


def shortest_path(instance: OptionPortfolio) -> Portfolio:
    _check_case(instance)
    demand = instance.demand.unrounded
    # The spot market is the last node: free to reserve, at its mean price.
    nodes = [*instance.useful, Terms("", 0.0, instance.mean_spot_price, math.inf, 0.0)]
    reservation, effective, _, fee = np.array([terms[1:] for terms in nodes], dtype=np.float64).T
    saved, added = reservation[:, None] - reservation, effective - effective[:, None]
    exists = (added > ROUND_OFF * instance.mean_spot_price) & (saved >= 0) & (saved < added * (1 - ROUND_OFF))
    with np.errstate(invalid="ignore", divide="ignore"):
        breakpoint = demand.quantile(np.where(exists, 1 - saved / added, 0.5))
    exists &= (breakpoint > 0) & np.isfinite(breakpoint)
    breakpoint[~exists] = 0
    length = np.where(exists, fee + saved * breakpoint - added * demand.limited_mean(breakpoint), np.inf)

    # Labels sit on arcs. A predecessor of -1 means that the arc leaves the first contract.
    count = len(nodes)
    distance, predecessor = np.full((count, count), np.inf), np.full((count, count), -1)
    for node in range(count - 1):
        entering = np.where(breakpoint[:, node, None] < breakpoint[node], distance[:, node, None], np.inf)
        predecessor[node] = np.where(entering.min(axis=0) < fee[node], entering.argmin(axis=0), -1)
        distance[node] = length[node] + np.minimum(entering.min(axis=0), fee[node])

    # Distances are relative to buying everything on the spot market.
    reserved = {}
    node, following = (int(distance[:, -1].argmin()) if distance[:, -1].min() < 0 else -1), count - 1
    while node >= 0:
        before = int(predecessor[node, following])
        reserved[nodes[node].name] = float(
            breakpoint[node, following] - (breakpoint[before, node] if before >= 0 else 0)
        )
        node, following = before, node
    return Portfolio(reserved, continuous=True)
