"""Purchase plans that several tests use."""

import copy

import yaml

from procure.models.purchase_plan.instance import PurchasePlan
from tests.support import ROOT, scored

EXAMPLE = yaml.safe_load((ROOT / "configs" / "example_plan.yaml").read_text())["parameters"] | {"period": "month"}

SIMPLE = {
    "periods": 6,
    "holding_cost": 2,
    "backorder_cost": 50,
    "storage_limit": 600,
    "demand": {"distribution": "gamma", "mean": 100, "sd": 20},
    "price": {"process": "random_walk", "noise_sd": 0.06, "today": 100},
    "sources": {"spot": {"index": 1}, "annual": {"unit_cost": 100, "reservation_price": 2, "capacity": 150}},
}

THREE_PRICES = {
    "periods": 6,
    "discount": 0.95,
    "inventory": 3,
    "holding_cost": 0.4,
    "backorder_cost": 7,
    "closing_value": 0,
    "demand": {"distribution": "empirical", "values": [2, 5, 6, 9]},
    "price": {
        "process": "markov",
        "values": [6, 9, 14],
        "transitions": [[0.6, 0.3, 0.1], [0.2, 0.6, 0.2], [0.1, 0.3, 0.6]],
    },
    "sources": {"spot": {"index": 1}, "contract": {"unit_cost": 8, "reservation_price": 0.6}},
}


def changed(plan, **changes):
    """A change of None removes the key."""
    return {key: value for key, value in (copy.deepcopy(plan) | changes).items() if value is not None}


def instance_of(plan, **changes):
    return PurchasePlan.model_validate(changed(plan, **changes))


def solved(plan, solver=None, **changes):
    return scored("purchase_plan", changed(plan, **changes), solver)
