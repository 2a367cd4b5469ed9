"""A known first price, and the backlog that a last period forgives."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import procure
from procure.models.dual_sourcing.advice import Advisor
from procure.models.dual_sourcing.model import MODEL
from tests.models.dual_sourcing_oracle import brute_force, gamma, paper_chain
from tests.models.strategies import PROCESSES, small_instance
from tests.support import MID, scored

YEAR = {
    "demand": {"distribution": "gamma", "mean": 100, "cv": 0.2},
    "price": {"process": "log_ar1", "mean": 100, "noise_sd": 0.08, "correlation": 0.8},
    "contract_price": 95,
    "reservation_price": 2,
    "holding_cost": 0.5,
    "backorder_cost": 5,
    "horizon": {"periods": 12},
}


def solve(parameters, **state):
    return procure.solve({"model": "dual_sourcing", "parameters": parameters, "solvers": ["sdp", "given"]}, **state)


def test_a_forgiven_backlog_is_reported_only_if_it_is_material():
    never_buys = solve(YEAR)
    assert (never_buys.cost, never_buys.columns["closing_backlog"]) == approx((39_000, 1200), rel=1e-3)
    assert "closing backlog is forgiven" in never_buys.warnings[0]
    assert "backlog of 1,200 units, worth 120,000" in " ".join(never_buys.explanation.sentences)
    assert not solve(YEAR | {"backorder_cost": 500}).warnings
    assert not solve(YEAR | {"horizon": {"periods": 400, "discount": 0.97}, "backorder_cost": 30}).warnings


@pytest.mark.parametrize("horizon", ["finite", "finite discounted", "discounted"])
@pytest.mark.parametrize("process", PROCESSES)
def test_the_reservation_for_a_known_first_price_equals_brute_force(process, horizon):
    parameters = small_instance([PROCESSES.index(process), len(horizon)], process, horizon)
    parameters["horizon"] = parameters["horizon"] | {"price": float(max(paper_chain(parameters)[2]))}
    costs = [brute_force(parameters, reservation, -45, 40) for reservation in range(10)]
    optimum = scored("dual_sourcing", parameters)
    assert (optimum.cost, optimum.columns["reservation"]) == (approx(min(costs), abs=1e-5), np.argmin(costs))


@pytest.mark.parametrize(
    ("first", "reserved", "cost"), [(6, 0, 203.4352), (9, 5, 232.7437), (14, 6, 236.0453), (None, 6, 228.0013)]
)
def test_a_higher_first_price_reserves_more(first, reserved, cost):
    moves = [[0.6, 0.3, 0.1], [0.2, 0.6, 0.2], [0.1, 0.3, 0.6]]
    parameters = {
        "price": {"process": "markov", "values": [6, 9, 14], "transitions": moves},
        "demand": {"distribution": "empirical", "values": [2, 5, 6, 9], "rounding": "nearest"},
        "contract_price": 8,
        "reservation_price": 0.6,
        "holding_cost": 0.4,
        "backorder_cost": 7,
        "horizon": {"periods": 6, "discount": 0.95, "inventory": 3, "price": first},
    }
    optimum = scored("dual_sourcing", parameters)
    assert (optimum.columns["reservation"], optimum.cost) == (reserved, approx(cost, abs=5e-5))


@given(st.sampled_from(PROCESSES[:4]), st.floats(0.01, 30), st.sampled_from(["paper", "accurate"]))
def test_one_period_at_any_first_price_costs_that_price(process, first, scheme):
    price = small_instance(0, process, "average")["price"]
    certain = {"demand": {"distribution": "constant", "mean": 10}, "backorder_cost": 40, "numerics": {"scheme": scheme}}
    parameters = MID | certain | {"price": price, "horizon": {"periods": 1, "price": first}}
    assert scored("dual_sourcing", parameters).cost == approx(10 * min(first, 8 + 1))


@pytest.mark.parametrize("first", [87.3, 260])
def test_simulating_from_a_first_price_between_or_beyond_the_grid_gives_the_cost(first):
    parameters = YEAR | {"backorder_cost": 400, "horizon": {"periods": 4, "price": first}}
    instance = MODEL.instance.model_validate(parameters)
    policy = MODEL.solvers["sdp"](instance)
    found = MODEL.score(instance, policy)
    grid, random, paths = np.array(found.decision["prices"]), np.random.default_rng(0), 400_000
    centre, price, stock, cost = np.log(100) - 0.08**2 / (1 - 0.8**2) / 2, np.full(paths, first), 0, 0
    for contract_levels, spot_levels in zip(policy.contract_level, policy.spot_level, strict=True):
        capacity = np.where(price >= 95, policy.reservation, 0)
        contract = np.clip(np.interp(price, grid, np.maximum(contract_levels, -1e4)) - stock, 0, capacity)
        spot = np.maximum(np.interp(price, grid, np.maximum(spot_levels, -1e4)) - capacity - stock, 0)
        stock = stock + contract + spot - gamma(100, 20).rvs(paths, random_state=random)
        cost += 2 * policy.reservation + 95 * contract + price * spot + np.maximum(0.5 * stock, -400 * stock)
        price = np.exp(centre + 0.8 * (np.log(price) - centre) + random.normal(0, 0.08, paths))
    assert cost.mean() == approx(found.cost, rel=2e-3)
    assert Advisor(instance, policy).levels(first)[1] == policy.spot_level[0, np.abs(grid - first).argmin()]


def test_todays_order_says_when_the_reservation_ignores_todays_price():
    def notes(horizon, **others):
        return solve(YEAR | {"backorder_cost": 500, "horizon": horizon} | others, inventory=0, price=110).order.notes

    assert "long-run distribution. To reserve for today's, set horizon.price=110" in notes({"periods": 3})[0]
    assert "a first price of 90" in notes({"discount": 0.9, "price": 90})[0]
    assert notes({"periods": 3, "price": 110}) == notes({"periods": 3}, reservation=100) == notes(None) == []


@pytest.mark.parametrize("process", ["markov", "log_ar1"])
def test_a_first_price_that_the_process_cannot_have_is_refused(process):
    with pytest.raises(procure.InputError, match=rf"horizon\.price: a {process} price is always"):
        solve(small_instance(0, process, "finite") | {"horizon": {"periods": 2, "price": 0}})
