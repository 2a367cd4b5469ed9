"""The default numerics: in any units, stable under refinement, and true to the continuous problem."""

import copy

import numpy as np
import pytest
from pytest import approx

import procure
from procure.models.dual_sourcing.advice import Advisor
from procure.models.dual_sourcing.model import MODEL
from tests.models.dual_sourcing_oracle import gamma, simulate
from tests.support import MID, scored

PRICES = {
    "iid": MID["price"],
    "ar1": {"process": "ar1", "mean": 9, "noise_sd": 0.8, "correlation": 0.9},
    "demand_linked": {"process": "demand_linked", "mean": 10, "noise_sd": 1.2, "correlation": 0.7},
    "log_ar1": {"process": "log_ar1", "mean": 9.5, "noise_sd": 0.15, "correlation": 0.8},
}
DEMANDS = [
    {"distribution": "gamma", "mean": 12.3, "cv": 1.2},
    {"distribution": "normal", "mean": 700, "sd": 90},
    {"distribution": "lognormal", "mean": 0.04, "cv": 0.6},
    {"distribution": "uniform", "mean": 50, "sd": 20},
    {"distribution": "poisson", "mean": 3},
    {"distribution": "poisson", "mean": 4000},
    {"distribution": "constant", "mean": 2.5},
    {"distribution": "empirical", "values": [0, 130.5, 900], "probabilities": [0.2, 0.7, 0.1]},
    {"distribution": "gamma", "mean": 6, "sd": 2, "rounding": "up"},
]


def instance(process):
    return copy.deepcopy(MID | {"holding_cost": 0.3, "reservation_price": 0.5, "price": PRICES[process]})


def solve(parameters, solver="sdp"):
    return scored("dual_sourcing", parameters, solver)


@pytest.mark.parametrize("process", PRICES)
def test_the_cost_scales_with_the_units(process):
    parameters, scaled = instance(process), instance(process)
    scaled["demand"] |= {"mean": 10_000, "sd": 2_000}
    for key in ("contract_price", "reservation_price", "holding_cost", "backorder_cost"):
        scaled[key] *= 0.01
    for key in {"mean", "sd", "noise_sd"} & scaled["price"].keys() - ({"noise_sd"} if process == "log_ar1" else set()):
        scaled["price"][key] *= 0.01
    assert solve(scaled).cost == approx(10 * solve(parameters).cost, rel=1e-6)


@pytest.mark.parametrize("process", PRICES)
def test_halving_both_steps_moves_the_cost_by_less_than_the_estimate(process):
    first = solve(instance(process))
    halved = {step: first.columns[step] / 2 for step in ("quantity_step", "price_step")}
    move = 100 * abs(solve(instance(process) | {"numerics": halved}).cost / first.cost - 1)
    assert move < min(0.2, first.columns["error_pct"])
    for moment in ("mean", "sd", "correlation"):
        assert first.columns[f"chain_{moment}"] == approx(first.columns[f"stated_{moment}"], rel=2e-3)


def continuous_paths(process, shape):
    random, price = np.random.default_rng(1), PRICES[process]
    demands = gamma(10, 2).rvs(shape, random_state=random)
    if process == "iid":
        return gamma(12, 2).rvs(shape, random_state=random), demands
    noise, rho = price["noise_sd"], price["correlation"]
    shocks = random.normal(0, noise, shape)
    if process == "demand_linked":
        return price["mean"] + noise * rho / np.sqrt(1 - rho**2) * (
            np.roll(demands, 1, axis=0) - 10
        ) / 2 + shocks, demands
    for t in range(1, shape[0]):
        shocks[t] += rho * shocks[t - 1]
    return price["mean"] * np.exp(shocks - noise**2 / (1 - rho**2) / 2) if process == "log_ar1" else price[
        "mean"
    ] + shocks, demands


@pytest.mark.parametrize("process", PRICES)
def test_simulating_the_continuous_process_gives_the_cost(process):
    parameters = instance(process)
    checked = MODEL.instance.model_validate(parameters)
    policy = MODEL.solvers["sdp"](checked)
    advisor, cents = Advisor(checked, policy), np.arange(0.005, 30, 0.01)
    table = np.array([advisor.levels(price)[:2] for price in cents])

    def levels_at(prices):
        return table[np.clip((100 * prices).astype(int), 0, len(cents) - 1)].T

    simulated = simulate(parameters, policy.reservation, levels_at, *continuous_paths(process, (1200, 2500)), 200)
    assert simulated[0] == approx(MODEL.score(checked, policy).cost, rel=0.003)


@pytest.mark.parametrize("demand", DEMANDS, ids=lambda demand: demand["distribution"])
def test_every_demand_matches_the_closed_form_of_the_base_stock_rule(demand):
    parameters = MID | {"demand": demand}
    rule = solve(parameters, "base_stock")
    assert rule.cost == approx(scored("base_stock", parameters).cost, rel=3e-3)
    assert solve(parameters).cost <= rule.cost * (1 + 1e-9)


def test_a_rule_that_jumps_between_grid_prices_agrees_with_simulation():
    policy = {"reservation": 0, "contract_level": 0, "spot_level": {9.15: 25, 9.1501: "never"}}
    parameters = instance("ar1") | {"backorder_cost": 0.5}
    scored_rule = solve(parameters | {"policy": policy}, "given")

    def levels_at(prices):
        return 0, np.where(prices <= 9.15, 25, -np.inf)

    simulated = simulate(parameters, 0, levels_at, *continuous_paths("ar1", (1500, 3000)), 200)
    assert scored_rule.cost == approx(simulated[0], rel=0.005)


def test_contract_only_is_not_coarsened_by_a_spot_market_that_it_never_uses():
    parameters = MID | {"holding_cost": 0.02, "price": PRICES["ar1"] | {"noise_sd": 1.5}}
    alone = scored("base_stock", parameters | {"price": MID["price"]}, "contract_only")
    assert solve(parameters, "contract_only").cost == approx(alone.cost, rel=1e-3)


def test_listed_demand_is_divisible_unless_it_is_rounded():
    def optimum(values, **more):
        return solve(MID | {"holding_cost": 0.1, "demand": {"distribution": "empirical", "values": values, **more}})

    assert optimum([1000, 2000]).cost == approx(1000 * optimum([1, 2]).cost, rel=1e-6)
    assert optimum([1, 2], rounding="nearest").columns["reservation"] == 1


def test_a_listed_negative_price_is_kept_with_a_horizon():
    price = {"distribution": "empirical", "values": [-0.5, 10, 20]}
    certain = {"demand": {"distribution": "constant", "mean": 10}, "backorder_cost": 40, "reservation": 0}
    assert solve(MID | certain | {"price": price, "horizon": {"periods": 1}}).cost == approx(10 * 29.5 / 3)


def test_quantities_that_the_spec_names_lie_on_the_lattice():
    policy = {"reservation": 10.3, "contract_level": 11.7, "spot_level": 11.7}
    given = solve(MID | {"policy": policy}, "given")
    assert (given.columns["reservation"], given.columns["contract_level"]) == (10.3, approx(11.7, abs=0.15))
    assert solve(MID | {"reservation": 10.37}).columns["reservation"] == 10.37


@pytest.mark.parametrize(
    "change",
    [
        {"numerics": {"quantity_step": 1e-4}},
        {"numerics": {"price_step": 1e-6}},
        {"holding_cost": 1e-7},
        {"demand": {"distribution": "gamma", "mean": 1e7, "sd": 1e6}, "numerics": {"scheme": "paper"}},
    ],
)
def test_too_large_an_instance_is_refused_before_solving(change):
    with pytest.raises(procure.InputError, match=r"too large to solve.*\d.*numerics\.\w+_step"):
        procure.run({"model": "dual_sourcing", "parameters": instance("ar1") | change})


@pytest.mark.parametrize("process", ["iid", "ar1"])
def test_todays_order_falls_with_the_price_also_beyond_the_grid(process):
    checked = MODEL.instance.model_validate(instance(process) | {"reservation": 11})
    advisor = Advisor(checked, MODEL.solvers["sdp"](checked))
    orders = [advisor.order(0, price) for price in (0.1, 3, 5.55, 7.99, 8, 11.3, 500)]
    assert [order.contract for order in orders] == [0, 0, 0, 0, 11, 11, 11]
    spot = [order.spot for order in orders]
    assert spot == sorted(spot, reverse=True)
    assert spot[0] > spot[1] > 0 == spot[-1]
    assert "extrapolation" in orders[0].notes[0]
