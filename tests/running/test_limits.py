"""--time-limit and --fail-fast."""

from pathlib import Path

import pytest

import procure
from tests.running.processes import assert_only_the_stuck_row_failed, finish, prepare_stuck
from tests.support import write

FAILING = ("--set", "solvers=[contract_only, combined]", "--set", "grid.reservation=[14, 9]")


@pytest.mark.parametrize(
    ("forever", "jobs"), [("time.sleep(300)", 2), ("sum(range(10**15))", 1)], ids=["asleep", "in C, holding the GIL"]
)
def test_a_row_over_the_time_limit_is_stopped_and_named(tmp_path, forever, jobs):
    output = finish(*prepare_stuck(tmp_path, forever), "--jobs", jobs, "--time-limit", 2, code=1)
    assert "stuck: it took longer than the time limit of 2 s" in output
    assert "1 of 6 instances; instance 2: demand.sd=1, holding_cost=1" in output
    assert_only_the_stuck_row_failed(tmp_path)


def test_built_in_solvers_are_limited_too_and_tried_again_without_the_limit(run):
    assert "2 failed" in run("--set", "grid=", "--time-limit", 1e-9, code=1).stdout
    assert "2 solved" in run("--set", "grid=").stdout


def test_a_limit_that_is_kept_changes_nothing():
    assert procure.run("heuristic_mid", time_limit=600).equals(procure.run("heuristic_mid"))


@pytest.mark.parametrize("limit", [0, -1, "nan"])
def test_a_limit_must_be_positive(run, limit):
    assert "above 0" in run("--time-limit", limit, code=2).stderr
    assert not Path("results").exists()


def test_fail_fast_stops_at_the_first_failure_and_keeps_the_rest(run):
    run()
    earlier = Path("results/spec/results.csv").read_bytes()
    message = run(*FAILING, "--fail-fast", code=1).stderr
    assert "(instance 2: demand.sd=1, holding_cost=0.5, reservation=9). contract_only: " in message
    assert Path("results/spec/results.csv").read_bytes() == earlier
    assert "22 solved, 2 reused" in run(*FAILING, code=1).stdout


def test_fail_fast_does_not_wait_for_other_workers(tmp_path):
    arguments = prepare_stuck(tmp_path)
    plugin = tmp_path / "stuck.py"
    write(plugin, plugin.read_text().replace("    return Base", "    assert instance.demand.sd < 2\n    return Base"))
    assert "AssertionError" in finish(*arguments, "--jobs", 4, "--fail-fast", code=1)


def test_fail_fast_in_the_api_raises_but_not_for_a_skip():
    spec = procure.load_spec("base_stock_table2", {"solvers": ["contract_only"], "reservation": 1})
    with pytest.raises(procure.RunError, match="first failed row"):
        procure.run(spec, jobs=1, fail_fast=True)
    skipping = procure.load_spec("heuristic_mid", {"solvers": ["sdp", "given"]})
    assert procure.run(skipping, fail_fast=True).status.tolist() == ["ok", "skipped"]


def test_a_table_of_a_run_that_was_cut_short_counts_the_missing_rows(run, cli):
    run(*FAILING, "--fail-fast", code=1)
    assert "of 24 rows: 1 failed, 21 missing" in cli("table", "results").stdout
