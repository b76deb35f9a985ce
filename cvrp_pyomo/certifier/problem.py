"""The instance in whole numbers. Each rounding favours the routes, so no solution is lost."""

import math
from collections.abc import Iterator, Sequence
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from cvrp_pyomo.certifier.format import MOST_CLIENTS, require
from cvrp_pyomo.common.arrays import Flags, Floats, Ints
from cvrp_pyomo.instance import Instance

LARGEST = 2**50
"""Of a cost, and of a step's duals together. So a route's sums stay below 2^62."""

_EXACT = Context(prec=60)
_MOST_LOAD = 10**17
_NO_TIE = -(2**61)


class Track(NamedTuple):
    """One rule of a route; or all of them, along the last axis of each array.

    A level starts at `low[0]`. A link from i to j adds `step[i, j]`, lifts the level to `low[j]`,
    and then to that of its partner plus `tie[j]`. It must then be at most `high[j]`.
    """

    step: Any
    low: Any
    high: Any
    tie: Any = _NO_TIE
    partner: Any = 0
    """How many tracks further on it is."""


class Routes:
    """Given as one list of vertices, with a 0 before and after each route."""

    def __init__(self, vertices: Sequence[int] | Ints) -> None:
        self.vertices = np.asarray(vertices, np.int16)
        self.tails, self.heads = self.vertices[:-1], self.vertices[1:]
        self.starts = np.flatnonzero(self.tails == 0)
        self.lengths = np.diff(self.starts, append=len(self.tails))

    def sums(self, by_link: Ints | Flags) -> Ints:
        return np.add.reduceat(by_link[self.tails, self.heads], self.starts, dtype=np.int64)

    def only(self, kept: Flags) -> "Routes":
        return Routes(np.append(self.tails[kept.repeat(self.lengths)], 0))

    def keep(self, tracks: Track) -> Flags:
        """Whether each keeps all rules."""
        partners = np.arange(len(tracks.partner)) + tracks.partner
        going, levels = np.arange(len(self.starts)), tracks.low[:1]
        kept = np.ones(len(going), np.bool_)
        for place in range(self.lengths.max(initial=0)):
            i, j = self.tails[self.starts[going] + place], self.heads[self.starts[going] + place]
            levels = np.maximum(levels + tracks.step[i, j], tracks.low[j])
            levels = np.maximum(levels, levels[:, partners] + tracks.tie[j])
            kept[going] = np.all(levels <= tracks.high[j], axis=1)
            going, levels = (one[kept[going] & (j > 0)] for one in (going, levels))
        return kept


class Problem:
    """Arrays go by type, tail and head. Each type has its own depot as vertex 0."""

    def __init__(self, instance: Instance, digits: int, counted: Sequence[Sequence[int]]) -> None:
        """Costs count in units of 10^-digits. No route repeats a client, so it makes at most as
        many visits to a `counted` set as that has clients.
        """
        require_size(instance)
        self.size, kinds, scale = instance.n + 1, instance.kinds, Decimal(1).scaleb(digits)
        self.fewest = instance.fleet.counts[0]
        self.most = int(min(instance.fleet.counts[1], instance.n, sum(k.count for k in kinds)))
        self.counts = [int(min(kind.count, self.most)) for kind in kinds]
        alone = (one for one in instance.choices if len(one.clients) == 1)
        self.required = self.set_of([one.clients[0] for one in alone if one.penalty == math.inf])
        self.loads = list(_loads(instance))
        """Amounts by vertex, and the largest limit. Each is a sum over a route's clients."""
        sums = [_sum(self.set_of(one).astype(np.int64), self.size) for one in counted]
        self.tracks = []
        for k, kind in enumerate(kinds):
            own = [*_cargo(instance, k), *_limits(kind.instance), *sums]
            self.tracks.append(_side_by_side(own, self.size))
        fits = [np.all(one.low[:, None] + one.step <= one.high, axis=2) for one in self.tracks]
        self.links = np.array([kind.open_links for kind in kinds]) & np.array(fits)
        self.links &= ~np.eye(self.size, dtype=np.bool_) & np.greater(self.counts, 0)[:, None, None]

        rates = (_EXACT.multiply(scale, Decimal(repr(kind.distance_cost))) for kind in kinds)
        costs = np.array([*map(whole, (kind.instance.costs for kind in kinds), rates)])
        costs[~self.links] = 0
        fixed = whole(np.array([kind.instance.vehicle_cost for kind in kinds]), scale)
        fees = [_scaled(fee, scale) if fee < math.inf else None for _, fee in instance.choices]
        self.choices = list(zip((one.clients for one in instance.choices), fees, strict=True))
        parts = np.append(costs, fixed)
        self.grain = math.gcd(int(np.gcd.reduce(parts[parts < LARGEST])), *filter(None, fees)) or 1
        """Each solution costs a multiple of it."""
        top = LARGEST - LARGEST % self.grain
        self.costs, self.fixed = costs.clip(max=top), fixed.clip(max=top)

    def allows(self, kind: int, routes: Routes) -> Flags:
        return routes.keep(self.tracks[kind]) & np.equal(routes.sums(~self.links[kind]), 0)

    def set_of(self, vertices: Sequence[int]) -> Flags:
        inside = np.zeros(self.size, np.bool_)
        inside[list(vertices)] = True
        return inside


def require_size(instance: Instance) -> None:
    most = int(MOST_CLIENTS / math.sqrt(len(instance.kinds)))
    require(instance.n <= most, f"the checker takes at most {most:,} clients with this fleet")


def _scaled(value: float, scale: Decimal) -> int:
    """A float is read as its shortest decimal. The product is rounded down."""
    return int(_EXACT.multiply(Decimal(repr(value)), scale))


def whole(values: Floats, scale: Decimal, top: int = LARGEST) -> Ints:
    distinct, where = np.unique(values, return_inverse=True)
    scaled = [min(top, _scaled(one, scale)) if one < math.inf else top for one in distinct.tolist()]
    return np.array(scaled, np.int64)[where].reshape(np.shape(values))


def _in_units(instance: Instance, k: int) -> tuple[Ints, Ints, list[int]]:
    """The deliveries, the pickups and the capacities of a load."""
    load = instance.loads[k]
    amounts = [*load.deliver, *(load.collect or [Fraction()] * len(load.deliver))]
    total = sum(amounts, Fraction())
    limits = [min(total, kind.instance.loads[k].capacity) for kind in instance.kinds]
    scale = math.lcm(*(one.denominator for one in (*amounts, max(limits))))
    require(total <= _MOST_LOAD, "the loads are too large for the checker")
    scale = scale if scale * total <= _MOST_LOAD else 10 ** (len(str(_MOST_LOAD // total)) - 1)
    deliver, collect = np.array([int(one * scale) for one in amounts]).reshape(2, -1)
    return deliver, collect, [int(one * scale) for one in limits]


def _loads(instance: Instance) -> Iterator[tuple[Ints, int]]:
    for k, load in enumerate(instance.loads):
        deliver, collect, limits = _in_units(instance, k)
        for amounts in (deliver, collect) if load.collect else (deliver,):
            yield amounts, max(1, *limits)
    stops = max(kind.instance.max_stops or instance.n + 1 for kind in instance.kinds)
    yield np.arange(instance.n + 1).clip(max=1), stops


def _sum(amounts: Ints, limit: int) -> Track:
    return Track(amounts, amounts, min(limit, int(amounts.sum())))


def _cargo(instance: Instance, kind: int) -> Iterator[Track]:
    for k in range(len(instance.loads)):
        deliver, collect, limits = _in_units(instance, k)
        yield _sum(deliver, limits[kind])
        if collect.any():  # the peak rises with each delivery, and is at least what is collected
            yield Track(deliver, 0, min(limits[kind], deliver.sum() + collect.sum()), 0, 1)
            yield _sum(collect, limits[kind])._replace(partner=-1)


def _limits(own: Instance) -> Iterator[Track]:
    zero = np.zeros(own.n + 1)
    if own.max_stops is not None:
        yield _sum(np.arange(own.n + 1).clip(max=1), own.max_stops)
    if own.max_distance is not None:
        yield _clock(own.costs, zero, zero, zero + own.max_distance)[0]
    if own.windows is not None or own.max_duration is not None:
        service = zero if own.service is None else own.service
        opens, closes = (zero, zero + math.inf) if own.windows is None else own.windows.T
        time, most = _clock(own.travel, service, opens, closes, own.max_duration or 0)
        yield from [time] * (own.windows is not None)
        if own.max_duration is not None and own.windows is None:
            yield time._replace(high=np.minimum(time.high, most))
        elif own.max_duration is not None:  # the least duration, and minus the latest departure
            yield Track(time.step, 0, most, time.low, 1)
            yield Track(0, -time.high[0], 0, -time.high, -1)


def _clock(
    travel: Floats, stay: Floats, opens: Floats, closes: Floats, duration: float = 0
) -> tuple[Track, int]:
    """A level with windows, and a limit on its rise. No route gets beyond `reach`."""
    beyond = 2 * max(duration, opens.max(), closes[np.isfinite(closes)].max(initial=0)) or 1.0
    travel, stay = np.where(np.isfinite(travel), travel, 0).clip(max=beyond), stay.clip(max=beyond)
    reach = max(1e-100, opens.max() + stay.sum() + travel.max(axis=1).sum())
    scale = Decimal(1).scaleb(15 - math.floor(math.log10(reach)))
    slack = 1e-13 + 1e-15 * len(stay)  # what `check` allows, and the errors of its floats
    most = min(reach, duration) + slack * (opens.max() + min(reach, duration))
    limits = np.append(closes.clip(max=reach) * (1 + slack), most)
    step, wait, low, high = (whole(one, scale, _MOST_LOAD) for one in (travel, stay, opens, limits))
    return Track(wait[:, None] + step, low, high[:-1] + 1), int(high[-1]) + 1


def _side_by_side(tracks: list[Track], size: int) -> Track:
    shapes = (size, size), (size,), (size,), (size,), ()
    fields = zip(zip(*tracks, strict=True), shapes, strict=True)
    return Track(*(np.stack([np.broadcast_to(x, to) for x in some], -1) for some, to in fields))
