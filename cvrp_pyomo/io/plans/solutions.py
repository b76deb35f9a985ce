"""Solution files: the choice of format, CVRPLIB's `.sol` text, and JSON."""

import json
import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from decimal import Decimal
from itertools import chain, compress
from typing import Any, NamedTuple

from cvrp_pyomo.checker import as_lists, check, vehicle_types
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io.output import checked_suffix, write_atomically
from cvrp_pyomo.io.plans import geojson
from cvrp_pyomo.io.plans.csv_plan import find_header, plan_text, read_named, read_plan
from cvrp_pyomo.io.plans.named import NamedRoute
from cvrp_pyomo.io.plans.rows import Plan
from cvrp_pyomo.io.plans.workbook import workbook_bytes
from cvrp_pyomo.io.plans.workbook_reader import PlanBook, Written
from cvrp_pyomo.io.sheets import csv_file, xlsx
from cvrp_pyomo.io.sheets.sheet import SheetRow
from cvrp_pyomo.io.source import PathLike, Source, attempt, filled_lines, load, quoted, whole_number
from cvrp_pyomo.io.tsplib.writer import exact_text

HANDOUTS = (".xlsx", ".geojson")

_FORMAT = 1
_MAX_BYTES = 8 * 2**20
_ROUTE = re.compile(r"route\s*+#?\s*+\d*+\s*+:(.*)", re.IGNORECASE)
_COST = re.compile(r"(?:total\s+)?cost\b\s*[:=]?(.*)", re.IGNORECASE)
_TYPES = re.compile(r"vehicle[ _]types\s*+:(.*)", re.IGNORECASE)
_RES = re.compile(r"\s*+[\d.]++\s*\n\s*+\d+[ \t]+\d+[ \t]+[\d.]+[ \t]+[\d.]+[ \t]+\d")
_REMARK = re.compile(r"#|(?!route\s*+[#\d])[^\W\d]", re.IGNORECASE)  # such as "Time 12.5"


class _Pair(NamedTuple):
    routes: list[list[int]]
    """Clients 1..n, without the depot."""
    cost: Decimal | None
    """The stated cost. A Decimal remembers how many places were written, which `check` uses."""


class Solution(_Pair):
    """It unpacks into the routes and the cost."""

    vehicles: list[int] | None = None
    """Each route's vehicle type, from 1, if the file gives them."""
    cost_before_edits: Decimal | None = None
    """A workbook that was edited states no cost. This is the one that it was written with."""

    def driven_by(self, vehicles: list[int] | None) -> "Solution":
        self.vehicles = vehicles
        return self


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
        fields = _json_fields(source)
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
            return _from_json(fields)
    if _RES.match(source.text):
        return _from_res(source, instance)
    if source.label.removesuffix(".gz").lower().endswith(".csv"):
        raise source.error("no header: a plan has the columns route, position, and id or client")
    solution = _from_sol(source)
    return solution if instance is None else _by_single_vehicles(solution, instance)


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
        stated = None if cost is None else json.loads(_cost_text(cost))
        render = workbook_bytes if suffix == ".xlsx" else geojson.geojson_text
        content = render(Plan.of(instance, plan, types), {"cost": stated, **(facts or {})})
    elif suffix == ".csv":
        content = plan_text(plan, instance, types)
    else:
        content = (_json_text if suffix == ".json" else _sol_text)(plan, cost, instance, types)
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


def _json_text(
    plan: list[list[int]],
    cost: float | Decimal | None,
    instance: Instance | None,
    types: list[int] | None,
) -> str:
    facts: dict[str, object] = {"routes": plan} | (
        {} if types is None else {"route_vehicles": types}
    )
    if instance is not None:
        facts["route_ids"] = [[instance.ids[one] for one in route] for route in plan]
        if types is not None:
            facts["route_vehicle_names"] = [instance.types[one - 1].name for one in types]
            facts["route_depots"] = [instance.types[one - 1].depot for one in types]
            facts["skipped"] = skipped = instance.skipped(plan)
            facts["skipped_ids"] = [instance.ids[client] for client in skipped]
        if instance.is_timed:
            pairs = zip(plan, map(instance.driven_by, types or [1] * len(plan)), strict=True)
            facts["schedule"] = [own.schedule(route).to_dict() for route, own in pairs]
        facts["instance"] = instance.name
    # Field by field, since json.dumps would not keep the places of a Decimal.
    fields = {"format": str(_FORMAT), "cost": "null" if cost is None else _cost_text(cost)}
    fields |= {key: json.dumps(value) for key, value in facts.items()}
    return "{\n" + ",\n".join(f'  "{key}": {value}' for key, value in fields.items()) + "\n}\n"


def _cost_text(cost: float | Decimal) -> str:
    if not math.isfinite(cost):
        raise InputError(f"the cost of a solution is a finite number or None, not {cost}")
    return str(cost) if isinstance(cost, Decimal) else exact_text(cost)


def _sol_text(
    plan: list[list[int]],
    cost: float | Decimal | None,
    instance: Instance | None,
    types: list[int] | None,
) -> str:
    lines = [" ".join([f"Route #{k}:", *map(str, route)]) for k, route in enumerate(plan, 1)]
    if types is not None:
        lines.append(" ".join(["Vehicle types:", *map(str, types)]))
    if instance is not None and instance.has_choices:
        lines.append(" ".join(["Left out:", *map(str, instance.skipped(plan))]))
    if cost is not None:
        lines.append(f"Cost {_cost_text(cost)}")
    return "".join(f"{line}\n" for line in lines)


def _from_sol(source: Source) -> Solution:
    routes, cost, types = [], None, None
    for number, line in filled_lines(source.text):
        with source.blame(number):
            if match := _ROUTE.match(line):
                routes.append(_route(match[1].partition("#")[0].replace(",", " ").split()))
            elif match := _COST.match(line):
                if cost is not None:
                    raise InputError("a second Cost line; the file must hold one solution")
                cost = _cost(match[1].partition("#")[0].strip())
            elif match := _TYPES.match(line):
                if types is not None:
                    raise InputError("a second line of vehicle types")
                words = match[1].partition("#")[0].replace(",", " ").split()
                types = [whole_number(word, "the number of a vehicle type") for word in words]
            elif not _REMARK.match(line):
                raise InputError(f"expected 'Route #1: 3 1 2' or 'Cost 784', not {quoted(line)}")
    if not routes and cost is None and types is None:
        raise source.error("no routes: a solution has lines such as 'Route #1: 3 1 2'")
    return Solution(routes, cost).driven_by(types)


def _by_single_vehicles(solution: Solution, instance: Instance) -> Solution:
    """Where an instance lists its vehicles, route k may be that of vehicle k, and empty if idle."""
    singles, (routes, cost) = instance.origin.single_vehicles, solution
    if solution.vehicles is not None or not singles or len(routes) > len(singles):
        return solution
    used, types = list(filter(None, routes)), list(compress(singles, routes))
    is_one_each = len(routes) == len(singles) and check(instance, used, cost, types).ok
    return Solution(used, cost).driven_by(types) if is_one_each or used != routes else solution


def _from_res(source: Source, instance: Instance | None) -> Solution:
    """Cordeau's: the cost, and then each route's depot, vehicle, duration, load and stops."""
    (first, stated), *lines = filled_lines(source.text)
    routes, types = [], []
    for number, line in lines:
        with source.blame(number):
            if len(words := line.split()) < 6 or words[4] != words[-1]:
                raise InputError(
                    "expected a depot, a vehicle, a duration, a load and the stops from depot to "
                    f"depot, not {quoted(line)}"
                )
            routes.append([whole_number(word, "a client number") for word in words[5:-1]])
            types.append(_type_at(whole_number(words[0], "a depot's number"), instance))
    with source.blame(first):
        return Solution(routes, _cost(stated)).driven_by(types)


def _type_at(depot: int, instance: Instance | None) -> int:
    if instance is None:
        return depot
    there = [k for k in range(1, len(instance.types) + 1) if instance.depot_of(k) == depot - 1]
    if len(there) != 1:
        raise InputError(f"depot {depot} must have one type of vehicle, and has {len(there)}")
    return there[0]


def _route(words: Iterable[object]) -> list[int]:
    route = [whole_number(str(word), "a client number") for word in words]
    has_depot_at_both_ends = len(route) >= 2 and route[0] == route[-1] == 0
    return route[1:-1] if has_depot_at_both_ends else route


def _cost(word: str) -> Decimal:
    with suppress(ArithmeticError):
        if (cost := Decimal(word)).is_finite():
            return cost
    raise InputError(f"the cost {quoted(word)} is not a finite number")


def _json_fields(source: Source) -> dict[str, Any]:
    try:
        result = json.loads(source.text, parse_float=Decimal)
    except json.JSONDecodeError as error:
        raise source.error(f"not valid JSON: {error.msg}", error.lineno) from None
    except (ValueError, ArithmeticError, RecursionError):
        raise InputError("not a JSON result: a number or the nesting is too large") from None
    fields = result if isinstance(result, dict) else {}
    if fields.get("format", _FORMAT) != _FORMAT:
        raise InputError(f'"format" is {quoted(fields["format"])}; only {_FORMAT} is read')
    return fields


def _from_json(fields: dict[str, Any]) -> Solution:
    routes, cost = fields.get("routes"), fields.get("cost")
    if routes is None:
        raise InputError('no routes: a JSON result is an object with a list "routes"')
    if not isinstance(routes, list) or not all(map(_is_route, routes)):
        raise InputError('"routes" must be lists of client numbers, such as [[1, 3], [2]]')
    types = fields.get("route_vehicles")
    if types is not None and not _is_route(types):
        raise InputError('"route_vehicles" must be a list with a number for each route')
    types = types and [whole_number(str(one), "the number of a vehicle type") for one in types]
    stated = None if cost is None else _cost(str(cost))
    return Solution(list(map(_route, routes)), stated).driven_by(types)


def _is_route(route: object) -> bool:
    return isinstance(route, list) and all(type(client) in (int, Decimal) for client in route)
