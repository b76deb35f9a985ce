"""A routing model with a copy of each link for each type of vehicle."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
from pyomo.core import NonNegativeIntegers, Set, Var, quicksum
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from cvrp_pyomo.common.arrays import Flags, Floats, Ints, Kinded
from cvrp_pyomo.common.errors import ModelError, unknown
from cvrp_pyomo.declare.model import WholeSum
from cvrp_pyomo.declare.resources import RouteLimit, WholeLoad
from cvrp_pyomo.declare.routing.model import DEPOT, RoutingModel, Way, load_of
from cvrp_pyomo.declare.routing.rules import RouteRules, loads_of
from cvrp_pyomo.declare.variables import shared_bounds
from cvrp_pyomo.instance import Instance


class FleetModel(RoutingModel):
    """`x[t, i, j]` counts the uses of a link by vehicles of type t, for which 0 is their own depot.

    The sums count all types together, or with `by` only one. Types that differ only in name and
    count are one, under the first name. A link that a type may not take is bounded by 0.
    """

    serves_fleets = True

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        lone = (one.clients for one in instance.choices if one.penalty == math.inf)
        self.required = np.isin(np.arange(instance.n + 1), [c for c, *more in lone if not more])

    def _declare_types(self) -> None:
        self.kind = {kind.name: kind for kind in self.instance.kinds}
        """By type: its `count`, its `distance_cost`, and the `instance` that it sees."""
        self.types = Set(initialize=list(self.kind))
        self.directed = not all(kind.instance.symmetric for kind in self.kind.values())
        most = min(self.route_counts[1], sum(kind.count for kind in self.kind.values()))
        self.route_counts = self.route_counts[0], most

    def _declare_links(self) -> None:
        everywhere = ~np.eye(self.instance.n + 1, dtype=np.bool_)
        tails, heads = np.nonzero(everywhere if self.directed else np.triu(everywhere))
        self.link_at = np.full(everywhere.shape, -1, np.int32)
        """Those of the first type. Each further type's follow in the same order."""
        self.link_at[tails, heads] = np.arange(len(tails))
        self.tails, self.heads = np.tile(tails, len(self.kind)), np.tile(heads, len(self.kind))
        pairs = list(zip(tails.tolist(), heads.tolist(), strict=True))
        self.links = Set(dimen=3, initialize=[(t, i, j) for t in self.kind for i, j in pairs])
        self.x = Var(self.links, domain=NonNegativeIntegers, bounds=(0, 1 if self.directed else 2))
        self._distances = {}
        by_type = self._link_table().variables.reshape(len(self.kind), -1)
        for (name, kind), variables in zip(self.kind.items(), by_type, strict=True):
            for variable in variables[~kind.open_links[tails, heads]]:
                variable.setub(0)
            lengths = kind.instance.costs[tails, heads]
            lengths = lengths.clip(max=lengths.max(where=np.isfinite(lengths), initial=0))
            terms = zip(lengths.tolist(), variables.tolist(), strict=True)
            self._distances[name] = LinearExpression(list(map(MonomialTermExpression, terms)))

    def _default_cost(self) -> Any:
        return quicksum(
            kind.distance_cost * self.distance(t) + kind.instance.vehicle_cost * self.vehicles(t)
            for t, kind in self.kind.items()
        )

    def distance(self, by: str | None = None) -> Any:
        """Σ c(e) x(e): the length of the routes."""
        return sum(self._distances.values()) if by is None else self._distances[self._known(by)]

    def vehicles(self, by: str | None = None) -> Any:
        """The number of routes."""
        return self.visits(DEPOT, by)

    def visits(self, i: int, by: str | None = None) -> Any:
        """How often a client is served: 1, or 0 if it is left out."""
        (vertex,) = self._vertices([i])
        links = self._arriving[vertex]
        total = self._over(links) if by is None else self.total(links + self.offset(by))
        return total if self.directed else total / 2

    def edge(self, i: int, j: int, by: str | None = None) -> Any:
        if by is None:
            return super().edge(i, j)
        links = self._touching[tuple(self._vertices([i, j]))].ravel()
        return self.total(links[links >= 0] + self.offset(by))

    def links_of(self, vehicle: str) -> list[Any]:
        first, every = self.offset(vehicle), self._link_table().indices
        return every[first : first + self._each]

    def offset(self, vehicle: str) -> int:
        """The position of its first link."""
        return list(self.kind).index(self._known(vehicle)) * self._each

    def visits_by_type(self, x: Floats) -> Floats:
        """By type and vertex. The depot's are the numbers of routes."""
        by_type = x.reshape(len(self.kind), -1)
        return np.asarray(by_type[:, self._arriving].sum(axis=2) / (2 - self.directed))

    def unsettled(self, x: Floats) -> list[tuple[WholeSum, float]]:
        """Half a route there and back uses an edge once, so a whole `x` may share a client out."""
        visits, share = self.visits_by_type(x), 1 / (2 - self.directed)
        return [
            (WholeSum((k, i), self, self._arriving[i] + k * self._each, share), visits[k, i])
            for k, i in np.argwhere(visits % 1).tolist()
        ]

    def are_too_few(self, most: Floats) -> bool:
        for load in self.whole_loads():
            limits = (way.rules.limit_on(load) for way in self.ways)
            room = sum(
                math.floor(count + 1e-6) * limit for count, limit in zip(most, limits, strict=True)
            )
            if room < load.of(self.required):
                return True
        return False

    def follow(self, x: Floats) -> Kinded:
        routes = Kinded()
        for k, (way, own) in enumerate(zip(self.ways, x.reshape(len(self.kind), -1), strict=True)):
            found = self._follow(own, way.rules)
            routes += found
            routes.kinds += [k] * len(found)
        return routes

    def whole_loads(self) -> list[WholeLoad]:
        """Those that limit every type, each at the largest of its limits."""
        common = [one for one in self.route_limits() if all(map(one.applies_to, self.kind))]
        given = [] if self.has_loads else [load_of(self.instance)]
        return loads_of([one.compiled() for one in common], len(self.clients) + 1, given)

    def _new_ways(self) -> list[Way]:
        limits, ways = self.route_limits(), []
        for k, (name, kind) in enumerate(self.kind.items()):
            own = [one.compiled(name) for one in limits if one.applies_to(name)]
            given = [] if self.has_loads else [load_of(kind.instance)]
            rules = RouteRules.of(loads_of(own, len(self.clients) + 1, given), own)
            ways.append(Way(self, k, rules))
        return ways

    def links_at(self, kind: int) -> Ints:
        return np.where(self.link_at >= 0, self.link_at + np.int32(kind * self._each), self.link_at)

    def open_links(self, kind: int) -> Flags:
        variables = self._link_table().variables[kind * self._each : (kind + 1) * self._each]
        is_open = np.append([upper != 0 for _, upper in shared_bounds(variables)], False)[
            self.link_at
        ]
        return np.asarray(is_open if self.directed else is_open | is_open.T)

    @contextmanager
    def _abbreviating(self) -> Iterator[dict[int, Ints]]:
        """Rules run within it. One that was written for a single type is told why it fails."""
        try:
            with super()._abbreviating() as sums:
                yield sums
        except KeyError as error:
            if "component 'x'" in str(error):
                error.args = (
                    "with vehicle types a link is m.x[t, i, j], and m.edge(i, j) counts all",
                )
            raise

    def _check_types(self, limit: RouteLimit) -> None:
        for name in limit.named_types:
            self._known(name, f"in {limit.name}, ")

    def _known(self, vehicle: str, where: str = "") -> str:
        if vehicle not in self.kind:
            raise ModelError(f"{where}{unknown('vehicle type', vehicle, self.kind)}")
        return vehicle

    def _over(self, links: Ints) -> Any:
        return self.total((self._each * np.arange(len(self.kind))[:, None] + links).ravel())

    @property
    def _each(self) -> int:
        return len(self.tails) // len(self.kind)

    @cached_property
    def _arriving(self) -> Ints:
        """By client, the first type's links into it; for the depot, those out of it."""
        into = self.link_at.T if self.directed else np.maximum(self.link_at, self.link_at.T)
        into = np.vstack((self.link_at[DEPOT], into[1:]))
        return np.asarray(into[into >= 0].reshape(len(into), -1))
