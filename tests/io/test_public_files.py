"""The published benchmarks, from the folder that CVRP_DATA names."""

from __future__ import annotations

import csv
import json
import math
import os
from functools import cache
from pathlib import Path
from typing import Any

import pytest

from cvrp_pyomo import solve
from cvrp_pyomo.checker import check
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io import read, read_solution

ROOT = Path(os.environ.get("CVRP_DATA", ""))
pytestmark = pytest.mark.skipif("CVRP_DATA" not in os.environ, reason="CVRP_DATA is not set")

REFUSED = {
    **dict.fromkeys(["eil7", "eil13", "eil31"], "EDGE_WEIGHT_FORMAT is wrong"),
    "C101.25.3": "SCALE",
}
FAULTY = {"B-n50-k8": (False, 1319), "B-n57-k7": (True, 1155), "E-n30-k3": (True, 537)}


def test_every_instance_is_read_or_refused_with_its_cause() -> None:
    paths = [path for path in ROOT.glob("data/*/*") if path.suffix != ".sol"]
    assert paths
    for path in paths:
        if path.stem in REFUSED:
            with pytest.raises(InputError, match=REFUSED[path.stem]):
                read(path)
        else:
            assert read(path).why_infeasible() is None, path


@pytest.mark.parametrize(
    ("name", "cost"),
    [
        ("eil22", 375),
        ("gr-n17-k3", 2685),
        ("bayg-n29-k4", 2050),
        ("bays-n29-k5", 2963),
        ("swiss-n42-k5", 1668),
        ("ulysses-n16-k3", 8077),
    ],
)
def test_dialects_reach_their_optima(name: str, cost: int) -> None:
    result = solve(ROOT / "data/dialects" / f"{name}.vrp")
    assert (result.status, result.cost) == ("optimal", cost)


@pytest.mark.parametrize(("name", "cost"), [("eil7", 114), ("eil13", 290)])
def test_a_wrong_layout_is_mended_as_the_message_says(name: str, cost: int, tmp_path: Path) -> None:
    published, mended = ROOT / "data/dialects" / f"{name}.vrp", tmp_path / "mended.vrp"
    with pytest.raises(InputError, match="fits UPPER_ROW"):
        read(published)
    mended.write_text(published.read_text().replace("LOWER_DIAG_ROW", "UPPER_ROW"))
    assert solve(mended).cost == cost


def test_sizes_and_fleets_are_the_published_ones() -> None:
    for row in csv.DictReader((ROOT / "data/optima.csv").read_text().splitlines()):
        if row["name"] not in (*REFUSED, "gil262"):  # its DEPOT_SECTION lists 13 nodes
            instance = read(ROOT / "data" / row["path"])
            assert (instance.n, instance.capacity) == (int(row["clients"]), int(row["capacity"]))
            assert str(instance.fleet.vehicles or "") == row["vehicles"], row["name"]


def test_published_solutions_cost_what_they_state_but_for_three() -> None:
    faulty = {}
    for path in ROOT.glob("data/*/*.sol"):
        if path.stem not in REFUSED:
            rounding = "none" if path.stem.startswith(("CMT", "tai", "Golden", "Li_")) else None
            routes, cost = read_solution(path)
            verdict = check(read(path.with_suffix(".vrp"), rounding=rounding), routes, cost)
            assert cost is not None
            if not verdict.ok:
                faulty[path.stem] = (verdict.feasible, verdict.cost)
    assert faulty == FAULTY


def test_every_instance_with_windows_is_read_and_its_solution_accepted() -> None:
    rows = csv.DictReader((ROOT / "rich/variants.csv").read_text().splitlines())
    checked = 0
    for row in (row for row in rows if row["kind"] in ("VRPTW", "DCVRP")):
        path = ROOT / "rich" / row["path"]
        instance = read(path, rounding=row["rounding"])
        assert (instance.n, instance.is_plain) == (int(row["clients"]), False)
        if (solution := path.with_name(f"{row['name']}.sol")).exists():
            verdict, checked = check(instance, *read_solution(solution)), checked + 1
            assert verdict.ok and verdict.cost == pytest.approx(float(row["optimum"]), abs=0.005)
    assert checked == len(list(ROOT.glob("rich/VRPTW/*.sol"))) + 7


def test_fleets_and_depots_are_read_and_their_solutions_have_the_listed_cost() -> None:
    rows = csv.DictReader((ROOT / "rich/variants.csv").read_text().splitlines())
    checked = 0
    for row in (row for row in rows if row["kind"] in ("HFVRP", "MDVRP")):
        path = ROOT / "rich" / row["path"]
        instance = read(path, rounding=row["rounding"])
        assert (instance.n, instance.is_mixed) == (int(row["clients"]), True)
        for file in filter(Path.exists, map(path.with_suffix, (".sol", ".res"))):
            solution, checked = read_solution(file, instance), checked + 1
            for vehicles in solution.vehicles, None:
                verdict = check(instance, solution.routes, vehicles=vehicles)
                assert verdict.ok, (file, verdict.faults)
                assert verdict.cost == pytest.approx(float(row["optimum"]), abs=0.005)
    assert checked == 11


def test_small_cases_mean_what_they_should() -> None:
    for name, case in json.loads((ROOT / "cases/expected.json").read_text()).items():
        if not name.endswith(".vrp"):
            continue
        options: dict[str, Any] = {
            flag.removeprefix("--"): int(value) if value.isdigit() else value
            for flag, value in zip(case["args"][::2], case["args"][1::2], strict=True)
        }
        try:
            instance = read(ROOT / "cases" / name, **options)
        except InputError as error:
            status, reason = "refused", str(error).partition(name)[2]
        else:
            reason = instance.why_infeasible() or ""
            status = "infeasible" if reason else "optimal"
        assert status == case["status"], name
        if status == "optimal":
            assert optimum(instance) == pytest.approx(case["cost"], abs=1e-6), name
        else:
            assert any(word in reason.lower() for word in case["mentions"]), name


def optimum(instance: Instance) -> float:
    """By recursion over the clients left, so that the reader is tested without the solver."""
    costs, demands, fleet = instance.costs.tolist(), instance.whole_demands.tolist(), instance.fleet

    @cache
    def finish(here: int, left: frozenset[int], room: int, routes: int) -> float:
        options = [
            costs[here][client] + finish(client, left - {client}, room - demands[client], routes)
            for client in left
            if demands[client] <= room
        ]
        if not left and (fleet.rule != "exactly" or routes == fleet.vehicles):
            options.append(costs[here][0])
        elif left and here != 0 and routes != fleet.vehicles:
            counted = routes + (fleet.rule != "free")
            options.append(costs[here][0] + finish(0, left, instance.whole_capacity, counted))
        return float(min(options, default=math.inf))

    return finish(0, frozenset(range(1, instance.n + 1)), instance.whole_capacity, 1)
