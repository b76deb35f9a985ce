"""The variable `x`, and the sums in which routing rows are written."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, pairwise
from typing import Any

import numpy as np
from pyomo.core import Block, NonNegativeIntegers, Objective, RangeSet, Set, Var, quicksum

from cvrp_pyomo.common.amounts import user_amount
from cvrp_pyomo.common.arrays import Flags, Floats, Ints, Ragged, kinds_of
from cvrp_pyomo.common.display import as_html
from cvrp_pyomo.common.errors import ModelError, NeedsFleet
from cvrp_pyomo.common.on_demand import is_too_large
from cvrp_pyomo.common.protocols import Proposal
from cvrp_pyomo.declare.model import Model
from cvrp_pyomo.declare.resources import Load, RouteLimit, WholeLoad
from cvrp_pyomo.declare.routing.point import RoutingPoint
from cvrp_pyomo.declare.routing.rules import Narrowed, RouteRules, loads_of, visit_faults
from cvrp_pyomo.declare.routing.stops import implied_load
from cvrp_pyomo.instance import Instance

DEPOT = 0

Routes = list[list[int]]

_made_as: ContextVar[dict[type, type] | None] = ContextVar("made_as", default=None)


@dataclass(frozen=True, eq=False)
class Way:
    """One type of route in a model."""

    model: "RoutingModel"
    number: int
    rules: RouteRules

    @cached_property
    def link_at(self) -> Ints:
        """By tail and head, the link's position, or -1. An edge is there in both directions."""
        link_at = self.model.links_at(self.number)
        return link_at if self.model.directed else np.maximum(link_at, link_at.T)

    @cached_property
    def narrowed(self) -> Narrowed:
        return self.rules.narrowed(self.model.open_links(self.number))


class RoutingModel(Model):
    """`x[i, j]` counts the uses of a link.

    Links are edges `i < j` if the costs are symmetric, else arcs. The sums below count both
    directions, so that one rule serves either kind. Until a model declares an objective or a load
    of its own, it has that of the instance.
    """

    point_type = RoutingPoint
    serves_fleets = False
    is_certified = False
    """If so, its families keep to the rows that a checker can derive."""

    def __new__(cls, *_: Any, **__: Any) -> Any:
        return super().__new__((_made_as.get() or {}).get(cls, cls))

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance.name)
        if instance.is_mixed and not self.serves_fleets:
            raise NeedsFleet(
                "this formulation has one type of vehicle and serves every stop. Vehicle types, "
                "several depots and optional stops need the formulation `fleets`, or a copy of it"
            )
        self.instance = self.original = instance
        """`build_model` gives a formulation a simpler `instance`, if that is the same problem."""
        self.is_large = is_too_large(instance.n, len(instance.kinds) if instance.is_mixed else 1)
        self.required = np.arange(instance.n + 1) > 0
        """By vertex: whether every solution serves it. The compiler sets this too."""
        self.route_counts = instance.fleet.counts
        """The fewest and the most routes. The compiler sets them to what the rows say."""
        self.has_loads = self.has_resources = False
        """Whether it has ever declared a load, and whether it has taken on the instance's rules."""
        self._limits: list[RouteLimit] = []
        self._ways: tuple[object, list[Way]] | None = None
        self._counted: tuple[list[Way], list[WholeLoad]] | None = None
        self.clients = RangeSet(1, instance.n)
        self._declare_types()
        self._declare_links()
        self.length = Objective(expr=self._default_cost())
        self._has_default_objective = True

    def _declare_types(self) -> None:
        self.directed = not self.instance.symmetric

    def _default_cost(self) -> Any:
        return self.distance() + self.instance.vehicle_cost * self.vehicles()

    def _declare_links(self) -> None:
        costs = self.instance.costs
        allowed = np.isfinite(costs) & ~np.eye(len(costs), dtype=np.bool_)
        self.tails, self.heads = np.nonzero(allowed if self.directed else np.triu(allowed))
        self.link_at = np.full(allowed.shape, -1, np.int32)
        self.link_at[self.tails, self.heads] = np.arange(len(self.tails))
        self.links = Set(initialize=zip(self.tails.tolist(), self.heads.tolist(), strict=True))
        self.x = Var(self.links, domain=NonNegativeIntegers, bounds=(0, 1 if self.directed else 2))
        lengths = costs[self.tails, self.heads].tolist()
        self._distance = quicksum(c * x for c, x in zip(lengths, self.x.values(), strict=True))

    def __setattr__(self, name: str, value: Any) -> None:
        if isinstance(value, Objective) and self.__dict__.pop("_has_default_objective", False):
            self.del_component("length") if name == "length" else self.length.deactivate()
        super().__setattr__(name, value)

    def add_component(self, name: str, part: Any) -> None:
        super().add_component(name, part)
        if isinstance(part, RouteLimit):
            self._limits.append(part)
            part.fit(len(self.clients) + 1, self.is_large)
        if isinstance(part, Load):
            self.has_loads = True
            given = self.instance  # whose floats may not hold its amounts exactly
            if given.demands.dtype.kind == "f" and part.deliver == tuple(given.demands):
                part.deliver = given.exact_demands
            if given.pickups is not None and part.collect == tuple(given.pickups):
                part.collect = given.exact_pickups
            if isinstance(part.limit, float) and part.limit == given.capacity:
                part.limit = given.exact_capacity

    def _repr_html_(self) -> str:
        return as_html("model_html", self)

    def distance(self) -> Any:
        """Σ c(e) x(e): the length of all routes."""
        return self._distance

    def vehicles(self) -> Any:
        """The number of routes."""
        return self.leaving(DEPOT) if self.directed else self.cut([DEPOT]) / 2

    def visits(self, i: int) -> Any:
        """How often a client is served."""
        return self.entering(i) if self.directed else self.cut([i]) / 2

    def cut(self, vertices: Iterable[int]) -> Any:
        """x(δ(S)): the links with exactly one end in S."""
        inside, is_inside = self._vertices(vertices), np.zeros(len(self.link_at), np.bool_)
        is_inside[inside] = True
        return self._both_ways(inside, (~is_inside).nonzero()[0])

    def inside(self, vertices: Iterable[int]) -> Any:
        """x(E(S)): the links with both ends in S."""
        inside = self._vertices(vertices)
        return self._over(self._from_to(inside, inside))

    def between(self, first: Iterable[int], second: Iterable[int]) -> Any:
        """x(S:T): the links with one end in each of two disjoint sets."""
        one, other = self._vertices(first), self._vertices(second)
        if shared := set(one.tolist()).intersection(other.tolist()):
            raise ValueError(f"the sets of `between` share vertex {min(shared)}")
        return self._both_ways(one, other)

    def edge(self, i: int, j: int) -> Any:
        """The travel between two vertices, whichever is named first."""
        return self.between([i], [j])

    def edges(self, pairs: Iterable[tuple[int, int]] | Ints) -> Any:
        """x(F): the travel over a set of vertex pairs, in which (i, j) and (j, i) are the same."""
        listed = pairs if isinstance(pairs, np.ndarray) else list(pairs)
        ends = np.array(listed, np.intp).reshape(-1, 2)
        self._vertices([ends.min(initial=0), ends.max(initial=0)])
        one, other = ends.T
        links = np.unique(np.concatenate((self.link_at[one, other], self.link_at[other, one])))
        return self._over(links[links >= 0])

    def leaving(self, i: int) -> Any:
        """The arcs out of a vertex."""
        return self._over(self._from_to(self._vertices([i]), np.arange(len(self.link_at))))

    def entering(self, i: int) -> Any:
        """The arcs into a vertex."""
        return self._over(self._from_to(np.arange(len(self.link_at)), self._vertices([i])))

    def demand(self, vertices: Iterable[int]) -> float:
        """d(S), of the first load."""
        return user_amount(self.whole_demand(vertices) * self.whole_loads()[0].unit)

    def whole_demand(self, vertices: Iterable[int]) -> int:
        return self.whole_loads()[0].of(self._vertices(vertices))

    def vehicles_needed(self, clients: Iterable[int]) -> int:
        """k(S) = max(1, ⌈d(S) / C⌉), for the load that needs the most."""
        inside = self._vertices(clients)
        return max(load.vehicles_needed(inside) for load in self.counted_loads())

    def route_limits(self) -> list[RouteLimit]:
        """The active loads, resources and route rules."""
        on_model = (one for one in self._limits if one.active and one.parent_block() is self)
        return list({id(one): one for one in on_model}.values())

    def whole_loads(self) -> list[WholeLoad]:
        """The active ones, and the resources that are sums over clients."""
        given = [] if self.has_loads else [load_of(self.instance)]
        return loads_of(
            [one.compiled() for one in self.route_limits()], len(self.clients) + 1, given
        )

    def checked_loads(self) -> list[WholeLoad]:
        """Each compilation comes here first, and reads the rules anew."""
        for block in self.component_data_objects(Block, active=True):
            if isinstance(block, RouteLimit):
                if block.parent_block() is not self:
                    raise ModelError(f"the {block.kind} {block.name} must be on the model itself")
                self._check_types(block)
        self._ways = None
        return self.whole_loads()

    @property
    def ways(self) -> list[Way]:
        """One for each type of vehicle, with the rules as they are now."""
        state = [(one.edits, one.active, one.parent_block() is self) for one in self._limits]
        if self._ways is None or self._ways[0] != state:
            self._ways = state, self._new_ways()
        return self._ways[1]

    def counted_loads(self) -> list[WholeLoad]:
        """Those that tell how many vehicles a set needs: with one that the resources imply."""
        ways = self.ways
        if self._counted is None or self._counted[0] is not ways:
            loads = self.whole_loads()
            if all(way.rules.gauges for way in ways) and not self.is_certified:
                own = ((w.narrowed.gauges[: len(w.rules.gauges)], w.narrowed.allowed) for w in ways)
                loads += filter(None, [implied_load(own)])
            self._counted = ways, loads
        return self._counted[1]

    def links_at(self, kind: int) -> Ints:
        return self.link_at

    def open_links(self, kind: int) -> Flags:
        is_open = self.link_at >= 0
        return np.asarray(is_open if self.directed else is_open | is_open.T)

    def proposal(self, routes: Routes) -> Proposal:
        """Routes as values of `x`. They have to keep to the model's links."""
        values, ways = np.zeros(len(self.tails)), self.ways
        for route, kind in zip(routes, kinds_of(routes), strict=True):
            for step in steps_of([route]):
                values[ways[kind].link_at[step]] += 1
        return Proposal(values, Ragged.of(routes))

    def follow(self, x: Floats) -> Routes:
        """The links of a whole `x`, from the depot. Clients that it does not reach are left out."""
        return self._follow(x, self.ways[0].rules)

    def trace(self, x: Floats) -> Routes:
        routes, ways = self.follow(x), self.ways
        pairs = enumerate(zip(routes, kinds_of(routes), strict=True), 1)
        broken = (f"route {n} {why}" for n, (one, k) in pairs if (why := ways[k].rules.fault(one)))
        if fault := next(chain(visit_faults(routes, self.required), broken), None):
            raise ModelError(
                f"the model allows routes that the instance does not, or its own loads: {fault}. "
                "Rows such as RoundedCapacity() keep routes within all loads"
            )
        return routes

    def _follow(self, x: Floats, rules: RouteRules) -> Routes:
        onward = defaultdict(list)
        for link in np.flatnonzero(x):
            i, j = int(self.tails[link]), int(self.heads[link])
            for _ in range(int(x[link])):
                onward[i].append(j)
                if not self.directed:
                    onward[j].append(i)
        routes = []
        while onward[DEPOT]:
            route, here = [], DEPOT
            while onward[here]:
                previous, here = here, onward[here].pop()
                if not self.directed:
                    onward[here].remove(previous)
                if here == DEPOT:
                    break
                route.append(here)
            routes.append(route if self.directed else rules.turned(route))
        return routes

    def _new_ways(self) -> list[Way]:
        limits = [one.compiled() for one in self.route_limits()]
        return [Way(self, 0, RouteRules.of(self.whole_loads(), limits))]

    def _check_types(self, limit: RouteLimit) -> None:
        if limit.named_types:
            raise ModelError(f"{limit.name} names vehicle types, and this model has none")

    def _over(self, links: Ints) -> Any:
        """The sum of `x` over the links with these numbers in `link_at`."""
        return self.total(links)

    def _vertices(self, vertices: Iterable[int]) -> Ints:
        distinct = sorted(set(vertices))
        for end in distinct[:1] + distinct[-1:]:
            if not 0 <= end < len(self.link_at):
                raise ValueError(f"there is no vertex {end}")
        return np.array(distinct, np.intp)

    def _from_to(self, tails: Ints, heads: Ints) -> Ints:
        links: Ints = self.link_at[tails[:, None], heads].ravel()
        return links[links >= 0]

    def _both_ways(self, one: Ints, other: Ints) -> Any:
        if len(one) > len(other):
            one, other = other, one
        links = self._touching.take(one, 0).take(other, 1).ravel()
        return self._over(links[links >= 0])

    @cached_property
    def _touching(self) -> Ints:
        """By pair of vertices, the links between them."""
        both = np.dstack((self.link_at, self.link_at.T))
        return both if self.directed else both.max(axis=2)


def has_optional_stops(m: Any) -> bool:
    """Alternatives count, since all but one of them go unserved."""
    return isinstance(m, RoutingModel) and not m.required[1:].all()


def steps_of(routes: Routes) -> Iterator[tuple[int, int]]:
    return (step for route in routes for step in pairwise([DEPOT, *route, DEPOT]))


def load_of(instance: Instance) -> WholeLoad:
    return WholeLoad(instance.whole_demands, instance.whole_capacity, instance.demand_unit)


@contextmanager
def made_as(stand_ins: dict[type, type]) -> Iterator[None]:
    """Within it, each of these classes gives an object of its subclass."""
    token = _made_as.set(stand_ins)
    try:
        yield
    finally:
        _made_as.reset(token)
