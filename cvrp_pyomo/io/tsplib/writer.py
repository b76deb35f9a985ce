"""An instance as CVRPLIB text that reads back to the same problem."""

import math
from collections.abc import Iterator

import numpy as np

from cvrp_pyomo.common.amounts import amount_text
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io.output import checked_suffix, write_atomically
from cvrp_pyomo.io.source import PathLike
from cvrp_pyomo.io.tsplib.reader import WEIGHT_TYPES
from cvrp_pyomo.io.tsplib.rules import LIMITS


def write_instance(instance: Instance, path: PathLike) -> None:
    checked_suffix(path, "an instance")
    write_atomically(path, instance_text(instance))


def instance_text(instance: Instance) -> str:
    """Positive ids that rise from client to client are kept; others become 1..n+1."""
    _refuse_what_would_be_lost(instance)
    return "".join(f"{line}\n" for line in _lines(instance))


def exact_text(value: float) -> str:
    """The shortest text that reads back to the same number; 3.0 is "3"."""
    return str(value).removesuffix(".0")


def _refuse_what_would_be_lost(instance: Instance) -> None:
    held = {
        "several capacities": bool(instance.other_loads),
        "a matrix of travel times (times)": instance.times is not None,
        "a speed": instance.speed is not None,
        "a limit on stops (max_stops)": instance.max_stops is not None,
        "a cost for each vehicle (vehicle_cost)": instance.vehicle_cost > 0,
        "open routes": instance.open_routes,
        "vehicle types (vehicles)": bool(instance.vehicles),
        "several depots": bool(instance.depots),
        "alternatives": instance.alternatives is not None,
        "stops that only some types may serve (served_by)": instance.served_by is not None,
        "a penalty of 0": instance.penalties is not None and not instance.penalties.all(),
    }
    if lost := [name for name, is_held in held.items() if is_held]:
        raise InputError(
            f"a .vrp file cannot hold {' or '.join(lost)}; "
            "write a copy without, and give those as options when reading"
        )


def _lines(instance: Instance) -> Iterator[str]:
    ids, weight_type = _ids(instance), _weight_type(instance)
    order = sorted(range(len(ids)), key=ids.__getitem__)
    capacity, columns = _node_columns(instance)
    yield f"NAME : {' '.join(instance.name.split())}"
    if instance.fleet.rule == "exactly":
        yield f"COMMENT : No of trucks: {instance.fleet.vehicles}"
    kind = "CVRP" if instance.symmetric else "ACVRP"
    yield f"TYPE : {kind}{'' if instance.windows is None else 'TW'}"
    yield f"DIMENSION : {len(ids)}"
    yield f"EDGE_WEIGHT_TYPE : {weight_type}"
    if weight_type == "EXPLICIT":
        yield "EDGE_WEIGHT_FORMAT : FULL_MATRIX"
    yield f"CAPACITY : {capacity}"
    if instance.fleet.rule == "at_most":
        yield f"VEHICLES : {instance.fleet.vehicles}"
    yield from _limits(instance)
    if weight_type == "EXPLICIT":
        yield "EDGE_WEIGHT_SECTION"
        for row in instance.costs[np.ix_(order, order)]:
            yield " ".join(map(exact_text, row.tolist()))
    if instance.coordinates is not None:
        yield "NODE_COORD_SECTION"
        for vertex in order:
            yield " ".join(map(exact_text, [ids[vertex], *instance.coordinates[vertex].tolist()]))
    for keyword, texts in columns.items():
        yield keyword
        yield from (f"{ids[vertex]} {texts[vertex]}" for vertex in order)
    yield from ("DEPOT_SECTION", str(ids[0]), "-1", "EOF")


def _ids(instance: Instance) -> list[int]:
    ids = [one for one in instance.ids if isinstance(one, int) and 0 < one < 10**18]
    if len(ids) == len(instance.ids) and ids[1:] == sorted(ids[1:]):
        return ids
    return list(range(1, instance.n + 2))


def _weight_type(instance: Instance) -> str:
    if instance.coordinates is not None:
        wanted = (instance.metric, instance.rounding, instance.coordinates.shape[1])
        for name, weights in WEIGHT_TYPES.items():
            if weights == wanted:
                return name
    return "EXPLICIT"


def _limits(instance: Instance) -> Iterator[str]:
    """As DISTANCE, which more programs read, where that means the same."""
    has_service = instance.service is not None and instance.service.any()
    same = "max_distance" if not has_service else "max_duration" * (instance.windows is None)
    for keyword, name in LIMITS.items():
        if (limit := getattr(instance, name)) is not None:
            yield f"{'DISTANCE' if name == same and limit else keyword} : {exact_text(limit)}"


def _node_columns(instance: Instance) -> tuple[str, dict[str, list[str]]]:
    """The capacity; and by the keyword of its section, a text for each vertex."""
    loads = {"DEMAND_SECTION": instance.exact_demands, "BACKHAUL_SECTION": instance.exact_pickups}
    amounts = [instance.exact_capacity, *instance.exact_demands, *(instance.exact_pickups or ())]
    scale = 1
    if any("/" in amount_text(one) for one in amounts):  # 1/3 has no decimal form
        scale = math.lcm(*(one.denominator for one in amounts))
    columns = {
        keyword: [amount_text(one * scale) for one in load]
        for keyword, load in loads.items()
        if load
    }
    if instance.windows is not None:
        pairs = instance.windows.tolist()
        columns["TIME_WINDOW_SECTION"] = [" ".join(map(exact_text, pair)) for pair in pairs]
    if instance.service is not None:
        columns["SERVICE_TIME_SECTION"] = list(map(exact_text, instance.service.tolist()))
    if instance.penalties is not None:
        prizes = np.nan_to_num(instance.penalties, posinf=0)
        columns["PRIZE_SECTION"] = list(map(exact_text, prizes.tolist()))
    return amount_text(instance.exact_capacity * scale), columns
