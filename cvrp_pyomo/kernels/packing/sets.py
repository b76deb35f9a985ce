"""The sets of clients whose demands add up to a load within a narrow range."""

from collections.abc import Callable

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Ints

Thinning = Callable[[int], Ints | None]
"""Which of so many unfinished sets to go on with, once they are too many; None to give up."""


def sets_within(demands: Ints, least: int, most: int, room: int, thin: Thinning) -> Flags | None:
    """By set and client. Clients are decided one by one, and a set goes on only if the others
    can complete it. No table has many more than `room` entries.
    """
    order = np.argsort(-demands, kind="stable")
    ordered = demands[order]
    later, completions = ordered.sum() - np.cumsum(ordered), _completions(ordered, most, room)
    loads, members = np.zeros(1, np.int64), np.zeros((1, -(-len(order) // 8)), np.uint8)
    for k, client in enumerate(order.tolist()):
        count, loads = len(loads), np.append(loads, loads + ordered[k])
        may_fit = (loads <= most) & (loads + later[k] >= least)
        if (sums := completions[k]) is not None:
            nearest = loads + sums[np.searchsorted(sums[:-1], least - loads)]
            may_fit &= (least <= nearest) & (nearest <= most)
        kept = np.flatnonzero(may_fit)
        if len(kept) > room:
            if (chosen := thin(len(kept))) is None:
                return None
            kept = kept[chosen]
        loads, members = loads[kept], members[kept % max(count, 1)]
        members[kept >= count, client // 8] |= 128 >> client % 8
    return np.unpackbits(members, axis=1, count=len(order)).astype(np.bool_)


def _completions(demands: Ints, most: int, room: int) -> list[Ints | None]:
    """For each client, the loads that those after it can make up; None if they are too many."""
    sums, found = np.zeros(1, np.int64), list[Ints | None]()
    for demand in demands[::-1].tolist():
        found.append(sums)
        both = np.sort(np.append(sums, sums[sums <= most - demand] + demand), kind="stable")
        sums = both[np.diff(both, prepend=-1) > 0]
        if len(sums) > room:
            break
    return [None] * (len(demands) - len(found)) + found[::-1]
