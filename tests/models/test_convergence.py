"""Instances on which sweeps hardly move while they are still far from their fixed point."""

import pytest
from pytest import approx

from tests.support import MID, scored

CHEAP_BACKLOG = {
    "demand": {"distribution": "uniform", "mean": 8.64, "cv": 0.4, "rounding": "down"},
    "price": {"distribution": "empirical", "values": [6, 9, 15, 20]},
    "contract_price": 10,
    "reservation_price": 0,
    "holding_cost": 3,
    "backorder_cost": 0.3,
}


@pytest.mark.parametrize("horizon", [None, {"discount": 0.95}])
def test_a_contract_that_is_never_used_is_not_reserved_though_it_is_free(horizon):
    found = scored("dual_sourcing", CHEAP_BACKLOG | {"horizon": horizon})
    assert (found.columns["reservation"], found.columns["contract_share"]) == (0, 0)


def test_a_barely_stable_backlog_agrees_with_spitzers_identity():
    fixed = {"demand": {"distribution": "poisson", "mean": 3.95}, "reservation": 4, "backorder_cost": 5000}
    parameters = MID | fixed | {"holding_cost": 0.15}
    exact = scored("base_stock", parameters, "contract_only").cost
    assert scored("dual_sourcing", parameters, "contract_only").cost == approx(exact, rel=2e-5)


@pytest.mark.parametrize("horizon", [None, {"discount": 0.5, "inventory": -30}])
def test_a_cost_of_nothing_has_no_discretisation_error(horizon):
    lumpy = {"demand": {"distribution": "empirical", "values": [0, 0, 12, 18]}, "backorder_cost": 0, "horizon": horizon}
    found = scored("dual_sourcing", MID | lumpy)
    assert (found.cost, found.columns["error_pct"]) == (0, approx(0, abs=0.01))
