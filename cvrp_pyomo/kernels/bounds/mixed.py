"""A bound for a fleet, from what each client costs at least on a route of each type."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ragged, Words

Choices = Sequence[tuple[Sequence[int], float]]
"""The clients of each, and its penalty."""

_ROUNDS = 6


def fleet_bound(
    prices: Floats, parts: Floats, most: Floats, choices: Choices, stop: Words
) -> float:
    """A route costs at least its clients' `prices`, and their `parts` add up to at most 1.

    Both are by type and vertex. A type with few vehicles gets a rent, which clients pay by parts.
    """
    groups = Ragged.of(clients for clients, _ in choices)
    penalties = np.array([penalty for _, penalty in choices])
    unserved = np.zeros(prices.shape[1])
    unserved[groups.items] = penalties.repeat(groups.lengths)

    def total(rents: Floats) -> float:
        least = (prices + rents[:, None] * parts).min(axis=0)[groups.items]
        paid = np.minimum(np.minimum.reduceat(least, groups.start[:-1]), penalties)
        terms = np.append(paid, -rents[rents > 0] * most[rents > 0])
        return (
            float(terms.sum() - 1e-11 * np.abs(terms).sum()) if paid.max() < math.inf else -math.inf
        )

    best = -math.inf
    for rents in rising_rents(prices, parts, most, unserved):
        best = max(best, total(rents))
        if stop[0]:
            break
    return best


def rising_rents(prices: Floats, parts: Floats, most: Floats, unserved: Floats) -> Iterator[Floats]:
    """By type, from none. `unserved` is by vertex what it costs to stay out."""
    yield (rents := np.zeros(len(prices)))
    for _ in range(_ROUNDS):
        before = rents.copy()
        for kind in np.flatnonzero(most < math.inf):
            others = np.delete(prices + rents[:, None] * parts, kind, axis=0)
            elsewhere = np.minimum(unserved, others.min(axis=0, initial=math.inf))
            rents[kind] = _rent(prices[kind], parts[kind], elsewhere, most[kind])
            yield rents
        if np.array_equal(rents, before):
            return


def _rent(prices: Floats, parts: Floats, elsewhere: Floats, vehicles: float) -> float:
    """The one at which the clients that stay just fill the vehicles."""
    users = np.flatnonzero((prices < elsewhere) & (parts > 0))
    worth = (elsewhere[users] - prices[users]) / parts[users]
    order = np.argsort(-worth)
    too_many = worth[order][np.cumsum(parts[users][order]) > vehicles]
    return float(too_many[too_many < math.inf].max(initial=0.0))
