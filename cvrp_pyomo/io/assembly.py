"""The last step of every reader: the flags over what a file holds, and its depots set apart."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cvrp_pyomo.instance import Depot, Instance
from cvrp_pyomo.io.options import Options

_BY_PLACE = (
    *("ids", "demands", "pickups", "coordinates", "windows", "service"),
    *("penalties", "alternatives", "served_by"),
)


def assembled(found: Mapping[str, Any], options: Options, depots: int = 1) -> Instance:
    """`found` are arguments of `Instance`, but that their first `depots` places are all depots."""
    arguments = options.over(found, depots)
    if depots == 1:
        return Instance(**arguments)
    further = [_depot(arguments, place, depots) for place in range(1, depots)]
    kept = [0, *range(depots, len(found["ids"]))]

    def of_vertices(values: Any) -> Any:
        if isinstance(values, Mapping):
            return {name: of_vertices(one) for name, one in values.items()}
        return None if values is None else [values[place] for place in kept]

    arguments |= {key: of_vertices(arguments.get(key)) for key in _BY_PLACE}
    for key in ("matrix", "times"):
        if arguments.get(key) is not None:
            arguments[key] = arguments[key][kept][:, kept]
    texts = found["origin"].texts
    arguments["origin"] = replace(
        found["origin"],
        texts=tuple((title, tuple(of_vertices(cells))) for title, cells in texts),
        depot_texts=tuple(
            (one.name, tuple(cells[place] for _, cells in texts))
            for place, one in enumerate(further, 1)
        ),
    )
    return Instance(**arguments, depots=further)


def _depot(found: Mapping[str, Any], place: int, depots: int) -> Depot:
    def own(key: str) -> Any:
        return None if found.get(key) is None else found[key][place]

    lines: dict[str, Any] = {}
    for key, what in ("matrix", "costs"), ("times", "times"):
        if (matrix := found.get(key)) is not None:
            lines[f"{what}_out"] = matrix[place, depots:]
            lines[f"{what}_back"] = matrix[depots:, place]
    name, (opens, closes) = own("ids"), own("windows") or (0, math.inf)
    return Depot(
        name if isinstance(name, int) else str(name),
        own("coordinates"),
        earliest=opens or None,
        latest=None if closes == math.inf else closes,
        service=own("service") or None,
        **lines,
    )
