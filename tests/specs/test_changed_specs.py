"""Shipped specs with one thing changed at random."""

import copy
import json
from functools import reduce
from operator import getitem

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import procure
from procure.running.study import Study
from procure.shipped import shipped_specs
from procure.specs.yaml_reader import read_yaml
from tests.support import SMALL_SPEC, write

SEEDS = [
    "heuristic_mid",
    "example_policy",
    "example_options",
    "option_example3",
    "supplier_poisson",
    "supplier_flexibility",
]
ODD_VALUES = [
    None,
    0,
    -1,
    0.5,
    3,
    1e-300,
    1e14,
    1e300,
    10**30,
    "",
    "x",
    "*",
    "1e-5",
    "nan",
    "inf",
    True,
    [],
    [1, 2],
    [[]],
    {},
    {"a": 1},
    {"file": 3},
]


def places(tree, path=()):
    yield path
    for key in tree if isinstance(tree, dict) else range(len(tree)) if isinstance(tree, list) else ():
        yield from places(tree[key], (*path, key))


def seed_specs():
    specs = [read_yaml(shipped_specs()[name].read_text(), name).value for name in SEEDS]
    price = {"process": "log_ar1", "mean": 12, "noise_sd": 0.1, "correlation": 0.3}
    accurate = specs[0]["parameters"] | {"price": price, "numerics": {}, "horizon": {"periods": 2, "inventory": 1}}
    return [*specs, yaml.safe_load(SMALL_SPEC), {"model": "dual_sourcing", "parameters": accurate}]


@pytest.mark.parametrize("number", range(len(SEEDS) + 2))
def test_every_number_of_an_instance_is_part_of_its_key(number):
    spec = {"model": seed_specs()[number]["model"], "parameters": seed_specs()[number]["parameters"]}
    keys = Study(procure.load_spec(spec), None).keys
    for *way, last in list(places(spec))[1:]:
        parent = reduce(getitem, way, changed := copy.deepcopy(spec))
        if isinstance(parent[last], int | float):
            parent[last] += 1 if isinstance(parent[last], int) else 0.01
            keys += Study(procure.load_spec(changed), None).keys
    assert len(set(keys)) == len(keys) > 5


def check_result_or_refusal(cli, text):
    """Exit 1 is for rows that fail with a reason of ours, not with an exception's name."""
    result = cli("run", write("spec.yaml", text), "--jobs", 1, "--force", code=None)
    assert result.exit_code in (0, 1, 2)
    assert "Error: " not in result.stderr, text
    if result.exit_code == 2:
        assert result.stderr.startswith("error: ")
        assert result.stderr.count("\n") == 1


@settings(max_examples=4 * settings.default.max_examples)
@given(st.data())
def test_any_changed_value_gives_a_result_or_a_refusal(cli, data):
    spec = copy.deepcopy(data.draw(st.sampled_from(seed_specs())))
    *way, key = data.draw(st.sampled_from(list(places(spec))[1:]))
    parent = reduce(getitem, way, spec)
    parent[key] = data.draw(st.sampled_from(ODD_VALUES))
    if data.draw(st.integers(0, 9)) == 0:
        del parent[key]
    check_result_or_refusal(cli, json.dumps(spec))


@settings(max_examples=3 * settings.default.max_examples)
@given(
    st.integers(0, len(SMALL_SPEC)),
    st.integers(0, 6),
    st.binary(max_size=2) | st.text(":,-[]{}&*!|>'\"#%@ \n\t.0e<", max_size=3).map(str.encode),
)
def test_any_changed_text_gives_a_result_or_a_refusal(cli, start, length, inserted):
    text = SMALL_SPEC.encode()
    check_result_or_refusal(cli, text[:start] + inserted + text[start + length :])
