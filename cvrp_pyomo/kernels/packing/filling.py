"""Fills one vehicle after another with neighbours, so that the others can still take the rest."""

import numpy as np

from cvrp_pyomo.common.arrays import Ints
from cvrp_pyomo.kernels.cells import round_trips
from cvrp_pyomo.kernels.heuristic.workshop import Effort, Part, Workshop
from cvrp_pyomo.kernels.packing.sets import sets_within

_UNDECIDED = 28  # clients; the search for a load then meets in the middle
_ROOM = 1 << 14
_ORDERING = Effort(200, 0.3, 0.02)
_MOST_TRIES = 100  # beyond one for each vehicle


def filled(shop: Workshop, counts: tuple[int, int]) -> list[list[int]] | None:
    """So many routes. A vehicle that cannot be filled has some of those before it emptied again."""
    (fewest, vehicles), loaded = counts, list[Ints]()
    for _ in range(vehicles + _MOST_TRIES):
        left = np.setdiff1d(np.arange(1, len(shop.demands)), np.concatenate([[0], *loaded]))
        if shop.stop[0] or len(left) < max(1, fewest - len(loaded)) or len(loaded) == vehicles:
            return None
        if len(loaded) + 1 >= fewest and shop.demands[left].sum() <= shop.capacity:
            return _in_order(shop, [*loaded, left])
        if (clients := _one_load(shop, left, vehicles - len(loaded))) is None:
            del loaded[-shop.random.geometric(0.5) :]
        else:
            loaded.append(clients)
    return None


def _one_load(shop: Workshop, left: Ints, vehicles: int) -> Ints | None:
    """Around a far client. Its nearest are taken for sure, and the next make up the load."""
    random, capacity = shop.random, shop.capacity
    seed = left[np.argmax(round_trips(shop.costs, 0, left) * random.uniform(0.5, 1, len(left)))]
    away = round_trips(shop.costs, seed, left) * random.uniform(0.7, 1.3, len(left))
    near, away = left[np.argsort(away)], np.sort(away)
    loads = np.cumsum(shop.demands[near])
    sure = max(0, int(np.searchsorted(loads, capacity)) - _UNDECIDED // 2)
    taken, spare = int(loads[sure - 1]) if sure else 0, vehicles * capacity - int(loads[-1])
    undecided = slice(sure, sure + _UNDECIDED)

    def thin(count: int) -> Ints:
        return random.choice(count, _ROOM, replace=False)

    for waste in spare // vehicles, spare:
        bounds = capacity - waste - taken, capacity - taken
        sets = sets_within(shop.demands[near[undecided]], *bounds, _ROOM, thin)
        if sets is not None and len(sets := sets[sets.any(axis=1) | bool(sure)]):
            spread = sets @ away[undecided] / np.maximum(sets.sum(axis=1), 1)
            return np.append(near[:sure], near[undecided][sets[np.argmin(spread)]])
    return None


def _in_order(shop: Workshop, loads: list[Ints]) -> list[list[int]] | None:
    routes = []
    for clients in loads:
        if (found := shop.anneal(Part(clients[:, None].tolist(), 1, 1), [], _ORDERING)) is None:
            return None
        routes += found
    return routes
