"""Edits to the limit, the objective, a row and a variable, against brute force."""

import math
from collections import Counter
from fractions import Fraction
from pathlib import Path
from random import Random

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from command import run
from plans import priced_plans
from terse import solve
from truth import FORMULATIONS, KINDS, optimum, random_instance, solvers, steps

import cvrp_pyomo
import cvrp_pyomo.models.dwm
import cvrp_pyomo.solving.statement
from cvrp_pyomo import (
    ConstraintFamily,
    Fleet,
    InputError,
    Instance,
    ModelError,
    build_model,
    generate,
    read,
)
from cvrp_pyomo.extend import Load, RoundedCapacity
from cvrp_pyomo.models.cuts.framed_capacity import FramedCapacity

MODELS = Path(__file__).parents[1] / "models"
FURTHER = ["framed_capacity", "strengthened_comb", "multistar", "partial_multistar"]
END = "    return m\n"
HIRED = (
    "    m.hired = Var(domain=NonNegativeIntegers)\n"
    "    m.vans = Constraint(expr=m.vehicles() <= 2 + m.hired)\n"
    "    m.length.expr += 35 * m.hired\n"
)


def shortest(instance, most_stops):
    plans = priced_plans(instance)
    return min(length for plan, length in plans if max(map(len, plan)) <= most_stops)


def hire(m):
    m.hired = pyo.Var(domain=pyo.NonNegativeIntegers)
    m.vans = pyo.Constraint(expr=m.vehicles() <= 2 + m.hired)
    m.length.expr += 35 * m.hired


EDITS = {
    # In the file; on the built model; the capacity; and the cost of a plan of this length.
    "limit": (
        ("limit=instance.capacity", "limit=12"),
        lambda m: setattr(m.payload, "limit", 12),
        12,
        lambda plan, length: length,
    ),
    "higher limit": (
        ("limit=instance.capacity", "limit=40.5"),
        lambda m: setattr(m, "payload", Load(deliver=m.instance.demands, limit=40.5)),
        40.5,
        lambda plan, length: length,
    ),
    "objective": (
        (
            "m.length = Objective(expr=m.distance()",
            "m.bill = Objective(expr=m.distance() / 2 - 9 * m.cut([0])",
        ),
        lambda m: m.length.set_value(m.distance() / 2 - 9 * m.cut([0])),
        None,
        lambda plan, length: length / 2 - 18 * len(plan),
    ),
    "row": (
        (END, "    m.busy = Constraint(expr=m.cut([0, 1]) >= 8)\n" + END),
        lambda m: setattr(m, "busy", pyo.Constraint(expr=m.cut([0, 1]) >= 8)),
        None,
        lambda plan, length: (
            length if sum((i < 2) != (j < 2) for i, j in steps(plan)) >= 8 else math.inf
        ),
    ),
    "variable": (
        (END, HIRED + END),
        hire,
        None,
        lambda plan, length: length + 35 * max(0, len(plan) - 2),
    ),
}


def copy_of(formulation, folder, *changes):
    text = (MODELS / f"{formulation}.py").read_text()
    for old, new in [("import Block,", "import NonNegativeIntegers, Var, Block,"), *changes]:
        assert old in text
        text = text.replace(old, new)
    (folder / "mine.py").write_text(text)
    return folder / "mine.py"


def assert_costs(result, best):
    assert result.status == ("optimal" if best < math.inf else "infeasible"), result
    assert best == math.inf or result.cost == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_equals_brute_force_in_a_copy_and_on_the_model(tmp_path, formulation, edit):
    change, edit_model, capacity, price = EDITS[edit]
    copy, differs = copy_of(formulation, tmp_path, change), 0
    for seed in range(6):
        instance = random_instance(seed, (5, 6), KINDS[:4]).replace(fleet=Fleet(), capacity=15)
        plans = priced_plans(instance.replace(capacity=capacity or 15))
        best = min(price(plan, length) for plan, length in plans)
        model = build_model(instance, formulation=formulation)
        edit_model(model)
        for result in solve(instance, formulation=copy), solve(model):
            assert_costs(result, best)
            assert result.edited
        differs += best != optimum(instance)
    assert differs


@pytest.mark.parametrize("flag", ["--formulation", "--plugin"])
@pytest.mark.parametrize("name", ["dwm", "tomorrow"])
def test_the_command_solves_a_copy_with_no_ceremony(instances, tmp_path, flag, name):
    two = (END, "    m.two = Constraint(expr=m.cut([0]) <= 4)\n" + END)
    copy = copy_of("dwm", tmp_path, two, ("def dwm", f"def {name}"))
    for command in ("solve", "bound"):
        assert run(command, instances / "small-n21.vrp", flag, copy).code == 3


@pytest.mark.parametrize("clients", [20, 160])
def test_an_edit_to_the_installed_model_is_solved(tmp_path, monkeypatch, clients):
    stock, instance = cvrp_pyomo.models.dwm.dwm, generate(clients, seed=1)

    def dwm(instance):
        m = stock(instance)
        m.two = pyo.Constraint(expr=m.cut([0]) <= 4)
        return m

    dwm.__module__ = stock.__module__
    monkeypatch.setattr("cvrp_pyomo.models.dwm.dwm", dwm)
    result = solve(instance)
    assert result.status == "infeasible" and "the fleet has 2" in result.reason


def test_a_config_names_a_copy_beside_it_and_workers_get_it(instances, tmp_path):
    copy_of("dwm", tmp_path, ("limit=instance.capacity", "limit=250"))
    (tmp_path / "my.toml").write_text('formulation = "mine.py"\nworkers = 2\n')
    tuning = {"parallel_seconds": 0, "enumeration": 0, "rank_one_cuts": False}
    file = instances / "demo-n41.vrp"
    result = solve(file, config=tmp_path / "my.toml", tuning=tuning)
    assert (result.status, result.cost) == ("optimal", solve(read(file, capacity=250)).cost)
    assert result.instance.capacity == 250


def test_a_file_with_two_formulations_has_to_be_asked_for_one(instances, tmp_path):
    second = END + "\n\ndef other(instance):\n    return dwm(instance)\n"
    copy = copy_of("dwm", tmp_path, (END, second), ("dwm(instance", "base(instance"))
    with pytest.raises(InputError, match="several formulations, base and other"):
        solve(instances / "tiny-n9.vrp", plugins=[copy])


def test_a_formulation_that_builds_on_a_stock_one_is_recognised(instances, tmp_path):
    (tmp_path / "six.py").write_text(
        "from pyomo.core import Constraint\n"
        "from cvrp_pyomo.models.dwm import dwm as stock\n"
        "def six(instance):\n"
        "    m = stock(instance)\n"
        "    m.six = Constraint(expr=m.vehicles() == 6)\n"
        "    return m\n"
        "def show(path): print(stock(path))\n"
    )
    assert len(solve(instances / "tiny-n9.vrp", plugins=[tmp_path / "six.py"]).routes) == 6


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_several_loads_and_none(formulation):
    for seed in range(8):
        instance = random_instance(seed, (5, 6), KINDS[:4]).replace(fleet=Fleet())
        model = build_model(instance, formulation=formulation)
        model.stops = Load(deliver=[0, *[1] * instance.n], limit=2)
        model.capacity = RoundedCapacity()
        assert_costs(solve(model), shortest(instance, 2))
        model.stops.deactivate()
        model.payload.deactivate()
        assert_costs(solve(model), optimum(instance.replace(capacity=100)))


def test_a_misspelt_limit_is_refused(instances):
    with pytest.raises(ModelError, match="no `capacity`"):
        build_model(instances / "tiny-n9.vrp").payload.capacity = 5


def test_a_loads_amounts_go_by_vertex_and_stay_exact(instances):
    model = build_model(instances / "tiny-n9.vrp")
    demands, best = dict(enumerate(model.instance.demands.tolist())), solve(model).cost
    model.amount = pyo.Param(range(9), initialize=demands)
    for amounts in model.amount, pd.Series(demands)[::-1], demands:
        model.payload.deliver = amounts
        assert solve(model).cost == best
    with pytest.raises(ModelError, match="must be the vertices"):
        model.payload.deliver = {"depot": 0}
    with pytest.raises(ModelError, match="is a number"):
        model.payload.limit = pyo.Param(initialize=3, mutable=True)

    thirds = Instance(demands=[0, *[Fraction(2, 3)] * 3], capacity=1, matrix=np.ones((4, 4)))
    model = build_model(thirds)
    model.payload.limit = 2
    assert solve(model).cost == 4


@pytest.mark.parametrize("name", FURTHER)
def test_the_further_cuts_hold_with_a_second_load(name):
    rows = 0
    for seed in range(25):
        instance = random_instance(seed, (6, 6), ["non-metric"]).replace(fleet=Fleet())
        model = build_model(instance, formulation="p1")
        model.stops = Load(deliver=[0, *[1] * 6], limit=2 + seed % 2)
        result = solve(model, family={name: {"enabled": True, "priority": 1}})
        assert_costs(result, shortest(instance, 2 + seed % 2))
        rows += result.families[name].found
    assert rows


def test_a_frame_is_packed_and_counted_by_one_load():
    model = build_model(Instance(demands=[0, 3, 3, 3, 3], capacity=6, matrix=np.ones((5, 5))))
    model.colour = Load(deliver=[0, 2, 2, 1, 1], limit=3)
    for variable, uses in zip(
        model.x.values(), model.proposal([[1, 3], [2, 4]]).values, strict=True
    ):
        variable.set_value(int(uses))
    assert pyo.value(FramedCapacity().rule(model, ((1, 2), (3,), (4,))))


@pytest.mark.parametrize("big", [1e6, 1e8, 1e9, 1e13])
def test_a_huge_coefficient_cannot_switch_a_row_off(instances, big):
    model = build_model(instances / "tiny-n9.vrp")
    model.share, model.on = pyo.Var(bounds=(0, 1)), pyo.Var(domain=pyo.Binary)
    model.rows = pyo.ConstraintList()
    for row in (
        model.share == model.on,
        model.on == 1,
        model.vehicles() >= 6 - big * (1 - model.share),
    ):
        model.rows.add(row)
    if big > 1e10:
        with pytest.raises(ModelError, match="differ by more than"):
            solve(model)
    else:
        result, best = (
            solve(model, node_limit=20),
            optimum(read(instances / "tiny-n9.vrp", vehicles=6)),
        )
        assert result.lower_bound <= best <= (result.cost or math.inf)


class Overtime(ConstraintFamily):
    """A lazy row with an own variable."""

    essential = True

    def rule(self, m, i):
        return m.late >= 0.75 * i * m.edge(0, i) - 1

    def separate(self, point):
        late = point.variables["late"]
        return [i for i in point.model.clients if late < 0.75 * i * point.x[0, i] - 1]


def with_own_variables(m, rng):
    """Returns the least that they add to the cost of a plan."""
    vans, price, rate = rng.randint(1, 3), rng.choice([7, 60, 0.5]), rng.choice([0.3, 20, 1e4])
    kind = rng.choice(["trailers", "continuous", "free", "lazy", "negative", "number", "zones"])
    routes = m.routes.number if hasattr(m, "routes") and rng.random() < 0.7 else m.vehicles()
    if kind == "number":
        m.length.expr += (price - 30) * routes
        return lambda plan: (price - 30) * len(plan)
    if kind == "lazy":
        m.late, m.overtime = pyo.Var(bounds=(0, None)), Overtime()
        m.length.expr += rate * m.late
        return lambda plan: (
            rate
            * max(
                0,
                *(
                    0.75 * i * n - 1
                    for i, n in Counter(r[k] for r in plan for k in (0, -1)).items()
                ),
            )
        )
    if kind == "zones":
        zones = [[1, 2], [3, 4]]
        m.permit = pyo.Var([0, 1], domain=pyo.Binary)
        m.entry = pyo.Constraint([0, 1], rule=lambda m, z: m.cut(zones[z]) <= 2 + 50 * m.permit[z])
        m.length.expr += price * (m.permit[0] + m.permit[1])
        return lambda plan: (
            price
            * sum(sum((i in zone) != (j in zone) for i, j in steps(plan)) > 2 for zone in zones)
        )
    domain, bounds, each = {
        "trailers": (pyo.NonNegativeIntegers, (None, None), 2),
        "continuous": (pyo.Reals, (0.25, 9), 3),
        "free": (pyo.Reals, (None, None), 1),
        "negative": (pyo.Integers, (-5, -1), 2),
    }[kind]
    m.hired = pyo.Var(domain=domain, bounds=bounds)
    vans += 4 * (kind == "negative")
    m.vans = pyo.Constraint(expr=routes <= vans + each * m.hired)
    m.length.expr += (price := rate if kind == "free" else price) * m.hired

    def extra(plan):
        needed = (len(plan) - vans) / each
        needed = math.ceil(needed) if m.hired.is_integer() else needed
        needed = needed if m.hired.lb is None else max(needed, m.hired.lb)
        return math.inf if m.hired.ub is not None and needed > m.hired.ub else price * needed

    return extra


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_own_variables_equal_brute_force(formulation):
    branched = 0
    for seed in range(70):
        rng, instance = Random(seed), random_instance(seed, (5, 6), KINDS[:4])
        model = build_model(instance, formulation=formulation)
        extra = with_own_variables(model, rng)
        costs = [length + extra(plan) for plan, length in priced_plans(instance)]
        tuning = {"heuristic": seed % 2 == 0, "mip_finish": 100 * (seed % 5 == 0)}
        result = solve(model, tuning=tuning | {"enumeration": 1000 * (seed % 3)})
        assert_costs(result, min(costs, default=math.inf))
        if costs and min(costs) < math.inf:
            assert pyo.value(model.length) == pytest.approx(result.cost)
            assert all(model.find_component(k).value == v for k, v in result.variables.items())
        branched += result.nodes > 1
    assert branched > 3


@pytest.mark.parametrize("solver", solvers())
def test_own_variables_are_reported_and_in_the_snapshot(instances, tmp_path, solver):
    file, copy = instances / "tiny-n9.vrp", copy_of("dwm", tmp_path, (END, HIRED + END))
    result = solve(file, formulation=copy, solver=solver)
    assert result.variables == {"hired": len(result.routes) - 2} == result.to_dict()["variables"]
    assert f"hired = {len(result.routes) - 2}" in str(result)
    snapshot = result.snapshot()
    assert pyo.value(snapshot.cost) == pytest.approx(result.root_bound)
    pyo.SolverFactory("appsi_highs").solve(snapshot)
    assert pyo.value(snapshot.cost) == pytest.approx(result.root_bound) and snapshot.hired.value > 0


def test_branches_on_own_variables_survive_a_checkpoint(tmp_path):
    resumed = 0
    for seed in range(40):
        instance, file = random_instance(seed, (6, 7), KINDS[:4]), tmp_path / f"{seed}.ckpt"
        model = build_model(instance, formulation=FORMULATIONS[seed % 3])
        with_own_variables(model, Random(seed))
        options = {"tuning": {"heuristic": False, "enumeration": 0}, "checkpoint": file}
        whole, result = solve(model), solve(model, node_limit=1, **options)
        for _ in range(200):
            if result.status not in ("optimal", "infeasible"):
                result = solve(model, node_limit=2, resume=file, **options)
                resumed += 1
        assert_costs(result, math.inf if whole.cost is None else whole.cost)
    assert resumed > 5


def test_an_objective_with_no_floor_is_refused(instances):
    model = build_model(instances / "tiny-n9.vrp")
    model.gift = pyo.Var(bounds=(0, None))
    model.length.expr -= model.gift
    with pytest.raises(ModelError, match="unbounded: give gift bounds"):
        solve(model)


# Large instances, whose model is read without its links

SKETCHES = {
    "stock": ((END, END), True),
    "limit": (("limit=instance.capacity", "limit=instance.capacity + 3"), True),
    "fleet": ((END, "    m.many = Constraint(expr=m.vehicles() == 7)\n" + END), True),
    "objective": (("m.distance() +", "5 + 3 * m.distance() + 7 * m.cut([0]) +"), True),
    "toll": (("m.distance() +", "m.distance() + 7 * m.cut([0, 1]) +"), False),
    "fixed": ((END, "    m.x[1, 2].fix(1)\n" + END), False),
    "caught": ((END, "    try: m.x[1, 2].fix(1)\n    except Exception: pass\n" + END), False),
    "tested": ((END, "    if (1, 2) in m.links: m.x[1, 2].fix(1)\n" + END), False),
    "looped": (
        (END, "    [*m.component_data_objects(Var)][9].fix(0)\n" + END),
        False,
    ),
    "on some links": (
        (
            END,
            "    m.shut = Constraint(m.links, rule=lambda m, *e: m.x[e] <= 2 * (e != (1, 2)))\n"
            + END,
        ),
        False,
    ),
    "on all links": (
        (END, "    m.once = Constraint(m.links, rule=lambda m, *e: m.x[e] <= 1)\n" + END),
        False,
    ),
    "through all variables": (
        (
            END,
            "    for x in m.component_objects(Var, descend_into=False): x[1, 2].setub(0)\n" + END,
        ),
        False,
    ),
    "variable": ((END, HIRED + END), False),
    "inner variable": ((END, "    m.fleet.spare = Var()\n" + END), False),
}


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("edit", SKETCHES)
def test_a_sketch_says_what_the_model_says_or_is_not_used(tmp_path, monkeypatch, formulation, edit):
    change, is_sketched = SKETCHES[edit]
    copy, sketches = copy_of(formulation, tmp_path, change), []
    sketched = cvrp_pyomo.solving.statement.sketched
    for seed, kind in enumerate(["plane", "asymmetric"]):
        instance = random_instance(seed, (8, 8), [kind]).replace(vehicle_cost=seed + 1)
        built = solve(instance, formulation=copy)
        with monkeypatch.context() as patch:
            patch.setattr("cvrp_pyomo.solving.statement._SKETCHED_FROM", 1)
            patch.setattr("cvrp_pyomo.solving.opening._SLOW_ROOT", 1)
            patch.setattr(
                "cvrp_pyomo.solving.statement.sketched",
                lambda *a: sketches.append(sketched(*a)) or sketches[-1],
            )
            result = solve(instance, formulation=copy)
        assert (result.status, result.cost, result.edited) == (
            built.status,
            built.cost,
            edit != "stock",
        )
    assert [one is not None for one in sketches] == [is_sketched] * 2


def test_a_large_edited_copy_gets_routes_and_a_bound_with_no_link_variables(tmp_path, monkeypatch):
    instance = generate(300, seed=1, demands="small")
    limit = instance.capacity * 2 // 3
    copy = copy_of("dwm", tmp_path, ("limit=instance.capacity", f"limit={limit}"))
    monkeypatch.delattr("cvrp_pyomo.solving.statement.compile_routing")
    result = solve(instance, formulation=copy, time_limit=15, gap=0.15)
    assert result.reason == "the requested gap was reached"
    assert cvrp_pyomo.check(instance.replace(capacity=limit), result.routes, result.cost).ok


def test_a_tiny_instance_with_closed_links_is_not_taken_for_edited():
    """A client's degree row may then be the depot's too."""
    fleets = Fleet(), Fleet("exactly", 1), Fleet("at_most", 2), Fleet("exactly", 2)
    for seed in range(60):
        rng = np.random.default_rng(seed)
        size = rng.integers(2, 5)
        costs = np.where(rng.random((size, size)) < 0.5, np.inf, rng.integers(1, 9, (size, size)))
        costs = np.minimum(costs, costs.T) if seed % 2 else costs
        instance = Instance(
            matrix=costs, demands=[0, 1, 1, 1][:size], capacity=2, fleet=rng.choice(fleets)
        )
        assert not solve(instance, formulation=["dwm", "p1", "p2"][seed % 3]).edited, seed
