"""Branching on clusters of clients."""

from itertools import combinations

import numpy as np
import pytest
from truth import assert_agrees, optimum, random_instance

from cvrp_pyomo import solve
from cvrp_pyomo.models.cluster_branching import ClusterBrancher, clusters


def by_definition(distances):
    groups = [(i,) for i in range(1, len(distances))]
    while len(groups) > 1:
        one, other = min(combinations(groups, 2), key=lambda two: distances[np.ix_(*two)].mean())
        groups = [group for group in groups if group not in (one, other)] + [one + other]
        yield frozenset(one + other)


@pytest.mark.parametrize("seed", range(5))
def test_the_nearest_groups_are_joined(seed):
    places = np.random.default_rng(seed).random((25, 2))
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    expected = {group for group in by_definition(distances) if len(group) >= 4}
    assert set(map(frozenset, clusters(distances))) == expected


@pytest.mark.parametrize("distance", [0, 1, np.inf])
def test_ties_and_missing_links_still_end_in_one_group(distance):
    assert sorted(list(clusters(np.full((9, 9), float(distance))))[-1]) == list(range(1, 9))


def test_its_branches_keep_the_optimum():
    kinds = set()

    class Noted(ClusterBrancher):
        def candidates(self, point):
            for branch in super().candidates(point):
                kinds.add(branch.key[0])
                yield branch

    tuning = {"heuristic": False, "rank_one_cuts": False, "enumeration": 0, "long_routes": 0}
    for seed in range(40):
        instance = random_instance(seed, (11, 13))
        assert_agrees(solve(instance, branching=[Noted()], tuning=tuning), optimum(instance))
    assert kinds == {"into", "between"}
