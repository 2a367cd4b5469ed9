"""Dual sourcing where its first guess at a range or a step is not enough."""

import pytest
from pytest import approx
from scipy import stats

import procure
from procure.models.dual_sourcing.refinement import Axis, _too_coarse
from tests.support import MID, scored

PAPER = {"scheme": "paper"}
WIDE = {"numerics": PAPER | {"inventory_range": [-2000, 200]}}
PATIENT = MID | {"backorder_cost": 0.05, "reservation": 11, "numerics": PAPER}


def solve(parameters, solver="sdp"):
    return scored("dual_sourcing", parameters, solver)


def test_the_range_reaches_down_to_a_spot_level_deep_in_backlog():
    patient = PATIENT | {"reservation": 10, "backorder_cost": 0.01, "price": {"distribution": "constant", "mean": 20}}
    found = solve(patient)
    assert found.cost == approx(solve(patient | WIDE).cost, abs=1e-5)
    assert found.decision["spot_levels"][0] < -40


def test_todays_order_allows_for_a_backlog_under_the_range():
    def order(parameters):
        spec = {"model": "dual_sourcing", "parameters": parameters, "solvers": ["sdp", "given"]}
        return procure.solve(spec, inventory=-1500, price=25).order

    patient = PATIENT | {"backorder_cost": 4, "price": MID["price"] | {"mean": 30, "sd": 1}, "reservation": 300}
    assert order(patient).spot == order(patient | WIDE).spot > 0


def test_the_range_reaches_up_to_a_level_far_in_the_tail():
    demand, price = {"distribution": "poisson", "mean": 4}, {"distribution": "constant", "mean": 5}
    found = solve(MID | {"demand": demand, "price": price, "backorder_cost": 1e7})
    assert found.decision["spot_levels"] == [stats.poisson(4).ppf(1e7 / (1e7 + 1))]


def test_a_cap_holds_down_the_heuristics_levels_too():
    found = solve(MID | {"numerics": PAPER | {"inventory_range": [-60, 14]}}, "heuristic")
    assert max(filter(None, found.decision["spot_levels"])) == 14


def test_the_heuristic_reserves_less_where_it_buys_ahead():
    parameters = MID | {"holding_cost": 0.1, "price": MID["price"] | {"mean": 10, "sd": 4}, "numerics": PAPER}
    assert (
        solve(parameters, "heuristic").columns["reservation"]
        == 0
        < solve(parameters, "base_stock").columns["reservation"]
    )


def test_a_lump_of_demand_is_a_state_however_wide_the_cells():
    demand = {"distribution": "empirical", "values": [0, 970], "probabilities": [0.99, 0.01], "rounding": "up"}
    price = {"process": "markov", "values": [9, 9.01], "transitions": [[0.9, 0.1], [0.1, 0.9]]}
    wide = {"inventory_range": [-2_000_000, 2000]}
    found = solve(MID | {"demand": demand, "price": price, "backorder_cost": 500, "reservation": 0, "numerics": wide})
    assert found.decision["spot_levels"] == [970, 970]


def test_a_step_is_halved_until_the_error_is_small():
    skewed = MID | {"price": MID["price"] | {"sd": 9}}
    first, refined = solve(skewed | {"numerics": {"price_step": 9 / 8}}).columns, solve(skewed).columns
    assert (refined["price_step"], refined["quantity_step"]) == (9 / 16, first["quantity_step"])
    assert refined["error_pct"] < 0.2 < first["error_pct"]


def test_the_worse_step_is_halved_if_two_small_errors_add_up():
    assert _too_coarse({Axis.QUANTITY: 0.15, Axis.PRICE: 0.19}) == [Axis.PRICE]
    assert _too_coarse({Axis.QUANTITY: 0.1, Axis.PRICE: 0.19}) == []


@pytest.mark.parametrize("first", [2, 18])
def test_the_price_grid_reaches_out_to_a_far_first_price(first):
    price = {"process": "ar1", "mean": 10, "noise_sd": 0.3, "correlation": 0.9}
    parameters = MID | {"demand": {"distribution": "constant", "mean": 1}, "price": price, "reservation": 0}
    found = solve(parameters | {"holding_cost": 50, "backorder_cost": 50, "horizon": {"periods": 3, "price": first}})
    assert found.cost == approx(sum(10 + (first - 10) * 0.9**t for t in range(3)), rel=1e-6)


def test_a_rule_is_read_at_exactly_the_first_price():
    policy = {"reservation": 0, "contract_level": 0, "spot_level": {11.111: 10, 11.112: "never"}}
    certain = {"demand": {"distribution": "constant", "mean": 10}, "horizon": {"periods": 1, "price": 11.111}}
    assert solve(MID | certain | {"policy": policy}, "given").cost == approx(111.11)
