"""The fleet as the search sees it: each kind of vehicle with an instance of its own."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance.fleet import Fleet
from cvrp_pyomo.instance.vehicles import Depot, VehicleType, hours

_NO_FLEET = dict.fromkeys(("penalties", "alternatives", "served_by")) | {
    "vehicles": (),
    "depots": (),
}


@dataclass(frozen=True, eq=False)
class Kind:
    """Vehicle types that differ only in their names and counts."""

    name: str
    """That of the first, made unique."""
    members: tuple[int, ...]
    """Their places in `instance.types`."""
    count: float
    distance_cost: float
    serves: Flags
    """By vertex."""
    instance: Any
    """With its depot as vertex 0, its capacities, hours and limits, and its fixed cost as
    `vehicle_cost`. Its `costs` are distances.
    """

    @property
    def open_links(self) -> Flags:
        return np.asarray(np.isfinite(self.instance.costs) & self.serves & self.serves[:, None])


class Choice(NamedTuple):
    """Exactly one of these clients is served, or none if the penalty is paid."""

    clients: tuple[int, ...]
    penalty: float
    """Infinite if one has to be."""


def kinds_of(instance: Any) -> tuple[Kind, ...]:
    alike: dict[object, list[int]] = {}
    serves = []
    for number, one in enumerate(instance.types):
        names = instance.served_by or [None] * (instance.n + 1)
        serves.append(np.array([some is None or one.name in some for some in names]))
        key = repr(replace(one, name="", count=None)), serves[-1].tobytes()
        alike.setdefault(key, []).append(number)
    kinds: list[Kind] = []
    for members in alike.values():
        first = instance.types[members[0]]
        name, count = first.name, sum(instance.types[k].most for k in members)
        while any(name == kind.name for kind in kinds):
            name += f" {members[0] + 1}"
        try:
            own = _as_driven_by(instance, first)
        except InputError as error:
            raise InputError(f"for the vehicle {first.name}, {error}") from None
        kinds.append(
            Kind(name, tuple(members), count, first.distance_cost, serves[members[0]], own)
        )
    return tuple(kinds)


def choices_of(instance: Any) -> tuple[Choice, ...]:
    """In the order of their first clients."""
    groups: dict[object, list[int]] = {}
    for client in range(1, instance.n + 1):
        label = instance.alternatives and instance.alternatives[client]
        groups.setdefault(label or client, []).append(client)
    choices = []
    for label, clients in groups.items():
        penalties = {
            math.inf if instance.penalties is None else instance.penalties[i] for i in clients
        }
        if len(penalties) > 1:
            raise InputError(f"the alternatives {label!r} must all have the same penalty")
        choices.append(Choice(tuple(clients), float(penalties.pop())))
    return tuple(choices)


def simplest(instance: Any) -> Any:
    """The same problem with no vehicle types, if there is one; else the instance itself."""
    kind, *others = instance.kinds
    fewest, most = instance.fleet.counts
    if others or instance.has_choices or kind.distance_cost != 1 or not kind.serves.all():
        return instance
    if kind.count < max(1, fewest):
        return instance
    fleet = instance.fleet if most <= kind.count else Fleet("at_most", int(kind.count))
    return kind.instance.replace(fleet=fleet)


def _as_driven_by(instance: Any, vehicle: VehicleType) -> Any:
    assert isinstance(vehicle.capacity, Mapping)
    capacities = {name: _above_zero(instance, name, one) for name, one in vehicle.capacity.items()}
    changes = _NO_FLEET | {"capacity": capacities[""] if [*capacities] == [""] else capacities}
    for name in ("max_duration", "max_distance", "max_stops", "speed"):
        changes |= {} if getattr(vehicle, name) is None else {name: getattr(vehicle, name)}
    blank = np.tile((0.0, math.inf), (instance.n + 1, 1))
    windows = (blank if instance.windows is None else instance.windows).tolist()
    for depot in instance.depots:
        if depot.name == vehicle.depot:
            changes |= _from_depot(instance, depot)
            windows[0] = depot.earliest, depot.latest
    windows[0] = hours(windows[0], vehicle)
    cost = instance.vehicle_cost + vehicle.fixed_cost
    own = {"windows": windows, "vehicle_cost": cost, "fleet": Fleet(), "origin": instance.origin}
    return instance.replace(**changes, **own)


def _above_zero(instance: Any, name: str, capacity: Any) -> Fraction:
    """A vehicle with no room for a load has less than any stop needs."""
    load = next(one for one in instance.loads if one.name == name)
    return Fraction(capacity) or min(
        filter(None, (*load.deliver, *(load.collect or ()), 1))
    ) / Fraction(2)


def _from_depot(instance: Any, depot: Depot) -> dict[str, Any]:
    changes: dict[str, Any] = {"ids": (depot.name, *instance.ids[1:]), "coordinates": None}
    if instance.coordinates is not None and depot.at is not None:
        if len(depot.at) != instance.coordinates.shape[1]:
            raise InputError(f"the depot {depot.name} needs as many coordinates as the stops have")
        changes["coordinates"] = np.vstack((depot.at, instance.coordinates[1:]))
    elif instance.matrix is None:
        raise InputError(f"the depot {depot.name} needs its coordinates")
    changes["matrix"] = _with_lines(instance.matrix, depot, "costs")
    changes["times"] = _with_lines(instance.times, depot, "times")
    if instance.service is not None or depot.service is not None:
        at_clients = [0] * instance.n if instance.service is None else instance.service[1:]
        changes["service"] = [depot.service, *at_clients]
    return changes


def _with_lines(matrix: Floats | None, depot: Depot, what: str) -> Floats | None:
    out, back = getattr(depot, f"{what}_out"), getattr(depot, f"{what}_back")
    if matrix is None:
        if out or back:
            raise InputError(
                f"the depot {depot.name} has {what}, but the stops have no such matrix"
            )
        return None
    back = out if back is None else back
    if out is None or not len(out) == len(back) == len(matrix) - 1:
        raise InputError(f"the depot {depot.name} needs `{what}_out`, with one for each client")
    matrix = matrix.copy()
    matrix[0, 1:], matrix[1:, 0] = out, back
    return matrix
