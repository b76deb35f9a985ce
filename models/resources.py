"""The rules of a route beyond one capacity, each as a resource."""

import re
from collections.abc import Iterable, Iterator

from pyomo.core import Block

from cvrp_pyomo.common.errors import ModelError
from cvrp_pyomo.declare.families import snake_case
from cvrp_pyomo.declare.resources import Duration, Load, Resource, RouteLimit
from cvrp_pyomo.declare.routing.fleet_model import FleetModel
from cvrp_pyomo.declare.routing.model import RoutingModel
from cvrp_pyomo.declare.steps import Lengths, Travel
from cvrp_pyomo.instance import Instance


def add_resources(m: RoutingModel) -> list[str]:
    """Those of the instance. A resource that the model has under the same name stays as it is."""
    _require_pickups(m)
    added: list[str] = []
    held: dict[int, RouteLimit] = {}
    wanted_here = resources_by_type(m) if isinstance(m, FleetModel) else resources_of(m.instance)
    for wanted, resource in wanted_here:
        if wanted == "payload" and m.has_loads:
            continue
        name = wanted
        while hasattr(m, name) and (name in added or not isinstance(getattr(m, name), RouteLimit)):
            name += "_"
        if not hasattr(m, name):
            if isinstance(resource, Duration):
                resource.time = held[id(resource.time)]
            m.add_component(name, resource)
            added.append(name)
        held[id(resource)] = getattr(m, name)
    m.has_resources = True
    return added


def _require_pickups(m: RoutingModel) -> None:
    loads = [one for one in m.component_objects(Block) if isinstance(one, Load)]
    if m.instance.pickups is not None and loads and all(one.collect is None for one in loads):
        raise ModelError(
            f"the instance has pickups, and the load {loads[0].name} says nothing about them: "
            "give it `collect=instance.pickups`"
        )


def resources_of(data: Instance) -> Iterator[tuple[str, RouteLimit]]:
    yield "payload", Load(deliver=data.demands, collect=data.pickups, limit=data.capacity)

    for load in data.other_loads:
        name = f"payload_{snake_case(load.name)}"
        yield name, Load(deliver=load.deliver, collect=load.collect, limit=load.capacity)

    yield from limits_of(data)


def resources_by_type(m: FleetModel) -> Iterator[tuple[str, RouteLimit]]:
    """The types share the loads, with a limit for each. Its other resources are a type's own."""
    for k, load in enumerate(m.instance.loads):
        limits = {t: kind.instance.loads[k].capacity for t, kind in m.kind.items()}
        name = f"payload_{snake_case(load.name)}" if k else "payload"
        yield name, Load(deliver=load.deliver, collect=load.collect, limit=limits)

    for t, kind in m.kind.items():
        for name, resource in limits_of(kind.instance):
            resource.types = [t]
            yield name + re.sub(r"\W+", "_", f"_{t}"), resource


def limits_of(data: Instance) -> Iterator[tuple[str, RouteLimit]]:
    if data.windows is not None or data.max_duration is not None:
        service = 0 if data.service is None else data.service
        time = Resource(step=Travel(data), visit=service, window=data.windows, clock=data.clock)
        yield "time", time
        if data.max_duration is not None:
            yield "duration", Duration(time, limit=data.max_duration)

    if data.max_distance is not None:
        yield "mileage", Resource(step=Lengths(data), limit=data.max_distance)

    if data.max_stops is not None:
        yield "stops", Resource(visit=1, limit=data.max_stops)


class Apart(Resource):
    """No route serves two of these clients."""

    def __init__(self, *clients: int) -> None:
        super().__init__(visit=dict.fromkeys(_distinct(self, clients), 1), limit=1)


class Together(Resource):
    """One route serves all these clients, or none is served."""

    def __init__(self, *clients: int) -> None:
        # The first runs up a debt, and each of the others pays one part of it.
        first, *others = _distinct(self, clients)
        start = len(others)
        visit = {first: start, **dict.fromkeys(others, -1)}
        super().__init__(
            visit=visit,
            window={0: (start, start)},
            limit=2 * start,
            together=clients,
            balanced=True,
        )


class Before(Resource):
    """One route serves both clients, in this order.

    With `same_route=False` they may be on two routes, and the order then does not matter.
    """

    def __init__(self, first: int, second: int, *, same_route: bool = True) -> None:
        pair = _distinct(self, (first, second))
        if same_route:  # the first unlocks the second
            window = {0: (1, 1), second: (0, 0)}
            super().__init__(
                visit={first: -1, second: 1}, window=window, limit=1, together=pair, balanced=True
            )
        else:  # the second locks the first out
            super().__init__(visit={second: 1}, window={first: (0, 0)}, limit=1)


def _distinct(rule: Resource, clients: Iterable[int]) -> tuple[int, ...]:
    listed = tuple(clients)
    if len(listed) < 2 or 0 in listed or any(listed.count(one) > 1 for one in listed):
        raise ModelError(f"{type(rule).__name__} takes two or more different clients, not {listed}")
    return listed
