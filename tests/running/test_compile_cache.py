import importlib.util
import sys

import pytest
from numba.core.caching import IndexDataCacheFile

from tests.support import write

SOURCE = "from procure.models.common.compiled import kernel\n\n@kernel\ndef double(x):\n    return 2 * x\n"


@pytest.fixture
def is_loaded_from_cache(tmp_path, monkeypatch):
    """Defines and calls a kernel, as a new process would."""
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    spec = importlib.util.spec_from_file_location("doubling", write(tmp_path / "doubling.py", SOURCE))

    def call():
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "doubling", module)
        spec.loader.exec_module(module)
        assert module.double(21) == 42
        return bool(module.double.stats.cache_hits)

    return call


def with_changed_machine_code(content):
    at = len(content) // 8
    return content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [
        ("*.nbi", lambda content: b""),
        ("*.nbi", lambda content: content[:60]),
        ("*.nbc", lambda content: b""),
        ("*.nbc", with_changed_machine_code),
    ],
)
def test_a_damaged_cache_is_rebuilt(tmp_path, is_loaded_from_cache, pattern, damage):
    assert [is_loaded_from_cache(), is_loaded_from_cache()] == [False, True]
    (path,) = tmp_path.rglob(pattern)
    path.write_bytes(damage(path.read_bytes()))
    assert [is_loaded_from_cache(), is_loaded_from_cache()] == [False, True]


def test_a_cache_on_a_full_disk_is_done_without(is_loaded_from_cache, monkeypatch):
    def full(*arguments):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", full)
    assert [is_loaded_from_cache(), is_loaded_from_cache()] == [False, False]
