"""Formulas come from the rules, and never say something that the rows do not."""

import math
import pickle
from dataclasses import replace

import pytest
from pyomo.environ import Constraint, ConstraintList, Objective, quicksum

from cvrp_pyomo import ConstraintFamily, InputError, build_model, describe, read, solve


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


def test_other_things_are_refused(tiny):
    with pytest.raises(InputError, match="not a Instance"):
        describe(tiny)
