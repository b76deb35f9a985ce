"""A plan as a workbook to print: a summary, the stops left out, and a sheet for each vehicle."""

import io
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from cvrp_pyomo.instance import Instance
from cvrp_pyomo.instance.cargo import Cargo
from cvrp_pyomo.io.plans import table
from cvrp_pyomo.io.plans.pages import Page
from cvrp_pyomo.io.plans.rows import Plan, Route, Stop
from cvrp_pyomo.io.plans.table import Column

FORMAT = 1

_NOT_IN_A_TITLE = re.compile(r"[\\/*?:\[\]'\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_TITLE_UNITS = 31  # of UTF-16, as Excel counts
_ADDRESS = re.compile("add?ress|street|stra(ss|ß)e|anschrift|town|city|post|zip|plz")
_STATUSES = {
    "optimal": "optimal: it is proved that no plan costs less",
    "feasible": "feasible: it keeps every rule, but a cheaper plan may exist",
}


def workbook_bytes(plan: Plan, facts: Mapping[str, object]) -> bytes:
    """The `facts` head the summary."""
    from openpyxl import Workbook

    book, columns = Workbook(), _columns(plan)
    book.remove(book.active)
    book.properties.creator = "cvrp-pyomo"
    _summary(Page(book, "Summary"), plan, facts)
    _left_out(Page(book, "Left out"), plan, columns)
    for route in plan.routes:
        _route(Page(book, _title(plan.instance, route)), plan.instance, route, columns)
    book.save(file := io.BytesIO())
    return file.getvalue()


def _has_types(instance: Instance) -> bool:
    return bool(instance.vehicles or instance.depots)


def _title(instance: Instance, route: Route) -> str:
    """The number in front makes it distinct, however the names are cut."""
    if not _has_types(instance):
        return f"Route {route.number}"
    title = " ".join(_NOT_IN_A_TITLE.sub(" ", f"{route.number} - {route.vehicle}").split())
    return title.encode("utf-16-le")[: 2 * _TITLE_UNITS].decode("utf-16-le", "ignore").strip()


def _columns(plan: Plan) -> list[Column]:
    """What a driver needs first is on the left."""
    instance = plan.instance
    stops = [*plan.left_out, *(stop for route in plan.routes for stop in route.rows)]
    first = [Column("Order", "count", _order), Column("Name", "label", _name)]
    first += [table.of_stop("Id", "label", "id")] * any(one.name != str(one.id) for one in stops)
    figures = [
        one._replace(title="Waiting (min)", places=0)
        if one.title == "waiting" and instance.clock
        else one._replace(title=one.title.capitalize())
        for one in table.time_columns(instance)
    ]
    for at, load in enumerate(instance.loads):
        parts = {"Demand": "demand"} | ({"Pickup": "pickup"} if load.collect else {})
        for title, part in (parts | {"Load": "on_board"}).items():
            figures += [table.of_load(f"{title} {load.name}".strip(), at, part)] * _is_used(load)
    figures.append(table.of_stop("Distance", "number", "leg_length"))
    taken = {"penalty", *(table.key(one.title) for one in (*first, *figures))}
    carried = [
        one
        for at, one in enumerate(table.carried_columns(plan, taken))
        if any(stop.texts[at] != stop.name for stop in stops)
    ]
    address = [one for one in carried if _ADDRESS.search(one.title.casefold())]
    rest = [one for one in carried if one not in address]
    return [*first, *address, *figures, *rest, table.of_stop("Client", "count", "client")]


def _is_used(load: Cargo) -> bool:
    """Where only other rules limit the routes, the load is a mere stand-in."""
    return bool(any(load.deliver) or load.collect)


def _order(route: Route | None, stop: Stop) -> object:
    return stop.position if stop.client else "From" if stop.position == 0 else "Back"


def _name(route: Route | None, stop: Stop) -> object:
    return stop.id if stop.name == str(stop.id) else stop.name


def _route(page: Page, instance: Instance, route: Route, columns: list[Column]) -> None:
    page.heading(f"{instance.name}: route {route.number}")
    if _has_types(instance):
        page.fact("Vehicle", route.vehicle)
    if instance.depots:
        page.fact("Depot", route.depot)
    if len(instance.types) > 1:
        page.fact("Type", route.vehicle_type)
    page.table(columns, [(route, stop) for stop in route.rows], is_main=True)


def _left_out(page: Page, plan: Plan, columns: list[Column]) -> None:
    """It has the columns of a route, so that a row can be moved there as it is."""
    page.heading(f"{plan.instance.name}: {'stops' if plan.left_out else 'no stop is'} left out")
    penalty = table.PENALTY._replace(title="Penalty")
    page.table([*columns, penalty], [(None, stop) for stop in plan.left_out], is_main=True)
    if plan.left_out:
        page.hide_empty_columns()


def _summary(page: Page, plan: Plan, facts: Mapping[str, object]) -> None:
    instance, routes = plan.instance, plan.routes
    page.heading(f"{instance.name}: the plan")
    for title, value in facts.items():
        shown = _STATUSES.get(str(value), value) if title == "status" else value
        page.fact(title.replace("_", " ").capitalize(), shown)
    page.fact("Routes", len(routes))
    page.fact("Stops served", sum(len(route.stops) for route in routes))
    page.fact("Stops left out", len(plan.left_out))
    if instance.penalties is not None:
        missed = {stop.client for stop in plan.left_out}
        paid = (one.penalty for one in instance.choices if one.clients[0] in missed)
        page.fact("Penalties", table.plain_number(sum(paid)))
    page.fact("Distance", table.plain_number(sum(route.length for route in routes)))
    if instance.origin.first_day:
        page.fact("First day", instance.origin.first_day)
    if instance.origin.ignored:
        page.fact("Ignored", ", ".join(instance.origin.ignored))
    page.fact("Plan format", FORMAT)
    page.table(list(_route_columns(instance)), [(route, route.departure) for route in routes])
    page.remark("To change the plan, move, insert or delete rows on the other sheets.")
    page.remark("No figure follows an edit: cvrp-pyomo check tests and prices the edited plan.")


def _route_columns(instance: Instance) -> Iterator[Column]:
    def column(title: str, kind: table.Kind, cell: Any) -> Column:
        return Column(title, kind, lambda route, _: cell(route))

    yield column("Sheet", "label", lambda route: _title(instance, route))
    if _has_types(instance):
        yield column("Vehicle", "label", lambda route: route.vehicle)
    if instance.depots:
        yield column("Depot", "label", lambda route: route.depot)
    if len(instance.types) > 1:
        yield column("Type", "count", lambda route: route.vehicle_type)
    yield column("Stops", "count", lambda route: len(route.stops))
    if instance.is_timed:
        kind: table.Kind = "moment" if instance.clock else "number"
        yield column("Departs", kind, lambda route: route.departure.times.start)
        yield column("Ends" if instance.open_routes else "Returns", kind, lambda route: route.end)
    for at, load in enumerate(instance.loads):
        for title, part in (("Load", "fullest"), ("Capacity", "capacities")) * _is_used(load):
            named = f"{title} {load.name}".strip()
            yield column(named, "number", lambda route, k=at, p=part: getattr(route, p)[k])
    yield column("Distance", "number", lambda route: route.length)
    yield column("Cost", "number", lambda route: route.cost)
    yield column("Clients", "carried", lambda route: _clients(route.stops))


def _clients(stops: Sequence[Stop]) -> str:
    """The reader tells by them what was edited."""
    return " ".join(str(stop.client) for stop in stops)
