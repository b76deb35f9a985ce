"""Published optima and reference bounds."""

import csv

import pytest
from truth import solvers

from cvrp_pyomo import SolverError, bound, solve


def table(file):
    return {row["name"]: row for row in csv.DictReader(file.read_text().splitlines())}


@pytest.mark.parametrize("solver", solvers()[:2])
@pytest.mark.parametrize(("formulation", "level"), [("p1", "L1"), ("p2", "L2"), ("dwm", "L3")])
def test_reference_bounds(public, formulation, level, solver):
    compared = 0
    for row in table(public / "data/root-bounds.csv").values():
        try:
            value = bound(public / "data" / row["path"], formulation=formulation, solver=solver)
        except SolverError as error:
            assert solver == "gurobi" and "licence" in str(error)
            continue
        assert value == pytest.approx(float(row[level]), abs=0.01), row["name"]
        compared += 1
    assert compared >= 10


@pytest.mark.parametrize("preset", ["paper", "default"])
@pytest.mark.parametrize(
    "name", ["A-n32-k5", "B-n38-k6", "E-n13-k4", "E-n31-k7", "P-n16-k8", "P-n22-k8", "P-n23-k8"]
)
def test_optima(public, name, preset):
    row = table(public / "data/optima.csv")[name]
    result = solve(public / "data" / row["path"], preset=preset)
    assert (result.status, result.cost) == ("optimal", int(row["optimum"]))
