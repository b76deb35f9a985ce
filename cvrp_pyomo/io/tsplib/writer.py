"""An instance as CVRPLIB text that reads back to the same problem."""

from collections.abc import Iterator

import numpy as np

from cvrp_pyomo.common.amounts import amount_text
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io.output import checked_suffix, write_atomically
from cvrp_pyomo.io.source import PathLike
from cvrp_pyomo.io.tsplib.reader import WEIGHT_TYPES


def write_instance(instance: Instance, path: PathLike) -> None:
    checked_suffix(path, "an instance")
    write_atomically(path, instance_text(instance))


def instance_text(instance: Instance) -> str:
    """Positive ids that rise from client to client are kept; others become 1..n+1."""
    return "".join(f"{line}\n" for line in _lines(instance))


def exact_text(value: float) -> str:
    """The shortest text that reads back to the same number; 3.0 is "3"."""
    return str(value).removesuffix(".0")


def _lines(instance: Instance) -> Iterator[str]:
    ids, weight_type = _ids(instance), _weight_type(instance)
    order = sorted(range(len(ids)), key=ids.__getitem__)
    capacity, *demands = _load_texts(instance)
    yield f"NAME : {' '.join(instance.name.split())}"
    if instance.fleet.rule == "exactly":
        yield f"COMMENT : No of trucks: {instance.fleet.vehicles}"
    yield f"TYPE : {'CVRP' if instance.symmetric else 'ACVRP'}"
    yield f"DIMENSION : {len(ids)}"
    yield f"EDGE_WEIGHT_TYPE : {weight_type}"
    if weight_type == "EXPLICIT":
        yield "EDGE_WEIGHT_FORMAT : FULL_MATRIX"
    yield f"CAPACITY : {capacity}"
    if instance.fleet.rule == "at_most":
        yield f"VEHICLES : {instance.fleet.vehicles}"
    if weight_type == "EXPLICIT":
        yield "EDGE_WEIGHT_SECTION"
        for row in instance.replace(open_routes=False).costs[np.ix_(order, order)]:
            yield " ".join(map(exact_text, row.tolist()))
    if instance.coordinates is not None:
        yield "NODE_COORD_SECTION"
        for vertex in order:
            yield " ".join(map(exact_text, [ids[vertex], *instance.coordinates[vertex].tolist()]))
    yield "DEMAND_SECTION"
    yield from (f"{ids[vertex]} {demands[vertex]}" for vertex in order)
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


def _load_texts(instance: Instance) -> list[str]:
    """The capacity, then the demands; in whole units if the unit has no decimal form, as 1/3."""
    if "/" in amount_text(instance.demand_unit):
        return list(map(str, [instance.whole_capacity, *instance.whole_demands.tolist()]))
    return list(map(amount_text, [instance.exact_capacity, *instance.exact_demands]))
