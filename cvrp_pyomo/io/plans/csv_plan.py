"""A solution as a table for a planner: one line a stop."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

from cvrp_pyomo.common.amounts import amount_text
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.common.escape import no_formula
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io.plans.names import Stops, number_in
from cvrp_pyomo.io.source import Source, filled_lines, quoted
from cvrp_pyomo.io.tsplib.writer import exact_text

_TITLE_LINES = 50
_TITLES = ("route", "position", "id", "client", "demand", "load", "leg_length")
_COLUMNS = {
    **dict.fromkeys(("route", "vehicle", "tour"), "route"),
    **dict.fromkeys(("position", "sequence"), "position"),
    **dict.fromkeys(("id", "name"), "id"),
    "client": "client",
}


class Header(NamedTuple):
    line: int
    separator: str
    columns: list[str | None]


class _Visit(NamedTuple):
    position: Decimal | None
    vertex: int
    line: int


def plan_text(routes: list[list[int]], instance: Instance | None) -> str:
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    if instance is None:
        writer.writerow(["route", "position", "client"])
        for number, route in enumerate(routes, 1):
            writer.writerows([number, *stop] for stop in enumerate(route, 1))
    else:
        writer.writerow([*_TITLES, *(_own_title(title) for title, _ in instance.origin.texts)])
        for number, route in enumerate(routes, 1):
            writer.writerows([number, *cells] for cells in _stop_cells(route, instance))
    text = out.getvalue()
    return text if text.isascii() else f"\ufeff{text}"  # or Excel would not take it for UTF-8


def _own_title(title: str) -> str:
    """A column of the user's must not pass for one of the plan's."""
    is_taken = _key(title) in _COLUMNS or title.casefold() in _TITLES
    return no_formula(f"{title} (stop)" if is_taken else title)


def _key(title: str) -> str:
    return re.sub(r"\W|_", "", title).casefold()


def _stop_cells(route: list[int], instance: Instance) -> Iterator[list[object]]:
    """The way home has a line too, so that the legs add up; with no position, it sorts last."""
    stops = route if instance.open_routes else [*route, 0]
    legs = instance.link_costs([0, *stops][:-1], stops).tolist()
    load = Fraction()
    for position, (vertex, leg) in enumerate(zip(stops, legs, strict=True), 1):
        name, demand = instance.ids[vertex], instance.exact_demands[vertex]
        load += demand
        yield [
            position if vertex else "",
            no_formula(name) if isinstance(name, str) else name,
            vertex,
            amount_text(demand),
            amount_text(load),
            exact_text(leg),
            *(no_formula(cells[vertex]) for _, cells in instance.origin.texts),
        ]


def find_header(text: str) -> Header | None:
    """The first line that names the columns. It shows the separator too."""
    for number, line in islice(filled_lines(text), _TITLE_LINES):
        for separator in ",;\t|":
            if len(line) > 10_000:
                break
            # The line comes stripped, so empty cells at its start are taken from the text.
            if "route" in (columns := _columns(line, separator)) and {"id", "client"} & {*columns}:
                whole = text.split("\n", number)[number - 1]
                return Header(number, separator, _columns(whole[:20_000], separator))
    return None


def _columns(line: str, separator: str) -> list[str | None]:
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [_COLUMNS.get(_key(cell)) for cell in cells]


def plan_routes(source: Source, text: str, instance: Instance | None) -> list[list[int]]:
    header = find_header(text)
    if header is None:
        raise source.error("no header: a plan has the columns route, position, and id or client")
    for column in ("route", "position", "id", "client"):
        if header.columns.count(column) > 1:
            raise source.error(f"two columns give the {column}; remove one", header.line)
    stops = None if instance is None else Stops(instance)
    visits: dict[str | Decimal, list[_Visit]] = {}
    label = ""
    for line, cells in _records(source, text, header):
        label = cells.get("route") or label  # a merged cell is saved once, at its top
        try:
            if not label:
                raise InputError("the stop has no route")
            visit = _Visit(_position(cells.get("position", "")), _vertex(cells, stops), line)
        except InputError as error:
            raise source.error(str(error), line) from None
        number = number_in(label)
        visits.setdefault(label.casefold() if number is None else number, []).append(visit)
    labels = list(visits)
    if all(isinstance(one, Decimal) for one in labels):
        labels.sort()
    return [route for one in labels if (route := _ordered(source, visits[one]))]


def _records(source: Source, text: str, header: Header) -> Iterator[tuple[int, dict[str, str]]]:
    """The lines that name a stop; not totals, remarks or a repeated header."""
    lines = islice(io.StringIO(text), header.line, None)
    reader = csv.reader(lines, delimiter=header.separator, skipinitialspace=True)
    try:
        for row in reader:
            pairs = zip(header.columns, row, strict=False)
            cells = {column: cell.strip() for column, cell in pairs if column}
            route = cells.get("route", "").casefold()
            is_remark = route.startswith(("#", "total")) or _COLUMNS.get(route) == "route"
            if (cells.get("id") or cells.get("client")) and not is_remark:
                yield header.line + reader.line_num, cells
    except csv.Error as error:
        raise source.error(f"not valid CSV: {error}", header.line + reader.line_num) from None


def _position(cell: str) -> Decimal | None:
    position = number_in(cell)
    if cell and position is None:
        raise InputError(f"the position {quoted(cell)} is not a number")
    return position


def _vertex(cells: dict[str, str], stops: Stops | None) -> int:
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
