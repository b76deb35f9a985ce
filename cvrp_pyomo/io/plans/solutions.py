"""Reads and writes solution files, in the format that their content or their suffix shows."""

import json
from collections.abc import Iterable, Mapping
from decimal import Decimal
from itertools import chain
from typing import Any

from cvrp_pyomo.checker import as_lists, vehicle_types
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io.output import checked_suffix, write_atomically
from cvrp_pyomo.io.plans import geojson, json_file, sol_file
from cvrp_pyomo.io.plans.csv_plan import find_header, plan_text, read_named, read_plan
from cvrp_pyomo.io.plans.named import NamedRoute
from cvrp_pyomo.io.plans.rows import Plan
from cvrp_pyomo.io.plans.stated import Solution, cost_text
from cvrp_pyomo.io.plans.workbook import workbook_bytes
from cvrp_pyomo.io.plans.workbook_reader import PlanBook, Written
from cvrp_pyomo.io.sheets import csv_file, xlsx
from cvrp_pyomo.io.sheets.sheet import SheetRow
from cvrp_pyomo.io.source import PathLike, Source, attempt, load

HANDOUTS = (".xlsx", ".geojson")

_MAX_BYTES = 8 * 2**20


def read_solution(path: PathLike, instance: Instance | None = None) -> Solution:
    """Read any format of `write_solution`, or Cordeau's `.res`; "-" is standard input.

    With an instance, the stops of a table go by their ids or names; without, by client number.
    """
    source = load(path)
    solution = _parse(source, instance)
    if instance is not None and solution.vehicles is not None:
        if len(instance.types) == 1 and set(solution.vehicles) <= {1}:
            return solution.driven_by([1] * len(solution.routes))
        with source.blame():
            vehicle_types(instance, solution.routes, solution.vehicles)
    return solution


def read_named_plan(path: PathLike) -> list[NamedRoute]:
    """A plan of any format as it is worded, whether or not its stops still exist."""
    source = load(path)
    content = _content(source)
    if isinstance(content, PlanBook):
        return content.named_routes()
    if isinstance(content, SheetRow):
        return read_named(content)
    solution, fields = _from_numbers(source, content, None), content or {}
    count = len(solution.routes)

    def listed(key: str) -> list[Any]:
        found = fields.get(key)
        return found if isinstance(found, list) and len(found) == count else [None] * count

    def named(route: list[int], number: int | None, ids: Any, *driver: Any) -> NamedRoute:
        stops = list(map(str, ids)) if isinstance(ids, list) and len(ids) == len(route) else None
        vehicle, depot = (None if one is None else str(one) for one in driver)
        return NamedRoute(stops, route, vehicle, number, depot)

    with source.blame():
        _require_types(solution.routes, solution.vehicles)
    types: list[Any] = solution.vehicles or [None] * count
    words = map(listed, ("route_ids", "route_vehicle_names", "route_depots"))
    return list(map(named, solution.routes, types, *words))


def _content(source: Source) -> PlanBook | SheetRow | dict[str, Any] | None:
    """A workbook, a table's header, the fields of JSON, or None for other text.

    The name does not decide, since a pipe has no suffix.
    """
    if len(source.data) > _MAX_BYTES:
        raise source.error(f"too large for a solution; the limit is {_MAX_BYTES >> 20} MiB")
    if source.is_workbook:
        sheets = xlsx.sheets(source)
        is_one_table = not any(map(Written.of, sheets)) and sum(bool(s.head) for s in sheets) == 1
        return (find_header(sheets) if is_one_table else None) or PlanBook.of(sheets)
    if not source.text.lstrip().startswith(("{", "[")):
        return find_header(csv_file.sheets(source))
    with source.blame():
        fields = json_file.fields_of(source)
        is_map = fields.get("type") == "FeatureCollection"
        return geojson.as_table(source, fields) if is_map else fields


def _parse(source: Source, instance: Instance | None) -> Solution:
    content = _content(source)
    if isinstance(content, PlanBook):
        return _from_workbook(content, instance)
    if isinstance(content, SheetRow):
        routes, vehicles = read_plan(content, instance)
        return Solution(routes, None).driven_by(vehicles)
    return _from_numbers(source, content, instance)


def _from_workbook(book: PlanBook, instance: Instance | None) -> Solution:
    (routes, vehicles), cost = book.routes(instance), book.written and book.written.cost
    if not book.is_edited(routes):
        return Solution(routes, cost).driven_by(vehicles)
    solution = Solution(routes, None).driven_by(vehicles)
    solution.cost_before_edits = cost
    return solution


def _from_numbers(
    source: Source, fields: dict[str, Any] | None, instance: Instance | None
) -> Solution:
    if fields is not None:
        with source.blame():
            return json_file.solution_in(fields)
    if sol_file.is_res(source):
        return sol_file.read_res(source, instance)
    if source.label.removesuffix(".gz").lower().endswith(".csv"):
        raise source.error("no header: a plan has the columns route, position, and id or client")
    return sol_file.read_sol(source, instance)


def write_solution(
    path: PathLike,
    routes: Iterable[Iterable[int]],
    cost: float | Decimal | None,
    instance: Instance | None = None,
    vehicles: Iterable[int] | None = None,
    *,
    facts: Mapping[str, str | float] | None = None,
) -> None:
    """Write `.json`, `.csv`, `.xlsx`, `.geojson`, or CVRPLIB's form for `.sol`, `.txt` and none.

    The instance adds the user's own ids, the schedule, and in a table the loads and the lengths.
    `vehicles` has each route's type, from 1, as for `check`. A workbook and a map state the
    `facts`, such as a status, after the cost.
    """
    suffix, plan = require_fit(path, instance), as_lists(routes)
    for client in chain.from_iterable(plan):
        if instance is not None and not 1 <= client <= instance.n:
            raise InputError(f"client {client} is unknown: clients are numbered 1 to {instance.n}")
    types = None if vehicles is None else as_lists([vehicles])[0]
    if instance is not None:
        types = vehicle_types(instance, plan, types) if instance.is_mixed else None
    else:
        _require_types(plan, types)
    content: str | bytes
    if instance is not None and suffix in HANDOUTS:
        stated = None if cost is None else json.loads(cost_text(cost))
        render = workbook_bytes if suffix == ".xlsx" else geojson.geojson_text
        content = render(Plan.of(instance, plan, types), {"cost": stated, **(facts or {})})
    elif suffix == ".csv":
        content = plan_text(plan, instance, types)
    else:
        as_text = json_file.json_text if suffix == ".json" else sol_file.sol_text
        content = as_text(plan, cost, instance, types)
    write_atomically(path, content)


def require_fit(path: PathLike, instance: Instance | None) -> str:
    """The suffix, unless no plan of this instance can be written in its format."""
    suffix = checked_suffix(path, "a solution")
    with attempt("write", path):
        if instance is None and suffix in HANDOUTS:
            raise InputError("this format needs the instance")
        if instance is not None and suffix == ".geojson":
            geojson.require_degrees(instance)
    return suffix


def _require_types(plan: list[list[int]], types: list[int] | None) -> None:
    if types is not None and (len(types) != len(plan) or min(types, default=1) < 1):
        raise InputError(f"each of the {len(plan)} routes needs a vehicle type from 1")
