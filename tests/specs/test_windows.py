"""What Windows users type, and what Windows forbids."""

import json

import pytest
import yaml

import procure
from procure.specs.yaml_reader import read_yaml
from tests.support import SMALL_SPEC, write


@pytest.mark.parametrize("name", ["CON", "nul", "Aux.v2", "com1", "LPT9 .x", "COM²", "conout$"])
def test_a_device_cannot_name_a_study(name):
    with pytest.raises(procure.InputError, match="Windows reserves it"):
        procure.load_spec("heuristic_mid", {"name": name})


@pytest.mark.parametrize("name", ["contract", "com10", "null", "my.con"])
def test_a_name_that_only_resembles_one_can(name):
    assert procure.load_spec("heuristic_mid", {"name": name}).name == name


@pytest.mark.parametrize(
    "path",
    [
        r"C:\Users\me\quotes.xlsx",
        r"C:\temp\new.csv",
        r"data\quotes.csv",
        r"data\new.csv",
        r"..\bids",
        r"\\server\share\quotes.xlsx",
    ],
)
def test_backslashes_in_double_quotes_are_explained(cli, path):
    spec = SMALL_SPEC.replace("gamma, mean: 12, sd: 2", f'empirical, column: "价格", file: "{path}"')
    message = cli("run", write("spec.yaml", spec), code=2).stderr
    assert f'spec.yaml, line 8: in "{path}", the double quotes turn each backslash into an escape' in message
    assert "single quotes" in cli("run", "example_quotes", "--set", f'suppliers="{path}"', code=2).stderr


def test_paths_that_are_written_properly_and_escapes_that_are_meant_pass():
    path = r"C:\Users\José\华为 quotes.xlsx"
    for written in (path, f"'{path}'", json.dumps(path), yaml.dump(path, default_style='"')):
        assert read_yaml(f"file: {written}", "spec").value == {"file": path}
    assert read_yaml(r'description: "From\nprices.csv"', "spec").value == {"description": "From\nprices.csv"}
