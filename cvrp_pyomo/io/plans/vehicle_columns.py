"""The cells of a plan that say who drives each route."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cvrp_pyomo.common.errors import InputError, unknown
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io.names import StopNames, number_in
from cvrp_pyomo.io.source import Source, quoted


class Driver(NamedTuple):
    """The cells of one line."""

    name: str
    number: str
    depot: str


def whole_in(text: str) -> int | None:
    number = number_in(text)
    return int(number) if number is not None and number == int(number) else None


def named_by_labels(
    routes: list[dict[Driver, int]], labels: Sequence[str], instance: Instance
) -> list[dict[Driver, int]]:
    """Where a column "vehicle" labels the routes, the labels may all be names of types."""
    if not all(map(StopNames(one.name for one in instance.types).fitting, labels)):
        return routes
    return [
        {driver._replace(name=label): line for driver, line in lines.items()}
        for lines, label in zip(routes, labels, strict=True)
    ]


def types_of(
    source: Source, routes: Sequence[Mapping[Driver, int]], instance: Instance | None
) -> list[int] | None:
    """Each route has what its lines say, and where they first do. None if no line says anything."""
    if instance is not None and len(instance.types) == 1:
        return None
    types = []
    for lines in routes:
        found: dict[int | None, int] = {}
        for driver, line in sorted(lines.items(), key=lambda pair: pair[1]):
            with source.blame(line):
                found.setdefault(type_of(driver, instance), line)
        named = [one for one in found if one is not None]
        if len(named) > 1:
            fault = f"line {found[named[0]]} gives this route another vehicle; write one, or none"
            raise source.error(f"{fault}, on its other lines", found[named[1]])
        types.append(named[0] if named else 0)
    if any(types) and not all(types):
        line = min(routes[types.index(0)].values())
        raise source.error("this route has no vehicle, but others have; name it", line)
    return types if any(types) else None


def type_of(driver: Driver, instance: Instance | None) -> int | None:
    """The name decides. The depot, and then the number, help only where it cannot."""
    number = whole_in(driver.number)
    if instance is None or not any(driver):
        return number
    fitting = list(range(len(instance.types)))
    if driver.name:
        names = StopNames(one.name for one in instance.types)
        if not (fitting := names.fitting(driver.name)):
            raise InputError(unknown("vehicle", driver.name[:60], set(names.all)))
    if driver.depot:
        place = StopNames(instance.depot_names).find(driver.depot)
        if not (fitting := [one for one in fitting if instance.depot_of(one + 1) == place]):
            what = f"vehicle {quoted(driver.name)}" if driver.name else "vehicle"
            raise InputError(f"no {what} is at the depot {quoted(driver.depot)}")
    if len(fitting) == 1:
        return fitting[0] + 1
    if number is not None and number - 1 in fitting:
        return number
    if driver.name or driver.number:
        raise InputError("several types of vehicle fit this line; give its vehicle_type, from 1")
    return None
