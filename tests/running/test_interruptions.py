import os
import resource
import signal

import psutil
import pytest

import procure
from tests.running.processes import INSTANCES, calls, finish, start, wait_until
from tests.support import write


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(
    ("signal_number", "after"),
    [(signal.SIGKILL, 0), (signal.SIGKILL, 40), (signal.SIGKILL, INSTANCES), (signal.SIGINT, 40), (signal.SIGTERM, 10)],
)
def test_a_killed_run_resumes_to_the_same_results(tmp_path, slow_run, unbroken, signal_number, after):
    run = start(*slow_run, start_new_session=True)
    wait_until(lambda: (tmp_path / "study").exists() and len(calls(tmp_path)) >= after)
    workers = psutil.Process(run.pid).children(recursive=True)
    # A terminal sends Ctrl-C to the whole group.
    (os.killpg if signal_number == signal.SIGINT else os.kill)(run.pid, signal_number)
    assert "Traceback" not in run.communicate(timeout=60)[1]
    wait_until(lambda: all(map(is_gone, workers)))
    if after == 40:
        assert "missing" in finish("table", tmp_path / "study")

    before = len(calls(tmp_path))
    finish(*slow_run)
    assert (tmp_path / "study/results.csv").read_bytes() == unbroken
    # Only the batches that were under way are solved twice.
    assert len(calls(tmp_path)) - before <= INSTANCES - after + 25


def test_a_killed_worker_costs_nothing(tmp_path, slow_run, unbroken):
    run = start(*slow_run)
    wait_until(lambda: len(calls(tmp_path)) >= 20)
    os.kill(calls(tmp_path)[-1], signal.SIGKILL)
    assert run.wait(timeout=120) == 0
    assert (tmp_path / "study/results.csv").read_bytes() == unbroken


def test_a_job_that_kills_its_worker_fails_alone_and_is_retried(tmp_path, slow_run, unbroken):
    poison = write(tmp_path / "poison", "7")
    assert "worker died" in finish(*slow_run, code=1)
    rows = procure.read_results(tmp_path / "study")
    assert rows[rows.status != "ok"][["holding_cost", "solver"]].to_numpy().tolist() == [[7, "slow"]]
    poison.unlink()
    assert "(1 solved" in finish(*slow_run)
    assert (tmp_path / "study/results.csv").read_bytes() == unbroken


@pytest.mark.parametrize("room", [2_000, 120_000])
def test_a_full_disk(tmp_path, slow_run, unbroken, room):
    message = finish(*slow_run, code=1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)))
    assert "disk" in message and "full" in message
    finish(*slow_run)
    assert (tmp_path / "study/results.csv").read_bytes() == unbroken


def test_a_second_run_on_the_folder_is_turned_away(tmp_path, slow_run, unbroken):
    first = start(*slow_run)
    wait_until(lambda: calls(tmp_path))
    first.send_signal(signal.SIGSTOP)
    try:
        assert "another run" in finish(*slow_run, code=2)
    finally:
        first.send_signal(signal.SIGCONT)
    assert first.wait(timeout=120) == 0
    assert (tmp_path / "study/results.csv").read_bytes() == unbroken
