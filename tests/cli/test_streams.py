"""Output in real processes: its encoding, and a full disk."""

import importlib
import os
import resource
import subprocess
from pathlib import Path

import pytest

from tests.support import PROCURE, SMALL_SPEC, write


@pytest.fixture
def results(cli):
    cli("run", write("spec.yaml", SMALL_SPEC + "cases: {华为: {}, Łódź: {}}"), "--jobs", 1)


@pytest.mark.parametrize("options", [[], ["--format", "csv"], ["--where", "case=none"]])
def test_redirected_output_is_utf_8_whatever_the_code_page(results, options):
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run([*PROCURE, "table", "results", *options], capture_output=True, env=environment)
    assert all(name in (done.stdout + done.stderr).decode("utf-8") for name in ("华为", "Łódź"))


@pytest.mark.parametrize("arguments", [["--version"], ["--help"], ["table", "results"], ["schema"]])
def test_output_to_a_full_disk(results, arguments):
    with open("/dev/full", "w") as full:
        done = subprocess.run([*PROCURE, *arguments], stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1
    (message,) = done.stderr.splitlines()
    assert message.startswith("error: standard output: cannot write it (No space left on device)")


def test_warnings_to_a_full_disk_do_not_stop_a_run(cli):
    write("spec.yaml", SMALL_SPEC + "tables: [{by: nothing}]")
    with open("/dev/full", "w") as full:
        assert b"12 solved" in subprocess.check_output([*PROCURE, "run", "spec.yaml", "--jobs", "1"], stderr=full)


def test_a_reader_that_has_left_is_no_error_to_report():
    reading, writing = os.pipe()
    os.close(reading)
    assert not subprocess.run([*PROCURE, "--version"], stdout=writing, stderr=subprocess.PIPE).stderr
    os.close(writing)


def test_a_file_that_does_not_fit_leaves_the_earlier_one(cli):
    # Importing it here builds the font cache, which would not fit either.
    importlib.import_module("matplotlib.font_manager")
    earlier = write("page.html", "earlier")
    cli("run", "option_example1", "--jobs", 1)
    done = subprocess.run(
        [*PROCURE, "report", "results", "--out", earlier],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000)),
    )
    assert done.returncode == 1
    assert "page.html: cannot write it" in done.stderr
    assert earlier.read_text() == "earlier"
    assert {path.name for path in Path().iterdir()} == {"page.html", "results"}
