"""What a fleet's model says about routes and about who is served, as arrays."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from cvrp_pyomo.common.amounts import amount_text
from cvrp_pyomo.common.arrays import kinds_of
from cvrp_pyomo.declare.resources import WholeLoad
from cvrp_pyomo.declare.routing.compiled import RouteType, Routing
from cvrp_pyomo.declare.routing.model import Routes
from cvrp_pyomo.declare.routing.rules import RouteRules
from cvrp_pyomo.instance.kinds import Choice


@dataclass(frozen=True, eq=False, kw_only=True)
class FleetRouting(Routing):
    names: tuple[str, ...]
    choices: tuple[Choice, ...]
    """Each client is in one."""
    counts: tuple[int, float]
    """The fewest and the most routes of all types together."""
    loads: list[WholeLoad] = field(default_factory=list)
    """Those that limit every type, at their largest."""
    skips: tuple[Any, ...] = field(default=(), repr=False)
    """By choice: the variable that is 1 if it goes unserved, or None."""
    skip_numbers: tuple[int | None, ...] = ()
    """Their places among the model's own variables."""

    @property
    def serves_everyone(self) -> bool:
        return all(len(one.clients) == 1 and one.penalty == math.inf for one in self.choices)

    @property
    def merged(self) -> Routing | None:
        if not self.serves_everyone:
            return None
        kind = RouteType(self.cheapest, RouteRules(self.loads), *self.counts)
        return Routing((kind,), self.directed, self.constant, complete=False)

    def parts_of(self, routes: Routes) -> list[float]:
        return super().parts_of(routes) + [self.choices[k].penalty for k in self._unserved(routes)]

    def own_values(self, routes: Routes) -> list[tuple[Any, float]]:
        unserved = set(self._unserved(routes))
        return [(one, k in unserved) for k, one in enumerate(self.skips) if one is not None]

    def faults(self, routes: Routes) -> Iterator[str]:
        visits, kinds = Counter(i for route in routes for i in route), kinds_of(routes)
        if strangers := [i for i in visits if not 0 < i <= self.clients]:
            yield f"client {strangers[0]} is unknown: clients are numbered 1 to {self.clients}"
            return
        for clients, penalty in self.choices:
            count, who = sum(visits[i] for i in clients), " or ".join(map(str, clients))
            if count > 1 or (not count and penalty == math.inf):
                yield f"client {who} is {'visited more than once' if count else 'not visited'}"
        for number, (route, k) in enumerate(zip(routes, kinds, strict=True), 1):
            if fault := self.types[k].rules.fault(route):
                yield f"route {number} {fault}"
            if np.any(self.types[k].along([route]) == math.inf):
                yield f"route {number} takes a link that is closed to {self.names[k]}"
        for k, (_, _, fewest, most) in enumerate(self.types):
            if not fewest <= kinds.count(k) <= most:
                yield f"{self.names[k]} has {kinds.count(k)} routes, not {fewest} to {most}"
        if not self.counts[0] <= len(routes) <= self.counts[1]:
            yield f"there are {len(routes)} routes, not {self.counts[0]} to {self.counts[1]}"

    def why_infeasible(self, ids: Sequence[object]) -> str | None:
        usable = [kind for kind in self.types if kind.most >= 1]
        reached = np.zeros(self.clients + 1, np.bool_)
        for kind in usable:
            reached |= kind.reached
        required = [one.clients for one in self.choices if one.penalty == math.inf]
        for first, *others in required:
            if not reached[[first, *others]].any():
                rest = " or its alternatives" * bool(others)
                why = "; ".join(self._why_not(k, first) for k in range(min(4, len(self.types))))
                return f"no vehicle can serve client {first} (id {ids[first]}){rest}: {why}"
        if self.counts[0] > len(self.choices):
            return f"each vehicle must serve a client, but {self.counts[0]} is more than there are"
        if any(kind.most < kind.fewest for kind in self.types) or self.counts[1] < self.counts[0]:
            return "the fleet allows no number of routes"
        return self._why_too_heavy(required)

    def _why_not(self, k: int, client: int) -> str:
        costs, rules, _, most = kind = self.types[k]
        name = self.names[k]
        if most < 1:
            return f"there is no {name}"
        if not (np.isfinite(np.delete(costs[client, :], client)).any()):
            return f"{name} may not go there"
        if any(load.amounts[client] > load.limit for load in rules.loads):
            return f"{name} is too small"
        return f"for {name}, {rules.out_of_reach(kind.allowed, client)}"

    def _why_too_heavy(self, required: Sequence[tuple[int, ...]]) -> str | None:
        for load in self.loads:
            demand, room = sum(int(load.amounts[list(one)].min()) for one in required), Fraction()
            for _, rules, _, most in self.types:
                own = [one.limit for one in rules.loads if one.amounts is load.amounts]
                room += int(min(most, self.clients)) * min(own, default=load.limit)
            room = min(room, Fraction(int(min(self.counts[1], self.clients)) * load.limit))
            if demand > room:
                total, capacity = (amount_text(one * load.unit) for one in (demand, room))
                return (
                    f"the total demand of {total} is above the capacity of all vehicles, {capacity}"
                )
        return None

    def _unserved(self, routes: Routes) -> list[int]:
        served = {client for route in routes for client in route}
        return [k for k, one in enumerate(self.choices) if served.isdisjoint(one.clients)]

    def _content(self) -> list[Any]:
        by_client = np.zeros((self.clients + 1, 2))
        for clients, penalty in self.choices:
            by_client[list(clients)] = min(clients), penalty
        counts = (
            self.counts[0],
            min(self.counts[1], sum(kind.most for kind in self.types), self.clients),
        )
        parts: list[Any] = [
            np.array([self.directed, self.constant, *counts], np.float64),
            by_client,
        ]
        for costs, rules, fewest, most in self.types:
            own = fewest * (len(self.types) > 1), min(most, counts[1])
            parts += [np.array(own, np.float64), costs, *rules.content()]
        return parts
