import csv
import itertools

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, special

import procure
from procure.errors import Unsolvable
from procure.shipped import PUBLISHED
from tests.models.dual_sourcing_oracle import gamma, simulate
from tests.support import scored

BASE = procure.load_spec("base_stock_table1").fields.parameters


def with_demand_sd(sd, **changes):
    return BASE | {"demand": BASE["demand"] | {"sd": sd}} | changes


def exponential_cost(reservation):
    """With exponential demand, W + x is exponential too, with the rate t that solves 1 - 100 t = exp(-t R)."""
    rate = 1 / 100 + special.lambertw(-reservation / 100 * np.exp(-reservation / 100)).real / reservation
    return 80 * 100 + 10 * reservation + 20 * np.log(70 / 20) / rate


@pytest.mark.parametrize("reservation", [103, 120, 200, 900])
def test_contract_only_matches_the_closed_form(reservation):
    assert scored("base_stock", with_demand_sd(100, reservation=reservation), "contract_only").cost == approx(
        exponential_cost(reservation), rel=1e-4
    )


def test_contract_only_finds_the_best_reservation():
    best = optimize.minimize_scalar(exponential_cost, bounds=(110, 900), method="bounded")
    found = scored("base_stock", with_demand_sd(100), "contract_only")
    assert found.cost == approx(best.fun, rel=1e-4)
    assert found.columns["reservation"] == approx(best.x, rel=1e-3)


@pytest.mark.parametrize("solver", ["combined", "contract_only"])
@pytest.mark.parametrize("sd", [20, 80, 160])
def test_the_cost_agrees_with_simulation(sd, solver):
    parameters, random, shape = with_demand_sd(sd), np.random.default_rng(0), (700, 4000)
    exact = scored("base_stock", parameters, solver)
    level, alone = exact.columns["base_stock"], solver == "contract_only"
    prices = np.full(shape, 99.0) if alone else gamma(100, 20).rvs(shape, random_state=random)
    demands = gamma(100, sd).rvs(shape, random_state=random)
    levels = (level, -np.inf if alone else level)
    assert simulate(parameters, exact.columns["reservation"], lambda _: levels, prices, demands, 100)[0] == approx(
        exact.cost, rel=0.005
    )


def test_table_1_comes_back_when_the_fraction_is_rounded():
    with (PUBLISHED / "base-stock.csv").open() as file:
        printed = [float(row["published"]) for row in csv.DictReader(file) if row["metric"] == "reservation"]
    rows = procure.run("base_stock_table1", jobs=1)
    laws = [gamma(100, sd) for sd in rows["demand.sd"]]
    rounded = [law.ppf(round(law.cdf(size), 2)) for law, size in zip(laws, rows.reservation, strict=True)]
    assert rounded == approx(printed, abs=0.011)


def test_reserving_starts_to_pay_at_the_break_even_variability():
    parameters = BASE | {"contract_price": 120}
    threshold = scored("base_stock", parameters).columns["break_even_price_cv"]
    reserved = [
        scored("base_stock", parameters | {"price": {"distribution": "gamma", "mean": 100, "cv": cv}}).columns[
            "reservation"
        ]
        for cv in (0.999 * threshold, 1.001 * threshold)
    ]
    assert reserved[0] == 0 < reserved[1]


@pytest.mark.parametrize("reservation", [0, 99, 100])
def test_contract_only_at_or_below_mean_demand_is_unstable(reservation):
    with pytest.raises(Unsolvable, match="unstable"):
        scored("base_stock", BASE | {"reservation": reservation}, "contract_only")


def reservations(study):
    rows = procure.run(study, jobs=1)
    return rows, rows["demand.sd"], 1 - rows.reservation_price / 20


def test_symmetric_demand_follows_appendix_b():
    rows, sd, share = reservations("base_stock_appendix_b")
    score = np.where(rows["demand.distribution"] == "normal", special.ndtri(share), np.sqrt(3) * (2 * share - 1))
    assert rows.reservation.tolist() == approx(list(100 + score * sd))
    assert rows.net_gain_share.tolist() == approx(list(share))


@pytest.mark.parametrize(("study", "turn"), [("base_stock_gamma", [1, -1]), ("base_stock_triangular", [-1, 1])])
def test_skewed_demand_makes_the_reservation_turn(study, turn):
    rows, _, _ = reservations(study)
    slopes = np.sign(np.diff(rows.reservation[rows.reservation_price == 6]))
    assert [slope for slope, _ in itertools.groupby(slopes)] == turn
    assert (np.diff(rows.reservation[rows.reservation_price == 10]) < 0).all()


def test_a_reservation_under_the_triangles_mode_has_a_closed_form():
    rows, sd, share = reservations("base_stock_triangular")
    under_mode = (rows.reservation_price >= 14) & (sd <= 45)
    assert list(rows.reservation[under_mode]) == approx(list(np.sqrt(share * (30_000 - 6 * sd**2))[under_mode]))


@pytest.mark.parametrize("solver", ["combined", "contract_only"])
def test_the_cost_with_triangular_demand_and_price_agrees_with_simulation(solver):
    triangles = {"demand": (0, 40, 260), "price": (50, 50, 200)}
    parameters, random = dict(BASE), np.random.default_rng(0)
    for key, (low, mode, high) in triangles.items():
        parameters[key] = {"distribution": "triangular", "low": low, "mode": mode, "high": high}
    exact = scored("base_stock", parameters, solver)
    demands, prices = (random.triangular(*corners, size=(500, 2000)) for corners in triangles.values())
    level, alone = exact.columns["base_stock"], solver == "contract_only"
    prices, levels = (np.full_like(prices, 99), (level, -np.inf)) if alone else (prices, (level, level))
    simulated = simulate(parameters, exact.columns["reservation"], lambda _: levels, prices, demands, 100)[0]
    assert simulated == approx(exact.cost, rel=0.005)
