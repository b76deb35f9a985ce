"""Builds and improves a large plan under any rules, one region at a time."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats, Ints, Kinded, kinds_of
from cvrp_pyomo.kernels.heuristic.fleet.garage import Choices
from cvrp_pyomo.kernels.heuristic.fleet.workshop import FleetWorkshop, Job, Offer
from cvrp_pyomo.kernels.heuristic.workshop import Effort

SIZE = 140
_FEWEST_ROUTES = 3
_SPARE_ROUTES = 2
_NEW_TYPES = 3  # in a region, besides those of its routes
_MOST_ALTERNATIVES = 10
_BUILDING = Effort(6, 0.1, 0.01)
_MENDING = Effort(40, 0.3, 0.03, strict=False)
_MENDING_SWEEPS = 6  # in vain, before it gives up
_THRIFT = 5  # times a trip to the farthest client, on each route while vehicles are short
_HEAT = 2  # times that for one load
_UNSERVED = -1


class _Region(NamedTuple):
    routes: list[int]
    choices: list[int]
    """Those that are not served."""
    centre: int


class FleetRegions:
    """The `routes` keep the rules. `complete` serves the clients that they lack."""

    def __init__(
        self,
        shop: FleetWorkshop,
        choices: Choices,
        counts: tuple[int, float],
        routes: Sequence[Sequence[int]],
    ) -> None:
        self.routes = Kinded()
        self._shop, self._choices, self._counts = shop, choices, counts
        self._everyone = everyone = np.arange(len(shop.ways[0].demands))
        self._choice_of = np.zeros_like(everyone)
        for k, (clients, _) in enumerate(choices):
            self._choice_of[list(clients)] = k
        self._is_required = np.array([penalty == math.inf for _, penalty in choices])
        self._route_of = np.full(len(choices), _UNSERVED)
        """By choice."""
        self._turns = np.append(math.inf, np.zeros(len(everyone) - 1))
        """How often each client has been in a region."""
        self._trips = np.array([self._trips_by(way) for way in range(len(shop.ways))])
        self._far = float(self._trips.max(where=self._trips < math.inf, initial=0)) or 1.0
        can_go = self._trips < math.inf
        self._is_needed = (can_go & ~can_go.all(axis=0)).any(axis=1)
        """By type: whether it serves a client that some other cannot."""
        self._used: Counter[int] = Counter()
        self._replace([], Kinded(map(list, routes), kinds_of(routes)))

    def anneal(self, effort: Effort) -> int:
        """A region that is due. Returns its size."""
        region = self._around(self._due(), self._route_of == _UNSERVED, SIZE)
        job = self._job(region, _SPARE_ROUTES, np.zeros(len(self._shop.ways), np.bool_))
        first, last = _HEAT * effort.first_heat, _HEAT * effort.last_heat
        self._carry_out(region, job, effort._replace(first_heat=first, last_heat=last))
        return len(job.choices)

    def complete(self) -> bool:
        """Required stops come first, since optional ones might take the room that they need."""
        is_first_plan = not self.routes
        self._sweep(self._is_required, 0.0)
        self._mend_until(lambda: len(self._missing()), self._is_required)
        if is_first_plan and not len(self._missing()):
            self._sweep(~self._is_required, float(self._is_required.mean()))
        self._mend_until(self._lacking, np.ones_like(self._is_required))
        return not self._lacking()

    def _sweep(self, wanted: Flags, before: float) -> None:
        """From the rim inwards. The share of choices that have had their turn is `before`."""
        is_new = wanted & (self._route_of == _UNSERVED)
        outwards = np.argsort(-self._trips.min(axis=0)[1:], kind="stable") + 1
        for centre in outwards.tolist():
            if is_new[self._choice_of[centre]] and not self._shop.stop[0]:
                region = self._around(centre, is_new, SIZE // 4)
                is_new[region.choices] = False
                self._build(region, min(1.0, before + float(np.mean(wanted & ~is_new))))

    def _mend_until(self, faults: Callable[[], int], wanted: Flags) -> None:
        """No faults are left, or it makes no more headway."""
        patience = left = _MENDING_SWEEPS * (1 + len(self._choices) // SIZE)
        while (before := faults()) and left and not self._shop.stop[0]:
            self._mend(wanted & (self._route_of == _UNSERVED))
            left = patience if faults() < before else left - 1

    def _lacking(self) -> int:
        """Required choices that are not served, and routes that the rules still ask for."""
        by_type = sum(max(0, way.fewest - self._used[k]) for k, way in enumerate(self._shop.ways))
        return len(self._missing()) + max(by_type, self._counts[0] - len(self.routes))

    def _missing(self) -> Ints:
        return np.flatnonzero(self._is_required & (self._route_of == _UNSERVED))

    def _build(self, region: _Region, progress: float) -> None:
        """`progress` is the share of all choices that have had their turn after it."""
        pace = 0.9 - 0.9 * len(self._missing()) / max(1, self._is_required.sum())
        own = np.array([way.most for way in self._shop.ways])
        most = min(self._counts[1], own.sum())
        is_hasty = self._is_needed & ([self._used[k] for k in range(len(own))] >= pace * own)
        is_hasty |= len(self.routes) >= pace * most
        is_hasty &= (np.minimum(own, most) < len(self._choices)) & bool(len(self._missing()))
        job = self._job(region, len(region.choices), is_hasty, progress)
        self._carry_out(region, self._lenient(job, region), _BUILDING)

    def _mend(self, is_open: Flags) -> None:
        """A region with a client that is left out, or any other, which may give up a vehicle."""
        missing, random, centre = self._missing(), self._shop.random, self._due()
        is_scarce = (self._vehicles_left() <= 0) & bool(len(missing))
        if len(missing) and not (is_scarce.any() and random.random() < 0.6):
            centre = int(random.choice(self._choices[random.choice(missing)][0]))
        region = self._around(centre, is_open, SIZE)
        is_urgent = self._is_required[region.choices].any()
        job = self._job(region, len(region.choices) + _SPARE_ROUTES, is_scarce)
        if not (is_urgent and self._carry_out(region, job, _MENDING)):
            self._carry_out(region, self._lenient(job, region), _MENDING._replace(strict=True))

    def _vehicles_left(self) -> Floats:
        own = [way.most - self._used[k] for k, way in enumerate(self._shop.ways)]
        return np.minimum(own, float(self._counts[1] - len(self.routes)))

    def _lenient(self, job: Job, region: _Region) -> Job:
        """Those that are not served yet may stay so, at a price above all others."""
        others = sum(abs(penalty) for _, penalty in job.choices if penalty < math.inf)
        fine, count = 4 * _THRIFT * self._far + others, len(region.choices)
        new = [(one, fine if cost == math.inf else cost) for one, cost in job.choices[:count]]
        return job._replace(choices=[*new, *job.choices[count:]])

    def _carry_out(self, region: _Region, job: Job, effort: Effort) -> bool:
        found = self._shop.anneal(job, effort) if job.offers and job.choices else None
        if found is not None:
            self._replace(region.routes, found)
        return found is not None

    def _due(self) -> int:
        centre = int(np.argmin(self._turns + self._shop.random.random(len(self._turns))))
        self._turns[centre] += 1
        return centre

    def _trips_by(self, kind: int) -> Floats:
        """From its depot to each vertex and back; infinite where it cannot go."""
        way = self._shop.ways[kind]
        trips = way.costs[0, self._everyone] + way.costs[self._everyone, 0]
        return np.where(way.demands <= way.capacity, np.abs(trips), math.inf)

    def _around(self, centre: int, is_open: Flags, on_routes: int) -> _Region:
        """The nearest open choices, and the nearest routes up to so many clients."""
        (near, away), choice_of = (
            self._shop.vicinity.near(centre, self._shop.random),
            self._choice_of,
        )
        on_route = self._route_of[choice_of[near]]
        waiting = near[is_open[choice_of[near]] & (away <= away[: 3 * SIZE][-1])]
        choices = list(dict.fromkeys(choice_of[waiting].tolist()))[: SIZE - SIZE // 4]
        ties = (gauge.together for way in self._shop.ways for gauge in way.gauges)
        for tied in (choice_of[list(one)].tolist() for one in ties):
            if not set(tied).isdisjoint(choices):
                choices += [k for k in set(tied) - set(choices) if self._route_of[k] == _UNSERVED]
        routes: list[int] = []
        for number in dict.fromkeys(on_route[on_route != _UNSERVED][: 3 * SIZE].tolist()):
            if on_routes > 0 or len(routes) < _FEWEST_ROUTES:
                routes.append(number)
                on_routes -= len(self.routes[number])
        # A route elsewhere may want the type of one here, or have the only room that is left.
        if self.routes and (len(+self._used) > 1 or self._vehicles_left().max() <= 0):
            other = int(self._shop.random.integers(len(self.routes)))
            routes += [other] * (other not in routes)
        return _Region(routes, choices, centre)

    def _job(self, region: _Region, spare: int, is_scarce: Flags, progress: float = 1.0) -> Job:
        """With up to `spare` more routes. A type that `is_scarce` is used sparingly."""
        rents = _THRIFT * self._far * is_scarce
        stretches = [self._stretch(number, region.centre) for number in region.routes]
        free = [client for _, clients in stretches for client in clients]
        self._turns[free] += 1
        kinds = [offer.kind for offer, _ in stretches if not (offer.before or offer.after)]
        choices = [self._narrowed(k, None, region.centre) for k in region.choices]
        choices += [self._narrowed(self._choice_of[i], i, region.centre) for i in free]
        room = len(choices) - len(stretches)
        offers = []
        for kind in dict.fromkeys([*kinds, *self._new_types(region, choices)]):
            way, own = self._shop.ways[kind], kinds.count(kind)
            outside = self._used[kind] - own
            fewest = min(max(0, math.ceil(progress * way.fewest) - outside), own + room)
            offers.append(Offer(kind, fewest, min(way.most - outside, own + spare), rents[kind]))
            room -= max(0, fewest - own)
        places, start = {offer.kind: k for k, offer in enumerate(offers)}, Kinded()
        for offer, clients in stretches:
            offers += [offer] * bool(offer.before or offer.after)
            start.append(clients)
            start.kinds.append(len(offers) - 1 if offer is offers[-1] else places[offer.kind])
        outside = len(self.routes) - len(stretches)
        fewest = min(math.ceil(progress * self._counts[0]) - outside, len(stretches) + room)
        most = min(self._counts[1] - outside, len(stretches) + max(spare, fewest))
        return Job(choices, offers, (min(fewest, sum(one.most for one in offers)), most), start)

    def _stretch(self, number: int, centre: int) -> tuple[Offer, list[int]]:
        """Of a long route, only the clients around its nearest one may move."""
        route, length = self.routes[number], SIZE // 2
        first = 0
        if len(route) > length:
            nearest = self._shop.vicinity.away(centre, np.array(route)).argmin()
            first = int(
                np.clip(nearest - self._shop.random.integers(length), 0, len(route) - length)
            )
        ends = tuple(route[:first]), tuple(route[first + length :])
        return Offer(self.routes.kinds[number], 1, 1, 0.0, *ends), route[first : first + length]

    def _narrowed(self, k: int, served: int | None, centre: int) -> tuple[tuple[int, ...], float]:
        clients, penalty = self._choices[k]
        if len(clients) > _MOST_ALTERNATIVES:
            away = self._shop.vicinity.away(centre, np.array(clients))
            near = np.array(clients)[np.argsort(away)[:_MOST_ALTERNATIVES]]
            clients = tuple(sorted({*near.tolist(), served or int(near[0])}))
        return clients, penalty

    def _new_types(self, region: _Region, choices: Choices) -> list[int]:
        """Some with vehicles left: the cheapest here, any others, and those that a client needs."""
        ways, random = self._shop.ways, self._shop.random
        left = [k for k, way in enumerate(ways) if self._used[k] < way.most]
        if len(left) <= _NEW_TYPES or not choices:
            return left
        trips = self._trips[np.ix_(left, [clients[0] for clients, _ in choices])]
        by_load = trips.clip(max=2 * self._far).sum(axis=1) / [ways[k].capacity + 1 for k in left]
        chosen = [int(by_load.argmin()), *random.permutation(len(left))[: _NEW_TYPES - 1].tolist()]
        for own in trips.T[: len(region.choices)]:
            chosen += [int(own.argmin())] * bool(own[chosen].min() > own.min() * 1.5)
        return [*(left[k] for k in chosen), *(k for k in left if self._used[k] < ways[k].fewest)]

    def _replace(self, numbers: list[int], routes: Kinded) -> None:
        kinds = self.routes.kinds
        for number in sorted(numbers, reverse=True):
            self._route_of[self._choice_of[self.routes[number]]] = _UNSERVED
            self._used[kinds[number]] -= 1
            last, kind = self.routes.pop(), kinds.pop()
            if number < len(self.routes):
                self.routes[number], kinds[number] = last, kind
                self._route_of[self._choice_of[last]] = number
        for route, kind in zip(routes, routes.kinds, strict=True):
            self._route_of[self._choice_of[route]] = len(self.routes)
            self._used[kind] += 1
            self.routes.append(route)
            kinds.append(kind)
