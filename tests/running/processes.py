"""Runs in real processes, for tests that kill them."""

import subprocess
import time
from pathlib import Path

from tests.support import PROCURE, SMALL_SPEC, write

# Each call leaves a line in calls.log. An instance whose holding cost is named in the file `poison` kills its worker.
PLUGIN = """
import os, time
from pathlib import Path
from procure import BaseStockPolicy

def slow(instance):
    with open(FOLDER / "calls.log", "a") as log:
        print(os.getpid(), file=log)
    poison = FOLDER / "poison"
    if poison.exists() and (instance.holding_cost, instance.demand.sd) == (float(poison.read_text()), 1):
        os._exit(9)
    time.sleep(0.02)
    return BaseStockPolicy(instance.demand.sd, 12)
"""
INSTANCES = 90


def prepare(folder):
    """The arguments of a run that takes about a second."""
    spec = SMALL_SPEC.replace("[0.5, 1]", str([*range(1, 31)])).replace("spot_only", "slow")
    plugin = write(folder / "plugin.py", PLUGIN + f"FOLDER = Path({str(folder)!r})\n")
    return ["run", str(write(folder / "study.yaml", spec)), "--plugin", str(plugin), "--jobs", "2"]


def start(*arguments, **options):
    return subprocess.Popen(
        [*PROCURE, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )


def finish(*arguments, code=0, **options):
    process = start(*arguments, **options)
    output = "".join(process.communicate(timeout=200))
    assert process.returncode == code, output
    assert "Traceback" not in output
    return output


def calls(folder):
    """The process that made each call so far."""
    log = Path(folder) / "calls.log"
    return [int(line) for line in log.read_text().split()] if log.exists() else []


def wait_until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.005)
