"""All that a model says about a single route, compiled."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cvrp_pyomo.common.amounts import amount_text
from cvrp_pyomo.common.arrays import Flags
from cvrp_pyomo.common.tracks import NEVER, Gauge
from cvrp_pyomo.declare.resources import Compiled, Load, RouteRule, WholeLoad
from cvrp_pyomo.declare.rows import digest
from cvrp_pyomo.instance.timing import time_text

_MOST_VERDICTS = 500_000
_NARROWINGS = 3


class Narrowed(NamedTuple):
    """What shortest paths leave of the windows and of the links."""

    gauges: tuple[Gauge, ...]
    """The loads are among them, last."""
    allowed: Flags


@dataclass(frozen=True, eq=False)
class RouteRules:
    loads: list[WholeLoad]
    gauges: tuple[Gauge, ...] = ()
    tests: tuple[RouteRule, ...] = ()
    _names: dict[int, str] = field(default_factory=dict)
    """By the `id` of a load."""
    _verdicts: dict[tuple[int, ...], str | None] = field(default_factory=dict)
    _narrowed: list[tuple[Flags, Narrowed]] = field(default_factory=list)

    @staticmethod
    def of(loads: list[WholeLoad], limits: Sequence[Compiled]) -> "RouteRules":
        gauges = tuple(filter(None, (one.gauge for one in limits)))
        tests = tuple(one.source for one in limits if isinstance(one.source, RouteRule))
        names = {
            id(load): f"{'pickup' if k else 'demand'} in `{one.source.name}`"
            for one in limits
            for k, load in enumerate(one.loads)
        }
        return RouteRules(loads, gauges, tests, names)

    @property
    def load_names(self) -> list[str]:
        """What messages call their amounts."""
        names = self._names if len(self.loads) > 1 else {}
        return [names.get(id(load), "demand") for load in self.loads]

    @property
    def only_loads(self) -> bool:
        return not (self.gauges or self.tests)

    @property
    def is_plain(self) -> bool:
        return self.only_loads and len(self.loads) == 1

    @cached_property
    def reversible(self) -> bool:
        """Whether a route that keeps them also does so the other way round."""
        return not self.tests and all(gauge.is_reversible for gauge in self.gauges)

    def limit_on(self, load: WholeLoad) -> int:
        """This type's own, for a load that binds every type and has the largest of their limits."""
        return min(
            (one.limit for one in self.loads if one.amounts is load.amounts), default=load.limit
        )

    def content(self) -> list[Any]:
        """Of all but the tests, which cannot be looked into."""
        of_loads = (part for load in self.loads for part in (load.amounts, load.limit))
        return [*of_loads, *(part for gauge in self.gauges for part in gauge.content())]

    @cached_property
    def digests(self) -> set[str]:
        """One for each rule, whatever its name."""
        of_loads = (digest(load.amounts, load.limit, str(load.unit)) for load in self.loads)
        return {*of_loads, *(digest(*gauge.content()) for gauge in self.gauges)}

    def faults(self, routes: Sequence[Sequence[int]]) -> Iterator[str]:
        """Why the routes are not a partition of the clients within the rules."""
        if faults := list(visit_faults(routes, np.arange(self.vertices) > 0)):
            yield from faults
            return
        for number, route in enumerate(routes, 1):
            if fault := self.fault(route):
                yield f"route {number} {fault}"

    @property
    def vertices(self) -> int:
        return len(self.loads[0].amounts)

    def fault(self, route: Sequence[int]) -> str | None:
        """Of one route, in the order given, as the end of a sentence."""
        if not route:
            return "is empty"
        for load in self.loads:
            if (amount := load.of(list(route))) > load.limit:
                carried, limit = (amount_text(k * load.unit) for k in (amount, load.limit))
                return f"carries {carried}, above the capacity of {limit}"
        for gauge in self.gauges:
            if (place := gauge.breach([0, *route, 0])) is not None:
                where = f"client {route[place - 1]}" if place <= len(route) else "its end"
                return f"breaks the rule {gauge.name} at {where}"
        name = self.refusal(tuple(route))
        return name and f"breaks the rule {name}"

    def refusal(self, route: tuple[int, ...]) -> str | None:
        """The name of a test that a route fails. No test is shown a client twice."""
        if not self.tests or len(set(route)) < len(route):
            return None
        if route not in self._verdicts:
            if len(self._verdicts) >= _MOST_VERDICTS:
                self._verdicts.clear()
            self._verdicts[route] = next((t.name for t in self.tests if not t.judge(route)), None)
        return self._verdicts[route]

    def turned(self, route: list[int]) -> list[int]:
        """Of a route that may be driven either way, a direction that keeps the rules."""
        return route if self.reversible or not self.fault(route) else route[::-1]

    def narrowed(self, allowed: Flags) -> Narrowed:
        """Each link that one resource drops may narrow the windows of another."""
        allowed = given = allowed & ~np.eye(len(allowed), dtype=np.bool_)
        if self._narrowed and np.array_equal(self._narrowed[0][0], given):
            return self._narrowed[0][1]
        gauges = [*self.gauges, *(load.gauge() for load in self.loads)]
        for _ in range(_NARROWINGS):
            links = np.count_nonzero(allowed)
            for k, gauge in enumerate(gauges):
                gauges[k] = gauge.narrowed(allowed)
                allowed = gauges[k].usable(allowed)
            if np.count_nonzero(allowed) == links:
                break
        self._narrowed[:] = [(given, Narrowed(tuple(gauges), allowed))]
        return self._narrowed[0][1]

    def in_reach(self, allowed: Flags) -> Flags:
        """By vertex: whether each rule, on its own, leaves a way there and back."""
        fits = np.all([load.amounts <= load.limit for load in self.loads], axis=0)
        for gauge in self.gauges:
            if not gauge.allows_lone_clients().all():
                tracks = gauge.narrowed(allowed, self._most_stops).tracks
                fits &= np.all([one.low <= one.high for one in tracks], axis=0)
        return np.asarray(fits)

    @property
    def _most_stops(self) -> int:
        sums = ((np.cumsum(np.sort(load.amounts[1:])), load.limit) for load in self.loads)
        return min(int(np.searchsorted(*one, side="right")) for one in sums)

    def unreachable(self, reached: Flags, allowed: Flags, ids: Sequence[object]) -> str | None:
        """Names a client that no route can serve, if one is not `reached`."""
        stranded = [i for i in np.flatnonzero(~reached).tolist() if i]
        if not stranded:
            return None
        reasons = (found for gauge in self.gauges for found in _out_of_reach(gauge, allowed))
        client, _ = next(reasons, (stranded[0], ""))
        why = self.out_of_reach(allowed, client)
        return f"no route can serve client {client} (id {ids[client]}): {why}"

    def out_of_reach(self, allowed: Flags, client: int) -> str:
        """Why, for one that is."""
        found = (
            why for one in self.gauges for i, why in _out_of_reach(one, allowed) if i == client
        )
        names = ", ".join(dict.fromkeys(["the capacity", *(one.name for one in self.gauges)]))
        return next(found, f"no way there and back is within {names}")


def visit_faults(routes: Sequence[Sequence[int]], required: Flags) -> Iterator[str]:
    visits, clients = Counter(i for one in routes for i in one), range(1, len(required))
    if unknown := [i for i in visits if i not in clients]:
        yield f"client {unknown[0]} is unknown: clients are numbered 1 to {len(clients)}"
        return
    for i in clients:
        if not required[i] <= visits[i] <= 1:
            yield f"client {i} is {'visited more than once' if visits[i] else 'not visited'}"


def _out_of_reach(gauge: Gauge, allowed: Flags) -> Iterable[tuple[int, str]]:
    def text(level: int) -> str:
        return time_text(float(f"{level * gauge.unit:.9g}"), gauge.clock)

    given, left = gauge.tracks[0], gauge.narrowed(allowed).tracks[0]
    for client in np.flatnonzero(left.low > left.high).tolist():
        least, most = int(left.low[client]), int(given.high[client])
        if client == 0 or least >= NEVER or left.high[client] <= given.ceiling - NEVER:
            continue
        where = "there"
        if least <= most or gauge.is_reversible:
            least, most = least - int(left.high[client]) + int(given.high[0]), int(given.high[0])
            if np.any(
                given.high < given.high[0]
            ):  # what was passed on the way back may be the cause
                yield client, f"from there, no way back to the depot keeps the rule {gauge.name}"
            where = "at the route's end"
        yield (
            client,
            f"`{gauge.name}` is {text(least)} at best {where}, and at most {text(most)} is allowed",
        )


def loads_of(limits: Sequence[Compiled], vertices: int, given: list[WholeLoad]) -> list[WholeLoad]:
    """Those that were declared as loads come first. If there is none, one that never binds."""
    ranked = sorted(limits, key=lambda one: not isinstance(one.source, Load))
    return [*given, *(load for one in ranked for load in one.loads)] or [
        WholeLoad(np.minimum(np.arange(vertices), 1), max(1, vertices - 1), Fraction(1))
    ]
