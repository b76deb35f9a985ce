"""A solution's routes and costs in words, for every output to share."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from cvrp_pyomo.checker import Verdict
from cvrp_pyomo.common.amounts import amount_text
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.instance.cargo import Cargo
from cvrp_pyomo.instance.timing import time_text
from cvrp_pyomo.solving.summary import (
    capacity_of,
    has_loads,
    moment_text,
    number_text,
    vehicle_text,
)


class RouteFigures(NamedTuple):
    load: str
    length: str
    share: float
    """Of the capacity that it fills the most."""
    depart: str = ""
    end: str = ""


class CostParts(NamedTuple):
    fixed: float
    distance: float
    penalties: float

    @staticmethod
    def of(verdict: Verdict) -> "CostParts | None":
        if verdict.cost is None:
            return None
        rest = round(verdict.cost - verdict.fixed_cost - verdict.penalties, 12)
        return CostParts(verdict.fixed_cost, max(rest, 0), verdict.penalties)

    def __str__(self) -> str:
        fixed, distance, penalties = map(number_text, self)
        return f"Cost: {fixed} fixed + {distance} for the distance + {penalties} in penalties"


def route_figures(instance: Instance, route: list[int], vehicle: int) -> RouteFigures:
    own = instance.driven_by(vehicle)
    length = float(own.link_costs([0, *route], [*route, 0]).sum())
    loads = [_load_text(load, route) for load in own.loads]
    if instance.vehicles:
        rooms = (capacity_of(instance.types[vehicle - 1], load) for load in own.loads)
        loads = [f"{text} of {amount_text(room)}" for text, room in zip(loads, rooms, strict=True)]
    share = max(load.fullest(route) / load.capacity for load in own.loads)
    figures = RouteFigures(", ".join(loads), number_text(length), float(share))
    if not instance.is_timed:
        return figures
    depart, _, end = own.schedule(route)
    return figures._replace(depart=moment_text(instance, depart), end=moment_text(instance, end))


def _load_text(load: Cargo, route: list[int]) -> str:
    amounts = load.on_board(route)
    if not load.collect:
        return load.text(amounts[0])
    ends = f"{load.text(amounts[0])} out / {amount_text(amounts[-1])} back"
    has_peak = max(amounts) > max(amounts[0], amounts[-1])
    return f"{ends} / {amount_text(max(amounts))} at most" if has_peak else ends


def route_lines(instance: Instance, number: int, route: list[int], vehicle: int) -> list[str]:
    """One line, and under it the timetable if there is one."""
    figures = route_figures(instance, route, vehicle)
    load = f"{'' if instance.load_name else 'load '}{figures.load}, " * has_loads(instance)
    facts = f"{load}length {figures.length}"
    if instance.vehicles or instance.depots:
        facts = f"{vehicle_text(instance, vehicle)}, {facts}"
    names = _names(instance, route)
    stops = (" > " if _has_names(instance) else " ").join(names)
    if not instance.is_timed:
        return [f"Route {number} ({facts}): {stops}"]
    facts += (
        f", departs {figures.depart}, {'ends' if instance.open_routes else 'returns'} {figures.end}"
    )
    rows = [["arrive", "start", "leave", "window", "stop"]]
    visits = instance.driven_by(vehicle).schedule(route).stops
    for client, name, visit in zip(route, names, visits, strict=True):
        rows.append(
            [*(moment_text(instance, time) for time in visit), window_text(instance, client), name]
        )
    shown = [k for k in range(4) if any(row[k] for row in rows[1:])]
    widths = {k: max(len(row[k]) for row in rows) for k in shown}
    table = ["  ".join(["", *(row[k].rjust(widths[k]) for k in shown), row[4]]) for row in rows]
    return [f"Route {number} ({facts}): {stops}", *table]


def _has_names(instance: Instance) -> bool:
    return any(isinstance(one, str) for one in instance.ids)


def _names(instance: Instance, clients: Sequence[int]) -> list[str]:
    """By name if there are names, else by client number, as a `.sol` file has them."""
    has_names = _has_names(instance)
    return [str(instance.ids[client] if has_names else client) for client in clients]


def left_out(instance: Instance, skipped: Sequence[int]) -> list[str]:
    """A line, if there are optional stops. Alternatives share one penalty."""
    if instance.penalties is None:
        return []
    missing = set(skipped)
    entries = [
        f"{' or '.join(_names(instance, clients))} (penalty {number_text(penalty)})"
        for clients, penalty in instance.choices
        if clients[0] in missing and penalty < math.inf
    ]
    return [f"Left out: {', '.join(entries) or 'none'}"]


def window_text(instance: Instance, vertex: int) -> str:
    """Empty if it has none."""
    opens, closes = (0, math.inf) if instance.windows is None else instance.windows[vertex].tolist()
    first, last = (time_text(time, instance.clock) for time in (opens, closes))
    if closes == math.inf:
        return f"from {first}" if opens else ""
    return f"{first}-{last}" if opens else f"by {last}"
