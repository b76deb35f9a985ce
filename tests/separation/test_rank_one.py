from dataclasses import replace
from itertools import combinations, permutations

import numpy as np
import pytest
from truth import random_instance
from walks import coefficient

from cvrp_pyomo import build_model
from cvrp_pyomo.common.arrays import Ragged
from cvrp_pyomo.declare.routing.point import RoutingPoint
from cvrp_pyomo.kernels.separation.rank_one import SHAPES, violated_cuts
from cvrp_pyomo.models.cuts.rank_one import Cut, RankOne


def random_cover(rng, n):
    """Routes whose weights serve each client once, each twice at a half or thrice at a third."""
    copies = int(rng.integers(2, 4))
    visits = np.concatenate([rng.permutation(n) + 1 for _ in range(copies)])
    ends = np.cumsum(rng.integers(2, 5, len(visits)))
    routes = [part.tolist() for part in np.split(visits, ends[ends < len(visits)])]
    return routes, np.full(len(routes), 1 / copies)


def violation(cut, routes, weights):
    return weights @ [coefficient(cut, route) for route in routes] - RankOne().rhs(cut)


def point_of(routes, weights, n, seed=0):
    model = build_model(random_instance(0, (n, n), ["plane"]))
    columns, rng = Ragged.of(routes), np.random.default_rng(seed)
    return RoutingPoint(
        model=model, values=np.zeros(0), columns=columns, weights=weights, rng=rng, solve_mip=None
    )


def test_three_rows_are_exact_and_the_local_search_finds_most_best_cuts():
    n, missed, possible = 7, 0, 0
    near = np.array([[1 + (i - 1 + k) % n for k in range(n)] for i in range(n + 1)])
    for seed in range(15):
        rng = np.random.default_rng(seed)
        routes, weights = random_cover(rng, n)
        routes = [list(dict.fromkeys(route)) for route in routes]
        found = violated_cuts(Ragged.of(routes), weights, near, 6, rng)
        for shape, (*numerators, denominator) in enumerate(SHAPES.tolist()):
            numerators = tuple(p for p in numerators if p)
            every = {
                tuple(sorted(zip(order, clients, strict=True))): Cut(
                    clients, order, denominator, None
                )
                for clients in combinations(range(1, n + 1), len(numerators))
                for order in set(permutations(numerators))
            }
            true = sorted(v for c in every.values() if (v := violation(c, routes, weights)) > 0.01)
            reported = sorted(found.violation[found.shape == shape])
            if len(numerators) <= 3:
                assert reported == pytest.approx(true)
            elif true:
                possible += 1
                missed += max(reported, default=0) < true[-1] - 1e-5
            assert max(reported, default=0) <= max(true, default=0) + 1e-5
    assert possible > 20 and missed <= 0.2 * possible


@pytest.mark.parametrize("dear", [False, True])
def test_a_limited_memory_keeps_the_whole_violation(dear):
    family, limited = RankOne(), 0
    for seed in range(20):
        routes, weights = random_cover(np.random.default_rng(seed), 12)
        point = replace(point_of(routes, weights, 12, seed), pricing_is_dear=dear)
        cuts = family.separate(point)
        counts = family.coefficients(family.pricing_state(point.model, cuts), point.columns)
        assert counts.tolist() == [[coefficient(cut, route) for cut in cuts] for route in routes]
        for cut in cuts:
            full = violation(family.strengthen(cut), routes, weights)
            assert violation(cut, routes, weights) == pytest.approx(full) and full > 0
            assert len(cut.memory) == len(cut.clients) if dear else not cut.steps
            limited += bool(cut.steps) if dear else len(cut.clients) < len(cut.memory) < 12
    assert limited


def test_a_worked_example_and_a_memory_that_grows():
    family = RankOne()
    point = point_of([[1, 2], [2, 3], [1, 4, 3], [4]], np.full(4, 0.5), 5)
    assert Cut((3, 2, 1), (1, 1, 1), 2, (1, 2, 3, 4)) in family.separate(point)
    known = {family: [Cut((3, 2, 1), (1, 1, 1), 2, (1, 2, 3, 5))]}
    assert Cut((3, 2, 1), (1, 1, 1), 2, (1, 2, 3, 4, 5)) in family.separate(
        replace(point, known=known)
    )
    by_steps = Cut((3, 2, 1), (1, 1, 1), 2, (1, 2, 3, 5), ((1, 4), (3, 4)))
    assert by_steps in family.separate(replace(point, known=known, pricing_is_dear=True))


@pytest.mark.parametrize("steps", [((1, 6),), ((0, 2),), ((-1, 2),), ((1, 2, 3),)])
def test_steps_from_a_damaged_file_do_not_reach_the_kernels(steps):
    model = point_of([[1]], np.ones(1), 5).model
    with pytest.raises(ValueError, match="pair of clients"):
        RankOne().pricing_state(model, [Cut((3, 2, 1), (1, 1, 1), 2, (1, 2, 3), steps)])
