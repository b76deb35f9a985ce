"""Every output carries each route's vehicle and the stops left out."""

import itertools
import random
from pathlib import Path

import pytest
from command import run

import cvrp_pyomo as cvrp
from cvrp_pyomo import Depot, Instance, Result, VehicleType


@pytest.fixture
def yards(instances, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return instances / "yards-12.csv", "--fleet", instances / "yards-12-fleet.csv"


def test_what_solve_writes_is_checked_and_resumed_with_its_vehicles(yards):
    files = "a.sol", "a.json", "a.csv"
    ran = run("solve", *yards, *(word for file in files for word in ("-o", file)))
    assert "Cost: 70 fixed + 182.151 for the distance + 25 in penalties" in ran.out
    assert "(truck from Upland Yard, load 49 of 50," in ran.out
    assert ran.out.endswith("Left out: Lighthouse (penalty 25)\n")
    for file in files:
        facts = run("check", *yards, file, "--json").json
        assert (facts["route_vehicles"], facts["skipped"]) == ([1, 1, 2], [12])
        assert facts["feasible"] and not facts["vehicles_inferred"]
    result = run("solve", *yards, "--initial", "a.csv", "--json").json
    assert result["route_depots"] == ["Harbour Yard", "Harbour Yard", "Upland Yard"]
    assert sum(result["cost_parts"].values()) == pytest.approx(result["cost"])
    plan = Path("a.csv").read_text()
    Path("a.csv").write_text(plan.replace("3,truck,2,Upland Yard", "3,Van,2,"))
    assert "above the capacity of 12" in run("check", *yards, "a.csv").out
    Path("a.csv").write_text(plan.replace("3,truck,2,Upland Yard", "3,van,,", 1))
    assert "gives this route another vehicle" in run("check", *yards, "a.csv").err


def test_check_says_that_it_inferred_the_vehicles(yards):
    Path("a.sol").write_text("Route #1: 7 11 6 10 9 8\nRoute #2: 3 4\nRoute #3: 1 2 5\n")
    ran = run("check", *yards, "a.sol")
    assert ran.code == 0 and "inferred\nRoute 1: truck from Upland Yard\nRoute 2: van" in ran.out


def test_labels_of_routes_may_be_the_names_of_vehicles(yards):
    Path("a.csv").write_text("vehicle,name\ntruck,Ropewalk\nVan,Sawmill\n")
    assert run("check", *yards, "a.csv", "--json").json["route_vehicles"] == [2, 1]


def test_all_may_be_left_out(yards):
    Path("far.csv").write_text("name,x,y,demand,penalty\nDepot,0,0,0,\nMill,30,40,1,2.5\n")
    problem, files = ("far.csv", "--capacity", 5), ("a.sol", "a.json", "a.csv")
    outputs = [word for file in files for word in ("-o", file)]
    ran = run("solve", *problem, *outputs, "--json", "--report", "a.html", "--plot", "a.svg")
    assert (ran.code, ran.json["routes"], ran.json["skipped_ids"]) == (0, [], ["Mill"])
    assert [run("check", *problem, file, "--json").json["cost"] for file in files] == [2.5] * 3


def test_bound_and_bench_give_what_there_is(yards):
    ran = run("bound", *yards, "--json", "--plot", "a.svg")
    assert ran.code == 0 and list(ran.json) == ["L3"] and "L1 is left out" in ran.err
    assert 250 < ran.json["L3"] < 277.152
    ran = run("bench", *yards, "--levels", "-o", "runs.csv")
    assert ran.code == 0 and "optimal" in ran.out and "277.151" in ran.out


def test_no_output_replaces_the_fleet_table(yards):
    Path("fleet.csv").write_text(yards[2].read_text())
    ran = run("solve", yards[0], "--fleet", "fleet.csv", "-o", "fleet.csv")
    assert ran.code == 2 and "would replace the fleet table" in ran.err


@pytest.mark.parametrize("has_points", [True, False])
def test_pictures_start_each_route_at_its_own_depot(has_points, tmp_path):
    far = Depot("<b>$x^$", at=(9, 0)) if has_points else Depot("<b>$x^$", costs_out=[5, 9])
    points, matrix = [(0, 0), (6, 4), (0, 3)], [[0, 7, 3], [7, 0, 6], [3, 6, 0]]
    instance = Instance(
        **({"coordinates": points} if has_points else {"matrix": matrix}),
        demands=[0, 1, 1],
        capacity=2,
        depots=[far],
        penalties={2: 1},
    )
    result = Result(instance=instance, status="feasible", cost=11, routes=[[1]], route_vehicles=[2])
    figure = cvrp.plot_routes(result)
    figure.write(tmp_path / "a.png")
    clients, depots, left_out = (one.get_offsets().tolist() for one in figure.axes[0].collections)
    assert figure.axes[0].lines[0].get_xydata().tolist() == [depots[1], clients[0], depots[1]]
    assert left_out == [clients[1]]
    cvrp.write_report(result, tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text()
    assert page.count('class="depot"') == page.count('class="stop"') == 2
    for html in page, result._repr_html_():
        assert "from &lt;b&gt;" in html and "<b>$" not in html
    assert "1 stop left out" in page and "Left out: 2 (penalty 1)" in result._repr_html_()
    assert "2 depots, 1 optional stop" in repr(instance) and "Type 2" in instance._repr_html_()


@pytest.mark.parametrize("seed", range(25))
def test_the_inferred_vehicles_are_the_cheapest_feasible_ones(seed):
    rng = random.Random(seed)
    types = [
        VehicleType(
            name,
            rng.randint(4, 12),
            rng.choice([1, 1, 2, None]),
            depot=rng.choice([0, "far"]),
            fixed_cost=rng.choice([0, 30]),
            distance_cost=rng.choice([0.5, 1.3]),
            max_distance=rng.choice([None, 80]),
        )
        for name in "abc"
    ]
    instance = Instance(
        coordinates=[(rng.uniform(0, 50), rng.uniform(0, 50)) for _ in range(5)],
        demands=[0, *(rng.randint(1, 5) for _ in range(4))],
        vehicles=types,
        depots=[Depot("far", (50, 50))],
        served_by={1: rng.sample("abc", 2)},
    )
    routes = [[1, 2], [3], [4]]
    each = (
        cvrp.check(instance, routes, None, one) for one in itertools.product((1, 2, 3), repeat=3)
    )
    costs = [one.cost for one in each if one.feasible]
    verdict = cvrp.check(instance, routes)
    assert verdict.feasible == bool(costs)
    assert not costs or verdict.cost == pytest.approx(min(costs))
