"""An instance's rules in words, for every output to share."""

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from cvrp_pyomo.instance import Instance, VehicleType, staffing
from cvrp_pyomo.instance.cargo import Cargo
from cvrp_pyomo.instance.timing import time_text

_MOST_TYPES = _MOST_NAMES = 12
_MOST_NAMESAKES = 4


def number_text(number: float | None) -> str:
    """Three decimals, or six digits for a small number, with no zeros at the end."""
    if number is None:
        return "-"
    return f"{number:.6g}" if abs(number) < 100 else f"{number:.3f}".rstrip("0").rstrip(".")


def moment_text(instance: Instance, time: float) -> str:
    """To the minute on a clock, and else to two decimals."""
    return time_text(round(time, 0 if instance.clock else 2), instance.clock)


def listing(names: Sequence[str], word: str = "and") -> str:
    """Such as "A, B and C". A long list is cut short."""
    if len(names) > _MOST_NAMES + 1:
        names = [*names[:_MOST_NAMES], f"{len(names) - _MOST_NAMES} more"]
    return f" {word} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def terms(instance: Instance) -> str:
    if instance.is_mixed:
        return ", ".join([f"{instance.n} clients", *staffing.census(instance), rules(instance)])
    capacity = "capacity " + " and ".join(load.text(load.capacity) for load in instance.loads)
    capacity = capacity if has_loads(instance) else "no loads"
    return f"{instance.n} clients, {capacity}, {rules(instance)}"


def has_loads(instance: Instance) -> bool:
    """Where only other rules limit the routes, the capacity is a mere stand-in."""
    return instance.is_plain or any(any(one.deliver) or one.collect for one in instance.loads)


def fleet_text(instance: Instance) -> str:
    """The rule on the number of routes."""
    is_listed = instance.fleet.rule == "free" and any(t.count is not None for t in instance.types)
    return "as listed" if is_listed else str(instance.fleet)


def rules(instance: Instance) -> str:
    words = f"fleet {fleet_text(instance)}, rounding {instance.rounding}"
    if instance.vehicle_cost:
        words += f", {instance.vehicle_cost:.15g} a vehicle"
    return f"{words}, open routes" if instance.open_routes else words


def readings(instance: Instance) -> list[str]:
    """What was decided when the file was read."""
    origin = instance.origin
    fleet = f"; fleet rule from {origin.fleet_source}" if origin.fleet_source else ""
    fleet = "" if instance.vehicles and origin.fleet_source == "the default" else fleet
    names = ", ".join(map(str, instance.depot_names))
    if origin.depot_at and not instance.depots:
        names += " at {:.12g}, {:.12g}".format(*origin.depot_at)
    lines = [f"Depot{'s' * bool(instance.depots)}: {names}{fleet}", *_table_lines(instance)]
    if instance.is_mixed:
        lines += _fleet_lines(instance)
    limits = _stop_rules(instance) if instance.is_mixed else _route_rules(instance)
    if limits:
        lines.append(f"Rules: {'; '.join(limits)}")
    if instance.is_timed:
        day = f"; hours count from the start of {origin.first_day}" if origin.first_day else ""
        lines.append(f"Travel times: {_pace(instance)}{day}")
    return [*lines, f"Ignored: {', '.join(origin.ignored)}"] if origin.ignored else lines


def _table_lines(instance: Instance) -> Iterator[str]:
    origin = instance.origin
    for subject, table in ("Stops", origin.table), ("Fleet", origin.fleet_table):
        if table is not None:
            roles = (
                title if title.casefold().partition(" (")[0] == role else f"{title} as {role}"
                for role, title in table.roles
            )
            units = f"; units in {table.units_row}" * bool(table.units_row)
            yield f"{subject} from {table.source}: {', '.join(roles)}{units}"
    if origin.carried:
        yield f"Carried: {', '.join(origin.carried)}"
    if count := len(origin.namesakes):
        shown = ", ".join(str(one) for one, _ in origin.namesakes[:_MOST_NAMESAKES])
        more = f" and {count - _MOST_NAMESAKES} more" * (count > _MOST_NAMESAKES)
        yield f"Stops that share a name: {shown}{more}"
    if origin.costs_source:
        yield f"Distances: from {origin.costs_source}"
    elif origin.table and instance.matrix is None:
        yield f"Distances: straight lines{', in kilometres' * (instance.metric == 'haversine')}"


def _fleet_lines(instance: Instance) -> Iterator[str]:
    for number, one in enumerate(instance.types[:_MOST_TYPES], 1):
        own = instance.driven_by(number)
        words = ["any number" if one.count is None else f"at most {one.count}"]
        if has_loads(instance):
            rooms = (load.text(capacity_of(one, load)) for load in instance.loads)
            words.append(f"capacity {' and '.join(rooms)}")
        words += [f"fixed cost {one.fixed_cost:.12g}"] * bool(one.fixed_cost)
        words += [f"distance cost {one.distance_cost:.12g}"] * (one.distance_cost != 1)
        words += [f"speed {one.speed or 0:.12g}"] * (one.speed is not None and own.times is None)
        words += [*_hours(own, "out"), *_loading(own), *_limits(own)]
        yield f"Type {number}, {vehicle_text(instance, number)}: {'; '.join(words)}"
    if (more := len(instance.types) - _MOST_TYPES) > 0:
        yield f"and {more} more type{'s' * (more > 1)}"


def capacity_of(vehicle: VehicleType, load: Cargo) -> Fraction:
    assert isinstance(vehicle.capacity, Mapping)
    return Fraction(vehicle.capacity[load.name])


def vehicle_text(instance: Instance, vehicle: int) -> str:
    """With its depot, if there are several."""
    one = instance.types[vehicle - 1]
    if not instance.depots:
        return one.name
    depot = one.depot if isinstance(one.depot, str) else f"depot {one.depot}"
    return f"from {depot}" if one.name == str(one.depot) else f"{one.name} from {depot}"


def _route_rules(instance: Instance) -> list[str]:
    words = [*_windows(instance), *_hours(instance, "depot open"), *_service(instance)]
    return [*words, *_loading(instance), *_pickups(instance), *_limits(instance)]


def _stop_rules(instance: Instance) -> list[str]:
    """Those that are the same for every type."""
    count = sum(one is not None for one in instance.served_by or ())
    barred = [f"only some types at {count} stop{'s' * (count > 1)}"] * bool(count)
    return [*_windows(instance), *_service(instance), *_pickups(instance), *barred]


def _unit(instance: Instance) -> str:
    paced = instance.speed is not None or any(one.speed for one in instance.vehicles)
    return " minutes" * (instance.clock or paced)


def _service(instance: Instance) -> list[str]:
    stays = [0] if instance.service is None else instance.service[1:].tolist() or [0]
    span = " to ".join(dict.fromkeys(map(number_text, (min(stays), max(stays)))))
    return [f"service {span}{_unit(instance)}"] * any(stays)


def _loading(instance: Instance) -> list[str]:
    loading = 0 if instance.service is None else float(instance.service[0])
    return [f"loading {number_text(loading)}{_unit(instance)}"] * bool(loading)


def _pickups(instance: Instance) -> list[str]:
    return ["pickups"] * any(load.collect for load in instance.loads)


def _limits(instance: Instance) -> list[str]:
    words, unit = [], _unit(instance)
    if instance.max_duration is not None:
        words.append(f"duration at most {instance.max_duration:.12g}{unit}")
    if instance.max_distance is not None:
        words.append(f"distance at most {instance.max_distance:.12g}")
    if instance.max_stops is not None:
        words.append(f"at most {instance.max_stops} stop{'s' * (instance.max_stops > 1)} a route")
    return words


def _windows(instance: Instance) -> list[str]:
    pairs = [] if instance.windows is None else instance.windows[1:].tolist()
    count = sum(pair != [0, math.inf] for pair in pairs)
    return [f"windows at {count} stop{'s' * (count > 1)}"] * bool(count)


def _hours(instance: Instance, subject: str) -> list[str]:
    opens, closes = (0, math.inf) if instance.windows is None else instance.windows[0].tolist()
    hours = f" from {time_text(opens, instance.clock)}" * bool(opens)
    hours += f" until {time_text(closes, instance.clock)}" * (closes < math.inf)
    return [subject + hours] * bool(hours)


def _pace(instance: Instance) -> str:
    has_speeds = any(one.speed is not None for one in instance.vehicles)
    if has_speeds and instance.times is None:
        rest = f", or else {instance.speed or 0:.12g} an hour" * (instance.speed is not None)
        return f"from the speed of each type{rest}"
    if instance.times is not None:
        unused = ", not from the speed" * (instance.speed is not None or has_speeds)
        return f"from {instance.origin.times_source or 'a matrix'}{unused}"
    if instance.speed is None:
        return "equal to the distances"
    unit = " km" * (instance.metric == "haversine" and instance.matrix is None)
    return f"from a speed of {instance.speed:.12g}{unit} an hour"
