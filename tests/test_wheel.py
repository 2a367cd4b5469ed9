"""The built wheel, away from the checkout and with nowhere to cache."""

import os
import subprocess
import sys
import zipfile

from tests.support import PROCURE, ROOT


def test_the_wheel_runs_the_main_job_without_a_writable_cache(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("procure_lab-*.whl"))) as wheel:
        wheel.extractall(site := tmp_path / "site")
    assert "procure = procure.cli:main" in next(site.glob("*.dist-info/entry_points.txt")).read_text()
    # A file in the place of each cache folder stops even root, whom permissions do not.
    for package in site.rglob("__init__.py"):
        (package.parent / "__pycache__").touch()
    (blocked := tmp_path / "blocked").touch()
    caches = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "NUMBA_CACHE_DIR"), str(blocked / "cache"))
    environment = os.environ | caches | {"PYTHONPATH": str(site)}

    def output(*command):
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    assert str(site) in output(sys.executable, "-c", "from procure.shipped import CONFIGS; print(CONFIGS)")
    assert "2,187 solved" in output(*PROCURE, "run", "heuristic_gap")
    assert "6.90  1.02" in output(*PROCURE, "table", "results/")
    assert output(*PROCURE, "check", "option-portfolio", "base-stock").endswith(" 0 failed\n")
    assert "Published beside" in (tmp_path / output(*PROCURE, "report", "results").strip()).read_text()
