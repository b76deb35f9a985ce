"""Formulas come from the rules, and never say something that the rows do not."""

import math
import pickle
from dataclasses import replace

import pytest
from pyomo.environ import Constraint, ConstraintList, Integers, Objective, Param, Var, quicksum

from cvrp_pyomo import ConstraintFamily, InputError, build_model, describe, read, solve
from cvrp_pyomo.extend import Load
from cvrp_pyomo.models.cuts.multistar import Multistar
from cvrp_pyomo.views.model.facts import report


@pytest.fixture
def tiny(instances):
    return read(instances / "tiny-n9.vrp", vehicles=4)


@pytest.fixture
def m(tiny):
    return build_model(tiny)


def test_the_built_in_rules(m):
    text = describe(m)
    for line in (
        "Σ[e ∈ E] c(e) x(e)\n",
        "x(e) ∈ {0, 1, 2}  for e ∈ E",
        "x(δ(i)) = 2  for i ∈ V₊",
        "x(δ(0)) = 2 K, where K = 4",
        "x(δ(S)) ≥ 2 k(S)  for S ⊆ V₊",
        "Σ[r ∈ Ω] q(i, j; r) λ(r) = x(i, j)  for (i, j) ∈ E",
        "capacity (constraint, rounded_capacity, active): A client set",
        "edge_bound (cut, ",
        "x(i, j) ≤ 1  for {i, j} ⊆ V₊",
        "Σ[i ∈ r] d(i) ≤ C  for each route r, where C = 144, d = (0, 24, ",
        "routes (columns, ",
    ):
        assert line in text


def test_arcs_count_both_ways(tiny):
    costs = tiny.costs.copy()
    costs[1, 2] += 1
    text = describe(build_model(replace(tiny, matrix=costs)))
    assert "x(δ⁻(i)) = 1" in text and "x(i, j) + x(j, i) ≤ 1" in text


@pytest.mark.parametrize(
    ("rule", "formula"),
    [
        (lambda m, i: 3 - (m.edge(0, i) - 1) >= 0, "3 − (x(0, i) − 1) ≥ 0"),
        (lambda m, i: 2 * (m.edge(0, i) + 1) <= 9, "2 (x(0, i) + 1) ≤ 9"),
        (lambda m, i: m.cut([i]) >= i / (2 * i), "x(δ(i)) ≥ i / (2 i)"),
        (lambda m, i: m.cut([i]) >= -(-i // 9), "≥ ⌈i / 9⌉"),
        (lambda m, i: m.cut([i]) >= math.floor(m.demand([i]) / m.instance.capacity), "d({i}) / C"),
        (lambda m, i: m.cut(set(m.clients) - {i}) >= max(1, i // 4), "V₊ ∖ {i})) ≥ max {1, ⌊i"),
        (lambda m, i: quicksum(m.x[e] for e in m.links if i in e) <= 2, "Σ[e ∈ E, i ∈ e] x(e)"),
        (lambda m, i: sum(m.x[0, j] for j in m.clients) * i >= 1, "(Σ[j ∈ V₊] x(0, j)) i ≥ 1"),
        (lambda m, i: (0, m.between([0], [i]), 2), "0 ≤ x({0} : {i}) ≤ 2"),
        (lambda m, i, top=7: m.edge(0, i) <= top, "x(0, i) ≤ 7"),
        (lambda m, i: Constraint.Skip if i < 3 else m.edge(0, i) <= 1, "V₊, unless i < 3"),
        (lambda m, i: m.distance() <= 900 * m.vehicles(), "Σ[e ∈ E] c(e) x(e) ≤ 900 x(δ(0)) / 2"),
        (lambda m, i: m.cut([i]) <= (i + 1) ** 2 % 7 + 1e-7, "(((i + 1)^2) mod 7) + 1·10^−7"),
        (lambda m, i: m.cut([i]) >= 2 - (not (i < 2 or i > 5)), "− (not (i < 2 or i > 5))"),
    ],
)
def test_translation(m, rule, formula):
    m.side = Constraint(m.clients, rule=rule)
    assert formula in describe(m)


def test_two_lambdas_on_one_line(m):
    rules = lambda m: m.edge(1, 2) <= 0, lambda m: m.edge(3, 4) >= 1
    m.second = Constraint(rule=rules[1])
    assert "x(3, 4) ≥ 1" in describe(m) and "x(1, 2)" not in describe(m)


@pytest.mark.parametrize(
    "edit",
    [
        lambda m: m.degrees.client[2].deactivate(),
        lambda m: m.degrees.client[2].set_value(m.cut([2]) <= 2),
        lambda m: m.degrees.client.__delitem__(2),
    ],
)
def test_edited_rows_are_listed(m, edit):
    edit(m)
    assert "x(δ(i)) = 2" not in describe(m) and "no longer those of its rule" in describe(m)


def test_a_closure_that_changed_is_not_believed(m):
    limit = 1
    m.side = Constraint(rule=lambda m: m.x[0, 1] <= limit)
    limit = 2
    assert "x(0, 1) ≤ 1" in describe(m)


def test_a_file_that_changed_is_not_believed(tiny, tmp_path, examples):
    plugin = tmp_path / "blossom.py"
    plugin.write_text((examples / "blossom.py").read_text())
    m = build_model(tiny, plugins=[plugin])
    assert "ℐ(blossom)" in describe(m)
    plugin.write_text(plugin.read_text().replace("<=", " >="))
    assert "ℐ(blossom)" not in describe(m)


def test_rows_without_a_rule_an_edited_objective_and_fixed_links(m):
    m.x[1, 2].fix(1)
    m.cuts = ConstraintList()
    m.cuts.add(m.x[1, 2] - 3 * m.x[0, 4] <= 1)
    m.length.deactivate()
    m.toll = Objective(expr=m.length.expr + 5 * m.x[1, 2] - 7)
    text = describe(m)
    for line in ("x(1, 2) − 3 x(0, 4) ≤ 1", "x(e) + 5 x(1, 2) − 7", "x(1, 2) = 1", "(inactive)"):
        assert line in text
    assert m.x[1, 2].fixed


def test_a_loop_is_shown_as_code(m):
    class Loop(ConstraintFamily):
        def rule(self, m, index):
            total = 0
            for i in index:
                total += m.edge(0, i)
            return total <= 9

    m.loop = Loop()
    assert "total += m.edge(0, i)" in describe(m)


def test_a_snapshot_outlives_its_model(m):
    snapshot = solve(m, node_limit=1).snapshot()
    assert "x(δ(i)) = 2" in describe(snapshot.clone())
    assert "LP value" in describe(pickle.loads(pickle.dumps(snapshot)))
    m.later = Constraint(expr=m.x[0, 1] <= 1)
    assert "later" not in describe(snapshot) and "has changed" in describe(snapshot)


def test_loads_are_resources_and_the_first_has_the_letters(m):
    m.payload.limit = 120
    m.volume = Load(deliver=[0] + [1.5] * 8, limit=4.5)
    m.old = Constraint(rule=lambda m: m.x[0, 1] <= m.instance.capacity)
    m.new = Constraint(rule=lambda m: m.payload.deliver[1] * m.x[0, 1] <= m.payload.limit)
    m.star = Multistar()
    text = describe(m)
    for line in ("C = 120", "volume(i) ≤ 4.5", "x(0, 1) ≤ 144", "d(1) x(0, 1) ≤ C", "C x(δ(nucl"):
        assert line in text
    limits = {one["name"]: one["limit"] for one in report(m)["components"] if one["limit"]}
    assert limits == {"payload": 120, "volume": 4.5}
    m.payload.deactivate()
    assert "C = 4.5" in describe(m) and "(C / 0.5) x(δ(nucleus))" in describe(m)


def test_own_variables(m):
    m.hired = Var(domain=Integers, bounds=(0, 9))
    m.late = Var(m.clients, bounds=(0, None))
    m.price = Param(initialize=2, mutable=True)
    m.vans = Constraint(rule=lambda m: m.vehicles() <= 3 + m.hired)
    m.slow = Constraint(m.clients, rule=lambda m, i: m.edge(0, i) <= 1 + m.late[i])
    m.called = Constraint(rule=lambda m: m.hired <= m.price())
    m.length = Objective(expr=m.distance() + 7 * m.vehicles() + 50 * m.hired + m.late[2])
    text = describe(m)
    for line in (
        "Σ[e ∈ E] c(e) x(e) + 3.5 x(δ(0)) + 50 hired + late(2)\n",
        "0 ≤ hired ≤ 9, integer",
        "late(i) ≥ 0, real  for i ∈ V₊",
        "x(δ(0)) / 2 ≤ 3 + hired",
        "x(0, i) ≤ 1 + late(i)",
        "hired ≤ 2",
    ):
        assert line in text
    root = solve(m, node_limit=1).snapshot()
    assert report(root)["variables"]["hired"] == pytest.approx(1)
    assert "1  hired" in describe(root) and "has changed" not in describe(root)
    m.length.expr += m.hired
    assert "has changed" in describe(root)


def test_other_things_are_refused(tiny):
    with pytest.raises(InputError, match="not a Instance"):
        describe(tiny)
