import csv
import io
import json
from pathlib import Path

import pytest
from pytest import approx

import procure
from tests.support import SMALL_SPEC, write


@pytest.fixture
def rows(cli):
    cli("run", write("spec.yaml", SMALL_SPEC), "--jobs", 1)
    return procure.read_results("results")


def table(cli, *options):
    return json.loads(cli("table", "results", "--format", "json", *options).stdout)[0]["rows"]


def test_the_main_job_prints_table_2_in_80_columns(cli):
    cli("run", "heuristic_gap")
    lines = cli("table", "results/").stdout.splitlines()
    assert max(map(len, lines)) <= 80
    words = [line.split() for line in lines]
    assert ["heuristic", "729", "0.00", "0.40", "0.75", "1.35", "6.90", "1.02"] in words
    assert ["heuristic", "729", "-2.00", "0.00", "1.00", "1.00", "10.00", "1.06"] in words
    assert sum("243" in line for line in words) == 18


def test_statistics_agree_with_pandas(cli, rows):
    gaps = rows[rows.solver == "spot_only"].groupby("demand.sd").gap_pct.describe()
    expected = gaps[["count", "min", "25%", "50%", "75%", "max", "mean"]].to_numpy().tolist()
    assert [list(row.values())[4:] for row in table(cli, "--by", "demand.sd")[1:]] == [approx(row) for row in expected]


def test_two_factors_a_difference_a_filter_and_the_worst(cli, rows):
    spot, both = (
        rows[rows.solver == name].set_index(["demand.sd", "holding_cost"]) for name in ("spot_only", "combined")
    )
    crossed = table(cli, "--by", "demand.sd", "--by", "holding_cost", "--metric", "reservation", "--difference")
    assert crossed[2]["holding_cost=0.5"] == approx(-both.reservation[4, 0.5])
    assert table(cli, "--where", "demand.sd=2.0", "--where", "holding_cost=1")[0]["mean"] == approx(spot.gap_pct[2, 1])
    assert table(cli, "--worst")[0]["instance"] == spot.instance[spot.gap_pct.idxmax()]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--metric", "gap"), "no metric 'gap'"),
        (("--by", "demand.std"), "Did you mean 'demand.sd'?"),
        (("--solver", "sdp"), "combined, spot_only"),
        (("--where", "demand.sd=3"), "1, 2, 4"),
        (("--where", "demand.sd"), "FACTOR=VALUE"),
    ],
)
def test_a_wrong_option_names_the_choices(cli, rows, options, message):
    assert message in cli("table", "results", *options, code=2).stderr


def test_an_empty_folder(cli):
    assert "procure run" in cli("table", ".", code=2).stderr


def test_a_folder_of_studies_shows_each(cli, rows):
    cli("run", "option_example1", "--jobs", 1)
    studies = csv.DictReader(io.StringIO(cli("table", "results", "--format", "csv").stdout))
    assert {row["study"] for row in studies} == {"spec", "option_example1"}


def test_names_stay_text_everywhere(cli):
    names = ["=1+1", "[bold]x[/]", "a|b_ & 50% $x^$", "<script>alert(1)</script>", "NA", "\x1b[31mred", "'quoted"]
    cli("run", write("spec.yaml", SMALL_SPEC + f"cases: {json.dumps({name: {} for name in names})}"), "--jobs", 1)
    assert procure.read_results("results").case.unique().tolist() == names
    assert ",'=1+1," in Path("results/spec/results.csv").read_text()
    shown = {
        form: cli("table", "results", "--format", form).stdout for form in ("terminal", "csv", "markdown", "latex")
    }
    assert "[bold]x[/]" in shown["terminal"]
    assert "\x1b" not in shown["terminal"]
    assert ",'=1+1," in shown["csv"]
    assert r"a\|b\_ &amp; 50% \$x^\$" in shown["markdown"]
    assert r"a\textbar{}b\_ \& 50\% \$x\textasciicircum{}\$" in shown["latex"]
    cli("report", "results")
    page = Path("results/report.html").read_text()
    assert "<script" not in page + shown["markdown"]
    assert "&lt;script&gt;" in page


def test_a_difference_counts_as_zero_where_the_baseline_has_none_of_a_column(cli):
    request = "{metric: cost, difference: true, zero_without: reservation, by: []}"
    spec = SMALL_SPEC.replace("combined, spot_only", "spot_only, combined") + f"tables: [{request}]"
    cli("run", write("spec.yaml", spec), "--jobs", 1)
    assert (table(cli)[0]["min"], table(cli)[0]["max"]) == (0, 0)
    assert table(cli, "--difference")[0]["max"] < 0


def test_only_gaps_are_shown_as_percentages_whatever_the_title_says(cli):
    gaps = "{solvers: combined, metric: gap_pct, by: []}"
    others = "{title: not gap_pct, metric: reservation, solvers: spot_only, by: []}"
    cli("run", write("spec.yaml", f"{SMALL_SPEC}tables: [{gaps}, {others}]"), "--jobs", 1)
    lines = [line.split() for line in cli("table", "results").stdout.splitlines()]
    assert ["combined", "6", *["0.00"] * 6] in lines
    assert ["spot_only", "6", *["0"] * 6] in lines
