import pytest

from tests.running import processes


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory):
    """results.csv of the slow study when nothing goes wrong."""
    folder = tmp_path_factory.mktemp("unbroken")
    processes.finish(*processes.prepare(folder), "--out", folder)
    return (folder / "study/results.csv").read_bytes()


@pytest.fixture
def slow_run(tmp_path):
    return [*processes.prepare(tmp_path), "--out", str(tmp_path)]
