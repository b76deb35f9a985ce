"""Resources as a user declares, edits, stores and reads them."""

import math
import shutil
import subprocess

import hard
import numpy as np
import pytest
from limited import random_problem
from terse import news_into, solve
from truth import assert_agrees

from cvrp_pyomo import (
    InputError,
    Instance,
    ModelError,
    PluginError,
    build_model,
    check,
    describe,
    generate,
    read,
    write_model,
)
from cvrp_pyomo.extend import (
    Apart,
    Before,
    Duration,
    Load,
    Resource,
    RoundedCapacity,
    RouteRule,
    RoutingModel,
    Together,
    add_degrees,
)


def line(**rules):
    """Clients at 1, 2 and 3 on a line."""
    places = [(k, 0) for k in range(4)]
    return Instance(**{"coordinates": places, "demands": [0, 1, 1, 1], "capacity": 9} | rules)


@pytest.mark.parametrize(("closes", "cost"), [(0.3, 6), (0.2999999999, 8)])
def test_equality_is_feasible_and_a_hair_later_is_not(closes, cost):
    times = np.full((4, 4), 0.2)
    times[0] = 0.1
    windows = {1: (None, 0.1), 2: (None, closes)}
    assert solve(line(times=times, windows=windows)).cost == cost


def test_thirds_of_a_minute_add_up_to_their_limit():
    instance = line(speed=45, max_duration=8)  # each unit takes 4 / 3 of a minute
    assert solve(instance).routes == [[1, 2, 3]]
    assert solve(instance.replace(max_duration=7.999999999)).status == "infeasible"


def test_a_stop_that_only_a_detour_reaches_in_time_is_served():
    times = np.ones((4, 4))
    times[0, 3] = 50
    assert solve(line(times=times, windows={3: (0, 2)})).cost == 6


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ({"windows": {"C": (0, 2.5)}}, "`time` is 3 at best there, and at most 2.5 is allowed"),
        ({"windows": {"Yard": (0, 9), "C": (8, 9)}}, "`time` is 11 at best at the route's end"),
        ({"windows": {"C": (None, "0:02")}, "speed": 60}, "is 00:03 at best there"),
        ({"max_distance": 5}, "`mileage` is 6 at best at the route's end, and at most 5"),
        ({"max_duration": 6.5, "service": 1}, "`duration` is 7 at best at the route's end"),
    ],
)
def test_a_stop_out_of_reach_is_named(rules, words):
    result = solve(line(ids=["Yard", "A", "B", "C"], **rules))
    assert result.status == "infeasible"
    assert "client 3 (id C)" in result.reason and words in result.reason


def test_each_edit_of_a_resource_changes_what_is_solved():
    model = build_model(line(windows={1: (9, 9), 2: (0, 2), 3: (20, 20)}, max_duration=10))
    first = solve(model)
    assert (first.cost, first.edited) == (10, False)
    model.duration.limit = 23
    assert solve(model).routes == [[2, 1, 3]]
    model.time.window = {3: (0, 3)}
    assert (solve(model).cost, solve(model).edited) == (6, True)
    model.duration.limit = 5
    assert solve(model).status == "infeasible"
    model.duration.deactivate()
    assert solve(model).cost == 6
    with pytest.raises(ValueError, match="read-only"):
        model.time.window[1] = 0, 0


def test_a_formulation_that_says_nothing_of_windows_still_keeps_them():
    def bare(instance):
        m = RoutingModel(instance)
        add_degrees(m)
        m.capacity = RoundedCapacity()
        return m

    instance = line(windows={1: (0, 1), 3: (0, 3)}, service=1)
    assert solve(instance, formulation=bare).cost == 8
    model = bare(instance)
    assert (solve(model).cost, solve(model).edited, model.component("time")) == (8, False, None)


def test_a_route_keeps_the_direction_that_a_rule_needs():
    for rule in (Before(3, 1), RouteRule(lambda route: route[0] >= route[-1])):
        model, events = build_model(line()), []
        model.rule = rule
        result = solve(model, callback=news_into(events))
        assert result.cost == 6 and result.routes[0].index(3) < result.routes[0].index(1)
        assert [e.routes for e in events if hasattr(e, "routes")][-1] == result.routes


def test_the_heuristic_knows_rules_on_whole_routes():
    model, events = build_model(generate(30, seed=1, route_size=8)), []
    model.short = RouteRule(lambda route: len(route) <= 4)
    model.pair, model.order, model.apart = Together(1, 2), Before(4, 3), Apart(5, 6, 7)
    solve(model, gap=0.99, callback=news_into(events))
    routes = events[0].routes
    route_of = {client: route for route in routes for client in route}
    assert max(map(len, routes)) == 4 and route_of[1] is route_of[2]
    assert route_of[3].index(4) < route_of[3].index(3)
    assert len({id(route_of[client]) for client in (5, 6, 7)}) == 3


@pytest.mark.parametrize("heuristic", [True, False])
@pytest.mark.parametrize(
    ("allows", "words"),
    [(lambda route: 1 / 0, "ZeroDivisionError"), (lambda route: None, "True or False")],
)
def test_a_failing_predicate_is_named(heuristic, allows, words):
    model = build_model(line())
    model.mine = RouteRule(allows)
    with pytest.raises(PluginError, match=f"mine failed: .*{words}"):
        solve(model, tuning={"heuristic": heuristic})


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (
            lambda: Resource(visit=[1, 2], limit=3),
            "`visit` of bad must be a number for each vertex",
        ),
        (lambda: Resource(visit={7: 1}, limit=3), "names 7, but the vertices are 0 to 3"),
        (lambda: Resource(step=lambda i, j: math.nan), "`step` of bad at 0, 1 is nan"),
        (lambda: Resource(window={2: (5, 4)}), "`window` of bad at 2"),
        (lambda: Resource(visit=1, limit=-1), "the limit of bad is negative"),
        (lambda: Resource(visit=1, limit=[1]), "is a number, not a list"),
        (lambda: Load(deliver=[0, 1, 1, 1], collect=[0], limit=2), "an amount for each vertex"),
        (lambda: Duration(Resource(step=1), limit=2), "a resource that is not on the model"),
        (lambda: Together(1, 1), "two or more different clients"),
        (lambda: Apart(1, 9), "names 9"),
        (lambda: RouteRule(True), "needs a function"),
    ],
)
def test_a_wrong_declaration_is_refused_by_name(make, words):
    model = build_model(line())
    with pytest.raises(ModelError, match=words):
        model.bad = make()
        solve(model)


def test_an_initial_solution_that_is_late_is_refused():
    with pytest.raises(InputError, match="route 1 breaks the rule time at client 1"):
        solve(line(windows={1: (0, 1)}), initial=[[3, 2, 1]])


def test_a_length_limit_gets_capacity_rows():
    model = build_model(line(max_duration=26, service=10))
    assert model.vehicles_needed([1, 2, 3]) == 2
    model.duration.deactivate()
    assert model.vehicles_needed([1, 2, 3]) == 1


def test_an_early_split_on_the_number_of_routes_leaves_the_optimum(monkeypatch):
    monkeypatch.setattr("cvrp_pyomo.engine.node.node._TRIAL_SHARE", 0)
    monkeypatch.setattr("cvrp_pyomo.engine.node.separation._NEXT_TIER", math.inf)
    splits = 0
    for seed in range(40):
        problem = random_problem(seed, (7, 9), own=0)
        best = problem.optimum()
        tuning = {"enumeration": 0, "heuristic_share": 0}
        result = solve(problem.instance(), tuning=tuning)
        assert_agrees(result, best)
        splits += result.counts.get("early_splits", 0)
    assert splits


@pytest.fixture(scope="module")
def timed():
    instance = hard.instance()
    windows = {instance.ids[k]: (300 * (k % 3), 2500) for k in range(1, 9)}
    instance = instance.replace(windows=windows, max_stops=6)
    return instance, solve(instance).cost


def test_workers_and_checkpoints_serve_resources(timed, tmp_path):
    (instance, best), file = timed, tmp_path / "run.ckpt"
    first = solve(instance, workers=2, node_limit=4, checkpoint=file, tuning=hard.TUNING)
    assert first.status == "feasible" and first.counts["remote_nodes"]
    resumed = solve(instance, resume=file)
    assert (resumed.status, resumed.cost) == ("optimal", best) and resumed.nodes > 4
    assert check(instance, resumed.routes).feasible
    for other in ({"max_stops": 7}, {"windows": None}, {"service": 1}):
        with pytest.raises(InputError, match="another instance"):
            solve(instance.replace(**other), resume=file)


def test_a_tree_that_rests_on_a_predicate_is_not_taken_up(tmp_path, caplog):
    model, file, most = build_model(generate(7, seed=2, route_size=3)), tmp_path / "run.ckpt", [2]
    free = solve(model).cost
    model.short = RouteRule(lambda route: len(route) <= most[0])
    assert solve(model, checkpoint=file).cost > free
    most[0] = 9
    assert solve(model, resume=file).cost == free and "starts again" in caplog.text


def test_a_large_model_with_windows_gets_routes_from_its_sketch():
    instance = generate(160, seed=1, windows="wide")
    result = solve(instance, gap=0.99)
    assert check(instance, result.routes).feasible and not result.edited


def test_inspect_and_latex_show_each_resource(instances, tmp_path):
    limits = {"max_duration": 400, "max_distance": 90, "max_stops": 6}
    instance = read(instances / "windows-20.csv", capacity=60, speed=40, **limits)
    model = build_model(instance.replace(pickups=[0, *[5] * 20]))
    model.battery = Resource(step=instance.costs, visit={3: -50}, limit=80)
    model.pair = Together(1, 2)
    model.odd = RouteRule(lambda route: len(route) % 2 == 1)
    text = describe(model)
    for words in (
        "Σ[i up to j] p(i) + Σ[i after j] d(i) ≤ C",
        "time(j) ≥ time(i) + s(i) + t(i, j)",
        "a = (420, 720, 600,",
        "time(end) − time(start) ≤ 400",
        "Σ[(i, j) ∈ r] c(i, j) ≤ 90",
        "battery(j) ≥ max(0, battery(i) + s(i)) + c(i, j)",
        "One route serves all these clients",
        "len(route) % 2 == 1",
    ):
        assert words in text
    write_model(model, tmp_path / "model.tex")
    assert "battery" in (tmp_path / "model.tex").read_text()
    if shutil.which("pdflatex"):
        command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "model.tex"]
        assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0


def test_the_snapshot_of_a_model_with_windows_keeps_its_formulas(instances):
    result = solve(read(instances / "windows-20.csv", capacity=60, speed=40))
    assert "time(j) ≥" in describe(result.snapshot())


def test_three_times_two_thirds_fit_in_two():
    model = build_model(line())
    model.thirds = Resource(visit=2 / 3, limit=2)
    assert solve(model).routes == [[1, 2, 3]]


def test_the_heuristic_tells_routes_apart_that_start_with_client_1():
    model = build_model(generate(9, seed=2, route_size=5))
    model.short = RouteRule(lambda route: len(route) <= 2)
    assert solve(model, gap=0.99).routes


def test_a_predicate_is_not_asked_once_the_time_is_up(monkeypatch):
    def allows(route):
        asked.append(route)
        monkeypatch.setattr("cvrp_pyomo.common.clock.Clock.remaining", 0.0)
        return True

    model, asked = build_model(generate(30)), []
    model.slow = RouteRule(allows)
    assert solve(model).status == "unknown" and len(asked) == 1
