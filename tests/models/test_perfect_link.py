"""A demand_linked price that is stated by its own sd, up to a correlation of 1."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import procure
from tests.models.dual_sourcing_oracle import brute_force, gamma, simulate
from tests.support import MID, scored


def linked(correlation, **keys):
    return {"process": "demand_linked", "mean": 12, "correlation": correlation} | keys


@settings(max_examples=12)
@given(st.sampled_from([1, -1]), st.sampled_from([0.7, 1.5, 2]), st.integers(0, 4), st.sampled_from([0.5, 2]))
def test_the_optimum_equals_brute_force(correlation, sd, reservation, holding_cost):
    parameters = MID | {
        "contract_price": 11,
        "holding_cost": holding_cost,
        "reservation": reservation,
        "demand": {"distribution": "gamma", "mean": 3, "sd": 1},
        "price": linked(correlation, sd=sd),
        "numerics": {"scheme": "paper", "inventory_range": [-25, 15], "price_range": [7, 17]},
    }
    assert scored("dual_sourcing", parameters).cost == approx(brute_force(parameters, reservation, -25, 15), abs=1e-5)


@pytest.mark.parametrize("correlation", [1, -1])
def test_the_cost_agrees_with_simulating_the_continuous_process(correlation):
    parameters = MID | {"contract_price": 11, "price": linked(correlation, sd=2)}
    found = scored("dual_sourcing", parameters)
    demands = gamma(10, 2).rvs((601, 2000), random_state=np.random.default_rng(0))
    prices = 12 + correlation * (demands[:-1] - 10)

    def levels_at(price):
        levels = (np.array(found.decision[key], float) for key in ("contract_levels", "spot_levels"))
        return [np.interp(price, found.decision["prices"], np.nan_to_num(one, nan=-1e3)) for one in levels]

    simulated = simulate(parameters, found.columns["reservation"], levels_at, prices, demands[1:], 100)[0]
    assert simulated == approx(found.cost, rel=0.003)
    assert found.columns["chain_correlation"] == approx(correlation, abs=0.005)
    assert not found.warnings


def test_two_demands_give_two_prices_and_nothing_is_clipped():
    demand = {"distribution": "empirical", "values": [8, 12]}
    found = scored("dual_sourcing", MID | {"demand": demand, "price": linked(1, sd=1.7)})
    assert (found.columns["chain_mean"], found.columns["chain_sd"]) == approx((12, 1.7), rel=0.005)
    assert not found.warnings


def test_sd_and_noise_sd_state_the_same_process_and_one_is_its_limit():
    def cost(price):
        return scored("dual_sourcing", MID | {"price": price}).cost

    assert cost(linked(0.8, sd=2.5)) == approx(cost(linked(0.8, noise_sd=1.5)))
    assert cost(linked(1, sd=2.5)) == approx(cost(linked(0.9999, sd=2.5)), rel=1e-4)


@pytest.mark.parametrize(
    ("price", "message"),
    [
        (linked(1, noise_sd=2), "Give sd"),
        (linked(-1, noise_sd=0), "Give sd"),
        (linked(0.5, noise_sd=2, sd=2), "not both"),
        (linked(0.5), "either noise_sd or sd"),
        (linked(1.01, sd=2), "correlation"),
        (linked(1, process="ar1", noise_sd=2), "no long-run mean"),
        (linked(0.5, process="ar1", sd=2), "takes noise_sd"),
        (linked(0.5, process="log_ar1"), "needs a noise_sd"),
    ],
)
def test_a_price_whose_spread_is_not_fixed_is_refused(price, message):
    with pytest.raises(procure.InputError, match=message):
        procure.solve({"model": "dual_sourcing", "parameters": MID | {"price": price}})
