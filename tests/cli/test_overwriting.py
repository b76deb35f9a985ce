"""No output replaces an input or another output."""

import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from command import run

from cvrp_pyomo import InputError, read_solution, write_solution

STOPS = "name,x,y,demand\ndepot,0,0,0\na,100,0,1\nb,0,200,1\n"
TABLE = "solve stops.csv --capacity 2"


@pytest.fixture(autouse=True)
def folder(tmp_path, instances, examples, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("set").mkdir()
    shutil.copy(instances / "tiny-n9.vrp", "set/in.vrp")
    shutil.copy(examples / "blossom.py", "plugin.py")
    Path("model.py").write_text("# a formulation")
    Path("stops.csv").write_text(STOPS)
    Path("roads.csv").write_text(",depot,a,b\ndepot,0,1,2\na,1,0,2\nb,2,2,0\n")
    Path("set/my.toml").write_text('plugins = ["../plugin.py"]')
    Path("old.sol").write_text("Route #1: 1 2\n")
    os.link("stops.csv", "hard.csv")
    os.link("set/in.vrp", "instance.csv")
    links = {"soft.csv": "stops.csv", "here": ".", "future.sol": "new.sol", "in.png": "set/in.vrp"}
    links |= {"plugin.html": "plugin.py", "toml.md": "set/my.toml", "toml.lp": "set/my.toml"}
    for name, target in links.items():
        os.symlink(target, name)
    return tmp_path


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.mark.parametrize(
    "line",
    [
        *(f"{TABLE} -o {name}.csv" for name in ("stops", "soft", "hard", "here/stops")),
        f"{TABLE} -o set/../stops.csv",
        f"{TABLE} -o missing/../stops.csv",
        f"{TABLE} --matrix roads.csv -o roads.csv",
        f"{TABLE} -o new.sol -o future.sol",
        f"{TABLE} -o new.json --checkpoint here/new.json",
        f"{TABLE} --report new.html --checkpoint new.html",
        f"{TABLE} --config set/my.toml --checkpoint set/my.toml",
        f"{TABLE} --config set/my.toml --report plugin.html",
        f"{TABLE} --plugin plugin.py --checkpoint plugin.py",
        f"{TABLE} --formulation model.py --checkpoint model.py",
        f"{TABLE} --initial old.sol --checkpoint old.sol",
        "solve set/in.vrp --checkpoint set/in.vrp",
        "solve set/in.vrp --plot in.png",
        "bound set/in.vrp --plot in.png",
        "inspect set/in.vrp --root --plot in.png",
        "inspect set/in.vrp --config set/my.toml --write toml.lp",
        "bench set -o instance.csv",
        "bench set --config set/my.toml -o toml.md",
    ],
)
def test_a_clash_is_refused_and_no_file_changes(folder, line):
    before = contents(folder)
    ran = run(*line.split())
    assert (ran.code, ran.out, ran.err.count("\n")) == (2, "", 1) and "would replace" in ran.err
    assert contents(folder) == before


def test_the_files_behind_the_standard_streams_are_safe():
    command = [sys.executable, "-m", "cvrp_pyomo", "solve", "-", "--capacity", "2", "-o"]
    for name in ("stops.csv", "old.sol"):
        with open("stops.csv") as stdin, open("old.sol", "a") as stdout:
            assert subprocess.run([*command, name], stdin=stdin, stdout=stdout).returncode == 2
    assert Path("stops.csv").read_text() == STOPS


def test_an_open_file_is_added_to():
    with open("old.sol", "a") as log:
        assert run(*TABLE.split(), "-o", f"/dev/fd/{log.fileno()}").code == 0
    assert Path("old.sol").read_text() == "Route #1: 1 2\n" * 2 + "Cost 523.606797749979\n"


def test_a_pipe_of_any_name_gets_the_last_solution():
    os.mkfifo("routes.pipe")
    got = []
    reader = threading.Thread(target=lambda: got.append(read_solution("routes.pipe")), daemon=True)
    reader.start()
    ran = run("solve", "set/in.vrp", "-o", "routes.pipe", "--json")
    reader.join(60)
    assert got[0].routes == ran.json["routes"]


def test_a_plan_and_a_checkpoint_may_replace_their_own_start():
    assert (
        run(*TABLE.split(), "--initial", "old.sol", "-o", "old.sol", "--checkpoint", "c").code == 0
    )
    assert run(*TABLE.split(), "--resume", "c", "--checkpoint", "c").code == 0
    assert run(*TABLE.split(), "--resume", "c", "-o", "c").code == 2


def test_each_output_is_written():
    names = "a.sol", "a.json", "a.csv", "a.txt", "a"
    assert run(*TABLE.split(), *(f"--output={name}" for name in names)).code == 0
    assert [read_solution(name).routes for name in names] == [[[1, 2]]] * 5


@pytest.mark.parametrize("line", [f"{TABLE} -o x.kml", "generate -o x.csv", "generate -o x.vrp.gz"])
def test_an_unknown_suffix_is_refused(line):
    ran = run(*line.split())
    assert (ran.code, ran.out, list(Path().glob("x.*"))) == (2, "", []) and "ends in" in ran.err


def test_python_refuses_an_unknown_suffix_too():
    with pytest.raises(InputError, match=r"ends in \.sol"):
        write_solution("x.kml", [[1]], 2)


@pytest.mark.parametrize("line", ["solve -o old.sol -o new.sol", "inspect --root --write old.lp"])
def test_a_run_with_nothing_to_write_says_that_the_old_file_is_still_there(folder, line):
    Path("old.lp").touch()
    before = contents(folder)
    ran = run(*line.split(), "set/in.vrp", "--vehicles", 1, "--quiet")
    assert (ran.code, ran.err.count("is still there"), contents(folder)) == (3, 1, before)
