"""Counters that share their fields, against each cut's definition."""

import numpy as np
import pytest
from walks import coefficient

from cvrp_pyomo.common.arrays import Ragged
from cvrp_pyomo.kernels.pricing.cut_states import FIELDS, RankOneRows, counters, cut_arrays
from cvrp_pyomo.kernels.separation.rank_one import SHAPES
from cvrp_pyomo.models.cuts.rank_one import Cut

CLIENTS = 150


def local_cut(rng):
    """Its clients, memory and steps lie within a few numbers of each other."""
    *numerators, denominator = SHAPES[rng.integers(len(SHAPES))].tolist()
    numerators = tuple(filter(None, numerators))
    near = (rng.integers(1, CLIENTS - 6) + rng.permutation(8)).tolist()
    steps = {tuple(sorted(rng.choice(near, 2, replace=False).tolist())) for _ in range(4)}
    memory = tuple(sorted(near[: len(numerators) + rng.integers(2)]))
    return Cut(tuple(near[: len(numerators)]), numerators, denominator, memory, tuple(steps))


def local_walks(rng):
    steps = rng.choice([-3, -2, -1, 1, 2, 3], (300, 25)).cumsum(axis=1)
    return (1 + (rng.integers(CLIENTS, size=(300, 1)) + steps) % CLIENTS).tolist()


@pytest.mark.parametrize("count", [1, 40, 300])
@pytest.mark.parametrize("whole", [0, 0.1, 1])
def test_coefficients_follow_the_definition(count, whole):
    rng = np.random.default_rng(count)
    cuts = [local_cut(rng) for _ in range(count)]
    cuts = [Cut(*cut[:3], None) if rng.random() < whole else cut for cut in cuts]
    walks = local_walks(rng)
    counts = RankOneRows(cut_arrays(CLIENTS + 1, cuts)).coefficients(Ragged.of(walks))
    assert counts.any()
    assert counts.tolist() == [[coefficient(cut, walk) for cut in cuts] for walk in walks]


def test_local_cuts_take_few_words():
    rng = np.random.default_rng(0)
    arrays = cut_arrays(CLIENTS + 1, [local_cut(rng) for _ in range(300)])
    assert counters(arrays, np.arange(300)).most_words <= 3 < 300 / FIELDS


def test_more_disjoint_cuts_than_a_field_has_tags():
    cuts = [Cut((i, i + 1, i + 2), (1, 1, 1), 2, (i, i + 1, i + 2)) for i in range(1, CLIENTS, 3)]
    walks = [(one.clients[0], other.clients[0]) for one in cuts for other in cuts]
    counts = RankOneRows(cut_arrays(CLIENTS + 1, cuts)).coefficients(Ragged.of(walks))
    assert counts.tolist() == [[coefficient(cut, walk) for cut in cuts] for walk in walks]
