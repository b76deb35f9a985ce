"""Reads a plan's workbook back, as it was written or as a planner left it."""

import re
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io.names import StopNames, number_in
from cvrp_pyomo.io.plans import vehicle_columns
from cvrp_pyomo.io.plans.named import NamedRoute
from cvrp_pyomo.io.plans.route_sheets import Entry, RouteSheet, driver_in, is_left_out, route_header
from cvrp_pyomo.io.plans.stop_finder import StopFinder
from cvrp_pyomo.io.plans.table import key
from cvrp_pyomo.io.plans.vehicle_columns import Driver
from cvrp_pyomo.io.plans.workbook import FORMAT
from cvrp_pyomo.io.sheets.sheet import Sheet, SheetRow, text
from cvrp_pyomo.io.source import quoted

_ROUTE_NUMBER = re.compile(r"^\d+[\W_]*|[\W_]*\d+$")


class Written(NamedTuple):
    """What the summary says of the plan before any edit."""

    cost: Decimal | None
    routes: dict[str, tuple[list[int], Driver]]
    """By the title of its sheet: the clients and the vehicle."""

    @staticmethod
    def of(sheet: Sheet) -> "Written | None":
        facts = {key(row.at(row.filled()[0])): row for row in reversed(sheet.head)}
        header = facts.get("sheet")
        titles = [key(cell) for cell in header.cells] if header else []
        if (version := facts.get("planformat")) is None and "clients" not in titles:
            return None
        if version is not None and (stated := _value(version)) != str(FORMAT):
            raise version.error(f"the format is {quoted(stated)}; only {FORMAT} is read")
        routes = {}
        for row in header.below() if header else ():
            cells = dict(zip(titles, map(text, row.cells), strict=False))
            if clients := list(map(int, re.findall(r"\d{1,9}", cells.get("clients", "")))):
                routes[cells.get("sheet", "")] = clients, driver_in(cells)
        return Written(number_in(_value(facts["cost"])) if "cost" in facts else None, routes)


@dataclass(frozen=True)
class PlanBook:
    sheets: list[RouteSheet]
    written: Written | None
    others: list[Sheet]
    """Those with no header, such as a planner's notes."""

    @staticmethod
    def of(sheets: list[Sheet]) -> "PlanBook":
        written, headers, others = None, [], []
        for sheet in sheets:
            if summary := Written.of(sheet):
                written = written or summary
            elif header := route_header(sheet):
                headers.append(header)
            else:
                others.append(sheet)
        if written is None and not any("order" in map(key, one.cells) for one in headers):
            raise sheets[0].source.error(
                "no plan was found: a route's sheet has the columns Order and Name"
            )
        for sheet in others:
            if sheet.hidden and (written is None or sheet.title in written.routes):
                raise sheet.error("the sheet is hidden; show it, or delete it to drop its route")
        routes = [RouteSheet.of(one) for one in headers if not is_left_out(one)]
        return PlanBook(routes, written, others)

    def named_routes(self) -> list[NamedRoute]:
        found = []
        for sheet in self.sheets:
            entries = [one for one in self._in_order(sheet) if one.client != 0]
            if stops := [(one.id or one.name, one.client) for one in entries]:
                found.append(NamedRoute.of(stops, sheet.driver))
        return found

    def routes(self, instance: Instance | None) -> tuple[list[list[int]], list[int] | None]:
        """With their vehicle types, if it names them."""
        finder = StopFinder(instance)
        for sheet in self.others:
            _refuse_stops_with_no_header(sheet, finder)
        sheets = (one for one in self.sheets if instance is None or one.is_route(finder))
        found = [(one, one.clients(self._in_order(one), finder)) for one in sheets]
        used = [(sheet, clients) for sheet, clients in found if clients]
        types = [self._type(sheet, instance) for sheet, _ in used]
        if any(types) and not all(types):
            raise used[types.index(None)][0].header.sheet.error(
                "this route has no vehicle; above its titles, write Vehicle and then its name"
            )
        return [clients for _, clients in used], [one for one in types if one] or None

    def is_edited(self, routes: list[list[int]]) -> bool:
        """Whether the cost in the summary may be that of other `routes` or vehicles."""
        used = (one for one in self.sheets if any(entry.client for entry in one.entries))
        drivers = [sheet.driver for sheet in used]
        if self.written is None or len(drivers) != len(routes):
            return True
        return sorted(zip(routes, drivers, strict=True)) != sorted(self.written.routes.values())

    def _in_order(self, sheet: RouteSheet) -> list[Entry]:
        """A row that is moved keeps its number, so the rows decide unless numbers were typed."""
        stops = [one for one in sheet.entries if one.client != 0]
        if _rises(stops):
            return sheet.entries
        routes = self.written.routes.values() if self.written else ()
        first = {(k, Decimal(at)) for route, *_ in routes for at, k in enumerate(route, 1)}
        numbered = [one for one in stops if one.order is not None]
        if not (typed := [one for one in numbered if (one.client, one.order) not in first]):
            return sheet.entries
        kept = [one for one in stops if (one.client, one.order) in first]
        are_distinct = len({one.order for one in stops} - {None}) == len(stops)
        if self.written and are_distinct and _rises(kept):
            ends = [one for one in sheet.entries if one.client == 0]
            return [*ends[:1], *sorted(stops, key=lambda one: one.order or 0), *ends[1:]]
        raise typed[0].row.error(
            "the numbers under Order and the order of the rows disagree; give each stop its own "
            "number and sort by them, or clear the numbers to go by the rows"
        )

    def _type(self, sheet: RouteSheet, instance: Instance | None) -> int | None:
        if instance is None:
            return vehicle_columns.type_of(sheet.driver, None)
        if len(instance.types) == 1:
            return None
        place, names = sheet.header.sheet, StopNames(one.name for one in instance.types)
        is_renamed = self.written is not None and place.title not in self.written.routes
        words = place.title, place.title.partition(" - ")[2], _ROUTE_NUMBER.sub("", place.title)
        called = next(filter(names.fitting, words), "")
        driver = sheet.driver
        if not driver.name:
            driver = Driver(called, driver.number, driver.depot)
        elif is_renamed and called and names.fitting(called) != names.fitting(driver.name):
            raise place.error(
                f"the sheet is named after {quoted(called)}, but its vehicle is "
                f"{quoted(driver.name)}; change one of them"
            )
        with place.source.blame(f"sheet {quoted(place.title)}"):
            return vehicle_columns.type_of(driver, instance)


def _value(fact: SheetRow) -> str:
    return text(fact.at(fact.filled()[0] + 1))


def _rises(entries: list[Entry]) -> bool:
    return all(a <= b for a, b in pairwise(one.order for one in entries if one.order is not None))


def _refuse_stops_with_no_header(sheet: Sheet, finder: StopFinder) -> None:
    def lists_a_stop(row: SheetRow) -> bool:
        return any(finder.is_client(text(row.at(column))) for column in row.filled()[:2])

    for row in filter(lists_a_stop, sheet.head):
        raise row.error(
            "this sheet lists stops, but has no row of titles; write Name above the stops "
            "if it is a route, or else delete it"
        )
