"""The capacity heuristics against brute force over all client sets."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import combinations, pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np
import pytest

from cvrp_pyomo.common.arrays import Floats, Ints, Ragged
from cvrp_pyomo.kernels.separation.capacity import violated_sets
from cvrp_pyomo.kernels.separation.findings import MIN_VIOLATION, Findings, no_findings
from cvrp_pyomo.kernels.separation.growth import grow
from cvrp_pyomo.kernels.separation.local_search import add_drop_swap, check_components
from cvrp_pyomo.kernels.separation.min_cut import fractional_min_cuts
from cvrp_pyomo.kernels.separation.shrinking import shrunk_groups
from cvrp_pyomo.kernels.separation.support import Support, support_graph
from cvrp_pyomo.kernels.separation.tabu import tabu_search

Clients = tuple[int, ...]
Heuristic = Callable[[Support, Findings], None]

both_efforts = pytest.mark.parametrize("thorough", [False, True])


class Point(NamedTuple):
    x: Floats
    demands: Ints
    capacity: int

    def cut(self, clients: Sequence[int]) -> float:
        rows = self.x[list(clients)]
        return float(rows.sum() - rows[:, list(clients)].sum())

    def load(self, clients: Sequence[int]) -> int:
        return sum(self.demands[list(clients)].tolist())

    def slack(self, clients: Sequence[int]) -> float:
        return self.cut(clients) - 2 * max(1, -(-self.load(clients) // self.capacity))

    def least_slack(self) -> float:
        return min(self.slack(clients) for clients in subsets(range(1, len(self.x))))

    def separate(self, thorough: bool, limit: int = 20, seed: int = 0) -> list[Clients]:
        known = Ragged.of([(1,), range(1, len(self.x))] if len(self.x) > 1 else [])
        return violated_sets(*self, known, limit=limit, seed=seed, thorough=thorough)

    def found_by(self, heuristic: Heuristic) -> set[Clients]:
        graph = support_graph(*self)
        found = no_findings(graph)
        heuristic(graph, found)
        sets = {
            tuple((1 + np.flatnonzero(row[1:])).tolist()) for row in found.members[found.score > 0]
        }
        assert all(self.slack(clients) < -MIN_VIOLATION for clients in sets)
        return sets


def subsets(items: Sequence[int]) -> Iterable[Clients]:
    return (chosen for size in range(len(items)) for chosen in combinations(items, size + 1))


def walked(vertices: int, walks: Iterable[Sequence[int]]) -> Floats:
    x = np.zeros((vertices, vertices))
    for walk in walks:
        for u, v in pairwise(walk):
            x[u, v] += 1
    return x + x.T


def random_cover(random: np.random.Generator, clients: int) -> Floats:
    """An integer point with degrees of 2: routes, and now and then a subtour."""
    breaks = 1 + np.flatnonzero(random.random(clients - 1) < 0.3)
    parts = [part.tolist() for part in np.split(1 + random.permutation(clients), breaks)]
    walks = [[*p, p[0]] if len(p) > 2 and random.random() < 0.15 else [0, *p, 0] for p in parts]
    return walked(clients + 1, walks)


def random_point(seed: int, covers: int, clients: int = 8) -> Point:
    """A mix of integer points, with demands that are sometimes zero."""
    random = np.random.default_rng(seed)
    x = np.zeros((clients + 1, clients + 1))
    for share in random.dirichlet(np.full(covers, 2.0)):
        x += share * random_cover(random, clients)
    demands = np.append(0, random.integers(0, 10, clients))
    return Point(x, demands, int(random.integers(10, 30)))


def uneven_point(seed: int) -> Point:
    """Degrees are anything, zero included."""
    random = np.random.default_rng(seed)
    upper = np.triu(random.choice([0, 0.5, 1, 1.5], (8, 8), p=[0.6, 0.2, 0.15, 0.05]), 1)
    return Point(upper + upper.T, np.append(0, random.integers(0, 10, 7)), 20)


def from_edges(edges: dict[tuple[int, int], float], demands: list[int], capacity: int) -> Point:
    """The depot edges fill each degree up to 2."""
    x = np.zeros((len(demands) + 1, len(demands) + 1))
    for (u, v), value in edges.items():
        x[u, v] = x[v, u] = value
    x[0, 1:] = x[1:, 0] = 2 - x[1:].sum(axis=1)
    return Point(x, np.array([0, *demands]), capacity)


def hidden_triangle() -> Point:
    """Only {1, 2, 3} is violated; the support is connected and no fractional row is violated."""
    edges = {(1, 2): 0.4, (2, 3): 0.4, (1, 3): 0.4, (3, 4): 0.2, (4, 5): 0.1, (5, 6): 0.1}
    return from_edges(edges, [4, 4, 4, 1, 1, 1], 10)


@both_efforts
def test_answers_are_violated_sorted_and_distinct(thorough: bool) -> None:
    for seed in range(30):
        for point in random_point(seed, 3), random_point(seed, 2, clients=30), uneven_point(seed):
            sets = point.separate(thorough, limit=7)
            assert len(set(sets)) == len(sets) <= 7
            for clients in sets:
                assert clients == tuple(sorted(set(clients))) and clients[0] >= 1
                assert point.slack(clients) < -MIN_VIOLATION


@both_efforts
@pytest.mark.parametrize("covers", [1, 2, 4])
def test_nothing_is_missed_on_small_points(covers: int, thorough: bool) -> None:
    points = [random_point(seed, covers) for seed in range(40)]
    violated = [point.least_slack() < -MIN_VIOLATION for point in points]
    assert [bool(point.separate(thorough)) for point in points] == violated
    assert any(violated) and not all(violated)


def test_components_are_exact_on_large_integer_points() -> None:
    for seed in range(30):
        x, demands, _ = random_point(seed, 1, clients=25)
        point = Point(x, demands, 45)
        components = nx.connected_components(nx.from_numpy_array(x[1:, 1:]))
        routes = [tuple(sorted(v + 1 for v in component)) for component in components]
        broken = {route for route in routes if point.slack(route) < -0.5}
        assert broken <= point.found_by(check_components)
        assert bool(point.separate(thorough=False, limit=1)) == bool(broken)


def test_subtours_are_also_tried_together() -> None:
    x = walked(9, [[1, 2, 3, 1], [4, 5, 6, 4], [0, 7, 0], [0, 8, 0]])
    point = Point(x, np.ones(9, np.int64), 10)
    assert (1, 2, 3, 4, 5, 6) in point.found_by(check_components)


def test_dropping_finds_a_set_inside_a_component() -> None:
    point = hidden_triangle()
    assert point.found_by(check_components) == set()
    assert point.found_by(partial(check_components, dropping=True)) == {(1, 2, 3)}


@pytest.mark.parametrize(
    "heuristic",
    [
        lambda graph, found: grow(graph, found, np.random.default_rng(0), 6),
        lambda graph, found: grow(graph, found, np.random.default_rng(0), 6, noisy=True),
        lambda graph, found: tabu_search(graph, found, np.random.default_rng(0), 1000),
        lambda graph, found: add_drop_swap(graph, found, Ragged.of([(1, 2)]), np.arange(7)),
        lambda graph, found: add_drop_swap(graph, found, Ragged.of([(1, 2, 3, 4)]), np.arange(7)),
    ],
    ids=["greedy", "random", "tabu", "add", "drop"],
)
def test_searches_find_the_hidden_triangle(heuristic: Heuristic) -> None:
    assert hidden_triangle().found_by(heuristic) == {(1, 2, 3)}


def test_a_swap_helps_where_no_single_move_does() -> None:
    point = from_edges({(1, 2): 0.7, (2, 3): 0.25, (2, 4): 0.4}, [4, 4, 4, 4], 10)
    start = (1, 2, 3)
    assert min(point.slack(sorted({*start} ^ {v})) for v in range(1, 5)) > point.slack(start) > 0
    starts, group = Ragged.of([start]), np.arange(5)
    sets = point.found_by(lambda graph, found: add_drop_swap(graph, found, starts, group))
    assert sets == {(1, 2, 4)}


def test_min_cut_is_exact_for_the_fractional_row() -> None:
    violated = 0
    for seed in range(60):
        point = random_point(seed, 3)._replace(capacity=13)
        slacks = {s: point.cut(s) - 2 * point.load(s) / 13 for s in subsets(range(1, 9))}
        if min(slacks.values()) < -MIN_VIOLATION:
            violated += 1
            sets = point.found_by(lambda g, found: fractional_min_cuts(g, found, np.arange(0), 1))
            assert min(slacks[s] for s in sets) == pytest.approx(min(slacks.values()))
    assert violated > 20


@pytest.mark.parametrize("seed", range(5))
def test_min_cut_around_a_vertex_agrees_with_networkx(seed: int) -> None:
    point = random_point(seed, 3, clients=40)._replace(capacity=14)
    network = nx.from_numpy_array(point.x, edge_attr="capacity")
    network.add_edge(7, "sink")  # no capacity means an infinite one
    for v in range(1, 41):
        if v != 7:
            network.add_edge(v, "sink", capacity=2 * point.demands[v] / 14)
    total = point.load(range(1, 41))
    least = nx.maximum_flow_value(network, 0, "sink") - 2 * total / 14
    sets = point.found_by(lambda graph, found: fractional_min_cuts(graph, found, np.array([7]), 1))
    slacks = [point.cut(s) - 2 * point.load(s) / 14 for s in sets if 7 in s]
    assert min(slacks) == pytest.approx(least)


def test_forcing_a_vertex_in_finds_what_the_free_min_cut_does_not() -> None:
    point = from_edges({(1, 2): 0.6, (2, 3): 0.6, (1, 3): 0.6, (4, 5): 0.1}, [1, 5, 5, 1, 1], 10)
    assert not point.found_by(lambda g, found: fractional_min_cuts(g, found, np.arange(0), 3))
    forced = point.found_by(lambda g, found: fractional_min_cuts(g, found, np.arange(1, 5), 3))
    assert (1, 2, 3) in forced


def test_shrinking_keeps_a_most_violated_set() -> None:
    merged = 0
    for seed in range(40):
        for point in random_point(seed, 2), random_point(seed, 3), uneven_point(seed):
            group = shrunk_groups(point.x, point.demands)
            assert group[0] == 0 and set(group[1:]) == set(range(1, group.max() + 1))
            unions = (np.flatnonzero(np.isin(group, s)) for s in subsets(range(1, group.max() + 1)))
            least = min(point.slack(union.tolist()) for union in unions)
            assert least == pytest.approx(point.least_slack(), abs=1e-6)
            merged += len(group) - 1 - group.max()
    assert merged > 50


def test_shrinking_merges_pairs_and_triples() -> None:
    edges = {(1, 2): 1.0, (3, 4): 0.7, (4, 5): 0.7, (3, 5): 0.6, (2, 3): 0.5, (5, 6): 0.5}
    point = from_edges(edges, [1] * 6, 10)
    before = point.x.copy()
    assert shrunk_groups(point.x, point.demands).tolist() == [0, 1, 1, 2, 2, 2, 3]
    assert np.array_equal(point.x, before)


@both_efforts
def test_clients_with_no_demand_still_need_a_vehicle(thorough: bool) -> None:
    nothing = np.zeros(5, np.int64)
    assert (1, 2, 3) in Point(walked(5, [[1, 2, 3, 1], [0, 4, 0]]), nothing, 5).separate(thorough)
    assert Point(walked(5, [[0, 1, 2, 3, 4, 0]]), nothing, 5).separate(thorough) == []


@both_efforts
@pytest.mark.parametrize("unit", [10**12, 10**17])
def test_an_overload_of_one_is_seen_among_huge_demands(unit: int, thorough: bool) -> None:
    x = walked(5, [[0, 1, 2, 3, 0], [0, 4, 0]])
    demands = np.array([0, unit, unit + 1, unit, unit])
    assert Point(x, demands, 3 * unit).separate(thorough) == [(1, 2, 3)]
    assert Point(x, demands, 3 * unit + 1).separate(thorough) == []
    assert Point(x, demands, 10**30).separate(thorough) == []


@both_efforts
def test_degenerate_points(thorough: bool) -> None:
    assert Point(np.zeros((1, 1)), np.array([0]), 5).separate(thorough) == []
    assert Point(walked(2, [[0, 1, 0]]), np.array([0, 5]), 5).separate(thorough) == []
    empty = Point(np.zeros((4, 4)), np.array([0, 3, 3, 3]), 5)
    assert {(1,), (2,), (3,)} <= set(empty.separate(thorough))
    assert empty.separate(thorough, limit=0) == []


@both_efforts
def test_a_seed_fixes_the_answer(thorough: bool) -> None:
    point = random_point(0, 3, clients=40)._replace(capacity=14)
    assert point.separate(thorough, seed=5) == point.separate(thorough, seed=5) != []


def test_large_sets_are_not_near_copies() -> None:
    sets = random_point(1, 2, clients=60)._replace(capacity=14).separate(thorough=True, limit=50)
    middling = [set(clients) for clients in sets if 10 <= len(clients) <= 50]
    assert len(middling) > 5
    assert all(len(one ^ other) > 1 for one, other in combinations(middling, 2))
