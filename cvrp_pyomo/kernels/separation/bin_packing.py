"""A lower bound on a bin packing. A packing that a heuristic finds is no such bound."""

from collections.abc import Iterable

_MOST_STEPS = 2000
_MOST_ITEMS = 200  # the search recurses once for each


def bins_needed(loads: Iterable[int], capacity: int) -> int:
    """At least 1, and exact unless the search is cut short.

    A load above the capacity fills whole bins, and what is left of it is one item.
    """
    capacity = max(1, capacity)
    divided = [divmod(load, capacity) for load in loads]
    items = sorted((rest for _, rest in divided if rest), reverse=True)
    bins = max(-(-sum(items) // capacity), sum(2 * item > capacity for item in items))
    while len(items) <= _MOST_ITEMS and not _may_fit(items, bins, capacity):
        bins += 1
    return max(1, bins + sum(full for full, _ in divided))


def _may_fit(items: list[int], bins: int, capacity: int) -> bool:
    """False only if every way to place the items, the largest first, was tried and failed."""
    room, steps = [capacity] * bins, 0

    def place(k: int, spare: int) -> bool:
        nonlocal steps
        steps += 1
        if k == len(items) or steps > _MOST_STEPS:
            return True
        item = items[k]
        # A bin that the item fills exactly is as good as any.
        for free in [item] if item in room else sorted({free for free in room if free > item}):
            wasted = free - item if free - item < items[-1] else 0
            if wasted <= spare:
                chosen = room.index(free)
                room[chosen] -= item
                if place(k + 1, spare - wasted):
                    return True
                room[chosen] += item
        return False

    return place(0, bins * capacity - sum(items))
