"""A wheel built from the tracked files works away from the checkout, and read-only."""

import json
import os
import shutil
import site
import subprocess
import sys
from contextlib import contextmanager
from importlib.metadata import distributions
from pathlib import Path

import pytest

import cvrp_pyomo

ROOT = Path(__file__).parents[1]

IMPORT_EVERYTHING = """
import importlib, pkgutil, cvrp_pyomo
for found in pkgutil.walk_packages(cvrp_pyomo.__path__, "cvrp_pyomo."):
    if not found.name.endswith(("__main__", "gurobi")):
        print(importlib.import_module(found.name).__file__)
"""


def output_of(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def pip(*arguments):
    output_of(sys.executable, "-m", "pip", "--disable-pip-version-check", *arguments)


def copy_tracked_files(folder):
    if not (ROOT / ".git").exists() or not shutil.which("git"):
        pytest.skip("not a git checkout")
    for name in output_of("git", "ls-files", "-z", cwd=ROOT).split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)


def build_wheel(source, folder):
    """pip fetches setuptools for the build, unless a recent one is installed."""
    recent = any(int(one.version.split(".")[0]) >= 77 for one in distributions(name="setuptools"))
    pip("wheel", "--no-deps", *["--no-build-isolation"] * recent, "--wheel-dir", folder, source)
    (wheel,) = folder.glob("*.whl")
    return wheel


def contents(folder):
    return {one.relative_to(folder): one.stat().st_mtime_ns for one in folder.rglob("*")}


@contextmanager
def read_only(folder):
    """root can write anyway, so the folder must also stay as it was."""
    before = contents(folder)
    modes = {one: one.stat().st_mode for one in (folder, *folder.rglob("*"))}
    try:
        for one, mode in modes.items():
            one.chmod(mode & ~0o222)
        yield
    finally:
        for one, mode in modes.items():
            one.chmod(mode)
    assert contents(folder) == before


@pytest.fixture
def installed(tmp_path):
    source, installed = tmp_path / "source", tmp_path / "installed"
    copy_tracked_files(source)
    wheel = build_wheel(source, tmp_path / "dist")
    shutil.rmtree(source)
    pip("install", "--no-deps", "--no-index", "--no-compile", "--target", installed, wheel)
    with read_only(installed):
        yield installed


def test_a_wheel_works_outside_the_checkout(tmp_path, installed):
    assert (installed / "cvrp_pyomo" / "py.typed").is_file()
    assert {one.name for one in installed.iterdir() if one.suffix != ".dist-info"} == {
        "bin",
        "cvrp_pyomo",
    }

    def python(*arguments):
        """-S skips the .pth files, through which an editable install would supply modules."""
        path = [str(installed), *site.getsitepackages(), site.getusersitepackages()]
        environment = {
            **os.environ,
            "PYTHONPATH": os.pathsep.join(path),
            "PYTHONDONTWRITEBYTECODE": "1",
        }
        return output_of(sys.executable, "-S", *arguments, cwd=tmp_path, env=environment)

    modules = [Path(line) for line in python("-c", IMPORT_EVERYTHING).splitlines()]
    assert all(module.is_relative_to(installed) for module in modules)
    assert installed / "cvrp_pyomo" / "models" / "dwm.py" in modules

    command = installed / "bin" / "cvrp-pyomo"
    python(command, "samples")
    for pattern in ("instances/*.vrp", "instances/*.csv", "docs/examples/*.[pt]*"):
        copies = {one.name: one.read_text("utf-8") for one in tmp_path.glob(pattern)}
        assert copies == {one.name: one.read_text("utf-8") for one in ROOT.glob(pattern)}
        assert all(one.stat().st_mode & 0o200 for one in tmp_path.glob(pattern))

    expected = cvrp_pyomo.solve(ROOT / "instances" / "tiny-n9.vrp")  # whose kernels serve it too
    result = json.loads(python(command, "solve", "instances/tiny-n9.vrp", "--json"))
    assert (result["status"], result["cost"]) == (expected.status, 3892)
    assert result["compile_seconds"] == 0

    python(command, "solve", "instances/tiny-n9.vrp", "--certificate", "proof.json.gz")
    verdict = python(command, "certify", "instances/tiny-n9.vrp", "proof.json.gz")
    assert verdict == "tiny-n9: certified optimal, cost 3892\n"
