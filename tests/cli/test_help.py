import os
import shlex
import subprocess
import sys

import pytest
import typer
from command import run

import cvrp_pyomo
from cvrp_pyomo.cli.help import EXAMPLES
from cvrp_pyomo.cli.main import app

COMMANDS = typer.main.get_command(app).commands


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_examples_that_parse(name):
    page = run(name, "--help")
    assert page.code == 0
    for example in EXAMPLES[name].values():
        assert f"cvrp-pyomo {example}\n" in page.out
        COMMANDS[name].make_context(name, shlex.split(example.partition(">")[0])[1:])


@pytest.mark.parametrize("arguments", ["--help", "solve --help", "--version", "config"])
def test_nothing_heavy_is_imported(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "cvrp_pyomo", *arguments.split()]
    ran = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in ran.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "numba", "pyomo"}


def test_version():
    assert run("--version") == (0, f"cvrp-pyomo {cvrp_pyomo.__version__}\n", "")


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("so", "solve"), ("solve --time-", "--time-limit"), ("bound --formulation p", "p1 p2")],
)
def test_completion(typed, offered):
    shell = {
        "_CVRP_PYOMO_COMPLETE": "complete_bash",
        "COMP_WORDS": f"cvrp-pyomo {typed}",
        "COMP_CWORD": str(len(typed.split())),
    }
    command = [sys.executable, "-m", "cvrp_pyomo"]
    ran = subprocess.run(command, env=os.environ | shell, capture_output=True, text=True)
    assert ran.stdout.split() == offered.split()


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("slove", "'solve'"),
        ("solve FILE --time-limt 1", "--time-limit"),
        ("solve FILE --rounding neerest", "mean 'nearest'"),
        ("solve FILE --family edge_bond", "mean 'edge_bound'"),
        ("config --preset papr", "mean 'paper'"),
        ("generate --layout clusterd", "mean 'clustered'"),
    ],
)
def test_a_typo_gets_a_suggestion(typed, meant, instances):
    ran = run(*(instances / "tiny-n9.vrp" if word == "FILE" else word for word in typed.split()))
    assert ran.code == 2
    assert meant in ran.err
