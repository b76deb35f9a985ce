"""The checker's pricing against a list of every route, under arbitrary duals."""

import math
from itertools import pairwise
from random import Random

import numpy as np
import pytest
from limited import random_problem

from cvrp_pyomo import Instance
from cvrp_pyomo.certifier import format as stored
from cvrp_pyomo.certifier.duals import Prices
from cvrp_pyomo.certifier.pricing import Labeling
from cvrp_pyomo.certifier.problem import Problem, Routes


def random_cut(rng, n):
    clients = rng.sample(range(1, n + 1), rng.randint(2, 4))
    denominator, pairs = rng.randint(2, 4), [rng.sample(range(1, n + 1), 2) for _ in range(3)]
    numerators = tuple(rng.randrange(1, denominator) for _ in clients)
    memory = rng.choice([None, (), tuple(rng.sample(range(1, n + 1), 3))])
    return stored.RankOne(tuple(clients), numerators, denominator, memory, tuple(map(tuple, pairs)))


def overflows(cut, route, forgets=True):
    shares, count, total = dict(zip(cut.clients, cut.numerators, strict=True)), 0, 0
    for i, j in pairwise([0, *route]):
        is_kept = cut.memory is None or {i, j} <= {*cut.memory, *cut.clients}
        is_kept |= (i, j) in cut.bridges or (j, i) in cut.bridges
        more, count = divmod(count * (is_kept or not forgets) + shares.get(j, 0), cut.denominator)
        total += more
    return total


def test_labeling_finds_just_the_routes_within_the_gap():
    tried = 0
    for seed in range(150):
        rng, case = Random(seed), random_problem(seed, (5, 8), own=0)
        n, routes = case.n, list(case.routes())
        if not routes:
            continue
        problem, everyone = Problem(case.instance(), 1, ()), tuple(range(1, n + 1))
        proof = stored.Proof(1, (), tuple(random_cut(rng, n) for _ in range(4)), (everyone,) * n)
        visits, rows = [rng.randint(0, 600) for _ in range(n)], [(k, -150) for k in range(4)]

        def reduced(route, forgets=True, case=case, visits=visits, cuts=proof.rows):
            paid = 150 * sum(overflows(cut, route, forgets) for cut in cuts)
            return case.length(route) - sum(visits[i - 1] for i in route) + paid

        def labeled(depot, gap, problem=problem, proof=proof, visits=visits, rows=rows):
            duals = stored.Duals("routes", (depot, *visits), tuple(rows))
            prices = Prices(problem, proof.rows, (), duals)
            return Labeling(problem, proof, 0, problem.links[0], prices, gap)

        least, gap = min(map(reduced, routes)), rng.choice([0, 100, 400, 2**62])
        with pytest.raises(stored.Refusal, match="negative"):
            labeled(least + 1, rng.choice([-1, gap]))
        labeling = labeled(least, gap)
        near = [one for one in routes if reduced(one) - least <= gap]
        links = {link for one in near for link in pairwise([0, *one, 0])}
        assert set(map(tuple, np.argwhere(labeling.used_links()).tolist())) == links, seed

        # With no cut over links, the cheapest order of a set is within the gap if any order is.
        counted, cheapest = np.random.default_rng(seed).random((n + 1, n + 1)) < 0.2, {}
        for one in (one for one in routes if reduced(one, False) - least <= gap):
            key = sum(1 << i for i in one), sum(counted[link] for link in pairwise([0, *one, 0]))
            cheapest[key] = min(cheapest.get(key, math.inf), case.length(one))
        found = {}
        for *key, cost in np.vstack([*labeling.classes(problem.costs[0], [counted])]).tolist():
            found[tuple(key)] = min(found.get(tuple(key), math.inf), cost)
        assert found == cheapest, seed
        tried += 1
    assert tried > 100


def walks(case, neighbours, no_returns):
    demands, _, capacity = case.loads[0]
    begun = [((), frozenset())]
    while begun:
        walk, memory = begun.pop()
        yield from [walk] * bool(walk)
        for j in set(range(1, case.n + 1)) - memory - {*walk[-2:] * no_returns}:
            if sum(demands[i] for i in (*walk, j)) <= min(capacity, sum(demands)):
                begun.append(((*walk, j), memory & {*neighbours[j - 1]} | {j}))


@pytest.mark.parametrize("no_returns", [False, True])
def test_labeling_finds_the_cheapest_walk(no_returns):
    for seed in range(60):
        rng, case, n = Random(seed), random_problem(seed, (5, 5), own=0), 5
        demands = [0, *(rng.randint(2, 5) for _ in range(n))]
        case.loads = [(demands, None, rng.randint(10, 16))]
        instance = Instance(matrix=case.costs, demands=demands, capacity=case.loads[0][2])
        near = tuple(tuple(rng.sample(range(1, n + 1), rng.randint(0, 2))) for _ in range(n))
        proof = stored.Proof(0, (), (random_cut(rng, n),), near, (), no_returns)
        problem, visits = Problem(instance, 0, ()), [rng.randint(0, 900) for _ in range(n)]
        reduced = {
            walk: sum(case.costs[i][j] for i, j in pairwise([0, *walk, 0]))
            - sum(visits[i - 1] for i in walk)
            + 200 * overflows(proof.rows[0], walk)
            for walk in walks(case, near, no_returns)
        }
        least = min(reduced.values())
        too_high, right = (
            Prices(problem, proof.rows, (), stored.Duals("routes", (depot, *visits), ((0, -200),)))
            for depot in (least + 1, least)
        )
        with pytest.raises(stored.Refusal, match="negative"):
            Labeling(problem, proof, 0, problem.links[0], too_high, -1)
        used = Labeling(problem, proof, 0, problem.links[0], right, 300).used_links()
        within = (walk for walk, cost in reduced.items() if cost <= least + 300)
        links = {link for walk in within for link in pairwise([0, *walk, 0])}
        assert set(map(tuple, np.argwhere(used).tolist())) == links, seed


def test_the_tracks_allow_just_the_feasible_routes():
    verdicts = []
    for seed in range(200):
        rng, case = Random(seed), random_problem(seed, (4, 7), own=0)
        routes = [rng.sample(range(1, case.n + 1), rng.randint(1, 4)) for _ in range(30)]
        listed = Routes([*(i for one in routes for i in [0, *one]), 0])
        verdicts += Problem(case.instance(), 1, ()).allows(0, listed).tolist()
        assert verdicts[-30:] == list(map(case.allows, routes)), seed
    assert 0.2 < np.mean(verdicts) < 0.8
