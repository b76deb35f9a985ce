"""A plan for map tools, as RFC 7946 has it: a line for each route and a point for each stop."""

import colorsys
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.instance.timing import time_text
from cvrp_pyomo.io.plans import table
from cvrp_pyomo.io.plans.rows import Plan, Route, Stop
from cvrp_pyomo.io.sheets.sheet import Sheet, SheetRow
from cvrp_pyomo.io.source import Source, quoted

FORMAT = 1

Position = tuple[float, float]
"""Longitude and latitude."""

_GREY = "#808080"
_READ = ("route", "position", "id", "client", "vehicle", "vehicle_type", "depot")


def require_degrees(instance: Instance) -> None:
    """A map tool would take any other points for degrees, and show them in the wrong place."""
    if instance.coordinates is None:
        raise InputError("a map needs the latitude and longitude of every stop")
    if instance.metric not in ("haversine", "geo"):
        raise InputError(
            "a map needs latitude and longitude, but the points are x and y in a plane; add "
            "--column lat=y --column lon=x if they are degrees, or draw them with --plot"
        )
    points = [*instance.coordinates.tolist(), *(one.at for one in instance.depots)]
    for name, point in zip([*instance.ids, *instance.depot_names[1:]], points, strict=True):
        if point is None:
            raise InputError(f"a map needs the latitude and longitude of {quoted(name)}")
        lon, lat = _position(instance, point)
        if abs(lat) > 90 or abs(lon) > 180:
            raise InputError(f"{quoted(name)} is on no map: latitude {lat:g}, longitude {lon:g}")


def geojson_text(plan: Plan, facts: Mapping[str, object]) -> str:
    """A feature a line. The `facts` are members of the collection."""
    features = [*(_line(plan.instance, route) for route in plan.routes), *_points(plan)]
    head = {"type": "FeatureCollection", "format": FORMAT, "instance": plan.instance.name, **facts}
    body = ",\n".join(json.dumps(one, ensure_ascii=False, allow_nan=False) for one in features)
    return f'{json.dumps(head, ensure_ascii=False)[:-1]}, "features": [\n{body}\n]}}\n'


def _position(instance: Instance, point: Sequence[float] | None) -> Position:
    assert point is not None
    if instance.metric == "geo":  # DDD.MM, where the two decimals are minutes
        point = [round(math.trunc(one) + math.fmod(one, 1) / 0.6, 6) for one in point]
    return point[1], point[0]


def _feature(kind: str, coordinates: object, properties: dict[str, object]) -> dict[str, object]:
    geometry = {"type": kind, "coordinates": coordinates} if coordinates else None
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _line(instance: Instance, route: Route) -> dict[str, object]:
    properties: dict[str, object] = {
        "kind": "route",
        "name": f"Route {route.number}",
        "route": route.number,
        "vehicle": route.vehicle,
        "stops": len(route.stops),
        "length": table.plain_number(route.length),
        "cost": table.plain_number(route.cost),
    }
    if instance.is_timed:
        kind: table.Kind = "moment" if instance.clock else "number"
        ends = {"depart": route.departure.times.start, "return": route.end}
        properties |= {title: _value(kind, time) for title, time in ends.items()}
    properties["stroke"] = _colour(route)
    parts = _cut_at_the_antimeridian([_position(instance, stop.point) for stop in route.rows])
    if len(parts) == 1:
        return _feature("LineString", parts[0], properties)
    return _feature("MultiLineString", parts, properties)


def _cut_at_the_antimeridian(path: list[Position]) -> list[list[Position]]:
    """Or a step from 179° east to 179° west would be drawn round the world."""
    parts = [path[:1]]
    for (lon, lat), end in pairwise(path):
        if abs(end[0] - lon) > 180:
            edge, span = math.copysign(180, lon), 360 - abs(end[0] - lon)
            crossing = lat + (end[1] - lat) * abs(edge - lon) / (span or 1)
            parts[-1].append((edge, crossing))
            parts.append([(-edge, crossing)])
        parts[-1].append(end)
    return [part for part in parts if len(part) > 1]


def _points(plan: Plan) -> Iterator[dict[str, object]]:
    columns = table.columns(plan, reserved=("kind", "marker-color"))

    def point(kind: str, route: Route | None, stop: Stop) -> dict[str, object]:
        shown = (one for one in columns if stop.client or one.kind == "carried")
        properties: dict[str, object] = {"kind": kind, "name": stop.name, "id": stop.id}
        properties |= {one.title: _value(one.kind, one.cell(route, stop)) for one in shown}
        if kind == table.LEFT_OUT:
            properties["route"] = None  # map tools want one type in a column
        properties["marker-color"] = _colour(route) if route else _GREY
        return _feature("Point", _position(plan.instance, stop.point), properties)

    for depot in {route.depot: route.departure for route in plan.routes}.values():
        yield point("depot", None, depot)
    yield from (point("stop", route, stop) for route in plan.routes for stop in route.stops)
    yield from (point(table.LEFT_OUT, None, stop) for stop in plan.left_out)


def _value(kind: table.Kind, cell: Any) -> object:
    if kind not in ("number", "moment"):
        return cell
    number = table.plain_number(cell)
    return time_text(number, clock=True) if kind == "moment" and number is not None else number


def _colour(route: Route) -> str:
    """Hues a golden section apart stay distinct for any number of routes."""
    parts = colorsys.hsv_to_rgb(route.number * 0.618034 % 1, 0.8, 0.75)
    return "#" + bytes(round(255 * part) for part in parts).hex()


def as_table(source: Source, collection: Mapping[str, Any]) -> SheetRow:
    """The header of a table with a row for each stop that is served, numbered as the features."""
    features = collection.get("features")
    rows: list[tuple[int, Sequence[str]]] = [(0, _READ)]
    for number, one in enumerate(features if isinstance(features, list) else (), 1):
        found = one.get("properties") if isinstance(one, dict) else None
        if isinstance(found, dict) and found.get("kind") in ("stop", table.LEFT_OUT):
            cells = ["" if found.get(title) is None else str(found[title]) for title in _READ]
            rows.append((number, [cells[0] or table.LEFT_OUT, *cells[1:]]))
    if len(rows) == 1:
        raise InputError('no stops: a plan has features whose "kind" is "stop"')
    return next(Sheet(source, "frame", lambda: rows).rows())
