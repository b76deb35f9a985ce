"""The vehicles that a VRPLIB file lists one by one. Those that are alike make one type."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence, Set
from typing import Any, NamedTuple

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import VehicleType
from cvrp_pyomo.io.source import whole_number
from cvrp_pyomo.io.tsplib import sections
from cvrp_pyomo.io.tsplib.entries import VEHICLE_FIELDS, Entry

_COSTS = ("VEHICLES_FIXED_COST", "VEHICLES_UNIT_DISTANCE_COST")


class Listed(NamedTuple):
    types: list[VehicleType]
    singles: tuple[int, ...] = ()
    """The type of each vehicle, from 1."""
    served_by: list[list[str]] | None = None


def listed_vehicles(entries: Mapping[str, Entry], ids: Sequence[int], depots: int) -> Listed:
    """The ids of the `depots` come first."""
    shared, columns = _shared_costs(entries), _columns(entries, ids, depots)
    if not columns:
        names = {node: str(node) if depots > 1 else "vehicle" for node in ids[:depots]}
        return Listed([VehicleType(names[node], depot=node, **shared) for node in names if shared])
    if depots > 1 and "depot" not in columns:
        raise InputError("there are several depots, so the vehicles need a VEHICLES_DEPOT_SECTION")
    rows = list(zip(*columns.values(), strict=True))
    counts, types, allowed = Counter(rows), [], []
    for number, (row, count) in enumerate(counts.items(), 1):
        fields = dict(zip(columns, row, strict=True))
        allowed.append(fields.pop("clients", None))
        types.append(VehicleType(f"type {number}", count=count, **shared, **fields))
    numbers = {row: number for number, row in enumerate(counts, 1)}
    listed = Listed(types, tuple(numbers[row] for row in rows))
    if "clients" not in columns:
        return listed
    pairs = list(zip(types, allowed, strict=True))
    return listed._replace(served_by=[[t.name for t, some in pairs if i in some] for i in ids])


def _shared_costs(entries: Mapping[str, Entry]) -> dict[str, Any]:
    costs = {}
    for keyword in entries.keys() & _COSTS:
        with entries[keyword].blame():
            costs[VEHICLE_FIELDS[keyword]] = sections.time(entries[keyword].value, keyword)
    return costs


def _columns(entries: Mapping[str, Entry], ids: Sequence[int], depots: int) -> dict[str, list[Any]]:
    """For each field that has a section, the value of each vehicle."""
    columns: dict[str, list[Any]] = {}
    size, nodes = None, {"depot": set(ids[:depots]), "clients": set(ids)}
    for keyword, field in VEHICLE_FIELDS.items():
        if not (section := entries.get(f"{keyword}_SECTION")):
            continue
        if rival := entries.get(keyword):
            raise section.error(f"{keyword} on line {rival.line} gives the same; remove one")
        values = {}
        for line, vehicle, words in sections.node_lines(section):
            with section.blame(line):
                values[vehicle] = _value(field, vehicle, words, nodes.get(field, set()))
        size = size or _stated_size(entries) or len(values)
        if not values or len(values) != size or sorted(values) != list(range(1, size + 1)):
            raise section.error(
                f"{section.keyword} needs a line for each vehicle from 1 to {size or 'the last'}, "
                f"and has {len(values)}; is it truncated, or is VEHICLES wrong?"
            )
        columns[field] = [values[vehicle] for vehicle in sorted(values)]
    kind = entries.get("TYPE")
    if kind and not columns and re.match(r"(MD|PC)*(H|FSM)", kind.term):
        raise kind.error(f"TYPE {kind.value} needs a CAPACITY_SECTION; is the file truncated?")
    return columns


def _stated_size(entries: Mapping[str, Entry]) -> int | None:
    if not (entry := entries.get("VEHICLES")):
        return None
    with entry.blame():
        return whole_number(entry.value, "a number of vehicles")


def _value(field: str, vehicle: int, words: list[str], known: Set[int]) -> object:
    what = f"the {field.replace('_', ' ')} of vehicle {vehicle}"
    if field != "clients" and len(words) != 1:
        second = "; a second capacity is not supported in this format" * (field == "capacity")
        raise InputError(f"{what} must be one number{second * bool(words)}")
    if field == "capacity":
        return sections.amount(words[0], what)
    if field not in ("depot", "clients"):
        return sections.time(words[0], what, endless=field.startswith("max"))
    nodes = [whole_number(word, "a node id") for word in " ".join(words).split()]
    for node in (one for one in nodes if one not in known):
        among = "in DEPOT_SECTION" if field == "depot" else "among the nodes"
        raise InputError(f"vehicle {vehicle} names node {node}, which is not {among}")
    return nodes[0] if field == "depot" else frozenset(nodes)
