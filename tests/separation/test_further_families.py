"""Framed capacity, combs, multistars and hypotours, against worked examples and brute force."""

from itertools import combinations, permutations, product
from random import Random

import networkx as nx
import numpy as np
import pytest
import truth
from terse import solve

from cvrp_pyomo import Fleet, Instance, bound, build_model, generate
from cvrp_pyomo.declare.compiler import compile_model
from cvrp_pyomo.declare.routing.model import RoutingModel
from cvrp_pyomo.declare.routing.point import RoutingPoint
from cvrp_pyomo.engine.node.source import Source
from cvrp_pyomo.kernels.separation.comb import candidate_handles
from cvrp_pyomo.kernels.separation.frames import bins_needed
from cvrp_pyomo.kernels.separation.hypotour import unavoidable_edges
from cvrp_pyomo.kernels.separation.multistar import violated_nuclei
from cvrp_pyomo.solving.registry import Registry
from cvrp_pyomo.validity.cases import mixed_instance, small_instance
from cvrp_pyomo.validity.solutions import Solutions, plans_of

STAR = (1, 1, 1, 2, 2), 3, {1.5: "01 03 04 05", 0.5: "12 23 24 25"}
POINTS = {
    "framed_capacity": ((1, 1, 2, 2, 2), 3, {1: "01", 1.5: "03 04 05", 0.5: "02 12 15 23 24"}),
    "strengthened_comb": ((1, 1, 1, 1, 3), 5, {1: "02 03 14", 1.5: "05", 0.5: "04 12 13 23 45"}),
    "multistar": STAR,
    "partial_multistar": STAR,
    "extended_hypotour": ((2, 2, 2, 2, 4), 8, {1: "02 04 13", 1.5: "05", 0.5: "03 12 14 24 35"}),
}
NAMES = list(POINTS)


def source_of(name, demands, capacity, **more):
    size = len(demands) + 1
    matrix = more.pop("matrix", 1 - np.eye(size))
    model = RoutingModel(Instance(demands=[0, *demands], capacity=capacity, matrix=matrix, **more))
    return model, Source(compile_model(model), name, Registry().make("family", name))


def example(name, unit=1):
    demands, capacity, edges = POINTS[name]
    model, source = source_of(name, [unit * d for d in demands], unit * capacity)
    values = np.zeros(len(model.tails))
    for value, pairs in edges.items():
        for i, j in pairs.split():
            values[model.position((int(i), int(j)))] = value
    rng = np.random.default_rng(0)
    point = RoutingPoint(model=model, values=values, coordinates=values, rng=rng, solve_mip=None)
    return source, point


@pytest.mark.parametrize("unit", [1, 10**11 + 1])
@pytest.mark.parametrize("name", NAMES)
def test_the_separator_cuts_off_its_example(name, unit):
    source, point = example(name, unit)
    assert source.violated(point)
    capacity = Source(compile_model(point.model), "", Registry().make("family", "rounded_capacity"))
    assert not capacity.violated(point)


@pytest.mark.parametrize(
    ("name", "index", "violation"),
    [
        ("framed_capacity", ((1, 2), (3,), (4,), (5,)), 1),
        ("strengthened_comb", ((1, 2, 3), ((1, 4), (0, 2), (0, 3))), 1),
        ("multistar", (2, 4), 1),
        ("partial_multistar", ((2, 4), (2, 4), (1, 3, 5), 1), 1),  # twice the row in lowest terms
        ("partial_multistar", ((2, 4), (2,), (1, 5), 0), 1),
        ("extended_hypotour", ((3,), (3, 1), (3, 5), ((0, 5), (1, 2), (1, 4))), 1),
    ],
)
def test_a_worked_row_has_its_violation(name, index, violation):
    source, point = example(name)
    row = source.row(index)
    assert row.violation(point.values) * row.norm == pytest.approx(violation)


def some(rng, items):
    return tuple(sorted(rng.sample(list(items), rng.randint(1, len(items)))))


def random_index(name, rng, n):
    clients = rng.sample(range(1, n + 1), n)
    split = rng.randint(1, n - 2)
    inner, outer = clients[:split], clients[split:]
    if name == "multistar":
        return some(rng, clients)
    if name == "partial_multistar":
        return tuple(inner), some(rng, inner), some(rng, outer), rng.randint(0, 3)
    if name == "framed_capacity":
        parts = [[] for _ in range(n)]
        for i in some(rng, clients):
            rng.choice(parts).append(i)
        return tuple(tuple(part) for part in parts if part)
    if name == "strengthened_comb":
        teeth = (some(rng, inner) + some(rng, [0, *outer]) for _ in range(rng.randint(1, 4)))
        return tuple(inner), tuple(teeth)
    edges = tuple(edge for edge in combinations(range(n + 1), 2) if rng.random() < 0.4)
    return tuple(inner), (rng.choice(inner), outer[0]), (rng.choice(inner), outer[1]), edges


@pytest.mark.parametrize("name", NAMES)
def test_the_rule_is_valid_with_vehicle_types(name):
    rng, rows, tight = Random(2), 0, 0
    for seed in range(30):
        model = build_model(mixed_instance(rng.randint(4, 5), False, str(seed)))
        feasible = Solutions.of(plans_of(model))
        points = [model.proposal(feasible.plan(k)).values for k in range(len(feasible.members))]
        source = Source(compile_model(model), name, Registry().make("family", name))
        for _ in range(40 if points else 0):
            if row := source.row(index := random_index(name, rng, model.instance.n)):
                left = np.array(points)[:, row.places] @ row.values
                slack = min(left.min() - row.lower, row.upper - left.max())
                assert slack >= -1e-9, (seed, index)
                rows, tight = rows + 1, tight + (slack < 1e-9)
    assert rows >= 20 and tight


@pytest.mark.parametrize("name", NAMES)
def test_the_rule_is_valid_whatever_the_separator_finds(name):
    rng, rows, tight, rules = Random(1), 0, 0, set()
    for _ in range(60):
        instance = small_instance(rng.randint(3, 6), rng)
        if not (
            plans := [[route for _, route in plan] for plan in plans_of(RoutingModel(instance))]
        ):
            continue
        model, source = source_of(
            name,
            instance.demands[1:].tolist(),
            instance.capacity,
            matrix=instance.costs,
            fleet=instance.fleet,
        )
        points = np.array([model.proposal(list(map(list, plan))).values for plan in plans])
        for _ in range(40):
            if row := source.row(index := random_index(name, rng, instance.n)):
                left = points[:, row.places] @ row.values
                slack = min((left - row.lower).min(), (row.upper - left).min())
                assert slack >= 0, (instance.demands, instance.capacity, index)
                rows, tight = rows + 1, tight + (slack == 0)
                rules.add((instance.fleet.rule, bool(instance.demands[1:].all())))
    assert rows > 300 and tight > 100 and len(rules) == 6


def test_bins_are_counted_exactly():
    assert bins_needed([3, 3, 2, 2, 2, 2], 7) == 2  # first fit takes 3
    assert bins_needed([0, 0], 5) == 1
    assert bins_needed([13, 3], 5) == 4
    rng = Random(0)
    for _ in range(300):
        capacity = rng.randint(5, 14)
        items = [rng.randint(1, capacity * 2 // 3) for _ in range(rng.randint(1, 6))]
        fewest = next(
            bins
            for bins in range(1, 7)
            for places in product(range(bins), repeat=len(items))
            if np.bincount(places, items).max() <= capacity
        )
        assert bins_needed(items, capacity) == fewest


def test_a_packing_too_hard_to_settle_gets_a_lower_bound():
    rng = Random(0)
    thirds = [(rng.randint(251, 374), rng.randint(251, 374)) for _ in range(25)]
    assert bins_needed([item for a, b in thirds for item in (a, b, 1000 - a - b)], 1000) == 25


def test_handles_are_the_components_that_appear():
    rng = np.random.default_rng(0)
    for _ in range(30):
        weight = np.triu(rng.random((12, 12)) * (rng.random((12, 12)) < 0.25), 1)
        graph, expected = nx.Graph(), set()
        edges = [(u, v) for u, v in np.argwhere(weight).tolist() if u]
        for edge in sorted(edges, key=lambda edge: abs(weight[edge] - 0.5)):
            graph.add_edge(*edge)
            parts = *nx.connected_components(graph), *nx.biconnected_components(graph)
            expected |= {frozenset(part) for part in parts if len(part) >= 3}
        handles = candidate_handles(weight + weight.T, 1000)
        assert {frozenset(np.flatnonzero(one).tolist()) for one in handles} == expected


def test_a_way_home_is_found_if_there_is_one():
    rng, answers = Random(0), []
    for seed in range(300):
        graph = nx.gnp_random_graph(9, 0.4, seed)
        demands, capacity = [0, *(rng.randint(0, 4) for _ in range(8))], rng.randint(6, 16)
        without = [graph.subgraph(set(graph) - {1, other}) for other in (3, 2)]
        paths = product(
            *(nx.all_simple_paths(g, end, 0) for g, end in zip(without, (2, 3), strict=True))
        )
        loads = [sum(demands[i] for i in [1, *p, *q]) for p, q in paths if set(p) & set(q) == {0}]
        others = unavoidable_edges(np.array(demands), capacity, [1], (2, 3), graph.edges)
        answers.append(others is None)
        assert answers[-1] == (min(loads, default=99) <= capacity)
    assert 50 < sum(answers) < 250


def test_multistar_separation_is_exact():
    rng, violated = Random(0), 0
    for _ in range(200):
        demands, x = np.array([0, *(rng.randint(0, 5) for _ in range(6))]), np.zeros((7, 7))
        for _ in range(3):
            order = rng.sample(range(1, 7), 6)
            order.insert(rng.randint(1, 5), 0)
            for i, j in zip([0, *order], [*order, 0], strict=True):
                x[i, j] = x[j, i] = x[i, j] + 1 / 3

        def slack(nucleus, x=x, demands=demands):
            pairs = product(nucleus, set(range(7)) - set(nucleus))
            return sum((10 - 2 * demands[j]) * x[i, j] for i, j in pairs) - 2 * sum(
                demands[i] for i in nucleus
            )

        least = min(slack(s) for size in range(1, 7) for s in combinations(range(1, 7), size))
        found = violated_nuclei(x, demands, 10, 5)
        assert (slack(found[0]) if found else 0) == pytest.approx(min(0, least), abs=1e-9)
        violated += bool(found)
    assert 30 < violated < 190


@pytest.mark.parametrize("formulation", ["p1", "dwm"])
def test_solves_with_all_of_them_agree_with_brute_force(formulation):
    used = set()
    tuning = {"heuristic": False, "rank_one_cuts": False, "enumeration": 0}
    for seed in range(120):
        instance = truth.random_instance(seed, clients=(7, 10))
        result = solve(instance, formulation=formulation, families=NAMES, tuning=tuning)
        truth.assert_agrees(result, truth.optimum(instance))
        used |= {name for name, record in result.families.items() if record.found}
    assert len(used.intersection(NAMES)) >= (5 if formulation == "p1" else 3)


@pytest.mark.parametrize("name", NAMES)
def test_each_raises_the_bound_of_p1(name):
    def raises(instance):
        stronger = bound(instance, formulation="p1", families=[name])
        assert stronger <= solve(instance).cost + 1e-6
        return stronger > bound(instance, formulation="p1") + 0.01

    first = 20 if name == "strengthened_comb" else 0  # no comb helps on the seeds before
    assert any(raises(generate(14, seed=seed, route_size=3)) for seed in range(first, 40))


def test_edges_counts_each_pair_once_in_both_directions():
    matrix = np.array([[0, 1, 2], [3, 0, np.inf], [5, 6, 0]])
    m = RoutingModel(Instance(demands=[0, 1, 1], capacity=2, matrix=matrix, fleet=Fleet()))
    assert str(m.edges(permutations([1, 2]))) == "x[2,1]"
    assert str(m.edges([(1, 0)])) == "x[0,1] + x[1,0]"
    with pytest.raises(ValueError, match="no vertex -1"):
        m.edges([(0, -1)])
