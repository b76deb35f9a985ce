"""A solution as a table for a planner: one line a stop."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import accumulate
from typing import NamedTuple

from cvrp_pyomo.common.amounts import amount_text
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.instance.timing import time_text
from cvrp_pyomo.io.names import StopNames, number_in
from cvrp_pyomo.io.output import csv_text
from cvrp_pyomo.io.plans import vehicle_columns
from cvrp_pyomo.io.plans.vehicle_columns import Driver
from cvrp_pyomo.io.sheets import csv_file
from cvrp_pyomo.io.sheets.sheet import SheetRow
from cvrp_pyomo.io.source import Source, quoted
from cvrp_pyomo.io.tsplib.writer import exact_text

_COLUMNS = {
    **dict.fromkeys(("route", "vehicle", "tour"), "route"),
    **dict.fromkeys(("position", "sequence"), "position"),
    **dict.fromkeys(("id", "name"), "id"),
    "client": "client",
}
_LEFT_OUT = "left out"


class _Visit(NamedTuple):
    position: Decimal | None
    vertex: int
    line: int
    driver: Driver


def plan_text(
    routes: list[list[int]], instance: Instance | None, vehicles: list[int] | None
) -> str:
    """It names the `vehicles` if there are any."""
    if instance is not None:
        rows = list(_full_rows(routes, instance, vehicles))
    else:
        rows = [["route", "position", "client", *["vehicle_type"] * bool(vehicles)]]
        for at, route in enumerate(routes):
            rows += (
                [at + 1, *stop, *(vehicles or [])[at : at + 1]] for stop in enumerate(route, 1)
            )
    text = csv_text(rows)
    return text if text.isascii() else f"\ufeff{text}"  # or Excel would not take it for UTF-8


def _full_rows(
    routes: list[list[int]], instance: Instance, vehicles: list[int] | None
) -> Iterator[list[object]]:
    texts, figures = instance.origin.texts, list(_columns_of([], instance, instance.is_timed))
    titles = ["route", *vehicle_columns.TITLES * (vehicles is not None), *figures]
    titles += ["penalty"] * (instance.penalties is not None)
    yield [*titles, *(_own_title(title, titles) for title, _ in texts)]
    for number, route in enumerate(routes, 1):
        vehicle = vehicles[number - 1] if vehicles else 1
        own = instance.driven_by(vehicle)
        start = [number, *(vehicle_columns.cells_of(instance, vehicle) if vehicles else ())]
        at_depot = dict(instance.origin.depot_texts).get(own.ids[0])
        for vertex, cells in _stop_cells(route, own, instance.is_timed):
            carried = at_depot if at_depot and not vertex else [one[vertex] for _, one in texts]
            yield [*start, *cells, *[""] * (instance.penalties is not None), *carried]
    for client in instance.skipped(routes) if instance.penalties is not None else ():
        assert instance.penalties is not None
        known = {"route": _LEFT_OUT, "id": instance.ids[client], "client": client}
        known["penalty"] = exact_text(float(instance.penalties[client])).replace("inf", "")
        for load in instance.loads:
            for title, amounts in ("demand", load.deliver), ("pickup", load.collect):
                known[f"{title} {load.name}".strip()] = (
                    amount_text(amounts[client]) if amounts else ""
                )
        yield [*(known.get(title, "") for title in titles), *(one[client] for _, one in texts)]


def _own_title(title: str, taken: list[str]) -> str:
    """A column of the user's must not pass for one of the plan's."""
    is_taken = _key(title) in _COLUMNS or title.casefold() in map(str.casefold, taken)
    return f"{title} (stop)" if is_taken else title


def _key(title: str) -> str:
    return re.sub(r"\W|_", "", title).casefold()


def _stop_cells(
    route: list[int], instance: Instance, timed: bool
) -> Iterator[tuple[int, list[object]]]:
    """The departure has a line if it has a time or a load to show.

    The way home has one too, so that the legs add up; with no position, it sorts last.
    """
    has_start = timed or any(load.collect for load in instance.loads)
    vertices, columns = [0, *route, 0], _columns_of(route, instance, timed).values()
    for place in range(not has_start, len(vertices) - instance.open_routes):
        yield vertices[place], [column[place] for column in columns]


def _columns_of(route: list[int], instance: Instance, timed: bool) -> dict[str, Sequence[object]]:
    """By title: a cell for the departure, for each stop, and for the return."""
    vertices = [0, *route, 0]
    legs = instance.link_costs([0, *vertices[:-1]], vertices).tolist()
    columns: dict[str, Sequence[object]] = {
        "position": [*range(len(route) + 1), ""],
        "id": [instance.ids[vertex] for vertex in vertices],
        "client": vertices,
    }
    for load in instance.loads:
        delivered = [load.deliver[vertex] for vertex in vertices]
        amounts = {"demand": delivered, "load": list(accumulate(delivered))}
        if load.collect:
            on_board = load.on_board(route)
            amounts["pickup"] = [load.collect[vertex] for vertex in vertices]
            amounts["on_board"] = [*on_board, on_board[-1]]
        for title, column in amounts.items():
            columns[f"{title} {load.name}".strip()] = list(map(amount_text, column))
    columns["leg_length"] = list(map(exact_text, legs))
    return columns | _times(route, instance) if timed else columns


def _times(route: list[int], instance: Instance) -> dict[str, list[str]]:
    depart, stops, end = instance.schedule(route)
    loading = 0 if instance.service is None else float(instance.service[0])
    lines: list[Sequence[float | None]] = [
        (None, depart, depart + loading),
        *stops,
        (end, None, None),
    ]
    return {
        title: ["" if time is None else time_text(time, instance.clock) for time in times]
        for title, times in zip(
            ("arrival", "start", "leave"), zip(*lines, strict=True), strict=True
        )
    }


def find_header(source: Source) -> SheetRow | None:
    for row in (row for sheet in csv_file.sheets(source) for row in sheet.head):
        if "route" in (columns := _columns(row)) and {"id", "client"} & {*columns}:
            return row
    return None


def _columns(header: SheetRow) -> list[str | None]:
    """Beside a column of routes, "vehicle" is no longer their label."""
    keys = [_key(str(title)) for title in header.cells]
    meanings = _COLUMNS | {"vehicletype": "type", "depot": "depot"}
    meanings |= {"vehicle": "vehicle"} if {"route", "tour"} & {*keys} else {}
    return [meanings.get(key) for key in keys]


def read_plan(
    header: SheetRow, instance: Instance | None
) -> tuple[list[list[int]], list[int] | None]:
    """The routes, and their vehicle types if it names them."""
    source, columns = header.sheet.source, _columns(header)
    for column in filter(None, columns):
        if columns.count(column) > 1:
            raise header.error(f"two columns give the {column}; remove one")
    stops = None if instance is None else StopNames([*instance.ids, *instance.depot_names[1:]])
    visits: dict[str | Decimal, list[_Visit]] = {}
    label = ""
    for row in header.sheet.rows(after=header.number):
        cells = {column: str(row.at(at)) for at, column in enumerate(columns) if column}
        route = cells["route"].casefold()
        is_remark = route.startswith(("#", "total", _LEFT_OUT)) or _COLUMNS.get(route) == "route"
        if is_remark or not (cells.get("id") or cells.get("client")):
            continue
        if not (label := route or label):  # a merged cell is saved once, at its top
            raise row.error("the stop has no route")
        with source.blame(row.number):
            position, vertex = _position(cells.get("position", "")), _vertex(cells, stops)
        if instance is not None and cells.get("id") and vertex > instance.n:
            vertex = 0  # a further depot
        driver = Driver(*(cells.get(column, "") for column in ("vehicle", "type", "depot")))
        visit = _Visit(position, vertex, row.number, driver)
        number = number_in(label)
        visits.setdefault(label if number is None else number, []).append(visit)
    labels = list(visits)
    if all(isinstance(one, Decimal) for one in labels):
        labels.sort()
    routes = {one: clients for one in labels if (clients := _ordered(source, visits[one]))}
    drivers = [{visit.driver: visit.line for visit in visits[one][::-1]} for one in routes]
    if (
        instance is not None
        and "vehicle" not in columns
        and "vehicle" in map(_key, map(str, header.cells))
    ):
        drivers = vehicle_columns.named_by_labels(drivers, list(map(str, routes)), instance)
    return list(routes.values()), vehicle_columns.types_of(source, drivers, instance)


def _position(cell: str) -> Decimal | None:
    position = number_in(cell)
    if cell and position is None:
        raise InputError(f"the position {quoted(cell)} is not a number")
    return position


def _vertex(cells: dict[str, str], stops: StopNames | None) -> int:
    name, written = cells.get("id"), cells.get("client", "")
    number = number_in(written)
    client = int(number) if number is not None and number == int(number) else None
    if name and stops is not None:
        return stops.vertex(name, client)
    if client is not None:
        return client
    if name:
        raise InputError(f"{quoted(name)} has no client number; pass the instance to match names")
    if stops is not None and "id" not in cells:  # a planner's own column of clients, by name
        return stops.vertex(written, None)
    raise InputError(f"{quoted(written)} is not a client number")


def _ordered(source: Source, visits: list[_Visit]) -> list[int]:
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
    return [visit.vertex for visit in visits if visit.vertex]
