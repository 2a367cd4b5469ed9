"""Rows that must not get a number."""

import json
import math
from dataclasses import replace

import pytest

import procure
from procure.models import get_model
from tests.support import SMALL_SPEC, write


@pytest.fixture
def rescore(cli, monkeypatch):
    """Runs a study of combined and spot_only in which the model changes its scores."""

    def run(combined, spot_only, code=0):
        model = get_model("base_stock")

        def score(instance, policy):
            return replace(model.score(instance, policy), **(combined if policy.reservation else spot_only))

        monkeypatch.setattr("procure.models.base_stock.model.MODEL", replace(model, score=score))
        cli("run", write("spec.yaml", SMALL_SPEC), "--jobs", 1, "--set", "grid=", code=code)
        return procure.read_results("results").iloc[1]

    return run


def test_costs_on_different_bases_have_no_gap_and_no_difference(cli, rescore):
    row = rescore({"basis": "simulated"}, {"basis": "exact"})
    assert math.isnan(row.gap_pct)
    assert "is not compared with" in row.message
    (table,) = json.loads(cli("table", "results", "--difference", "--format", "json").stdout)
    assert table["rows"][0]["count"] == 0


@pytest.mark.parametrize("cost", [0.0, -5.0])
def test_there_is_no_gap_to_a_baseline_that_costs_nothing(rescore, cost):
    row = rescore({"cost": cost}, {})
    assert math.isnan(row.gap_pct)
    assert "not above 0" in row.message


@pytest.mark.parametrize("cost", [math.nan, math.inf])
def test_a_cost_that_is_not_finite_fails_its_row(rescore, cost):
    assert rescore({}, {"cost": cost}, code=1).status == "failed"
