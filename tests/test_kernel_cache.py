import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from cvrp_pyomo.kernels import cache
from cvrp_pyomo.kernels.jit import inner

SCRIPT = """
import logging, pathlib, sys
from cvrp_pyomo.kernels import cache
from cvrp_pyomo.kernels.jit import kernel

logging.basicConfig(level=logging.INFO)
cache._PACKAGE = pathlib.Path(sys.argv[1])

@kernel
def double(x):
    return 2 * x

assert double(2) == double(2.0) == 4
"""


@pytest.fixture
def messages(tmp_path):
    """Runs a kernel with its folders under the given ones. A file stands for a read-only one."""
    (script := tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "file").touch()

    def run(chosen="file", home="file", package="file"):
        places = {"NUMBA_CACHE_DIR": tmp_path / chosen, "XDG_CACHE_HOME": tmp_path / home}
        command = [sys.executable, script, tmp_path / package]
        environment = os.environ | {name: str(place) for name, place in places.items()}
        ran = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert ran.returncode == 0, ran.stderr
        return ran.stderr

    return run


@pytest.mark.parametrize("place", ["chosen", "home", "package"])
def test_only_a_miss_is_announced_and_only_once(messages, place):
    assert messages(**{place: "cache"}).count("Compiling the kernels") == 1
    assert messages(**{place: "cache"}) == ""


def test_kernels_run_where_nothing_can_be_written(messages):
    assert "No cache can be written" in messages()


def test_only_our_long_unused_folders_are_removed(messages, tmp_path):
    root = tmp_path / "cache" / "cvrp-pyomo"
    stale, recent, foreign = root / ("a" * 16), root / ("b" * 16), root / "notes"
    for folder in (stale, recent, foreign):
        folder.mkdir(parents=True)
    for folder in (stale, foreign):
        os.utime(folder, (0, 0))
    messages(chosen="cache")
    assert (stale.exists(), recent.exists(), foreign.exists()) == (False, True, True)


@pytest.mark.parametrize(
    "statement",
    [
        "from cvrp_pyomo.folder.middle import name",
        "from cvrp_pyomo.folder import middle",
        "from cvrp_pyomo.folder import (\n    other,\n    middle as alias,\n)",
        "import os, cvrp_pyomo.folder.middle",
    ],
)
def test_the_fingerprint_follows_imports(tmp_path, monkeypatch, statement):
    monkeypatch.setattr(cache, "_PACKAGE", tmp_path)
    (tmp_path / "folder").mkdir()
    (tmp_path / "kernel.py").write_text(statement)
    (tmp_path / "folder" / "middle.py").write_text("from cvrp_pyomo import kernel, last")

    def after_editing(name):
        (tmp_path / name).write_text("edited = True")
        cache._read.cache_clear()
        return cache._fingerprint(tmp_path / "kernel.py")

    assert after_editing("unrelated.py") == after_editing("other.py") != after_editing("last.py")


def test_a_callee_is_compiled_once_for_constants_and_narrow_integers():
    @inner
    def plus_one(x):
        return x + 1

    @inner
    def caller(narrow):
        return plus_one(0) + plus_one(-1) + plus_one(narrow[0])

    assert numba.njit(lambda narrow: caller(narrow))(np.ones(1, np.int32)) == 3
    assert len(plus_one.signatures) == 1
