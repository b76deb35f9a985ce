"""One vehicle's sheet in a plan's workbook, as it is read."""

from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

from cvrp_pyomo.io.names import number_in
from cvrp_pyomo.io.plans.stop_finder import StopFinder
from cvrp_pyomo.io.plans.table import key
from cvrp_pyomo.io.plans.vehicle_columns import Driver, whole_in
from cvrp_pyomo.io.sheets.sheet import Sheet, SheetRow, text
from cvrp_pyomo.io.source import quoted

_LABELS = ("vehicle", "type", "depot")
_COLUMNS = ("order", "name", "id", "client")


def route_header(sheet: Sheet) -> SheetRow | None:
    return next(filter(_is_header, sheet.head), None)


def _is_header(row: SheetRow) -> bool:
    keys = [key(row.at(column)) for column in row.filled()]
    return bool({"name", "id"} & {*keys}) and not (len(keys) == 2 and keys[0] in _LABELS)


def is_left_out(header: SheetRow) -> bool:
    return "penalty" in map(key, header.cells) or key(header.sheet.title) == "leftout"


def driver_in(cells: Mapping[str, str]) -> Driver:
    return Driver(*(cells.get(label, "") for label in _LABELS))


class Entry(NamedTuple):
    row: SheetRow
    order: Decimal | None
    name: str
    id: str
    client: int | None


class RouteSheet(NamedTuple):
    header: SheetRow
    driver: Driver
    entries: list[Entry]
    remarks: list[SheetRow]
    """The other rows that are not empty."""

    @staticmethod
    def of(header: SheetRow) -> "RouteSheet":
        sheet, keys = header.sheet, [key(cell) for cell in header.cells]
        for title in _COLUMNS:
            if keys.count(title) > 1:
                raise header.error(f"two columns are called {title.capitalize()}; rename one")
        facts, entries, remarks, hidden = {}, [], [], sheet.hidden_rows()
        for row in sheet.rows():
            label, *values = [cell for cell in row.cells if cell != ""]
            if row.number < header.number and key(label) in _LABELS:
                facts[key(label)] = text(values[0]) if values else ""
            elif row.number > header.number and (entry := _entry(row, keys)):
                if row.number in hidden and entry.client != 0:
                    raise row.error("the row is hidden; show it, or delete it to drop its stop")
                entries.append(entry)
            elif row.cells != header.cells:  # which is pasted along with another route's rows
                remarks.append(row)
        return RouteSheet(header, driver_in(facts), entries, remarks)

    def is_route(self, finder: StopFinder) -> bool:
        """A planner may add other lists of names, such as one of the drivers."""
        has_marks = any(self.driver) or {"order", "client"} & {*map(key, self.header.cells)}
        return bool(has_marks) or any(finder.is_client(one.id or one.name) for one in self.entries)

    def clients(self, entries: list[Entry], finder: StopFinder) -> list[int]:
        """Those of its `entries`, which are in driving order."""
        for row in self.remarks:
            for column, cell in enumerate(row.cells):
                if isinstance(cell, str) and finder.is_client(cell):
                    raise row.error(f"put {quoted(cell)} under Name, or remove it", column)
        vertices = []
        for entry in entries:
            with entry.row.blame():
                vertices.append(finder.vertex(entry.id, entry.name, entry.client))
        # Rows get pasted above the departure and below the return, so those two may be anywhere.
        ends = [at for at, one in enumerate(entries) if one.client == 0 == vertices[at]]
        served = [at for at, vertex in enumerate(vertices) if vertex]
        for at in range(served[0], served[-1]) if served else ():
            if not vertices[at] and (at not in ends or len(ends) > 2):
                raise entries[at].row.error(
                    "the depot is inside a route; delete the row, or start a new sheet there"
                )
        return list(filter(None, vertices))


def _entry(row: SheetRow, keys: list[str]) -> Entry | None:
    if [key(cell) for cell in row.cells] == keys:
        return None
    order, client = (text(row.at(keys.index(k))) if k in keys else "" for k in ("order", "client"))
    name, label = (str(row.name(keys.index(k))) if k in keys else "" for k in ("name", "id"))
    if name or label:
        return Entry(row, number_in(order), name, label, whole_in(client))
    if whole_in(client):
        raise row.error("the stop has no name; write it, or delete the whole row")
    return None
