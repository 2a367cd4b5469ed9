"""Cells that widen far from one period's demand, against a lattice of single steps and against simulation."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from procure.models.dual_sourcing.advice import Advisor
from procure.models.dual_sourcing.lattice import stencils
from procure.models.dual_sourcing.lattice.setting import Steps, discretise, setting_of
from procure.models.dual_sourcing.model import MODEL
from procure.models.dual_sourcing.parameters import Parameters
from tests.models.dual_sourcing_oracle import gamma, simulate
from tests.support import MID, scored

CHEAP_STORAGE = MID | {"holding_cost": 0.03, "reservation_price": 0.3}
AR1 = {"process": "ar1", "mean": 9, "noise_sd": 1, "correlation": 0.8}
LUMPY = {"distribution": "empirical", "values": [0, 0, 0, 0, 31, 49]}
HARD = {
    "long range": {"price": AR1},
    "intermittent": {"price": AR1, "demand": LUMPY},
    "heavy tail": {"price": AR1, "demand": {"distribution": "lognormal", "mean": 10, "cv": 0.8}, "holding_cost": 0.2},
    "linked": {"price": AR1 | {"process": "demand_linked", "correlation": 0.6}},
    "independent": {"price": MID["price"] | {"sd": 4}, "holding_cost": 0.005},
    "deep backlog": {"price": AR1, "backorder_cost": 0.2, "horizon": {"discount": 0.99, "inventory": 333.3}},
    "capped": {"price": AR1, "demand": LUMPY, "numerics": {"inventory_range": [-900, 301]}},
    "horizon": {"price": AR1, "demand": LUMPY, "horizon": {"periods": 90, "price": 5.5}},
}


def graded(parameters):
    instance = MODEL.instance.model_validate(parameters)
    assert instance.grid.problem.coarseness
    return instance


@pytest.mark.parametrize("kind", HARD)
def test_wide_cells_cost_what_single_steps_do_within_the_error_estimate(kind):
    parameters = CHEAP_STORAGE | HARD[kind]
    instance = graded(parameters)
    found = MODEL.score(instance, MODEL.solvers["sdp"](instance))
    steps = {name: found.columns[name] for name in ("quantity_step", "price_step")}
    fixed = {"reservation": found.columns["reservation"], "numerics": parameters.get("numerics", {}) | steps}
    moved_pct = 100 * abs(found.cost / scored("dual_sourcing", parameters | fixed).cost - 1)
    # Under a hundredth of a percent, errors of opposite sign can cancel in the estimate.
    assert moved_pct <= max(found.columns["error_pct"], 0.01)
    assert found.columns["error_pct"] <= 0.3
    # Value iteration and the evaluator are two routes to one number.
    assert instance.grid.optimum.cost * found.columns["quantity_step"] == approx(found.cost, rel=3e-6)


@pytest.mark.parametrize(("contract_level", "spot_level"), [(213.5, 101), (101, 213.5), ("never", 58.5)])
def test_levels_between_the_nodes_are_scored_where_they_are(contract_level, spot_level):
    policy = {"reservation": 11.5, "contract_level": contract_level, "spot_level": spot_level}
    parameters = CHEAP_STORAGE | {"price": AR1, "policy": policy}
    instance = graded(parameters)
    found = MODEL.score(instance, MODEL.solvers["given"](instance))
    steps = {name: found.columns[name] for name in ("quantity_step", "price_step")}
    single = scored("dual_sourcing", parameters | {"numerics": steps}, "given")
    assert found.cost == approx(single.cost, rel=2e-4)
    # Moving a level to the nearest node would shift the stock by half a unit or more.
    assert found.columns["on_hand"] == approx(single.columns["on_hand"], abs=0.15)


@given(st.floats(0.3, 4), st.integers(-300, -1), st.integers(1, 900), st.floats(-90, 90), st.sampled_from([-1, 1]))
def test_a_stencil_gives_the_mean_over_the_moved_cell(coarseness, low, high, shift, direction):
    setting = setting_of(Parameters.model_validate(MID | {"demand": LUMPY}))
    problem = discretise(setting, Steps(1.0, 1.0, coarseness))
    nodes, shift = problem.nodes(low, high), np.clip(shift, low - high, high - low)
    # A function that is constant on each cell, with one more value for each side.
    values = np.random.default_rng(0).random(len(nodes) + 1)
    edges = np.concatenate([[low - 2000], nodes, [high + 2000]])
    integral = np.append(0, np.cumsum(values * np.diff(edges)))

    def mean_after(move):
        return np.diff(np.interp(nodes + move, edges, integral)) / np.diff(nodes)

    def applied(stencil):
        spans = (slice(*terms) for terms in stencil.terms)
        return [stencil.weights[t, 0] @ values[cell + stencil.offsets[t] + 1] for cell, t in enumerate(spans)]

    assert applied(stencils.by_quantity(problem, nodes, shift)) == approx(mean_after(shift), abs=1e-9)
    by_demand = np.mean([mean_after(direction * demand) for demand in LUMPY["values"]], axis=0)
    assert applied(stencils.by_demand(problem, nodes, direction)) == approx(by_demand, abs=1e-9)


@pytest.mark.parametrize("price", [MID["price"], AR1], ids=["iid", "ar1"])
def test_a_tiny_fixed_reservation_is_worth_its_share_of_a_larger_one(price):
    parameters = MID | {"price": price, "demand": {"distribution": "gamma", "mean": 25_000, "sd": 5000}}
    steps = {"numerics": {"price_step": 0.25}}
    none, tiny, more = (scored("dual_sourcing", parameters | steps | {"reservation": size}) for size in (0, 10, 1250))
    assert (tiny.columns["reservation"], tiny.warnings) == (10, [])
    assert (tiny.cost - none.cost) / 10 == approx((more.cost - none.cost) / 1250, rel=0.02)


def test_following_the_advice_on_the_continuous_process_gives_the_cost():
    parameters = CHEAP_STORAGE | {"price": AR1}
    instance = graded(parameters)
    policy = MODEL.solvers["sdp"](instance)
    advisor, cents = Advisor(instance, policy), np.arange(0.005, 20, 0.01)
    table = np.array([advisor.levels(price)[:2] for price in cents])
    random, shape = np.random.default_rng(0), (4000, 1000)
    prices = random.normal(0, 1, shape)
    for t in range(1, shape[0]):
        prices[t] += 0.8 * prices[t - 1]

    def levels_at(price):
        return table[np.clip((100 * price).astype(int), 0, len(cents) - 1)].T

    demands = gamma(10, 2).rvs(shape, random_state=random)
    simulated = simulate(parameters, policy.reservation, levels_at, 9 + prices, demands, 600)
    assert simulated[0] == approx(MODEL.score(instance, policy).cost, rel=0.003)
