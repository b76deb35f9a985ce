"""Every answer is held against the model, whoever wrote that."""

import gzip
import json
from itertools import product

import hard
import numpy as np
import pytest
from command import run
from terse import solve
from truth import FORMULATIONS, assert_agrees, optimum, random_instance

from cvrp_pyomo import (
    ConstraintFamily,
    Fleet,
    InputError,
    ModelError,
    PluginError,
    SolutionFound,
    build_model,
    check,
    read,
)
from cvrp_pyomo.extend import EdgeBound, QRoutes, RoundedCapacity

UNAIDED = {"formulation": "p1", "tuning": {"heuristic": False}}


@pytest.fixture
def small(instances):
    return read(instances / "small-n21.vrp")


def smaller_vans(capacity):
    class Tighter(RoundedCapacity):
        def rule(self, m, clients):
            return m.cut(clients) >= 2 * max(1, -(-m.demand(clients) // capacity))

    return Tighter()


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_a_tighter_capacity_rule_is_what_gets_solved(formulation):
    tightened = 0
    for seed in range(12):
        instance = random_instance(seed, (7, 9)).replace(fleet=Fleet())
        capacity = max(1, instance.demands.max(), instance.capacity * 2 // 3)
        model = build_model(instance, formulation=formulation)
        model.capacity = smaller_vans(capacity)
        best = optimum(instance.replace(capacity=capacity))
        assert_agrees(solve(model), best)
        tightened += best > optimum(instance)
    assert tightened > 5


def test_a_tighter_rule_on_twenty_clients(small):
    model = build_model(small)
    model.capacity = smaller_vans(200)
    result = solve(model, upper_bound=7507)
    assert (result.status, result.cost) == ("optimal", 7507) and result.root_bound <= 7507


def test_a_new_rule_with_a_separator_for_the_old_one_is_refused(small):
    class Closed(EdgeBound):
        essential = True

        def rule(self, m, edge):
            return m.edge(*edge) <= (0 if 9 in edge else 1)

    with pytest.raises(ModelError, match="closed is a constraint with a new `rule`"):
        solve(small, families=[Closed])


class FiveRoutes(ConstraintFamily):
    """Not a valid cut: the optimum of small-n21 has four."""

    def rule(self, m, _):
        return m.cut([0]) >= 10

    def separate(self, point):
        return [0]


class OnlyWhenFractional(FiveRoutes):
    def separate(self, point):
        return [] if point.integral else [0]


class FromTheStart(FiveRoutes):
    def first_indices(self, m):
        return [0]

    def separate(self, point):
        return []


@pytest.mark.parametrize(
    ("family", "formulation"),
    [*product([FiveRoutes, FromTheStart], FORMULATIONS), (OnlyWhenFractional, "p1")],
)
def test_an_invalid_cut_is_named_and_the_routes_are_kept(small, tmp_path, formulation, family):
    file = tmp_path / "run.ckpt"
    with pytest.raises(PluginError, match=f"the cut {family.name} is not valid") as caught:
        solve(small, families=[family], formulation=formulation, checkpoint=file)
    result = caught.value.result
    assert (result.status, result.lower_bound, result.root_bound) == ("feasible", None, None)
    assert check(small, result.routes, result.cost).ok
    assert solve(small, resume=file).cost == 6054


def test_a_row_that_has_left_the_lp_still_contradicts_a_later_solution(small, tmp_path):
    best, file = solve(small).routes, tmp_path / "run.ckpt"
    settings = {"families": [OnlyWhenFractional], **UNAIDED}
    assert solve(small, checkpoint=file, **settings).cost > 6054  # nothing shows the fault yet
    with pytest.raises(PluginError, match="only_when_fractional is not valid"):
        solve(small, resume=file, initial=best, **settings)


def test_the_command_exits_with_5_and_writes_the_routes(instances, tmp_path):
    plugin, plan = tmp_path / "five.py", tmp_path / "plan.sol"
    plugin.write_text(
        "from cvrp_pyomo import ConstraintFamily\n"
        "class Five(ConstraintFamily):\n"
        "    def rule(self, m, _): return m.cut([0]) >= 10\n"
        "    def indices(self, m): return [0]\n"
    )
    ran = run("solve", instances / "small-n21.vrp", "--plugin", plugin, "--json", "-q", "-o", plan)
    assert (ran.code, ran.json["status"]) == (5, "feasible") and "the cut five" in ran.err
    assert run("check", instances / "small-n21.vrp", plan).code == 0


def test_a_bound_above_a_solution_is_a_fault(small):
    class Forgetful(QRoutes):
        has_every_solution = True

        def pricer(self, m, costs, tuning, clock):
            pricer = super().pricer(m, costs, tuning, clock)
            price, dear = pricer.price, np.flatnonzero(m.tails + m.heads == 10)

            def without_some_links(prices, *others):
                links = prices.links.copy()
                links[dear] = np.inf
                return price(prices._replace(links=links), *others)

            pricer.price = without_some_links
            return pricer

    worse = solve(small, columns=Forgetful, tuning={"heuristic": False})
    assert worse.cost > 6054
    tuning = {"long_routes": 0, "heuristic_share": 1.0}
    with pytest.MonkeyPatch.context() as patch, pytest.raises(PluginError, match="below the bound"):
        # The heuristic finds its routes only after the first bound.
        patch.setattr("cvrp_pyomo.solving.heuristic.RouteSearch.first", lambda *_: None)
        solve(small, columns=Forgetful, tuning=tuning)


def test_a_constraint_whose_separator_misses_integer_points_gives_no_answer(small):
    class Blind(OnlyWhenFractional):
        essential = True

    with pytest.raises(PluginError, match="the constraint blind failed") as caught:
        solve(small, families=[Blind], formulation="p1")
    assert (caught.value.result.status, caught.value.result.routes) == ("unknown", None)


def test_a_constraint_that_lists_its_rows_holds_whatever_its_separator_misses(small):
    class Listed(OnlyWhenFractional):
        essential = True

        def indices(self, m):
            return [0]

    assert (
        solve(small, families=[Listed]).cost == solve(small.replace(fleet=Fleet("exactly", 5))).cost
    )


def test_a_cuts_separator_need_not_expect_an_integer_point(small):
    class Picky(EdgeBound):
        def separate(self, point):
            return [max(e for e in point.support if e[0] > 0 and point.x[e] % 1)]

    assert solve(small, families=[Picky], formulation="p2").cost == 6054


# Checkpoints

CLOSED = np.zeros((41, 41), bool)


class ClosedRoads(ConstraintFamily):
    essential = True

    def rule(self, m, edge):
        return m.edge(*edge) <= 0

    def separate(self, point):
        return [edge for edge in point.support if CLOSED[edge]]


def close(routes):
    CLOSED[:] = False
    for route in routes:
        CLOSED[tuple(sorted([0, *route][-2:]))] = True


@pytest.mark.parametrize("change", ["closed", "opened", "others"])
def test_a_resumed_search_follows_the_data_of_a_lazy_family(small, tmp_path, change):
    file, routes = tmp_path / "run.ckpt", solve(small).routes
    before, after = {"closed": ([], routes), "opened": (routes, [])}.get(
        change, (routes[:2], routes[2:])
    )
    close(before)
    old = solve(small, families=[ClosedRoads], checkpoint=file)
    close(after)
    fresh = solve(small, families=[ClosedRoads])
    resumed = solve(small, families=[ClosedRoads], resume=file)
    assert (resumed.status, resumed.cost) == ("optimal", fresh.cost) and fresh.cost != old.cost


def test_the_tree_is_kept_while_a_lazy_family_gives_the_same_rows(instances, tmp_path, caplog):
    instance, file = read(instances / "demo-n41.vrp"), tmp_path / "run.ckpt"
    settings = {"families": [ClosedRoads], "formulation": "p1"}
    close(solve(instance).routes)
    first = solve(instance, checkpoint=file, node_limit=3, tuning=hard.TUNING, **settings)
    assert first.status != "optimal" and json.loads(gzip.decompress(file.read_bytes()))["rows"]
    second = solve(instance, resume=file, node_limit=1, **settings)
    assert second.nodes == 4 and second.lower_bound >= first.lower_bound and not caplog.records


def test_a_tree_that_rests_on_a_cut_is_not_resumed_without_it(small, tmp_path):
    file = tmp_path / "run.ckpt"
    solve(small, families=[OnlyWhenFractional], checkpoint=file, **UNAIDED)
    with pytest.raises(InputError, match="rests on rows of only_when_fractional"):
        solve(small, resume=file)


def test_a_tree_over_columns_that_restrict_the_problem_proves_nothing_else(instances, tmp_path):
    class Own(QRoutes):
        def pricer(self, *arguments):
            return super().pricer(*arguments)

    file, tiny = tmp_path / "run.ckpt", instances / "tiny-n9.vrp"
    solve(tiny, columns=Own, checkpoint=file)
    with pytest.raises(InputError, match="another model"):
        solve(tiny, resume=file)


def test_only_a_checkpoint_of_the_same_problem_is_replaced(small, instances, tmp_path):
    file, other = tmp_path / "in.vrp", tmp_path / "run.ckpt"
    file.write_bytes((instances / "tiny-n9.vrp").read_bytes())
    solve(file, checkpoint=other)
    model = build_model(file)
    model.payload.limit += 1
    for problem, target in [(file, file), (small, other), (model, other)]:
        before = target.read_bytes()
        with pytest.raises(InputError, match="not replaced"):
            solve(problem, checkpoint=target)
        assert target.read_bytes() == before
    assert solve(file, checkpoint=other, formulation="p1").status == "optimal"


@pytest.mark.parametrize("mended", [True, False])
def test_a_checkpoint_that_cannot_be_written_loses_no_routes(small, tmp_path, mended):
    folder, events = tmp_path / "saved", []
    folder.mkdir()

    def pull_the_folder(event):
        events.append(event)
        if len(events) == 1:
            folder.rename(tmp_path / "gone")
        elif len(events) == 2 and mended:
            folder.mkdir()

    options = {"checkpoint": folder / "run.ckpt", "checkpoint_seconds": 0}
    try:
        result, failed = solve(small, callback=pull_the_folder, **options), False
    except InputError as error:
        result, failed = error.result, True
    assert (result.status, result.cost, failed) == ("optimal", 6054, not mended)


def test_a_callback_that_raises_leaves_the_result(small):
    def fail(event):
        if isinstance(event, SolutionFound):
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError) as caught:
        solve(small, callback=fail)
    assert check(small, caught.value.result.routes).feasible
