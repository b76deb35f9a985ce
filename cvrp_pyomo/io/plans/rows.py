"""A plan stop by stop, as plain records. Every handout is made from them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

from cvrp_pyomo.instance import Instance, Origin
from cvrp_pyomo.instance.cargo import Cargo
from cvrp_pyomo.instance.timing import legs
from cvrp_pyomo.io.sheets import headers

Names = Mapping[int | str, str]
"""By id."""


class Amounts(NamedTuple):
    """Of one load, at one stop."""

    demand: Fraction
    pickup: Fraction
    delivered: Fraction | None = None
    """On the route so far."""
    on_board: Fraction | None = None
    """On leaving the stop."""


class Times(NamedTuple):
    """A departure has no arrival and starts with the loading. A return has an arrival alone."""

    arrival: float | None = None
    waiting: float | None = None
    start: float | None = None
    leave: float | None = None


class Stop(NamedTuple):
    client: int
    """0 for a depot."""
    id: int | str
    name: str
    """What a person calls it: the id, unless the table has names too. Two stops may share one."""
    texts: tuple[str, ...]
    """Its cell under each of the plan's `titles`."""
    point: tuple[float, ...] | None
    earliest: float | None
    latest: float | None
    penalty: float | None
    """None if it has to be served."""
    loads: tuple[Amounts, ...]
    """In the order of the instance's."""
    position: int | None = None
    """0 for the departure. The return has none, nor has a stop that is left out."""
    leg_length: float | None = None
    """From the place before."""
    times: Times = Times()


class Route(NamedTuple):
    number: int
    vehicle_type: int
    """From 1."""
    vehicle: str
    depot: int | str
    capacities: tuple[Fraction, ...]
    departure: Stop
    stops: list[Stop]
    way_back: Stop | None
    """None if routes are open."""
    length: float
    cost: float
    """The fixed cost, and that of the distance."""

    @property
    def rows(self) -> list[Stop]:
        return [self.departure, *self.stops, *filter(None, [self.way_back])]

    @property
    def end(self) -> float | None:
        """The return, or the end of an open route's last service."""
        return self.way_back.times.arrival if self.way_back else self.rows[-1].times.leave

    @property
    def fullest(self) -> tuple[Fraction, ...]:
        """The most that it has on board, of each load."""
        by_load = zip(*(stop.loads for stop in self.rows), strict=True)
        return tuple(max(one.on_board or Fraction() for one in load) for load in by_load)


@dataclass(frozen=True)
class Plan:
    instance: Instance
    routes: list[Route]
    left_out: list[Stop]

    @staticmethod
    def of(
        instance: Instance, routes: Sequence[Sequence[int]], vehicles: Iterable[int] | None = None
    ) -> "Plan":
        """`vehicles` has each route's type, from 1. Without it, all are of the first."""
        trips = enumerate(zip(routes, vehicles or [1] * len(routes), strict=True), 1)
        labels = *instance.ids, *instance.depot_names[1:]
        names = dict(zip(labels, names_of(instance), strict=True))
        return Plan(
            instance,
            [_route(instance, names, number, *trip) for number, trip in trips],
            [_stop(instance, instance, names, client) for client in instance.skipped(routes)],
        )

    @property
    def titles(self) -> list[str]:
        """Of the columns that are copied from the table of stops."""
        return [title for title, _ in self.instance.origin.texts]


def _route(
    instance: Instance, names: Names, number: int, clients: Sequence[int], vehicle: int
) -> Route:
    own, kind = instance.driven_by(vehicle), instance.types[vehicle - 1]
    lengths = own.link_costs(*legs(clients)).tolist()
    columns = (
        [0, *clients, 0],
        [*range(len(clients) + 1), None],
        [0.0, *lengths],
        _times(own, clients) if instance.is_timed else [Times()] * (len(clients) + 2),
        zip(*(_amounts(load, clients) for load in own.loads), strict=True),
    )
    first, *stops, last = (
        _stop(instance, own, names, vertex)._replace(
            position=position, leg_length=length, times=times, loads=loads
        )
        for vertex, position, length, times, loads in zip(*columns, strict=True)
    )
    assert isinstance(kind.capacity, dict)
    rooms = tuple(Fraction(kind.capacity[load.name]) for load in instance.loads)
    length, way_back = math.fsum(lengths), None if instance.open_routes else last
    cost = own.vehicle_cost * bool(clients) + kind.distance_cost * length
    return Route(number, vehicle, kind.name, first.id, rooms, first, stops, way_back, length, cost)


def _stop(instance: Instance, own: Instance, names: Names, vertex: int) -> Stop:
    """`own` is the instance as the vehicle sees it, with its depot and its hours."""
    origin, label = instance.origin, own.ids[vertex]
    texts = dict(origin.depot_texts).get(label) if vertex == 0 else None
    texts = texts or tuple(cells[vertex] for _, cells in origin.texts)
    opens, closes = (0, math.inf) if own.windows is None else own.windows[vertex].tolist()
    penalty = math.inf if instance.penalties is None else float(instance.penalties[vertex])
    return Stop(
        client=vertex,
        id=label,
        name=names[label],
        texts=texts,
        point=None if own.coordinates is None else tuple(own.coordinates[vertex].tolist()),
        earliest=opens or None,
        latest=closes if closes < math.inf else None,
        penalty=penalty if penalty < math.inf else None,
        loads=tuple(Amounts(one.deliver[vertex], _pickup(one, vertex)) for one in own.loads),
    )


def names_of(instance: Instance) -> list[str]:
    """By vertex, and then for each further depot."""
    origin, further = instance.origin, instance.depot_names[1:]
    shared = dict(origin.namesakes)
    names = [str(shared.get(one, one)) for one in (*instance.ids, *further)]
    if (at := _column_of_names(origin)) is None:
        return names
    at_depots = {label: texts[at] for label, texts in origin.depot_texts}
    cells = *origin.texts[at][1], *map(at_depots.get, further)
    return [cell or name for cell, name in zip(cells, names, strict=True)]


def _column_of_names(origin: Origin) -> int | None:
    """Among the `texts`, if the ids are something else, such as order numbers."""
    used = dict(origin.table.roles if origin.table else ())
    found = []
    for at, (title, _) in enumerate(origin.texts if "name" not in used else ()):
        roles, is_carried = headers.roles([title], headers.STOPS), title in origin.carried
        is_given = not (is_carried or roles)  # only --column keeps such a title from being carried
        if ("name" in roles or is_given) and title not in used.values():
            found.append((is_carried, at))
    return min(found)[1] if found else None


def _pickup(load: Cargo, vertex: int) -> Fraction:
    return load.collect[vertex] if load.collect else Fraction()


def _amounts(load: Cargo, clients: Sequence[int]) -> list[Amounts]:
    vertices, on_board = [0, *clients, 0], load.on_board(clients)
    demands = [load.deliver[vertex] for vertex in vertices]
    pickups = [_pickup(load, vertex) for vertex in vertices]
    return list(map(Amounts, demands, pickups, accumulate(demands), [*on_board, on_board[-1]]))


def _times(own: Instance, clients: Sequence[int]) -> list[Times]:
    depart, visits, end = own.schedule(clients)
    loading = 0 if own.service is None else float(own.service[0])
    # The waiting is a difference, which would show the float noise of both times.
    waits = (round(start - at, 9) if start > at else 0.0 for at, start, _ in visits)
    stops = (Times(at, wait, *rest) for wait, (at, *rest) in zip(waits, visits, strict=True))
    return [Times(start=depart, leave=depart + loading), *stops, Times(arrival=end)]
