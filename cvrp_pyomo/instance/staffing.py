"""Checks what an instance is told about its vehicles, its depots and its optional stops."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from cvrp_pyomo.common.amounts import exact_amount
from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.common.errors import InputError, unknown
from cvrp_pyomo.instance import timing
from cvrp_pyomo.instance.vehicles import Depot, VehicleType


def with_capacities(
    vehicles: Iterable[VehicleType], capacity: Any, load_name: str, other_loads: Sequence[Any]
) -> tuple[tuple[VehicleType, ...], Any, tuple[Any, ...]]:
    """The types with all their capacities; and the largest, as `capacity` and `other_loads`."""
    vehicles = _records(vehicles, VehicleType)
    if not vehicles:
        if capacity is None:
            raise InputError("an instance needs a capacity, or vehicle types that have one")
        return (), capacity, tuple(other_loads)
    first = vehicles[0].capacity
    is_named = isinstance(capacity if capacity is not None else first, Mapping)
    if capacity is None and isinstance(first, Mapping):
        capacity, is_named = dict.fromkeys(first), "" not in first
    elif not is_named:
        capacity = {load_name: capacity} | {one.name: one.capacity for one in other_loads}
    defaults = {
        k: None if c is None else exact_amount(c, "the capacity") for k, c in capacity.items()
    }
    vehicles = tuple(one.with_capacities(defaults) for one in vehicles)
    own: list[Any] = [one.capacity for one in vehicles]
    largest: dict[str, Fraction] = {name: max(one[name] for one in own) for name in defaults}
    if is_named:
        return vehicles, largest, ()
    others = tuple(replace(one, capacity=largest[one.name]) for one in other_loads)
    return vehicles, largest[load_name], others


def checked_depots(depots: Iterable[Depot], ids: Sequence[object]) -> tuple[Depot, ...]:
    depots = _records(depots, Depot)
    names = [*map(str, ids), *(str(one.name) for one in depots)]
    for name in names[len(ids) :]:
        if names.count(name) > 1:
            raise InputError(f"duplicate id {name!r}")
    return depots


def at_their_depots(
    vehicles: Sequence[VehicleType], names: Sequence[int | str]
) -> tuple[VehicleType, ...]:
    by_text, placed = {str(name): name for name in names}, []
    for one in vehicles:
        if one.depot is None and len(names) > 1:
            raise InputError(f"there are several depots, so {one.name} has to name its own")
        if one.depot is not None and str(one.depot) not in by_text:
            raise InputError(f"{one.name} has an {unknown('depot', str(one.depot), by_text)}")
        placed.append(
            replace(one, depot=names[0] if one.depot is None else by_text[str(one.depot)])
        )
    return tuple(placed)


def has_clock(vehicles: Sequence[VehicleType], depots: Sequence[Depot]) -> bool:
    records: list[Any] = [*vehicles, *depots]
    ends = (end for one in records for end in (one.earliest, one.latest))
    return any(timing.clock_minutes(end) is not None for end in ends)


def checked_penalties(given: Sequence[Any], ids: Sequence[object]) -> Floats | None:
    """Infinite for a stop that is required. None if all are."""
    pairs = zip(given[1:], ids[1:], strict=True)
    listed = (timing.quantity(one, f"the penalty of {name}", math.inf) for one, name in pairs)
    penalties = np.array([math.inf, *listed])
    penalties.flags.writeable = False
    return penalties if np.isfinite(penalties).any() else None


def checked_alternatives(given: Sequence[Any]) -> tuple[str | None, ...] | None:
    labels = (None, *(None if one is None or one == "" else str(one) for one in given[1:]))
    return labels if any(labels) else None


def checked_served_by(
    given: Sequence[Any], ids: Sequence[object], types: Sequence[VehicleType]
) -> tuple[frozenset[str] | None, ...] | None:
    """None stands for every type."""
    known, allowed = {one.name for one in types}, list[frozenset[str] | None]([None])
    for names, stop in zip(given[1:], ids[1:], strict=True):
        is_one = isinstance(names, str) or not np.iterable(names)
        some = None if names is None else frozenset(map(str, [names] if is_one else names))
        for name in sorted((some or set()) - known):
            raise InputError(f"{stop} names an {unknown('vehicle type', name, known)}")
        allowed.append(None if some is None or some == known else some)
    return tuple(allowed) if any(one is not None for one in allowed) else None


def census(instance: Any) -> list[str]:
    """What a mixed instance has, such as "2 depots"."""
    counts = {
        ("vehicle type", "vehicle types"): len(instance.types),
        ("depot", "depots"): len(instance.depots) + 1,
        ("optional stop", "optional stops"): sum(c.penalty < math.inf for c in instance.choices),
        ("group of alternatives", "groups of alternatives"): sum(
            len(one.clients) > 1 for one in instance.choices
        ),
    }
    return [f"{count} {nouns[count > 1]}" for nouns, count in counts.items() if count]


def _records(given: Any, kind: type) -> tuple[Any, ...]:
    records = tuple(given) if isinstance(given, Iterable) else (None,)
    if not all(isinstance(one, kind) for one in records):
        raise InputError(f"expected a list of {kind.__name__}, not {str(given)[:60]}")
    return records
