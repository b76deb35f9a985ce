"""A solution as a table for a planner: one line a stop."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from cvrp_pyomo.common.amounts import amount_text
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.instance.timing import time_text
from cvrp_pyomo.io.names import number_in
from cvrp_pyomo.io.output import csv_text
from cvrp_pyomo.io.plans import table, vehicle_columns
from cvrp_pyomo.io.plans.named import NamedRoute
from cvrp_pyomo.io.plans.rows import Plan
from cvrp_pyomo.io.plans.stop_finder import StopFinder
from cvrp_pyomo.io.plans.table import LEFT_OUT, key
from cvrp_pyomo.io.plans.vehicle_columns import Driver, whole_in
from cvrp_pyomo.io.sheets.sheet import Sheet, SheetRow
from cvrp_pyomo.io.source import Source, quoted
from cvrp_pyomo.io.tsplib.writer import exact_text

_COLUMNS = {
    **dict.fromkeys(("route", "vehicle", "tour"), "route"),
    **dict.fromkeys(("position", "sequence"), "position"),
    **dict.fromkeys(("id", "name"), "id"),
    "client": "client",
}
_TIMES = ("arrival", "waiting", "start", "leave", "earliest", "latest")
_UNNUMBERED = -1


class _Visit(NamedTuple):
    position: Decimal | None
    vertex: int
    line: int
    driver: Driver
    name: str


def plan_text(
    routes: list[list[int]], instance: Instance | None, vehicles: list[int] | None
) -> str:
    """It names the `vehicles` if there are any."""
    if instance is not None:
        plan = Plan.of(instance, routes, vehicles)
        columns = table.columns(plan)
        rows: list[list[object]] = [[one.title for one in columns]]
        rows += ([_shown(one, one.cell(*line)) for one in columns] for line in table.lines(plan))
    else:
        rows = [["route", "position", "client", *["vehicle_type"] * bool(vehicles)]]
        for at, route in enumerate(routes):
            rows += (
                [at + 1, *stop, *(vehicles or [])[at : at + 1]] for stop in enumerate(route, 1)
            )
    text = csv_text(rows)
    return text if text.isascii() else f"\ufeff{text}"  # or Excel would not take it for UTF-8


def _shown(column: table.Column, cell: Any) -> object:
    if cell is None or column.kind not in ("number", "moment"):
        return cell
    if isinstance(cell, Fraction):
        return amount_text(cell)
    is_time = column.title in _TIMES
    return time_text(cell, clock=column.kind == "moment") if is_time else exact_text(cell)


def find_header(sheets: Iterable[Sheet]) -> SheetRow | None:
    for row in (row for sheet in sheets for row in sheet.head):
        if "route" in (columns := _columns(row)) and {"id", "client"} & {*columns}:
            return row
    return None


def _columns(header: SheetRow) -> list[str | None]:
    """Beside a column of routes, "vehicle" is no longer their label."""
    keys = [key(title) for title in header.cells]
    meanings = _COLUMNS | {"vehicletype": "type", "depot": "depot", "namestop": "name"}
    meanings |= {"vehicle": "vehicle"} if {"route", "tour"} & {*keys} else {}
    return [meanings.get(one) for one in keys]


def read_plan(
    header: SheetRow, instance: Instance | None
) -> tuple[list[list[int]], list[int] | None]:
    """The routes, and their vehicle types if it names them."""
    routes = _routes(header, partial(_vertex, StopFinder(instance)))
    drivers = [lines for _, lines in routes.values()]
    if instance is not None and _labels_are_vehicles(header):
        drivers = vehicle_columns.named_by_labels(drivers, list(routes), instance)
    clients = [[visit.vertex for visit in visits] for visits, _ in routes.values()]
    return clients, vehicle_columns.types_of(header.sheet.source, drivers, instance)


def read_named(header: SheetRow) -> list[NamedRoute]:
    found = []
    for label, (visits, lines) in _routes(header, _written_vertex).items():
        stops = [(one.name, one.vertex if one.vertex > 0 else None) for one in visits]
        by_column = zip(*sorted(lines, key=lines.__getitem__), strict=True)
        driver = Driver(*(next(filter(None, cells), "") for cells in by_column))
        driver = driver._replace(name=label) if _labels_are_vehicles(header) else driver
        found.append(NamedRoute.of(stops, driver))
    return found


def _labels_are_vehicles(header: SheetRow) -> bool:
    return "vehicle" not in _columns(header) and "vehicle" in map(key, header.cells)


def _routes(
    header: SheetRow, vertex_of: Callable[[dict[str, str]], int]
) -> dict[str, tuple[list[_Visit], dict[Driver, int]]]:
    """By label: the clients in order; and what the lines say of the vehicle, and where first."""
    source, columns = header.sheet.source, _columns(header)
    for column in filter(None, columns):
        if columns.count(column) > 1:
            raise header.error(f"two columns give the {column}; remove one")
    visits: dict[str | Decimal, list[_Visit]] = {}
    label = ""
    for row in header.sheet.rows(after=header.number):
        cells = {column: str(row.at(at)) for at, column in enumerate(columns) if column}
        route = cells["route"].casefold()
        is_remark = route.startswith(("#", "total", LEFT_OUT)) or _COLUMNS.get(route) == "route"
        if is_remark or not any(map(cells.get, ("id", "client", "name"))):
            continue
        if not (label := route or label):  # a merged cell is saved once, at its top
            raise row.error("the stop has no route")
        with row.blame():
            position, vertex = _position(cells.get("position", "")), vertex_of(cells)
        driver = Driver(*(cells.get(column, "") for column in ("vehicle", "type", "depot")))
        name = cells.get("id") or _other_name(cells)
        visit, number = _Visit(position, vertex, row.number, driver, name), number_in(label)
        visits.setdefault(label if number is None else number, []).append(visit)
    labels = list(visits)
    if all(isinstance(one, Decimal) for one in labels):
        labels.sort()
    return {
        str(one): (clients, {visit.driver: visit.line for visit in visits[one][::-1]})
        for one in labels
        if (clients := _ordered(source, visits[one]))
    }


def _position(cell: str) -> Decimal | None:
    position = number_in(cell)
    if cell and position is None:
        raise InputError(f"the position {quoted(cell)} is not a number")
    return position


def _written_vertex(cells: dict[str, str]) -> int:
    client = whole_in(cells.get("client", ""))
    return _UNNUMBERED if client is None else client


def _other_name(cells: dict[str, str]) -> str:
    """For a line with no id: the name that was copied, or a planner's own under "client"."""
    written = cells.get("client", "")
    return cells.get("name") or (written if whole_in(written) is None else "")


def _vertex(finder: StopFinder, cells: dict[str, str]) -> int:
    label, written = cells.get("id", ""), cells.get("client", "")
    client = whole_in(written)
    if label or cells.get("name"):
        return finder.vertex(label, "" if label else cells["name"], client)
    if client is not None:
        return client
    if finder.has_instance and "id" not in cells:  # a planner's own column of clients, by name
        return finder.vertex(written, "", None)
    raise InputError(f"{quoted(written)} is not a client number")


def _ordered(source: Source, visits: list[_Visit]) -> list[_Visit]:
    """By position, or by line if the route has no positions."""
    if any(visit.position is not None for visit in visits):
        visits = [visit for visit in visits if visit.vertex or visit.position is not None]
        by_position: dict[Decimal, _Visit] = {}
        for visit in visits:
            if visit.position is None or by_position.setdefault(visit.position, visit) != visit:
                fault = "no position" if visit.position is None else "the position of another"
                raise source.error(
                    f"this stop has {fault}; number the route's stops (2.5 goes between 2 and 3), "
                    "or clear its positions to go by the order of the lines",
                    visit.line,
                )
        rising = [by_position[position] for position in sorted(by_position)]
        if rising != visits:
            source.warn("the route goes by its positions, not by its lines' order", visits[0].line)
        visits = rising
    for visit in visits[1:-1]:
        if visit.vertex == 0:
            raise source.error("the depot is inside a route; start a new route there", visit.line)
    return [visit for visit in visits if visit.vertex]
