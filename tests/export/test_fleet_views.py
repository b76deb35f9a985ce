"""A model with vehicle types as text, LaTeX and LP files."""

import json
import pickle
import shutil
import subprocess

import highspy
import pytest
from mixed import random_mixed
from pyomo.environ import Constraint, value
from terse import solve

from cvrp_pyomo import Depot, Fleet, VehicleType, build_model, describe, generate, write_model
from cvrp_pyomo.extend import Duration, Resource, RouteRule
from cvrp_pyomo.views.model.facts import report

AWKWARD = [
    ("a b", "a_b"),
    ("北", "南"),
    ("4*4 ; r] {x}, «$5» 100% #1 \\bad", "<script>t].x['y\nEnd\x1b[2J"),
    ("long " * 60 + "a", "long " * 60 + "b"),
]


def fleet(van="van", truck="truck"):
    vehicles = [
        VehicleType(van, 61, 2, depot=1, fixed_cost=20, max_stops=2),
        VehicleType(truck, 124, depot="yard", distance_cost=1.5, max_distance=4000),
    ]
    return generate(8, seed=1, route_size=3).replace(
        vehicles=vehicles,
        depots=[Depot("yard", (10, 10))],
        penalties=[None, 50, *[None] * 7],
        alternatives=[None, None, "a", "a", *[None] * 5],
        served_by=[*[None] * 8, [truck]],
        fleet=Fleet("at_most", 5),
    )


def lp_value(path):
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    return highs.getInfo().objective_function_value


def compiles(model, folder):
    write_model(model, folder / "m.tex")
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "m.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, timeout=60)
    return done.returncode == 0


def test_the_stock_model():
    text = describe(build_model(fleet(), families=["multistar"]))
    for line in (
        "van: at most 2, from depot 1",
        "truck: any number, from depot yard",
        "distance(van) + 1.5 distance(truck) + 20 vehicles(van) + 50 skip(1)\n",
        "x(van, 0, 8) = 0",
        "Σ[i ∈ r] d(i) ≤ 61  for each route r of van\n",
        "Σ[i ∈ r] d(i) ≤ C  for each route r of truck, where C = 124",
        "Σ[(i, j) ∈ r] c(i, j) ≤ 4000  for each route r of truck",
        "Σ[i ∈ clients(c)] visits(i) + (skip(c) if c ∈ penalty, else 0) = 1",
        "2: (2, 3)",
        "Σ[r ∈ Ω(t)] q(t, i, j; r) λ(r) = x(t, i, j)  for (t, i, j) ∈ T × E",
        "Σ[r ∈ Ω(t)] λ(r) ≤ count(t)  for t ∈ {van}, where count = {van: 2, truck: ∞}",
        "Σ[r ∈ Ω(van)] λ(r) + Σ[r ∈ Ω(truck)] λ(r) ≤ 5",
        "λ(r) ≥ 0  for r ∈ Ω(truck)",
        "(1 − visits(i)) ≥ 2 ⌈d(S) / C⌉",
        "multistar (cut, multistar, inactive)",
    ):
        assert line in text
    required = fleet().replace(penalties=None, alternatives=None)
    assert "x(δ(S)) ≥ 2 k(S)" in describe(build_model(required))


@pytest.mark.parametrize(
    ("rule", "formula"),
    [
        (lambda m, t: m.visits(3, by=t) <= m.visits(4), "visits(t, 3) ≤ visits(4)  for t ∈ T"),
        (lambda m, t: m.visits(3, t) <= m.vehicles("van"), "visits(t, 3) ≤ vehicles(van)"),
        (lambda m, t: m.distance(by=t) <= m.distance(by=None), "distance(t) ≤ Σ[e ∈ T × E] c(e)"),
        (lambda m, t: m.edge(1, 2, by=t) <= m.edge(1, 3), "x(t, 1, 2) ≤ x({1} : {3})"),
        (lambda m, t: m.routes["van"].number <= 9, "Σ[r ∈ Ω(van)] λ(r) ≤ 9"),
    ],
)
def test_sums_by_type(rule, formula):
    m = build_model(fleet())
    m.side = Constraint(m.types, rule=rule)
    assert formula in describe(m)


def test_own_resources_and_listed_rows(tmp_path):
    m = build_model(fleet())
    m.fuel = Resource(step=2, limit={"van": 7, "truck": 9})
    m.clock = Resource(step=1, window={2: (3, 8)}, types=["truck"])
    m.shift = Duration(m.clock, limit={"van": 5, "truck": 6})
    m.odd = RouteRule(lambda route: len(route) != 3, types="van")
    m.pair = Constraint(expr=m.visits(1) + m.visits(2) <= 1)
    text = describe(m)
    for line in (
        "step(i, j) ≤ 7  for each route r of van",
        "step(i, j) ≤ 9  for each route r of truck",
        "a(i) ≤ clock(i) ≤ b(i)  for i ∈ r of truck",
        "clock(end) − clock(start) ≤ 6  for each route r of truck",
        "is true  for each route r of van",
        "visits(1) + visits(2) ≤ 1",
    ):
        assert line in text
    assert "clock(start) ≤ 5" not in text
    types = {one["name"]: one["types"] for one in report(m)["components"]}
    assert [types["fuel"], types["odd"]] == [{"van": 7, "truck": 9}, {"van": None}]
    assert compiles(m, tmp_path)


@pytest.mark.parametrize("names", AWKWARD)
def test_type_names_stay_text(tmp_path, names):
    result = solve(m := build_model(fleet(*names)), node_limit=1)
    root = result.snapshot()
    assert list(root.routes) == list(names)
    assert sum(value(root.routes[t].number) for t in names) == pytest.approx(len(result.routes))
    assert {one["key"] for one in report(root)["columns"]} == set(names)
    text = describe(pickle.loads(pickle.dumps(root))) + describe(root)
    assert "\x1b" not in text and "\nEnd" not in text and "4·4" not in text
    assert "<script>" not in m._repr_html_() + root._repr_html_()
    for file in (tmp_path / "m.lp", tmp_path / "m.mps"):
        write_model(m, file)
        assert lp_value(file) <= result.root_bound
        write_model(root, file)
        assert lp_value(file) == pytest.approx(result.root_bound) and file.read_text().isascii()
    assert compiles(m, tmp_path)


def test_random_roots_are_shown_and_give_their_bound(tmp_path):
    shown = 0
    for seed in range(25):
        subject, settings = random_mixed(seed, (1, 7), own=0.3).subject()
        result = solve(subject, node_limit=1, **settings)
        if result.root_bound is not None:
            root, shown = result.snapshot(), shown + 1
            assert "has changed" not in describe(root) and json.dumps(report(root), allow_nan=False)
            assert value(root.cost) == pytest.approx(result.root_bound, abs=1e-5)
            write_model(root, tmp_path / "m.lp")
            assert lp_value(tmp_path / "m.lp") == pytest.approx(result.root_bound, abs=1e-5)
    assert shown >= 12
