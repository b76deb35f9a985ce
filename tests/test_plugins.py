import math
import runpy
from dataclasses import replace
from textwrap import dedent

import pytest
from command import run
from terse import solve
from truth import FORMULATIONS, assert_agrees, optimum, random_instance, solvers

from cvrp_pyomo import ConstraintFamily, Fleet, InputError, assert_valid, bound, read
from cvrp_pyomo.extend import Branch, Brancher, RoundedCapacity
from cvrp_pyomo.models.cut_set_branching import CutSetBrancher

HEADER = "from cvrp_pyomo import ConstraintFamily\nfrom cvrp_pyomo.extend import *\n"


@pytest.fixture
def plugin(tmp_path):
    def write(text):
        file = tmp_path / "mine.py"
        file.write_text(HEADER + dedent(text))
        return file

    return write


@pytest.fixture
def tiny(instances):
    return instances / "tiny-n9.vrp"


def test_the_tutorial_family_is_short_and_valid(examples):
    file = examples / "blossom.py"
    assert len(file.read_text().splitlines()) <= 20
    assert_valid(runpy.run_path(file)["Blossom"], instances=15)


@pytest.mark.parametrize("solver", solvers()[:2])
@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_the_tutorial_family_raises_the_bound_everywhere(examples, instances, formulation, solver):
    file, settings = instances / "tutorial-n26.vrp", {"formulation": formulation, "solver": solver}
    plugins = [examples / "blossom.py"]
    assert bound(file, plugins=plugins, **settings) > bound(file, **settings) + 1
    result = solve(file, plugins=plugins, preset="paper", node_limit=5, **settings)
    assert result.families["blossom"].found
    assert result.lower_bound <= solve(file).cost <= result.cost


def test_one_command_compares_the_bounds(examples, instances):
    file, plugin = instances / "tutorial-n26.vrp", examples / "blossom.py"
    both = run("bound", file, "--plugin", plugin, "--compare", "Blossom", "--json").json
    assert both["without"] == run("bound", file, "--json").json
    assert all(both["with"][level] > both["without"][level] for level in ("L1", "L2", "L3"))


def test_a_backend_from_outside_is_chosen_in_the_config(examples, tiny):
    config = examples / "interior_point.toml"
    assert run("solve", tiny, "--config", config, "--json").json["cost"] == optimum(read(tiny))
    assert bound(tiny, config=config) == pytest.approx(bound(tiny))


def test_a_formulation_and_a_branching_rule_from_a_file(plugin, tiny):
    file = plugin("""
        @formulation
        def without_edge_bounds(instance):
            m = RoutingModel(instance)
            add_degrees(m)
            add_depot_degree(m)
            m.capacity = RoundedCapacity()
            return m

        class DepotFirst(Brancher):
            def candidates(self, point):
                for i, j in sorted(point.support):
                    n = int(point.x[i, j])
                    yield Branch((i, j), lambda m: (m.edge(i, j) <= n, m.edge(i, j) >= n + 1))
    """)
    settings = {"formulation": "without_edge_bounds", "branching": ["depot_first"]}
    nodes = 0
    for seed in range(20):
        instance = random_instance(seed, (8, 9))
        result = solve(instance, plugins=[file], preset="paper", **settings)
        assert_agrees(result, optimum(instance))
        nodes = max(nodes, result.nodes)
    assert nodes > 1


@pytest.mark.parametrize("base", [Brancher, CutSetBrancher])
def test_the_sides_of_a_branch_may_read_loop_variables(base):
    seen = []

    class Looping(base):
        def candidates(self, point):
            for link in sorted(point.support):
                n = int(point.x[link])

                def sides(m, meant=link):
                    seen.append(link == meant)  # noqa: B023
                    return m.edge(*link) <= n, m.edge(*link) >= n + 1  # noqa: B023

                yield Branch(link, sides)

    for seed in range(8):
        instance = random_instance(seed, (8, 9))
        result = solve(instance, preset="paper", branching=[Looping])
        assert_agrees(result, optimum(instance))
    assert seen and all(seen)


def test_a_class_among_the_plugin_files_is_refused(tiny):
    with pytest.raises(InputError, match="plugins takes paths"):
        solve(tiny, plugins=[RoundedCapacity])


def test_a_column_family_may_restrict_the_routes(plugin, tiny):
    file = plugin("""
        from itertools import permutations

        class Pairs(Routes):
            def pricer(self, m, costs, tuning, clock):
                routes = [r for size in (1, 2) for r in permutations(m.clients, size)]
                fit = [r for r in routes if m.vehicles_needed(r) == 1]
                return Scan(fit, self.project_all(m, Ragged.of(fit)))

        class Scan(Pricer):
            def __init__(self, routes, links):
                self.routes, self.links = routes, links

            def price(self, prices, effort, budget=None):
                costs = [prices.constant + prices.links[list(one)].sum() for one in self.links]
                return Priced(Ragged.of(r for r, c in zip(self.routes, costs) if c < 0), min(costs))
    """)
    result = solve(tiny, plugins=[file], columns="pairs")
    costs = read(tiny).costs

    def paired(clients):
        if not clients:
            return 0
        i, *rest = clients
        options = [2 * costs[0, i] + paired(rest)]
        for j in rest:
            if demands[i] + demands[j] <= capacity:
                others = [k for k in rest if k != j]
                options.append(costs[0, i] + costs[i, j] + costs[j, 0] + paired(others))
        return min(options)

    demands, capacity = read(tiny).demands, read(tiny).capacity
    assert (result.status, result.cost) == ("optimal", paired(list(range(1, 9))))
    assert result.cost > solve(tiny).cost


def test_an_entry_point(plugin, tmp_path, monkeypatch, tiny):
    plugin("""
        class OneMore(ConstraintFamily):
            essential = True
            def rule(self, m, routes): return m.cut([0]) >= 2 * routes
            def indices(self, m): return [6]
    """)
    metadata = tmp_path / "mine-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text("[cvrp_pyomo.plugins]\nsix_routes = mine:OneMore\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert len(run("solve", tiny, "--family", "six_routes", "--json").json["routes"]) == 6
    assert len(run("solve", tiny, "--json").json["routes"]) < 6


def test_naming_one_family_of_a_file_leaves_its_others_out(plugin, tiny):
    file = plugin("""
        class First(EdgeBound): pass
        class Second(EdgeBound): pass
    """)
    assert {"first", "second"} <= solve(tiny, plugins=[file]).families.keys()
    assert {"first", "second"} & solve(
        tiny, plugins=[file], families=["first"]
    ).families.keys() == {"first"}


def test_priority_depth_and_cuts_per_round_come_from_the_config(tmp_path):
    calls = []

    class Watched(RoundedCapacity):
        essential = False

        def separate(self, point):
            calls.append(point.depth)
            return super().separate(point)

    instance = replace(
        random_instance(7, (16, 16), ["plane"]),
        demands=[0, *range(1, 17)],
        capacity=25,
        fleet=Fleet(),
    )
    config = tmp_path / "settings.toml"

    def run_with(table):
        config.write_text(f'preset = "paper"\nformulation = "p1"\n[family.watched]\n{table}')
        calls.clear()
        result = solve(instance, config=config, families=[Watched], node_limit=4)
        return result.families["watched"].found

    assert 0 < run_with("priority = 1\nper_round = 1") <= len(calls) and max(calls) > 0
    first = run_with("priority = 1\nmax_depth = 0")
    assert first > len(calls) and set(calls) == {0}
    assert run_with("priority = -1\nmax_depth = 0") < first


def test_a_constraint_holds_even_where_it_is_not_separated(tiny):
    class SixRoutes(ConstraintFamily):
        essential = True

        def rule(self, m, _):
            return m.cut([0]) >= 12

        def indices(self, m):
            return [0]

    result = solve(
        tiny, families=[SixRoutes], family={"six_routes": {"max_depth": -1}}, formulation="p2"
    )
    assert result.cost == optimum(read(tiny, vehicles=6)) < math.inf


@pytest.mark.parametrize(
    ("body", "code", "words"),
    [
        (
            "def rule(self, m, i): return 1 / 0",
            5,
            ["mine failed", "ZeroDivision", "mine.py, line 6"],
        ),
        ("def rule(self, m, i): return m.x[0, 1] ** 2 <= 1", 2, ["mine[1]", "not linear"]),
        ("def rule(self, m, i): return m.cut([i])", 2, ["mine[1]", "not an inequality"]),
        ("def rule(self, m, i): pass", 2, ["mine[1]", "NoneType"]),
        ("def rule(self, m, i): return m.cut([99]) >= 2", 5, ["mine failed", "no vertex 99"]),
        ("def rule(self, m, i) oops", 2, ["mine.py", "SyntaxError", "line 6"]),
        ("def rools(self): pass", 2, ["Mine", "lacks rule"]),
    ],
)
def test_a_faulty_plugin_is_named_with_the_cause(plugin, tiny, body, code, words):
    head = (
        "class Mine(ConstraintFamily):\n    essential = True\n    def indices(self, m): return [1]"
    )
    ran = run("solve", tiny, "--plugin", plugin(f"{head}\n    {body}\n"), "--quiet")
    assert ran.code == code
    assert all(word in ran.err for word in words) and ran.err.count("\n") == 1, ran.err


def test_a_function_that_only_uses_models_leaves_the_families_of_its_file_on(plugin, tiny):
    file = plugin("""
        from cvrp_pyomo import build_model

        class Six(ConstraintFamily):
            essential = True
            def rule(self, m, _): return m.cut([0]) >= 12
            def indices(self, m): return [0]

        def main(): print(build_model("tiny.vrp"))
    """)
    assert len(solve(tiny, plugins=[file]).routes) == 6
    file.write_text(file.read_text().replace("main()", "show(name)"))
    assert len(solve(tiny, plugins=[file], formulation="dwm").routes) == 6
