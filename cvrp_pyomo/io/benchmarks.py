"""What the readers of benchmark files share: the flags, applied to what a file holds."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io.assembly import assembled
from cvrp_pyomo.io.options import Options


def given_capacity(options: Options) -> Fraction | None:
    if options.load_names:
        raise InputError("this format has one load, with no name; give just --capacity Q")
    return options.capacities.get("")


def instance_of(
    found: dict[str, Any], listed: Sequence[int], options: Options, depots: int = 1
) -> Instance:
    """`found` is as for `assembled`, and `listed` has the ids in the order of the file."""
    for name in set(options.depots) - set(map(str, found["ids"][:depots])):
        raise InputError(f"--depot {name}: in this format, the layout says which are the depots")
    if options.depot_at is not None:
        raise InputError("--depot-at is for a table of stops; this file has its own depot")
    if options.roles:
        found = found | _on_globe(found, options)
    replaced: dict[str, Any] = dict.fromkeys(
        [*options.limits, *["capacity"] * bool(options.capacities)]
    )
    found = found | {"vehicles": [replace(one, **replaced) for one in found.get("vehicles", ())]}
    if any(one is not None for one in (options.matrix, options.times, options.fleet_table)):
        found = _with_tables(found, listed, options, depots)
    elif options.for_fleet().roles:
        raise InputError("--fleet-column needs a fleet table; give its file with --fleet")
    return assembled(found, options, depots)


def _on_globe(found: dict[str, Any], options: Options) -> dict[str, Any]:
    """With its coordinates as decimal degrees."""
    roles, points = [options.role_of(axis) for axis in "xy"], np.array(found["coordinates"])
    is_degrees = set(roles) == {"lat", "lon"} and len(options.roles) == 2
    if not is_degrees or found.get("matrix") is not None or points.shape[1:] != (2,):
        raise InputError(
            "in a benchmark file, --column can only give its coordinates x and y "
            "the roles lat and lon"
        )
    points = points if roles[0] == "lat" else points[:, ::-1]
    if (abs(points) > (90, 180)).any():
        raise InputError("the points are out of range; are lat and lon swapped?")
    return {"coordinates": points, "metric": "haversine", "rounding": options.rounding or "none"}


def _with_tables(
    found: dict[str, Any], listed: Sequence[int], options: Options, depots: int
) -> dict[str, Any]:
    """With the matrices and the vehicles of further files in place of its own."""
    # Only now, so that a plain file does not wait for their many patterns to compile.
    from cvrp_pyomo.io.names import StopNames
    from cvrp_pyomo.io.sheets.fleet_source import open_fleet
    from cvrp_pyomo.io.sheets.naming import Naming
    from cvrp_pyomo.io.sheets.questions import Questions
    from cvrp_pyomo.io.sheets.roads import Roads, Stops

    questions = Questions(options)
    fleet, roads = open_fleet(questions), Roads(options)
    if fleet is not None:
        fleet.account_for_sheets(roads, questions)
    place = {node: at for at, node in enumerate(listed)}
    degrees = found["coordinates"] if found.get("metric") == "haversine" else None
    unitless = next((key for key in ("windows", "service") if found.get(key)), None)
    unitless = unitless or (fleet.unitless if fleet else None)
    stops = Stops(
        [Naming("node", found["ids"])], [place[node] for node in found["ids"]], degrees, unitless
    )
    found = found | roads.read(stops, questions)
    origin = replace(
        found["origin"],
        ignored=tuple(questions.ignored),
        times_source=roads.times_source,
        costs_source=roads.costs_source,
        fleet_table=fleet.reading if fleet else None,
    )
    if fleet is not None:
        if found.get("served_by"):
            raise InputError(
                "the file says which of its vehicles serve whom; --fleet would lose that"
            )
        given_capacity(options)  # refuses named loads
        found |= fleet.arguments(found, [StopNames(found["ids"][:depots])], roads.are_minutes)
        origin = replace(origin, single_vehicles=())
    return found | {"origin": origin}
