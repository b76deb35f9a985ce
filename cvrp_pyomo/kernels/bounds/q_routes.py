"""For each client, the q-route through it that has the least reduced cost for a unit of load."""

from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats, Ints, Words
from cvrp_pyomo.kernels.bounds.tiles import BLOCK, HIGHEST, Tiles, step_over
from cvrp_pyomo.kernels.jit import inlined, kernel, leaf

_LOWEST = -(1 << 30)
_NO_GAIN = 1e-6  # of a unit of cost


class Priced(NamedTuple):
    """Costs are in the units of the tiles, before the shift that makes room for a vertex."""

    weights: Ints
    prices: Ints
    """By vertex. The depot's is earned once by each route."""
    bits: int


class Tally(NamedTuple):
    """Of the clients' routes, each counted by its client's share of the load."""

    visits: Floats
    """By vertex."""
    used: Flags
    """By the ends of a step, in either order. It may have no lines, and is then left alone."""


@kernel
def fill(tiles: Tiles, priced: Priced, table: Ints, stop: Words) -> bool:
    """`table[q, :, i]`: the two cheapest paths of load q that step to i from different vertices.

    False if it was stopped, or if the costs left their range.
    """
    weights, prices, bits = priced
    left, least = np.full((table.shape[2], 4), HIGHEST, np.int32), 0
    for load in range(len(table)):
        left[0, 0] = -prices[0] << bits if load == 0 else HIGHEST
        for i in range(1, len(weights)):
            if load >= weights[i]:
                best, second = table[load - weights[i], 0, i], table[load - weights[i], 1, i]
                cost = (best >> bits) - prices[i] << bits
                least, left[i, 0] = min(least, cost), min(cost, HIGHEST)
                left[i, 1] = min((second >> bits) - prices[i] << bits, HIGHEST)
                left[i, 2] = best & (1 << bits) - 1
        if stop[0] or least < _LOWEST:
            return False
        _step(tiles, left, table[load])
    return True


@leaf
def _step(tiles: Tiles, left: Ints, out: Ints) -> None:
    for block in range(len(tiles.start) - 1):
        first, end = tiles.start[block], tiles.start[block + 1]
        step_over(tiles.tail, tiles.steps, left, out, first, end, block * BLOCK)


@kernel
def share_out(
    out: Ints, back: Ints, priced: Priced, rates: Floats, halves: Ints, rough: float
) -> None:
    """From the tables of both directions, by Dinkelbach's method. It is exact if `rough` is 0.

    The `rates` come in as guesses. `halves` gets the load and rank of each route's two halves.
    """
    weights, prices, bits = priced
    for i in range(1, len(weights)):
        rate, gain, is_guess = rates[i], np.inf, True
        while abs(gain) >= rough:
            gain, found = _best_pair(out, back, priced, i, rate)
            if gain > -_NO_GAIN and not is_guess:
                break
            is_guess = False
            cost = (out[found[0], found[1], i] >> bits) + (back[found[2], found[3], i] >> bits)
            rate = (cost - prices[i] + prices[0]) / (found[0] + found[2] + weights[i])
            for k in range(4):
                halves[i, k] = found[k]
        rates[i] = rate - _NO_GAIN


@kernel
def count_visits(
    out: Ints, back: Ints, priced: Priced, halves: Ints, payers: Flags, tally: Tally
) -> None:
    for i in range(1, len(payers)):
        if payers[i]:
            part = priced.weights[i] / (halves[i, 0] + halves[i, 2] + priced.weights[i])
            tally.visits[i] += part
            tally.visits[0] += part
            _follow(out, priced, tally, (i, halves[i, 0], halves[i, 1]), part)
            _follow(back, priced, tally, (i, halves[i, 2], halves[i, 3]), part)


@inlined
def _best_pair(
    out: Ints, back: Ints, priced: Priced, i: int, rate: float
) -> tuple[float, tuple[int, int, int, int]]:
    """The least cost less `rate` times the load; and the load and rank of both halves."""
    weights, prices, bits = priced
    room, mask = len(out) - 1 - weights[i], (1 << bits) - 1
    least, found = float((out[0, 0, i] >> bits) + (back[0, 0, i] >> bits)), (0, 0, 0, 0)
    one, one_from, one_at = np.inf, -1, (0, 0)  # the best way back that fits
    two, two_at = np.inf, (0, 0)  # and the best by another vertex
    for load in range(room + 1):
        for rank in range(2):
            cost, came = (back[load, rank, i] >> bits) - rate * load, back[load, rank, i] & mask
            if cost >= two:
                break
            if cost < one:
                if came != one_from:
                    two, two_at = one, one_at
                one, one_from, one_at = cost, came, (load, rank)
            elif came != one_from:
                two, two_at = cost, (load, rank)
        rest = room - load
        for rank in range(2):
            cost = (out[rest, rank, i] >> bits) - rate * rest
            if cost + one >= least:
                break
            if out[rest, rank, i] & mask != one_from or one_from == 0:
                least, found = cost + one, (rest, rank, one_at[0], one_at[1])
            elif cost + two < least:
                least, found = cost + two, (rest, rank, two_at[0], two_at[1])
    return least - prices[i] + prices[0] - rate * weights[i], found


@leaf
def _follow(
    table: Ints, priced: Priced, tally: Tally, end: tuple[int, int, int], part: float
) -> None:
    vertex, load, rank = end
    mask = (1 << priced.bits) - 1
    while True:
        came = int(table[load, rank, vertex] & mask)
        if len(tally.used):
            tally.used[came, vertex] = True
        if came == 0 or came >= len(priced.weights) or load < priced.weights[came]:
            return  # only a path that costs `HIGHEST` ends anywhere but at the depot
        tally.visits[came] += part
        load -= priced.weights[came]
        vertex, rank = came, int(table[load, 0, came] & mask == vertex)
