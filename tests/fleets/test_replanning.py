"""Yesterday's plan as the start for today."""

import math
from dataclasses import replace

import pytest
from command import run
from mixed import random_mixed

from cvrp_pyomo import (
    InputError,
    Instance,
    SolutionFound,
    VehicleType,
    check,
    solve,
    write_solution,
)

STOPS = {"Mill": (10, 0), "Dairy": (11, 1), "Forge": (0, 10), "Inn": (1, 11), "Quay": (-9, 0)}
FLEET = [VehicleType("van", 10, 2), VehicleType("truck", 15, 1, fixed_cost=30)]
PLAN, DRIVERS = [[1, 2], [3, 4], [5]], [1, 1, 2]


def day(stops=STOPS, heavy=None, **changes):
    demands = [0, *(8 if name == heavy else 4 for name in stops)]
    given = {"ids": ["Yard", *stops], "coordinates": [(0, 0), *stops.values()], "demands": demands}
    return Instance(**given | {"vehicles": FLEET} | changes)


def first_plan(instance, initial, **settings):
    events = []
    result = solve(instance, initial=initial, callback=events.append, **settings)
    first = next(one for one in events if isinstance(one, SolutionFound))
    assert check(instance, first.routes, first.cost, first.route_vehicles).ok
    assert first.cost == pytest.approx(result.start.cost)
    return result, sorted(sorted(instance.ids[i] for i in route) for route in first.routes)


@pytest.fixture
def yesterday(tmp_path):
    write_solution(tmp_path / "plan.json", PLAN, None, day(), DRIVERS)
    return tmp_path / "plan.json"


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_stops_come_go_and_change_their_rows(tmp_path, suffix):
    write_solution(file := tmp_path / f"plan.{suffix}", PLAN, None, day(), DRIVERS)
    stops = {"Pier": (-10, 1), **{k.upper(): at for k, at in reversed(STOPS.items()) if k != "Inn"}}
    result, plan = first_plan(day(stops), file)
    assert plan == [["DAIRY", "MILL"], ["FORGE"], ["Pier", "QUAY"]]
    assert (result.start.added, result.start.dropped, result.start.moved) == (
        ("Pier",),
        ("Inn",),
        (),
    )
    assert "kept 4 stops; added Pier; dropped Inn" in str(result)
    assert result.cost == pytest.approx(solve(day(stops)).cost)


def test_a_feasible_plan_is_used_as_it_is_even_with_no_time(yesterday):
    result = solve(day(dict(reversed(STOPS.items()))), initial=yesterday, time_limit=0)
    assert sorted(map(sorted, result.route_ids)) == [["Dairy", "Mill"], ["Forge", "Inn"], ["Quay"]]
    assert result.route_vehicle_names == ["van", "van", "truck"]
    assert not result.start.repaired and "used as it is" in str(result)


@pytest.mark.parametrize("heuristic", [True, False])
def test_an_overload_moves_one_stop(yesterday, heuristic):
    result, plan = first_plan(day(heavy="Mill"), yesterday, tuning={"heuristic": heuristic})
    assert len(result.start.moved) == 1 and ["Forge", "Inn"] in plan


def test_a_stop_that_is_late_now_is_moved(yesterday):
    result, plan = first_plan(day(windows={"Mill": (0, 10), "Dairy": (0, 11.1)}), yesterday)
    assert result.start.repaired and ["Dairy", "Mill"] not in plan


def test_vehicles_go_by_name_and_may_be_gone(yesterday):
    swapped = solve(day(vehicles=FLEET[::-1]), initial=yesterday, time_limit=0)
    assert swapped.route_vehicle_names == ["truck", "van", "van"] and not swapped.start.repaired
    fewer = day(vehicles=[replace(FLEET[0], count=1), replace(FLEET[1], name="lorry")])
    result, plan = first_plan(fewer, yesterday)
    assert len(plan) == 2 and len(result.start.kept) == 4


def test_a_day_that_cannot_be_repaired_is_answered_by_the_search(yesterday):
    windows = dict.fromkeys(["Mill", "Forge", "Quay"], (0, 10))
    today = day(windows=windows, vehicles=[VehicleType("van", 99, 2)])
    result = solve(today, initial=yesterday, explain_seconds=0)
    assert result.status == "infeasible" and "no repair was found" in str(result)


def test_bare_numbers_are_not_repaired(tmp_path):
    write_solution(tmp_path / "plan.sol", PLAN, None, day(), DRIVERS)
    for initial in PLAN, tmp_path / "plan.sol":
        with pytest.raises(InputError, match="not feasible: client 6 is not visited"):
            solve(day(STOPS | {"Pier": (1, 1)}), initial=initial)


def test_the_same_problem_with_other_ids_goes_by_numbers(yesterday):
    assert solve(day(ids=range(6)), initial=yesterday, time_limit=0).routes == PLAN


def test_the_command_repairs_a_plan_in_place(tmp_path):
    stops, plan = tmp_path / "stops.csv", tmp_path / "plan.csv"
    stops.write_text("name,x,y,demand\ndepot,0,0,0\nMill,5,0,4\nInn,0,5,4\nQuay,5,1,4\n")
    assert run("solve", stops, "--capacity", 9, "-o", plan).code == 0
    stops.write_text("name,x,y,demand\ndepot,0,0,0\nPier,1,5,4\nInn,0,5,4\nQuay,5,1,4\n")
    start = run("solve", stops, "--capacity", 9, "--initial", plan, "-o", plan, "--json").json[
        "start"
    ]
    assert (start["kept"], start["added"], start["dropped"]) == (
        ["Inn", "Quay"],
        ["Pier"],
        ["Mill"],
    )
    assert run("check", stops, plan, "--capacity", 9).code == 0


@pytest.mark.parametrize("seed", range(12))
def test_a_result_of_any_other_day_leads_to_the_optimum(seed):
    other, problem = (random_mixed(one, (4, 7), own=0) for one in (seed + 100, seed))
    earlier = solve(other.instance(), gap=1, explain_seconds=0)
    result = solve(problem.instance(), initial=earlier, explain_seconds=0)
    assert (math.inf if result.cost is None else result.cost) == pytest.approx(problem.optimum())
