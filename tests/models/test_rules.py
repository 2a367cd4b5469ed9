"""The rules that the manual states for ties, simpler solvers and decisions that are not allowed."""

import pytest
from pytest import approx
from scipy import stats

import procure
from procure.errors import Unsolvable
from procure.models import get_model
from tests.support import MID, scored

CERTAIN = {"distribution": "constant", "mean": 10}
BUYER = {"overage_cost": 1, "underage_cost": 10, "demand": CERTAIN}
OPTIONS = {"demand": CERTAIN, "spot_price": {"distribution": "constant", "mean": 20}}


def judged(model_name, parameters, decision):
    model = get_model(model_name)
    return model.score(model.instance.model_validate(parameters), decision)


def contract(reservation_price, execution_price, **terms):
    return {"reservation_price": reservation_price, "execution_price": execution_price, **terms}


def test_the_earlier_of_twin_suppliers_gets_the_larger_order():
    twin = {"unit_cost": 2, "capacity": 8}
    assert scored("supplier_selection", BUYER | {"suppliers": {"a": twin, "b": twin}}).columns["order.a"] == 8


def test_decoupled_keeps_the_cheapest_member_of_its_cycle():
    demand = {"distribution": "gamma", "mean": 45, "sd": 15}
    dearer_in_bulk = {"a": {"unit_cost": 1, "price_breaks": {50: 8}, "capacity": 100}}
    found = scored("supplier_selection", BUYER | {"demand": demand, "suppliers": dearer_in_bulk}, "decoupled")
    # It swings between this, for a unit cost of 8, and 58 units for a unit cost of 1.
    assert found.columns["quantity"] == int(stats.gamma(9, scale=5).ppf(2 / 11)) + 1


def test_trucks_that_the_step_does_not_divide_are_all_paid_for():
    hauled, fetched = {"unit_cost": 1, "truck": {"size": 1.5, "cost": 3}}, {"unit_cost": 2.5}
    parameters = BUYER | {"demand": CERTAIN | {"mean": 60}, "numerics": {"quantity_step": 1}}
    found = scored("supplier_selection", parameters | {"suppliers": {"fetched": fetched, "hauled": hauled}})
    assert (found.columns["order.fetched"], found.cost) == (60, 150)


def test_a_cost_table_under_a_coarser_step_is_reported():
    table = {"suppliers": {"a": {"cost_table": [0, 1, 2, 3]}}, "numerics": {"quantity_step": 2}}
    assert "'a' falls between two steps" in scored("supplier_selection", BUYER | table).warnings[0]


def test_a_chosen_step_divides_a_listed_demand():
    parameters = BUYER | {"demand": CERTAIN | {"mean": 10.1237}, "suppliers": {"a": {"unit_cost": 1, "capacity": 22.5}}}
    assert scored("supplier_selection", parameters).columns["quantity"] == 10.1237


def test_a_step_chosen_for_size_leaves_the_goods_in_whole_pieces():
    parameters = BUYER | {"demand": CERTAIN | {"mean": 4e7}, "suppliers": {"a": {"unit_cost": 1}}}
    assert judged("supplier_selection", parameters, {"a": 39_999_999}).cost == 39_999_999 + 10
    with pytest.raises(Unsolvable, match="not a whole number"):
        judged("supplier_selection", parameters, {"a": 0.5})


def test_an_entrants_fixed_quantity_is_offered_whatever_the_chosen_step():
    entrant = {"unit_cost": 1, "capacity": 2e7, "quantity": 12_345_677}
    parameters = BUYER | {"demand": CERTAIN | {"mean": 4e7}, "suppliers": {"a": {"unit_cost": 3}}, "entrant": entrant}
    found = scored("supplier_pricing", parameters, "linear_price")
    assert (found.columns["quantity"], found.columns["unit_price"]) == approx((12_345_677, 3), rel=1e-9)


def test_the_buyers_price_is_her_best_among_those_that_profit_the_entrant():
    demand = {"distribution": "empirical", "values": [10, 20, 30, 40]}
    entrant = {"capacity": 40, "cost_table": [0, *(q + 3 * max(q - 20, 0) * (q < 30) for q in range(1, 41))]}
    market = BUYER | {"demand": demand, "entrant": entrant}
    # Each further ten units are worth 10, 7.25, 4.5 and 1.75 a unit to her.
    offers = {name: scored("supplier_pricing", market, name).columns for name in ("linear_price", "buyer_price")}
    assert (offers["linear_price"]["quantity"], offers["linear_price"]["unit_price"]) == (20, 7.25)
    # At 1.75 she is indifferent from 30 units on, and the least profitable quantity is offered.
    assert (offers["buyer_price"]["quantity"], offers["buyer_price"]["unit_price"]) == (31, approx(1.75))


def test_an_offer_that_the_buyer_would_refuse_fails():
    market = BUYER | {"suppliers": {"a": {"unit_cost": 3}}, "entrant": {"capacity": 10, "unit_cost": 1}}
    for linear in (True, False):
        with pytest.raises(Unsolvable, match="the buyer would take 0 units"):
            judged("supplier_pricing", market, procure.Offer(10, 3.01, linear))


def test_ignoring_fixed_costs_signs_a_contract_that_does_not_pay():
    parameters = OPTIONS | {"contracts": {"a": contract(1, 9, fixed_cost=500)}}
    assert [scored("option_portfolio", parameters, name).cost for name in ("exact", "ignore_fixed_costs")] == [200, 600]


def test_of_equally_good_contracts_the_one_executed_later_is_signed():
    found = scored("option_portfolio", OPTIONS | {"contracts": {"firm": contract(9, 0), "flexible": contract(4, 5)}})
    assert found.columns["active"] == "flexible"


def test_thresholds_are_in_the_specs_own_units():
    parameters = OPTIONS | {"contracts": {"a": contract(1, 9, fixed_cost=20)}, "numerics": {"quantity_step": 0.25}}
    found = procure.option_thresholds({"model": "option_portfolio", "parameters": parameters})["a"]
    assert (found.s, found.S) == (8, 10)


@pytest.mark.parametrize(("portfolio", "fault"), [({"a": 6}, "exceed its capacity"), ({"a": 1, "b": 1}, "more than")])
def test_a_portfolio_that_breaks_the_terms_fails(portfolio, fault):
    parameters = OPTIONS | {"contracts": {"a": contract(1, 9, capacity=5), "b": contract(2, 7)}, "max_contracts": 1}
    with pytest.raises(Unsolvable, match=fault):
        judged("option_portfolio", parameters, portfolio)


def test_whole_reservations_warn_even_where_rounding_demand_changes_nothing():
    demand = {"distribution": "uniform", "mean": 1, "sd": 3**-0.5}
    parameters = OPTIONS | {"demand": demand, "contracts": {"a": contract(15, 0)}}
    assert "numerics.quantity_step" in scored("option_portfolio", parameters).warnings[0]


def test_a_base_stock_uses_the_contract_at_a_spot_price_equal_to_its_own():
    price = {"distribution": "empirical", "values": [8, 12]}
    spec = {"model": "base_stock", "parameters": MID | {"demand": CERTAIN, "price": price, "reservation": 6}}
    found = procure.solve(spec, inventory=0, price=8)
    assert (found.order.contract, found.order.spot, found.cost_parts["contract purchases"]) == (6, 4, 48)
