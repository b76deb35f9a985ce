"""The reply of OSRM's table service."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import distances
from cvrp_pyomo.io.source import Source, quoted

# Kilometres between a stop and the road that OSRM moved it to.
_USUAL_SNAP, _LONGEST_SNAP = 0.1, 25


class Reply(NamedTuple):
    kilometres: Floats | None
    minutes: Floats | None


def is_json(source: Source) -> bool:
    is_named = source.label.lower().removesuffix(".gz").endswith(".json")
    return not source.is_workbook and (is_named or source.text.lstrip().startswith("{"))


def read_reply(source: Source, places: Sequence[int], ids: Sequence[object], degrees: Any) -> Reply:
    """By vertex. `places` has each one's position among the stops of the request."""
    try:
        reply = json.loads(source.text, parse_int=float)
    except json.JSONDecodeError as error:
        raise source.error(f"not valid JSON: {error.msg}", error.lineno) from None
    except RecursionError:
        raise source.error("not a reply of OSRM: the nesting is too deep") from None
    reply = reply if isinstance(reply, dict) else {}
    with source.blame():
        if str(reply.get("code", "Ok")).strip().casefold() != "ok":
            said = quoted(reply.get("message", reply["code"]))
            raise InputError(f"OSRM's reply is an error, not a table: {said}")
        metres, seconds = (_table(reply, key, places, ids) for key in ("distances", "durations"))
        if metres is None and seconds is None:
            raise InputError('a JSON matrix is a reply of OSRM, with "distances" or "durations"')
        _require_same_stops(reply, places, ids, degrees)
    kilometres = None if metres is None else np.round(metres / 1000, 9)  # 8710.1 m are 8.7101 km
    return Reply(kilometres, None if seconds is None else seconds / 60)


def _table(reply: Any, key: str, places: Sequence[int], ids: Sequence[object]) -> Floats | None:
    if (rows := reply.get(key)) is None:
        return None
    size = len(places)
    if not isinstance(rows, list) or not all(isinstance(row, list) for row in rows):
        raise InputError(f'"{key}" must be a list of rows')
    if len(rows) != size or any(len(row) != size for row in rows):
        width = next((len(row) for row in rows if len(row) != size), size)
        raise InputError(
            f'"{key}" is {len(rows)} by {width}, but there are {size} stops with the depot; '
            "ask OSRM for just those, in the order of their file"
        )
    for value in (one for row in rows for one in row if one is not None and type(one) is not float):
        raise InputError(f'"{key}" holds {quoted(value)}, which is not a number or null')
    table = np.array([[np.inf if one is None else one for one in row] for row in rows])
    table = table[np.ix_(places, places)]
    np.fill_diagonal(table, 0)
    for i, j in np.argwhere(~distances.valid_costs(table))[:1]:
        fault = distances.cost_fault(table[i, j]).replace("written inf", "null")
        raise InputError(f'in "{key}", the link from {quoted(ids[i])} to {quoted(ids[j])} {fault}')
    return table


def _require_same_stops(
    reply: Any, places: Sequence[int], ids: Sequence[object], degrees: Any
) -> None:
    """The reply has no names, so its locations are the only guard against a table sorted since."""
    ends = [
        found
        for key in ("sources", "destinations")
        if (found := _locations(reply, key)) is not None
    ]
    if any(one.shape != (len(places), 2) for one in ends) or not np.array_equal(
        ends[:1], ends[-1:]
    ):
        raise InputError(
            "the sources and the destinations must both be all the stops, in one order"
        )
    if not ends or degrees is None:
        return
    snapped, points = ends[0][list(places), ::-1], np.asarray(degrees)
    off = distances.between(points, snapped, "haversine", "none")
    for vertex in np.flatnonzero(off > _USUAL_SNAP).tolist():
        apart = distances.between(points[vertex], snapped, "haversine", "none")
        is_anothers = 5 * apart.min() < off[vertex] and off[apart.argmin()] > 5 * apart.min()
        if is_anothers or off[vertex] > _LONGEST_SNAP:
            raise InputError(
                f"place {places[vertex] + 1} of the reply is {off[vertex]:.1f} km from "
                f"{quoted(ids[vertex])}; ask OSRM again, for the stops in the order of their file "
                "and with the longitude first"
            )


def _locations(reply: Any, key: str) -> Floats | None:
    """As longitude and latitude. A reply may have been asked to leave them out."""
    if not (waypoints := reply.get(key)):
        return None
    try:
        return np.array([one["location"] for one in waypoints], np.float64)
    except (KeyError, TypeError, ValueError):
        raise InputError(f'each of the "{key}" must have a "location"') from None
