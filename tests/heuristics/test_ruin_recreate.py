"""The ruin-and-recreate search, against brute force and on awkward input."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise, permutations

import numpy as np
import pytest

from cvrp_pyomo.common.arrays import Floats, Ints
from cvrp_pyomo.kernels.heuristic.ruin_recreate import RuinRecreate

GO = np.zeros(1, np.uint8)
FOREVER = 10**12


@dataclass(frozen=True)
class Case:
    costs: Floats
    demands: Ints
    capacity: int
    fewest: int
    most: int

    def searcher(self, seed: int = 0) -> RuinRecreate:
        return RuinRecreate(self.costs, self.demands, self.capacity, self.fewest, self.most, seed)

    def route_cost(self, route: Sequence[int]) -> float:
        if sum(int(self.demands[i]) for i in route) > self.capacity:
            return math.inf
        return float(sum(self.costs[i, j] for i, j in pairwise([0, *route, 0])))

    def checked_cost(self, routes: list[list[int]] | None) -> float:
        assert routes is not None
        assert sorted(i for route in routes for i in route) == list(range(1, len(self.costs)))
        assert all(routes)
        assert self.fewest <= len(routes) <= self.most
        cost = sum(map(self.route_cost, routes))
        assert cost < math.inf
        return cost

    def optimum(self) -> float:
        cheapest = cache(lambda group: min(map(self.route_cost, permutations(group))))
        splits = partitions(tuple(range(1, len(self.costs))))
        allowed = (split for split in splits if self.fewest <= len(split) <= self.most)
        return min((sum(map(cheapest, split)) for split in allowed), default=math.inf)


def partitions(items: tuple[int, ...]) -> Iterator[list[tuple[int, ...]]]:
    if not items:
        yield []
        return
    for rest in partitions(items[1:]):
        yield [items[:1], *rest]
        for k, group in enumerate(rest):
            yield [*rest[:k], items[:1] + group, *rest[k + 1 :]]


def planar(clients: int, seed: int = 0) -> Case:
    random = np.random.default_rng(seed)
    points = random.uniform(0, 100, (clients + 1, 2))
    costs = np.linalg.norm(points[:, None] - points, axis=2).round()
    costs.flags.writeable = False
    demands = np.append(0, random.integers(1, 11, clients))
    return Case(costs, demands, 20, 0, clients)


def with_some(case: Case, random: np.random.Generator, share: float, cost: float) -> Case:
    return replace(case, costs=np.where(random.random(case.costs.shape) < share, cost, case.costs))


VARIANTS: dict[str, Callable[[Case, np.random.Generator], Case]] = {
    "planar": lambda case, _: case,
    "asymmetric": lambda case, random: replace(case, costs=random.uniform(0, 9, case.costs.shape)),
    "negative": lambda case, _: replace(case, costs=case.costs - 70),
    "tiny costs": lambda case, _: replace(case, costs=case.costs * 1e-6),
    "large costs": lambda case, _: replace(case, costs=case.costs * 1e9),
    "no costs": lambda case, _: replace(case, costs=case.costs * 0),
    "huge links": lambda case, random: with_some(case, random, 0.2, 2.0**31),
    "forbidden links": lambda case, random: with_some(case, random, 0.3, math.inf),
    "some zero demands": lambda case, _: replace(case, demands=case.demands * (case.demands > 5)),
    "no demands": lambda case, _: replace(case, demands=case.demands * 0, capacity=0),
    "huge demands": lambda case, _: replace(
        case, demands=case.demands * 10**12, capacity=case.capacity * 10**12 - 1
    ),
}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize(("fewest", "most"), [(0, 7), (0, 3), (2, 2), (3, 3), (5, 5), (7, 7)])
def test_agrees_with_brute_force(variant: str, fewest: int, most: int) -> None:
    for seed in range(3):
        case = VARIANTS[variant](planar(7, seed), np.random.default_rng(seed))
        case = replace(case, fewest=fewest, most=most)
        routes, optimum = case.searcher(seed).search(10_000, GO), case.optimum()
        if optimum == math.inf:
            assert routes is None
        else:
            assert case.checked_cost(routes) == pytest.approx(optimum, rel=1e-12)


def test_one_client() -> None:
    assert planar(1).searcher().search(100, GO) == [[1]]


@pytest.mark.parametrize(
    "case",
    [
        replace(planar(3), demands=np.array([0, 1, 21, 1])),
        replace(planar(3), demands=np.array([0, 11, 11, 11]), most=2),
        replace(planar(3), fewest=4, most=4),
        replace(planar(3), most=0),
        replace(planar(3), costs=np.full((4, 4), math.inf)),
    ],
    ids=["heavy client", "no packing", "too many routes", "no vehicle", "no link"],
)
def test_infeasible_gives_nothing(case: Case) -> None:
    searcher = case.searcher()
    assert searcher.search(20_000, GO) is None
    assert len(searcher.routes_seen(10)) == 0


def test_packs_a_fleet_with_no_room_to_spare() -> None:
    random = np.random.default_rng(0)
    loads = 1 + random.multinomial(96, [0.1, 0.2, 0.3, 0.4], 10)
    case = Case(planar(40).costs, np.append(0, loads), 100, 10, 10)
    case.checked_cost(case.searcher().search(20_000, GO))


def test_a_seed_fixes_the_answers_and_the_state_carries_on() -> None:
    def answers(seed: int) -> list[object]:
        searcher = planar(60).searcher(seed)
        return [searcher.search(200, GO), searcher.search(200, GO), list(searcher.routes_seen(99))]

    first = answers(1)
    assert first == answers(1)
    assert first != answers(2)
    assert first[0] != first[1]


def test_a_raised_flag_still_gives_the_construction() -> None:
    case = planar(30)
    case.checked_cost(case.searcher().search(FOREVER, np.ones(1, np.uint8)))


def test_another_thread_can_stop_it() -> None:
    case, stop = planar(30), np.zeros(1, np.uint8)
    case.searcher().search(1, GO)  # compile before the timer starts
    threading.Timer(0.02, stop.fill, [1]).start()
    case.checked_cost(case.searcher().search(FOREVER, stop))


def test_stops_at_the_target() -> None:
    case = planar(7)
    optimum = case.optimum()
    assert case.checked_cost(case.searcher().search(FOREVER, GO, target=optimum)) == optimum


@pytest.mark.parametrize(
    "start",
    [
        [],
        [[3, 1], []],
        [[1, 2, 3, 4, 5, 6, 7]],
        [[i] for i in range(1, 8)],
        [[1, 2, 1], [2, 5]],
    ],
    ids=["empty", "partial", "overloaded and too few", "too many", "overlapping"],
)
def test_repairs_a_start(start: list[list[int]]) -> None:
    case = replace(planar(7), fewest=4, most=4)
    given = [list(route) for route in start]
    assert case.checked_cost(case.searcher().search(5_000, GO, given)) == case.optimum()
    assert given == start


@pytest.mark.parametrize("heat", [0.0, 1.0, 100.0])
def test_never_returns_worse_than_a_feasible_start(heat: float) -> None:
    case = planar(50)
    searcher = case.searcher()
    start = searcher.search(5_000, GO)
    assert case.checked_cost(searcher.search(50, GO, start, heat)) <= case.checked_cost(start)


def test_routes_seen_are_feasible_distinct_and_led_by_the_best_solution() -> None:
    case = with_some(planar(50), np.random.default_rng(0), 0.05, math.inf)
    searcher = case.searcher()
    best = min((searcher.search(5_000, GO) for _ in range(2)), key=case.checked_cost)
    assert best is not None
    seen = list(searcher.routes_seen(10**6))
    assert len(seen) > 3 * len(best)
    assert len({frozenset(route) for route in seen}) == len(seen)
    for route in seen:
        assert 0 < len(route) == len(set(route) - {0})
        assert case.route_cost(route) < math.inf
    leading = {frozenset(route): case.route_cost(route) for route in seen[: 2 * len(best)]}
    assert all(leading[frozenset(route)] <= case.route_cost(route) for route in best)
    assert list(searcher.routes_seen(5)) == seen[:5]
