"""A copy of an instance with some arguments changed."""

from collections.abc import Mapping, Sized
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance.origin import Origin

if TYPE_CHECKING:
    from cvrp_pyomo.instance import Instance


def changed(instance: "Instance", changes: Mapping[str, Any]) -> "Instance":
    stale = sorted(changes.keys() & {"coordinates", "metric", "rounding"})
    if stale and instance.matrix is not None and "matrix" not in changes:
        raise InputError(
            f"the costs come from the matrix, and would not follow the new {stale[0]}; "
            "give matrix=None too, or the matrix to use"
        )
    if instance.vehicles and "capacity" in changes and "vehicles" not in changes:
        raise InputError("the capacities are those of the vehicle types; give `vehicles` anew")
    kept = _loads_for(instance, changes)
    if instance.ids == tuple(range(instance.n + 1)) and changes.keys() >= {"demands"}:
        demands = changes["demands"]
        if isinstance(demands, Sized) and len(demands) != instance.n + 1:
            kept["ids"] = ()  # nobody chose them
    kept["origin"] = Origin()
    copy = replace(instance, **{**kept, **changes})
    if "origin" not in changes:
        vars(copy)["origin"] = _origin_of(copy, instance, changes)
    return copy


def _origin_of(copy: "Instance", instance: "Instance", changes: Mapping[str, Any]) -> Origin:
    """What is still true of the copy. A stop's texts follow its id."""
    origin, vertex = instance.origin, {one: at for at, one in enumerate(instance.ids)}
    texts = tuple(
        (title, tuple(cells[vertex[one]] if one in vertex else "" for one in copy.ids))
        for title, cells in origin.texts
    )
    kept = set(copy.ids)
    return replace(
        origin,
        texts=texts,
        namesakes=tuple(pair for pair in origin.namesakes if pair[0] in kept),
        fleet_source=origin.fleet_source if copy.fleet == instance.fleet else "",
        times_source="" if "times" in changes else origin.times_source,
        costs_source="" if "matrix" in changes else origin.costs_source,
        depot_at=None if "coordinates" in changes else origin.depot_at,
        first_day="" if "windows" in changes else origin.first_day,
        single_vehicles=() if "vehicles" in changes else origin.single_vehicles,
        fleet_table=None if "vehicles" in changes else origin.fleet_table,
    )


def _loads_for(instance: "Instance", changes: Mapping[str, Any]) -> dict[str, Any]:
    """As arguments of the constructor: by name, if the `changes` go by the loads' names."""
    given = (changes.get(key) for key in ("demands", "pickups"))
    names = {one.name for one in instance.loads} - {""}
    is_named = any(
        hasattr(one, "keys") and names & set(one.keys()) for one in given if one is not None
    )
    if not is_named and not isinstance(changes.get("capacity"), Mapping):
        exact = instance.exact_demands, instance.exact_capacity, instance.exact_pickups
        return dict(zip(("demands", "capacity", "pickups"), exact, strict=True))
    return {
        "capacity": {one.name: one.capacity for one in instance.loads},
        "demands": {one.name: one.deliver for one in instance.loads},
        "pickups": {one.name: one.collect for one in instance.loads if one.collect},
    }
