"""What routes pay for breaking resources beyond the first load.

A level that is too high is fined and set back to its limit, which for time is the time warp of
Nagata, Bräysy and Dullaert. With the levels and fines from both ends at each client, an insertion
is judged in a time that does not grow with the route.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats, Ints, Words
from cvrp_pyomo.common.tracks import Gauge
from cvrp_pyomo.kernels.heuristic.judge import Judge, refuses
from cvrp_pyomo.kernels.jit import inlined, leaf
from cvrp_pyomo.kernels.tracks import Tracks, ceiling_of, high_end, level_after, packed, starts

BITS = 62  # tracks beyond so many share the bits that say which ones a route breaks


class Rules(NamedTuple):
    forward: Tracks
    backward: Tracks
    judge: Judge
    price: Floats
    """Of one level too many, by track. The last is for each client of a route that is refused."""
    first_price: Floats
    offences: Ints
    """By price: in how many of the last iterations the plan paid it."""
    mends: bool
    """Whether one more client may well repair a route."""
    reversible: bool
    tied: Ints
    """By client: the next in a ring of those that have to share a route."""


class Half(NamedTuple):
    """By client, for the part of its route between it and one end. Vertex 0 is that end."""

    levels: Ints
    fine: Floats
    broken: Ints


class Strain(NamedTuple):
    ahead: Half
    behind: Half
    fine: Floats
    broken: Ints
    """These two are by route."""


def rules_of(gauges: Sequence[Gauge], judge: Judge, allowed: Flags, price: float) -> Rules:
    """`price` is that of an excess by one typical step."""
    vertices = len(allowed)
    steps = [_typical_step(gauge, allowed) for gauge in gauges for _ in gauge.tracks]
    prices = price / np.array([*steps, 1.0])
    tied = np.arange(vertices)
    for first, *others in filter(None, (gauge.together for gauge in gauges)):
        for client in others:
            ring = first
            while (ring := tied[ring]) not in (first, client):
                pass
            if ring != client:  # two rings become one
                tied[[first, client]] = tied[[client, first]]
    falls = not all(track.move.never_falls for gauge in gauges for track in gauge.tracks)
    forward, backward = (
        packed(way, vertices) for way in (gauges, [gauge.mirrored() for gauge in gauges])
    )
    prices_and_offences = prices.copy(), prices, np.zeros(len(prices), np.int64)
    mends, reversible = falls or judge.address != 0, all(one.is_reversible for one in gauges)
    return Rules(forward, backward, judge, *prices_and_offences, mends, reversible, tied)


def _typical_step(gauge: Gauge, allowed: Flags) -> float:
    track = gauge.tracks[0]
    near = np.sort(np.where(allowed, np.abs(track.move.matrix), np.inf), axis=1)[:, :3]
    steps = near[(near > 0) & (near < np.inf)]
    return float(steps.mean()) if len(steps) else max(1.0, track.ceiling / 4)


def no_strain(rules: Rules, vehicles: int) -> Strain:
    def half(tracks: Tracks) -> Half:
        levels = np.tile(starts(tracks), (len(rules.tied), 1))
        return Half(levels, np.zeros(len(levels)), np.zeros(len(levels), np.int64))

    by_route = np.zeros(vehicles), np.zeros(vehicles, np.int64)
    return Strain(half(rules.forward), half(rules.backward), *by_route)


@leaf
def refresh(rules: Rules, strain: Strain, route: int, stops: Words, size: int, at: int) -> None:
    """After the stop at a place is new; or, with `at` 0, after any change."""
    strain.fine[route], strain.broken[route] = 0.0, 0
    if size == 0:
        return
    for p in range(max(at, 1), size + 1):
        _step(rules.forward, rules.price, strain.ahead, stops[p - 1], stops[p])
    for p in range(at or size, 0, -1):
        _step(rules.backward, rules.price, strain.behind, stops[p + 1], stops[p])
    last = stops[size]
    fine, broken = strain.ahead.fine[last], strain.ahead.broken[last]
    for r in range(len(rules.price) - 1):
        level = level_after(rules.forward, r, strain.ahead.levels[last], last, 0)
        if level > high_end(rules.forward, r, 0):
            fine += rules.price[r] * (level - high_end(rules.forward, r, 0))
            broken |= 1 << r % BITS
    if rules.judge.address and refuses(rules.judge, stops, size, 0, -1):
        fine, broken = fine + rules.price[-1] * size, broken | 1 << (len(rules.price) - 1) % BITS
    strain.fine[route], strain.broken[route] = fine, broken


@inlined
def _step(tracks: Tracks, price: Floats, half: Half, tail: int, head: int) -> None:
    fine, broken = half.fine[tail], half.broken[tail]
    for r in range(len(price) - 1):
        level, high = (
            level_after(tracks, r, half.levels[tail], tail, head),
            high_end(tracks, r, head),
        )
        if level > high:
            fine, broken = fine + price[r] * (level - high), broken | 1 << r % BITS
        half.levels[head, r] = min(level, high)
    half.fine[head], half.broken[head] = fine, broken


@inlined
def fine_with(rules: Rules, strain: Strain, before: int, client: int, after: int) -> float:
    """That of a route with a client put between two of its stops, by the tracks alone."""
    tracks, fine = rules.forward, strain.ahead.fine[before]
    for r in range(len(rules.price) - 1):
        level = level_after(tracks, r, strain.ahead.levels[before], before, client)
        tracks.arrived[r] = min(level, high_end(tracks, r, client))
        fine += rules.price[r] * (level - tracks.arrived[r])
    return float(fine + _fine_from(rules, strain, tracks.arrived, client, after))


@inlined
def fine_across(rules: Rules, strain: Strain, before: int, after: int) -> float:
    """That of one route's start followed by another's end."""
    levels = strain.ahead.levels[before]
    return float(strain.ahead.fine[before] + _fine_from(rules, strain, levels, before, after))


@inlined
def _fine_from(rules: Rules, strain: Strain, levels: Ints, tail: int, head: int) -> float:
    tracks, fine = rules.forward, strain.behind.fine[head]
    for r in range(len(rules.price) - 1):
        level = level_after(tracks, r, levels, tail, head) + strain.behind.levels[head, r]
        fine += rules.price[r] * max(0, level - ceiling_of(tracks, r))
    return float(fine)


@leaf
def copy_route(source: Strain, target: Strain, route: int, stops: Words, size: int) -> None:
    target.fine[route], target.broken[route] = source.fine[route], source.broken[route]
    for p in range(1, size + 1):
        _copy_client(source.ahead, target.ahead, stops[p])
        _copy_client(source.behind, target.behind, stops[p])


@inlined
def _copy_client(source: Half, target: Half, client: int) -> None:
    target.fine[client], target.broken[client] = source.fine[client], source.broken[client]
    for r in range(source.levels.shape[1]):
        target.levels[client, r] = source.levels[client, r]
