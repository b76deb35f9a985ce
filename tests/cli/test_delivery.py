"""A result survives every later failure, and the exit code tells of the failure."""

import io
import os
import subprocess
import sys
from dataclasses import replace

import pytest
from command import run

import cvrp_pyomo
from cvrp_pyomo import InputError, ModelError, PluginError, SolverError, read_solution
from cvrp_pyomo.bench import runner
from cvrp_pyomo.views.report import levels

needs_full_device = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="no /dev/full")


@pytest.fixture
def tiny(instances, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return instances / "tiny-n9.vrp"


@pytest.fixture
def closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    with io.TextIOWrapper(io.FileIO(writing, "w"), write_through=True) as pipe:
        yield pipe


def after_the_search(monkeypatch, action):
    solve = cvrp_pyomo.solve
    monkeypatch.setattr(cvrp_pyomo, "solve", lambda *a, **k: action(solve(*a, **k)), raising=False)


def test_a_reader_that_leaves_costs_no_file(tiny, closed_pipe):
    ran = run("solve", tiny, "-o", "r.sol", stdout=closed_pipe, stderr=closed_pipe)
    assert (ran.code, read_solution("r.sol").cost) == (0, 3892)
    assert run("solve", tiny, "--json", stderr=closed_pipe).json["status"] == "optimal"
    assert run("check", tiny, "r.sol", "--vehicles", 8, stdout=closed_pipe).code == 1
    assert run("solve", tiny, "-o", f"/dev/fd/{closed_pipe.fileno()}").code == 2


@needs_full_device
@pytest.mark.parametrize(
    ("line", "file"),
    [
        ("solve {} --report r.html", "r.html"),
        ("bound {} --formulation p1 --plot r.svg", "r.svg"),
        ("inspect {} --write r.tex", "r.tex"),
        ("bench {} -o r.csv", "r.csv"),
        ("samples", "docs/examples/blossom.py"),
        *((line, ".") for line in ("generate", "config", "families", "--help", "--version")),
    ],
)
def test_a_full_stdout_is_told_and_costs_no_file(tiny, line, file):
    with io.TextIOWrapper(io.FileIO("/dev/full", "w"), write_through=True) as full:
        ran = run(*(word.format(tiny) for word in line.split()), stdout=full)
    assert ran.code == 2 and os.path.exists(file)
    assert ran.err.endswith("error: cannot write to standard output: No space left on device\n")


@pytest.mark.parametrize(
    "redirection", [pytest.param(">/dev/full", marks=needs_full_device), ">&-"]
)
def test_a_process_with_no_stdout_ends_in_one_line(redirection):
    script = f'unset PYTHONUNBUFFERED; "$0" -m cvrp_pyomo config {redirection}'
    done = subprocess.run(["sh", "-c", script, sys.executable], capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1) and "standard output" in done.stderr


def test_a_name_that_stdout_cannot_encode_is_escaped(tiny, tmp_path):
    (tmp_path / "s.csv").write_text("name,x,y,demand\ndepot,0,0,0\nŁódź,300,400,1\n", "utf-8")
    out = io.TextIOWrapper(io.BytesIO(), "cp1252")
    assert run("solve", "s.csv", "--capacity", 1, "-o", "r.csv", stdout=out).code == 0
    assert "\\u0141ód\\u017a" in out.buffer.getvalue().decode("cp1252")
    assert "Łódź" in (tmp_path / "r.csv").read_text("utf-8")


def test_outputs_that_fail_do_not_stop_the_others(tiny, tmp_path, monkeypatch):
    def lose_folder(result):
        (tmp_path / "gone").rename(tmp_path / "moved")
        return result

    (tmp_path / "gone").mkdir()
    after_the_search(monkeypatch, lose_folder)
    ran = run("solve", tiny, "-q", "--json", "--plot", "gone/p.svg", "--report", "r.html")
    assert (ran.code, ran.json["cost"], ran.err.count("\n")) == (2, 3892, 1)
    assert (tmp_path / "r.html").exists()


@needs_full_device
def test_a_full_disk_costs_only_its_own_file(tiny):
    ran = run("solve", tiny, "-o", "/dev/full", "-o", "r.sol")
    assert (ran.code, read_solution("r.sol").cost) == (2, 3892)
    os.symlink("/dev/full", "m.tex")
    ran = run("inspect", tiny, "--write", "m.tex", "--json")
    assert (ran.code, ran.json["format"]) == (2, 1)


@pytest.mark.parametrize(
    ("error", "code"),
    [
        (InputError("cannot write run.ckpt"), 2),
        (ModelError("a row is not linear"), 2),
        (PluginError("an invalid cut"), 5),
        (AssertionError("two\nlines"), 5),
        (SystemExit(0), 5),
        (KeyboardInterrupt(), 130),
    ],
)
def test_the_result_that_an_error_carries_is_delivered(tiny, monkeypatch, error, code):
    def fail(result):
        error.result = result
        raise error

    after_the_search(monkeypatch, fail)
    ran = run("solve", tiny, "-q", "--json", "-o", "r.sol")
    assert (ran.code, ran.err.count("\n")) == (code, code != 130)
    assert ran.json["routes"] == read_solution("r.sol").routes


def test_routes_beyond_the_file_s_capacity_are_written(tiny, monkeypatch):
    routes = [list(range(1, 9))]
    after_the_search(monkeypatch, lambda result: replace(result, route_vehicles=[1], routes=routes))
    assert run("solve", tiny, "-o", "r.sol", "-o", "r.csv").code == 0
    assert read_solution("r.sol").routes == read_solution("r.csv").routes == routes


def test_bound_keeps_the_levels_before_a_failure(tiny, monkeypatch):
    def second_fails(instance, formulation, **settings):
        if formulation == "p2":
            raise SolverError("worn out")
        return 7.0

    monkeypatch.setattr(levels, "bound", second_fails)
    ran = run("bound", tiny, "--json")
    assert (ran.code, ran.json) == (5, {"L1": 7.0, "L2": None, "L3": None})


def test_bench_keeps_the_rows_before_a_failure(tiny, monkeypatch):
    def second_fails(jobs):
        yield jobs[0], runner.run_job(jobs[0])
        raise RuntimeError("no more processes")

    monkeypatch.setattr(runner, "run_jobs", second_fails)
    ran = run("bench", tiny, tiny.with_name("small-n21.vrp"), "--json")
    assert (ran.code, [row["cost"] for row in ran.json["rows"]]) == (5, [3892])
