"""Route pricing by listing every walk."""

import math
from itertools import combinations, pairwise

import numpy as np

from cvrp_pyomo.common.protocols import CutPrices, Prices
from cvrp_pyomo.kernels.pricing.cut_states import RankOneRows, cut_arrays
from cvrp_pyomo.kernels.pricing.network import Network
from cvrp_pyomo.kernels.separation.rank_one import SHAPES
from cvrp_pyomo.models.cuts.rank_one import Cut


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


def coefficient(cut, walk):
    """A rank-1 cut's coefficient: the sum over the walk's stretches inside the memory."""
    numerator = dict(zip(cut.clients, cut.numerators, strict=True))
    sums = [0]
    for i, j in pairwise([0, *walk]):
        inside = cut.memory is None or (i in cut.memory and j in cut.memory)
        if not (inside or (i, j) in cut.steps or (j, i) in cut.steps):
            sums.append(0)
        sums[-1] += numerator.get(j, 0)
    return sum(total // cut.denominator for total in sums)


def random_prices(rng, network, links, cuts):
    """Prices with that many rank-1 cuts, and a function that gives a walk's reduced cost."""
    n, indices = len(network.demands) - 1, []
    by_steps = rng.choice([0, 0.4])
    while len(indices) < cuts:
        *numerators, denominator = SHAPES[rng.integers(len(SHAPES))].tolist()
        numerators = tuple(p for p in numerators if p)[:n]
        clients = tuple((1 + rng.permutation(n)[: len(numerators)]).tolist())
        memory = {*clients, *(1 + np.flatnonzero(rng.random(n) < 0.5 - by_steps)).tolist()}
        steps = tuple(pair for pair in combinations(range(1, n + 1), 2) if rng.random() < by_steps)
        indices.append(Cut(clients, numerators, denominator, tuple(sorted(memory)), steps))
    penalties = rng.exponential(3, cuts) * (rng.random(cuts) < 0.9)
    groups = (
        (CutPrices(None, indices, RankOneRows(cut_arrays(n + 1, indices)), penalties),)
        if cuts
        else ()
    )
    prices = Prices(links, rng.normal(0, 5), groups)

    def reduced_cost(walk):
        steps = [network.link_at[step] for step in pairwise([0, *walk, 0])]
        counts = [coefficient(cut, walk) for cut in indices]
        return links[steps].sum() + prices.constant + penalties @ counts

    return prices, reduced_cost


def ng_rule(neighbourhoods):
    def may_follow(walk, client):
        for earlier in reversed(walk):
            if earlier == client:
                return False
            if client not in neighbourhoods[earlier]:
                break
        return True

    return may_follow
