import pytest

from tests.running import processes
from tests.support import SMALL_SPEC, write


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory):
    """results.csv of the slow study when nothing goes wrong."""
    folder = tmp_path_factory.mktemp("unbroken")
    processes.finish(*processes.prepare(folder), "--out", folder)
    return (folder / "study/results.csv").read_bytes()


@pytest.fixture
def slow_run(tmp_path):
    yield [*processes.prepare(tmp_path), "--out", str(tmp_path)]
    # So that a failed test leaves no run waiting for ever.
    (tmp_path / "gate").unlink(missing_ok=True)


@pytest.fixture
def run(cli):
    write("spec.yaml", SMALL_SPEC)
    return lambda *more, code=0: cli("run", "spec.yaml", "--jobs", 1, *more, code=code)
