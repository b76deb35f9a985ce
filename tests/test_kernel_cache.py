"""The cache never gives an old, foreign or damaged kernel, and compiling is off the clock."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numba
import numpy as np
import psutil
import pytest
from command import run

import cvrp_pyomo as cvrp
from cvrp_pyomo.common import kernel_cache as cache
from cvrp_pyomo.common.clock import Clock, work_time
from cvrp_pyomo.kernels import signatures
from cvrp_pyomo.kernels.jit import inner

SCRIPT = """
import logging, pathlib, sys
import numba
from cvrp_pyomo.common import kernel_cache as cache
from cvrp_pyomo.kernels import compiling
from cvrp_pyomo.kernels.jit import kernel

logging.basicConfig(level=logging.INFO)
cache._PACKAGE = pathlib.Path(sys.argv[1])
compiling.listed = lambda kind=None: []
FACTOR = 2

@kernel
def scaled(x):
    return FACTOR * x

exec(sys.argv[2])
print(scaled(2), scaled(2.0), "compiled", sum(scaled.stats.cache_misses.values()))
"""
COMPILED, LOADED = "4 4.0 compiled 2", "4 4.0 compiled 0"
AS_PORTABLE = {"NUMBA_CPU_NAME": cache.PORTABLE[0], "NUMBA_CPU_FEATURES": ""}


class Script:
    """Runs a kernel with its folders under the given ones. A file stands for a read-only one."""

    def __init__(self, folder):
        self.folder, self.file = folder, folder / "script.py"
        self.file.write_text(SCRIPT)
        (folder / "file").touch()

    def start(self, chosen="cache", home="file", package="file", before="", **variables):
        places = {"NUMBA_CACHE_DIR": self.folder / chosen, "XDG_CACHE_HOME": self.folder / home}
        command = [sys.executable, self.file, self.folder / package, before]
        environment = os.environ | {name: str(one) for name, one in places.items()} | variables
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen(command, env=environment, text=True, **pipes)

    def finish(self, process):
        out, self.messages = process.communicate(timeout=120)
        assert process.returncode == 0, self.messages
        return out.strip()

    def __call__(self, **options):
        return self.finish(self.start(**options))

    @property
    def entries(self):
        return sorted((self.folder / "cache").rglob("*.bin"))


@pytest.fixture
def script(tmp_path):
    return Script(tmp_path)


@pytest.mark.parametrize("place", ["chosen", "home", "package"])
def test_only_a_miss_is_announced_and_only_once(script, place):
    places = {"chosen": "file", place: "cache"}
    assert script(**places) == COMPILED
    assert script.messages.count("Compiling the kernels") == 1
    assert (script(**places), script.messages) == (LOADED, "")


def test_kernels_run_where_nothing_can_be_written(script):
    assert script(chosen="file") == COMPILED
    assert "No cache can be written" in script.messages


def test_only_our_long_unused_folders_are_removed(script, tmp_path):
    root = tmp_path / "cache" / "cvrp-pyomo"
    stale, recent, foreign = root / ("a" * 16), root / ("b" * 16), root / "notes"
    for folder in (stale, recent, foreign):
        folder.mkdir(parents=True)
    for folder in (stale, foreign):
        os.utime(folder, (0, 0))
    script()
    assert (stale.exists(), recent.exists(), foreign.exists()) == (False, True, True)


def test_neither_the_path_nor_the_age_of_the_source_matters(script, tmp_path):
    script()
    (tmp_path / "elsewhere").mkdir()
    script.file = script.file.rename(tmp_path / "elsewhere" / "script.py")
    os.utime(script.file, (0, 0))
    assert script() == LOADED


def test_a_changed_kernel_is_compiled(script):
    script()
    script.file.write_text(SCRIPT.replace("FACTOR = 2", "FACTOR = 3"))
    assert script() == "6 6.0 compiled 2"


def test_another_numba_compiles_for_itself_and_spoils_nothing(script):
    script()
    assert script(before="numba.__version__ = '0.1'") == COMPILED
    assert (script(), len(script.entries)) == (LOADED, 4)


@pytest.mark.parametrize("damage", ["truncated", "one bit", "swapped"])
def test_a_damaged_file_is_compiled_again(script, damage):
    script()
    contents = [entry.read_bytes() for entry in script.entries]
    for entry, data, other in zip(script.entries, contents, contents[::-1], strict=True):
        flipped = data[:900] + bytes([data[900] ^ 1]) + data[901:]
        entry.write_bytes({"truncated": data[:900], "one bit": flipped, "swapped": other}[damage])
    assert (script(), script()) == (COMPILED, LOADED)


def test_two_first_runs_share_the_work(script):
    outputs = list(map(script.finish, [script.start(), script.start()]))
    assert [one.rpartition(" ")[0] for one in outputs] == ["4 4.0 compiled"] * 2
    assert sum(int(one[-1]) for one in outputs) == 2


WORKER = """
compiling.listed = lambda kind=None: [compiling.Signature(scaled, (numba.int64,))]
assert not compiling.are_ready("plain", [0])
compiling.state.background.join()
assert compiling.are_ready("plain", [0]) and scaled.signatures
"""


def test_a_worker_compiles_in_the_background(script):
    assert script(before=WORKER) == COMPILED


def test_a_kill_in_the_middle_of_writing_leaves_no_lock_and_no_entry(script):
    dying = script.start(before="import os; pathlib.Path.replace = lambda *_: os._exit(9)")
    dying.communicate(timeout=120)
    assert (dying.returncode, script.entries) == (9, [])
    assert (script(), script()) == (COMPILED, LOADED)


@pytest.mark.skipif(
    not cache._IS_X86 or not cache.runs_portable(cache.own_cpu()), reason="needs x86-64-v3"
)
def test_packaged_kernels_load_only_where_they_can_run(script, tmp_path):
    script(**AS_PORTABLE)
    (tmp_path / "package" / "kernels").mkdir(parents=True)
    (tmp_path / "cache" / "cvrp-pyomo").rename(tmp_path / "package" / "kernels" / "compiled")
    assert script(package="package") == LOADED
    assert script(package="package", NUMBA_ENABLE_AVX="0") == COMPILED


def test_the_listed_signatures_are_those_that_solves_use():
    rehearsal = Path(__file__).parent / "support" / "rehearsal.py"
    ran = subprocess.run([sys.executable, rehearsal], capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr

    def without_usual(lines):
        return {json.dumps([name, *types]) for name, _, *types in map(json.loads, lines)}

    stored = signatures.FILE.read_text().splitlines()
    assert without_usual(ran.stdout.splitlines()) <= without_usual(stored), "run `make signatures`"
    read_back = [one.line([]) for one in signatures.listed()]
    assert without_usual(read_back) == without_usual(stored)


def test_the_command_fills_the_cache():
    ran = run("compile")
    listed = signatures.listed()
    assert (ran.code, ran.out.split()[0]) == (0, str(len(listed)))
    assert all(one.kernel._cache.stored(one.types, cache.own_cpu()) for one in listed)


def test_the_command_says_when_nothing_can_be_written(monkeypatch):
    monkeypatch.setattr(cache, "writable_place", lambda: None)
    ran = run("compile")
    assert ran.code == 2 and "NUMBA_CACHE_DIR" in ran.err


def test_no_limit_counts_compiling():
    clock = Clock(600)
    with clock.running(), clock.phase("pricing"), work_time().paused():
        before = clock.elapsed
        with work_time().paused():
            time.sleep(0.02)
        assert clock.elapsed == before
    assert clock.compile_seconds >= 0.02
    assert Clock().compile_seconds == 0


def test_the_summary_gives_compiling_its_own_line(instances):
    def compile_once(instance):
        with work_time().paused():
            time.sleep(0.001)
        return cvrp.build_model(instance)

    result = cvrp.solve(instances / "tiny-n9.vrp", formulation=compile_once, callback=repr)
    assert result.to_dict()["compile_seconds"] > 0
    assert "Compiling the kernels: " in str(result)
    assert "Compiling" not in str(cvrp.solve(instances / "tiny-n9.vrp"))


def test_helpers_end_with_a_killed_parent(tmp_path):
    code = "from cvrp_pyomo.kernels.compiling import _helper; print(_helper(0, {}).pid); input()"
    places = {"NUMBA_CACHE_DIR": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    command = [sys.executable, "-u", "-c", code]
    with subprocess.Popen(command, env=os.environ | places, **pipes) as parent:
        helper = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
    for _ in range(1200):
        try:
            if helper.status() == psutil.STATUS_ZOMBIE:
                break
        except psutil.NoSuchProcess:
            break
        time.sleep(0.1)
    assert len(list(tmp_path.rglob("*.bin"))) < 5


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
