"""Runs in real processes, for tests that kill them."""

import subprocess
import sys
import time
from pathlib import Path

import psutil

import procure
from tests.support import PROCURE, SMALL_SPEC, write

# Each call leaves a line in calls.log. An instance whose holding cost is named in the file `poison` kills its worker.
# Once there are as many calls as the file `gate` says, each further one waits, so that the run cannot end by itself.
PLUGIN = """
import os, time
from contextlib import suppress
from pathlib import Path
from procure import BaseStockPolicy

def slow(instance):
    with open(FOLDER / "calls.log", "a") as log:
        print(os.getpid(), file=log)
    poison = FOLDER / "poison"
    if poison.exists() and (instance.holding_cost, instance.demand.sd) == (float(poison.read_text()), 1):
        os._exit(9)
    gate = FOLDER / "gate"
    with suppress(FileNotFoundError):
        while int(gate.read_text()) <= len((FOLDER / "calls.log").read_text().split()):
            time.sleep(0.05)
    time.sleep(0.02)
    return BaseStockPolicy(instance.demand.sd, 12)
"""
INSTANCES = 90
# As on Windows: workers are not forked (here because a thread is running), and there is no psutil and no pgrep.
WITHOUT_FORK = [
    sys.executable,
    "-c",
    """
import os, sys, threading
threading.Thread(target=threading.Event().wait, daemon=True).start()
sys.modules["psutil"], os.environ["PATH"] = None, ""
from procure.cli import main
main()
""",
]


def prepare(folder):
    """The arguments of a run that takes about a second."""
    spec = SMALL_SPEC.replace("[0.5, 1]", str([*range(1, 31)])).replace("spot_only", "slow")
    plugin = write(folder / "plugin.py", PLUGIN + f"FOLDER = Path({str(folder)!r})\n")
    return ["run", str(write(folder / "study.yaml", spec)), "--plugin", str(plugin), "--jobs", "2"]


def start(*arguments, command=PROCURE, **options):
    return subprocess.Popen(
        [*command, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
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


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


# It never returns for the second instance of SMALL_SPEC, and leaves the ids of the processes that are stuck.
STUCK = """
import os, subprocess, time
from pathlib import Path
from procure import BaseStockPolicy

def stuck(instance):
    if (instance.demand.sd, instance.holding_cost) == (1, 1):
        child = subprocess.Popen(["sleep", "300"])
        Path({log!r}).write_text(f"{{os.getpid()}} {{child.pid}}")
        {forever}
    return BaseStockPolicy(5, 12)
"""


def prepare_stuck(folder, forever="time.sleep(300)"):
    plugin = write(folder / "stuck.py", STUCK.format(log=str(folder / "calls.log"), forever=forever))
    spec = write(folder / "study.yaml", SMALL_SPEC.replace("combined, spot_only", "combined, stuck, spot_only"))
    return ["run", spec, "--plugin", plugin, "--out", folder]


def assert_only_the_stuck_row_failed(folder):
    rows = procure.read_results(folder / "study")
    assert len(rows) == 18
    assert rows[rows.status != "ok"][["instance", "solver"]].to_numpy().tolist() == [[2, "stuck"]]
    worker, child = calls(folder)
    wait_until(lambda: is_gone(worker) and is_gone(child))
