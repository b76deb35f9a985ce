"""An instance's rules and a route's figures in words, for every output to share."""

import math
from typing import NamedTuple

from cvrp_pyomo.common.amounts import amount_text
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.instance.cargo import Cargo
from cvrp_pyomo.instance.timing import time_text


class RouteFigures(NamedTuple):
    load: str
    length: str
    share: float
    """Of the capacity that it fills the most."""
    depart: str = ""
    end: str = ""


def number_text(number: float | None) -> str:
    """Three decimals, or six digits for a small number, with no zeros at the end."""
    if number is None:
        return "-"
    return f"{number:.6g}" if abs(number) < 100 else f"{number:.3f}".rstrip("0").rstrip(".")


def moment_text(instance: Instance, time: float) -> str:
    """To the minute on a clock, and else to two decimals."""
    return time_text(round(time, 0 if instance.clock else 2), instance.clock)


def terms(instance: Instance) -> str:
    capacity = "capacity " + " and ".join(load.text(load.capacity) for load in instance.loads)
    capacity = capacity if has_loads(instance) else "no loads"
    return f"{instance.n} clients, {capacity}, {rules(instance)}"


def has_loads(instance: Instance) -> bool:
    """Where only other rules limit the routes, the capacity is a mere stand-in."""
    return instance.is_plain or any(any(one.deliver) or one.collect for one in instance.loads)


def rules(instance: Instance) -> str:
    words = f"fleet {instance.fleet}, rounding {instance.rounding}"
    if instance.vehicle_cost:
        words += f", {instance.vehicle_cost:.15g} a vehicle"
    return f"{words}, open routes" if instance.open_routes else words


def readings(instance: Instance) -> list[str]:
    """What was decided when the file was read."""
    origin = instance.origin
    fleet = f"; fleet rule from {origin.fleet_source}" if origin.fleet_source else ""
    lines = [f"Depot: {instance.ids[0]}{fleet}"]
    if limits := _route_rules(instance):
        lines.append(f"Rules: {'; '.join(limits)}")
    if instance.is_timed:
        day = f"; hours count from the start of {origin.first_day}" if origin.first_day else ""
        lines.append(f"Travel times: {_pace(instance)}{day}")
    return [*lines, f"Ignored: {', '.join(origin.ignored)}"] if origin.ignored else lines


def _route_rules(instance: Instance) -> list[str]:
    unit = " minutes" * (instance.clock or instance.speed is not None)
    words = [] if instance.windows is None else _window_rules(instance)
    if instance.service is not None:
        loading, *stays = instance.service.tolist()
        if any(stays):
            span = " to ".join(dict.fromkeys(map(number_text, (min(stays), max(stays)))))
            words.append(f"service {span}{unit}")
        words += [f"loading {number_text(loading)}{unit}"] * bool(loading)
    words += ["pickups"] * any(load.collect for load in instance.loads)
    if instance.max_duration is not None:
        words.append(f"duration at most {instance.max_duration:.12g}{unit}")
    if instance.max_distance is not None:
        words.append(f"distance at most {instance.max_distance:.12g}")
    if instance.max_stops is not None:
        words.append(f"at most {instance.max_stops} stop{'s' * (instance.max_stops > 1)} a route")
    return words


def _window_rules(instance: Instance) -> list[str]:
    assert instance.windows is not None
    (opens, closes), *others = instance.windows.tolist()
    count = sum(pair != [0, math.inf] for pair in others)
    words = [f"windows at {count} stop{'s' * (count > 1)}"] * bool(count)
    hours = f" from {time_text(opens, instance.clock)}" * bool(opens)
    hours += f" until {time_text(closes, instance.clock)}" * (closes < math.inf)
    return words + [f"depot open{hours}"] * bool(hours)


def _pace(instance: Instance) -> str:
    if instance.times is not None:
        unused = ", not from the speed" * (instance.speed is not None)
        return f"from {instance.origin.times_source or 'a matrix'}{unused}"
    if instance.speed is None:
        return "equal to the distances"
    unit = " km" * (instance.metric == "haversine" and instance.matrix is None)
    return f"from a speed of {instance.speed:.12g}{unit} an hour"


def route_figures(instance: Instance, route: list[int]) -> RouteFigures:
    length = float(instance.link_costs([0, *route], [*route, 0]).sum())
    loads = ", ".join(_load_text(load, route) for load in instance.loads)
    share = max(load.fullest(route) / load.capacity for load in instance.loads)
    figures = RouteFigures(loads, number_text(length), float(share))
    if not instance.is_timed:
        return figures
    depart, _, end = instance.schedule(route)
    return figures._replace(depart=moment_text(instance, depart), end=moment_text(instance, end))


def _load_text(load: Cargo, route: list[int]) -> str:
    amounts = load.on_board(route)
    if not load.collect:
        return load.text(amounts[0])
    ends = f"{load.text(amounts[0])} out / {amount_text(amounts[-1])} back"
    has_peak = max(amounts) > max(amounts[0], amounts[-1])
    return f"{ends} / {amount_text(max(amounts))} at most" if has_peak else ends


def route_lines(instance: Instance, number: int, route: list[int]) -> list[str]:
    """One line, and under it the timetable if there is one."""
    figures = route_figures(instance, route)
    load = f"{'' if instance.load_name else 'load '}{figures.load}, " * has_loads(instance)
    facts = f"{load}length {figures.length}"
    has_names = any(isinstance(one, str) for one in instance.ids)
    # By name if there are names, else by client number, as a `.sol` file has them.
    names = [str(instance.ids[client] if has_names else client) for client in route]
    stops = (" > " if has_names else " ").join(names)
    if not instance.is_timed:
        return [f"Route {number} ({facts}): {stops}"]
    facts += (
        f", departs {figures.depart}, {'ends' if instance.open_routes else 'returns'} {figures.end}"
    )
    rows = [["arrive", "start", "leave", "window", "stop"]]
    for client, name, visit in zip(route, names, instance.schedule(route).stops, strict=True):
        rows.append(
            [*(moment_text(instance, time) for time in visit), window_text(instance, client), name]
        )
    shown = [k for k in range(4) if any(row[k] for row in rows[1:])]
    widths = {k: max(len(row[k]) for row in rows) for k in shown}
    table = ["  ".join(["", *(row[k].rjust(widths[k]) for k in shown), row[4]]) for row in rows]
    return [f"Route {number} ({facts}): {stops}", *table]


def window_text(instance: Instance, vertex: int) -> str:
    """Empty if it has none."""
    opens, closes = (0, math.inf) if instance.windows is None else instance.windows[vertex].tolist()
    first, last = (time_text(time, instance.clock) for time in (opens, closes))
    if closes == math.inf:
        return f"from {first}" if opens else ""
    return f"{first}-{last}" if opens else f"by {last}"
