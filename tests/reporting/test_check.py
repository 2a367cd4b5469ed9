import re
from dataclasses import replace

from procure.models import get_model
from procure.reporting.published import papers


def test_every_published_figure_is_reproduced_or_a_known_difference(cli):
    totals = [re.findall(r"\d+", line) for line in cli("check").stdout.splitlines()[-5:]]
    assert [int(reproduced) + int(known) for reproduced, known, _ in totals] == [140, 182, 118, 63, 13]


def test_a_known_difference_has_both_a_reason_and_our_value():
    for paper in papers():
        assert all(bool(figure.ours) == bool(figure.reason) for figure in paper.figures)
        assert {figure.reason for figure in paper.figures} - {""} == paper.reasons.keys()


def test_it_fails_when_a_solver_is_off(cli, monkeypatch):
    solvers = get_model("dual_sourcing").solvers
    heuristic = solvers["heuristic"]
    monkeypatch.setitem(solvers, "heuristic", lambda instance: replace(heuristic(instance), contract_level=15))
    assert "2 reproduced, 0 known differences, 1 failed" in cli("check", "heuristic_mid", "--jobs", 1, code=1).stdout


def test_it_fails_when_a_known_difference_moves_or_a_solver_breaks(cli, monkeypatch):
    for broken in (lambda instance: {}, lambda instance: 1 / 0):
        monkeypatch.setitem(get_model("option_portfolio").solvers, "shortest_path", broken)
        assert "0 known differences, 2 failed" in cli("check", "option_example3", "--jobs", 1, code=1).stdout
