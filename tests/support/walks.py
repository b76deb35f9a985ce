"""Route pricing by listing every walk."""

import math
from itertools import pairwise

import numpy as np

from cvrp_pyomo.pricing.labeler import Network


def random_network(rng, n, directed, zeros=0.0, unit=1):
    """A complete graph, and link prices with many negative cycles and a few forbidden links."""
    link_at = np.full((n + 1, n + 1), -1, np.int32)
    tails, heads = np.nonzero(~np.eye(n + 1, dtype=bool) if directed else np.triu(link_at, 1))
    link_at[tails, heads] = np.arange(len(tails))
    if not directed:
        link_at[heads, tails] = np.arange(len(tails))
    demands = rng.integers(2, 7, n + 1) * (rng.random(n + 1) >= zeros) * unit
    demands[0] = 0
    prices = np.where(rng.random(len(tails)) < 0.1, math.inf, rng.normal(0, 10, len(tails)))
    return Network(link_at, directed, demands, int(rng.integers(6, 13)) * unit), prices


def walks(network, may_follow):
    """Those within the capacity, with at most z visits to the z clients of no demand."""
    demands = network.demands.tolist()
    stack = [((), 0, demands[1:].count(0))]
    while stack:
        walk, load, spare = stack.pop()
        if walk:
            yield walk
        for client in range(1, len(demands)):
            left = spare - (demands[client] == 0)
            fits = load + demands[client] <= network.capacity and left >= 0
            if fits and walk[-1:] != (client,) and may_follow(walk, client):
                stack.append(((*walk, client), load + demands[client], left))


def links(network, walk):
    return [network.link_at[step] for step in pairwise([0, *walk, 0])]
