"""A plan on prices and demands that really occurred, or that a user wants to try."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from procure.models.purchase_plan.evaluation.ledger import Ledger
from procure.models.purchase_plan.evaluation.paths import follow
from procure.models.purchase_plan.instance import PurchasePlan
from procure.models.purchase_plan.plan import Plan
from procure.models.purchase_plan.solvers import ordering_of
from procure.uncertainty.laws import floats


class Replay(NamedTuple):
    ledger: Ledger
    extrapolated: NDArray[np.bool_]
    """By path and period, whether the price lay outside the range that the plan was made for."""


def replay(instance: PurchasePlan, plan: Plan, prices: ArrayLike, demands: ArrayLike) -> Replay:
    """Each has a row for each path, or one for all.

    `prices` has `periods` + 1 columns, the last for the closing stock; `demands` has `periods` + `lead_time`.
    """
    price_paths, demand_paths = np.atleast_2d(floats(prices)), np.atleast_2d(floats(demands))
    paths, ordering = max(len(price_paths), len(demand_paths)), ordering_of(instance, plan)
    price_paths, demand_paths = (np.broadcast_to(own, (paths, own.shape[1])) for own in (price_paths, demand_paths))
    seen = [np.unique(column, return_inverse=True) for column in price_paths.T]
    ledger = follow(instance, instance.shortage_cost, ordering, seen, demand_paths)
    outside = [ordering.extrapolates(period, price_paths[:, period]) for period in range(instance.periods)]
    return Replay(ledger, np.array(outside).T)
