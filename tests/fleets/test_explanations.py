"""Why a day has no plan. The claims are put to the checker, and to brute force."""

import math
from dataclasses import replace
from itertools import combinations
from random import Random

import numpy as np
import pytest
from command import run
from limited import NO_LIMIT, random_problem
from mixed import Mixed, Type, random_mixed
from pyomo.environ import Constraint

from cvrp_pyomo import Depot, Fleet, Instance, VehicleType, build_model, check, solve
from cvrp_pyomo.solving.explaining.draft import Draft
from cvrp_pyomo.solving.explaining.limits import LIFTED, limits_of

NAMES = ["Yard", "Mill", "Dairy", "Forge", "Inn", "School", "Quay"]
VAN = VehicleType("van", {"weight": 900, "volume": 8}, 2)
TRUCK = VehicleType("truck", {"weight": 2000, "volume": 20}, 1, fixed_cost=50)


def day(seed, **changes):
    """Feasible as it is."""
    rng = Random(seed)
    points = [(0, 0), *((rng.randint(8, 30), rng.randint(-30, 30)) for _ in range(6))]
    arguments = {
        "ids": NAMES,
        "matrix": [[round(math.dist(p, q)) for q in points] for p in points],
        "demands": {
            "weight": [0, *(10 * rng.randint(35, 45) for _ in range(6))],
            "volume": [0, *(rng.randint(2, 4) for _ in range(6))],
        },
        "windows": [("07:00", "18:00"), *[("08:00", "16:00")] * 6],
        "service": 10,
        "speed": 60,
        "vehicles": [VAN, TRUCK],
    }
    return Instance(**arguments | changes)


def both(**changes):
    return {"vehicles": [replace(VAN, **changes), replace(TRUCK, **changes)]}


def windows(depot=("07:00", "18:00"), **others):
    return {"windows": [depot, *(others.get(name, ("08:00", "16:00")) for name in NAMES[1:])]}


def cut_off(seed):
    matrix = day(seed).matrix.copy()
    matrix[:, 3] = math.inf
    return {"matrix": matrix}


def truck_of(**capacity):
    return {"vehicles": [replace(TRUCK, capacity={"weight": 9000, "volume": 99} | capacity)]}


CAUSES = [
    ("capacity", "weight 2000", lambda _: truck_of(weight=2000)),
    ("capacity", "volume 11", lambda _: truck_of(volume=11)),
    ("capacity", "weight 2100 to pick up", lambda _: {"pickups": {"weight": {"Inn": 2100}}}),
    ("count", "van", lambda _: {"vehicles": [VAN]}),
    ("fleet", "at most 1", lambda _: {"fleet": Fleet("at_most", 1)}),
    ("fleet", "exactly 7", lambda _: {"fleet": Fleet("exactly", 7), **both(count=None)}),
    ("window", "Forge closes at 07:05", lambda _: windows(Forge=("06:00", "07:05"))),
    ("window", "Inn opens at 17:55", lambda _: windows(Inn=("17:55", None))),
    ("depot hours", "the depot closes at 08:15", lambda _: windows(depot=("07:00", "08:15"))),
    ("depot hours", "the depot opens at 15:55", lambda _: windows(depot=("15:55", "23:00"))),
    ("vehicle hours", "starts at 15:55", lambda _: both(earliest=955)),
    ("vehicle hours", "ends at 08:15", lambda _: both(latest=495)),
    ("duration", "25 minutes", lambda _: {"max_duration": 25}),
    ("distance", "at most 15", lambda _: both(max_distance=15)),
    ("stops", "at most 1 stop", lambda _: {"max_stops": 1}),
    ("served by", "only van", lambda _: {"served_by": dict.fromkeys(NAMES[2:], "van")}),
    ("links", "to Forge", cut_off),
]


def assert_remedies_work(explanation):
    for one in explanation.changes:
        assert check(one.instance, one.routes, vehicles=one.route_vehicles).feasible


@pytest.mark.parametrize("seed", range(len(CAUSES)))
def test_the_limit_that_made_a_day_infeasible_is_named(seed):
    kind, words, changes = CAUSES[seed]
    assert solve(day(seed), gap=1).explanation is None
    result = solve(day(seed, **changes(seed)), explain_seconds=600)
    found = result.explanation
    assert result.status == "infeasible" and found.is_minimal
    assert kind in found.limits and any(words in one for one in found.conflict)
    assert {kind, "several"} & {one.kind for one in found.changes}
    assert_remedies_work(found)
    assert all(one in str(result) for one in (*found.conflict, *found.remedies))


def line(**changes):
    arguments = {"coordinates": [(0, 0), (20, 0), (40, 0), (0, 5)], "ids": NAMES[:4]}
    return Instance(**arguments | {"demands": [0, 500, 440, 0], "capacity": 900} | changes)


def test_the_least_changes_are_in_the_users_words():
    found = solve(line(capacity=None, vehicles=[VehicleType("van", 900, 1)])).explanation
    assert found.conflict == (
        "Mill and Dairy must be served, with 940 to deliver",
        "the fleet has 1 van",
        "van carries at most 900",
    )
    assert found.remedies[:2] == (
        "one more van: 2 instead of 1",
        "capacity 940 instead of 900 for van (no less will do)",
    )
    least = " (no less will do, to the minute)"
    late = line(speed=60, windows={"Yard": ("08:00", None), "Dairy": (None, "08:20")})
    assert solve(late).explanation.remedies == (
        "open the depot 20 minutes earlier: at 07:40 instead of 08:00" + least,
        "close the window of Dairy 20 minutes later: at 08:40 instead of 08:20" + least,
        "leave out Dairy",
    )


def test_two_causes_need_two_changes():
    instance = line(capacity=480, speed=60, windows={"Forge": (None, 2)})
    together, leaving = solve(instance).explanation.changes
    assert "capacity 500 instead of 480" in together.text and "Forge 3 minutes" in together.text
    assert (together.kind, together.is_least) == ("several", False)
    assert leaving.text == "leave out Mill and Forge (no fewer will do)"


def test_a_stop_that_only_a_detour_reaches_in_time_is_no_conflict_alone():
    times = [[0, 1, 50, 1], [1, 0, 1, 50], [1, 50, 0, 50], [1, 50, 50, 0]]
    hours = {"Dairy": (0, 5), "Forge": (0, 5)}
    found = solve(line(capacity=999, times=times, windows=hours, fleet=Fleet("at_most", 1)))
    assert (found.explanation.stops, found.explanation.is_minimal) == ((2, 3), True)


def test_the_hours_and_links_of_a_further_depot():
    matrix, lines = line().costs, {"costs_out": [math.inf] * 3, "costs_back": [5, 7, 5]}
    vans = [VehicleType("van", 900, depot="Dock")]
    closed = line(matrix=matrix, vehicles=vans, depots=[Depot("Dock", **lines)])
    assert "open the link" in (remedy := solve(closed).explanation.remedies[0])
    assert "from the depot Dock to Dairy (distance 7)" in remedy or "Mill (distance 5)" in remedy
    early = line(vehicles=vans, depots=[Depot("Dock", (20, 0), latest=41)])
    assert "close the depot Dock 0.24 later: at 41.24 instead of 41" in str(solve(early))


def test_an_edited_model_gets_no_claims_about_the_instance():
    model = build_model(line())
    model.one = Constraint(expr=model.cut([1, 2]) <= 0)
    found = solve(model).explanation
    assert (found.limits, found.stops, found.remedies) == (("model",), (), ())
    assert "without the edits there is a plan" in found.conflict[0]
    assert solve(build_model(line(fleet=Fleet("at_most", 1)))).explanation.stops == (1, 2)


def test_the_command_explains_unless_told_not_to(instances):
    command = "solve", instances / "tiny-n9.vrp", "--max-vehicles", 1, "--json"
    ran = run(*command)
    assert ran.code == 3 and "fleet" in ran.json["explanation"]["limits"]
    assert ran.json["explanation"]["remedies"][0] == ran.json["explanation"]["changes"][0]["text"]
    assert run(*command, "--explain-seconds", 0).json["explanation"] is None


def test_a_stop_with_an_id_and_a_name_has_both(tmp_path):
    (file := tmp_path / "stops.csv").write_text("id,name,x,y,demand\n1,Depot,0,0,0\n77,Inn,1,1,9\n")
    assert "Inn (77) must be served" in run("solve", file, "--capacity", 8).out


def test_with_hardly_any_time_the_conflict_is_everything():
    found = solve(line(fleet=Fleet("at_most", 1)), explain_seconds=1e-3).explanation
    assert found is None or (not found.is_minimal and {1, 2} <= set(found.stops))


def test_more_stops_than_the_vehicles_may_make():
    found = solve(line(capacity=999, max_stops=1, fleet=Fleet("at_most", 2))).explanation
    assert (found.stops, found.limits) == ((1, 2, 3), ("fleet", "stops"))


def has_plan(instance):
    """By brute force, in whole tenths."""

    def tenths(values):
        return np.rint(np.minimum(10 * np.array(values, float), NO_LIMIT)).astype(int).tolist()

    types = []
    for number, record in enumerate(instance.types, 1):
        own, size = instance.driven_by(number), instance.n + 1
        routes = replace(
            random_problem(0, own=0),
            costs=np.where(np.isinf(own.costs), math.inf, tenths(own.costs)).tolist(),
            travel=tenths(own.travel),
            service=[0] * size if own.service is None else tenths(own.service),
            windows=[(0, NO_LIMIT)] * size if own.windows is None else tenths(own.windows),
            loads=[
                (tenths(one.deliver), tenths(one.collect or [0] * size), int(10 * one.capacity))
                for one in own.loads
            ],
            duration=NO_LIMIT if own.max_duration is None else tenths(own.max_duration),
            distance=NO_LIMIT if own.max_distance is None else tenths(own.max_distance),
            stops=own.max_stops or NO_LIMIT,
            fleet=instance.fleet,
            open_routes=instance.open_routes,
        )
        barred = set(np.flatnonzero(~instance.kind_of(number).serves).tolist())
        types.append(Type(routes, record, barred))
    return Mixed(routes, types, [], list(instance.choices)).optimum() < math.inf


def infeasible_problems(count):
    for seed in range(10**4):
        rng = Random(seed)
        problem = random_mixed(seed, (4, 5), own=0) if seed % 2 else random_problem(seed, (4, 5), 0)
        if seed % 2 == 0:
            problem.fleet = Fleet(rng.choice(["exactly", "at_most"]), rng.choice([1, 2, 4]))
        if seed % 6 == 0:
            problem.costs = [[rng.choice([c, c, math.inf]) for c in row] for row in problem.costs]
        if problem.optimum() == math.inf:
            yield pytest.param(problem, id=str(seed))
            if not (count := count - 1):
                return


@pytest.mark.parametrize("problem", list(infeasible_problems(10)))
def test_each_claim_holds_by_brute_force(problem):
    instance = problem.instance()
    found, limits = solve(instance, explain_seconds=600).explanation, limits_of(instance)

    def eased(steps, required=None):
        draft = Draft(instance)
        for limit, count in steps.items():
            limit.ease(draft, count)
        if required is not None:
            draft.set_penalty(set(range(1, instance.n + 1)) - set(required), 0)
        return draft.finished()

    named = [one for one in limits if one.text in found.conflict]
    lifted = {one: LIFTED for one in limits if one not in named}
    assert not has_plan(instance) and not has_plan(eased(lifted, found.stops))
    assert found.is_minimal
    assert all(has_plan(eased(lifted | {one: LIFTED}, found.stops)) for one in named)
    required = [set(one.clients) for one in instance.choices if one.penalty == math.inf]
    for clients in (one for one in required if one <= set(found.stops)):
        assert has_plan(eased(lifted, set(found.stops) - clients))
    assert found.changes
    assert_remedies_work(found)
    for one in found.changes:
        assert has_plan(one.instance)
        if one.is_least and one.kind == "stop":
            served = {client for route in one.routes for client in route}
            count = sum(not served.isdisjoint(clients) for clients in required)
            for more in combinations(required, count + 1):
                assert not has_plan(eased({}, set().union(*more)))
        elif one.is_least and one.kind not in ("served by", "links"):
            alike = [limit for limit in limits if limit.kind == one.kind]
            limit, steps = next(
                (limit, steps)
                for steps in range(1, 10**4)
                for limit in alike
                if one.text.partition(" (no less")[0] == limit.change(steps)
            )
            assert steps == 1 or not has_plan(eased({limit: steps - 1}))
