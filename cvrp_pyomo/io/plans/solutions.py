"""Solution files: the choice of format, CVRPLIB's `.sol` text, and JSON."""

import json
import math
import re
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from itertools import chain
from typing import NamedTuple

from cvrp_pyomo.checker import as_lists
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io.output import checked_suffix, write_atomically
from cvrp_pyomo.io.plans.csv_plan import find_header, plan_routes, plan_text
from cvrp_pyomo.io.source import PathLike, Source, filled_lines, load, quoted, whole_number
from cvrp_pyomo.io.tsplib.writer import exact_text

_FORMAT = 1
_MAX_BYTES = 8 * 2**20
_ROUTE = re.compile(r"route\s*+#?\s*+\d*+\s*+:(.*)", re.IGNORECASE)
_COST = re.compile(r"(?:total\s+)?cost\b\s*[:=]?(.*)", re.IGNORECASE)
_REMARK = re.compile(r"#|(?!route\s*+[#\d])[^\W\d]", re.IGNORECASE)  # such as "Time 12.5"


class Solution(NamedTuple):
    routes: list[list[int]]
    """Clients 1..n, without the depot."""
    cost: Decimal | None
    """The stated cost. A Decimal remembers how many places were written, which `check` uses."""


def read_solution(path: PathLike, instance: Instance | None = None) -> Solution:
    """Read a `.sol`, JSON or CSV solution; "-" is standard input.

    With an instance, the stops of a CSV go by their ids or names; without, by client number.
    """
    source = load(path)
    if len(source.data) > _MAX_BYTES:
        raise source.error(f"too large for a solution; the limit is {_MAX_BYTES >> 20} MiB")
    if source.is_workbook:
        raise source.error("a workbook is not read as a solution; save the sheet as CSV")
    # The content speaks too, since a pipe has no suffix.
    if source.text.lstrip().startswith(("{", "[")):
        with source.blame():
            return _from_json(source)
    if header := find_header(source):
        return Solution(plan_routes(header, instance), None)
    if source.label.removesuffix(".gz").lower().endswith(".csv"):
        raise source.error("no header: a plan has the columns route, position, and id or client")
    return _from_sol(source)


def write_solution(
    path: PathLike,
    routes: Iterable[Iterable[int]],
    cost: float | Decimal | None,
    instance: Instance | None = None,
) -> None:
    """Write `.json`, `.csv`, or CVRPLIB's form for `.sol`, `.txt` and a name with no suffix.

    The instance adds the user's own ids, the schedule, and in a CSV the loads and the lengths.
    """
    suffix, plan = checked_suffix(path, "a solution"), as_lists(routes)
    for client in chain.from_iterable(plan):
        if instance is not None and not 1 <= client <= instance.n:
            raise InputError(f"client {client} is unknown: clients are numbered 1 to {instance.n}")
    if suffix == ".csv":
        text = plan_text(plan, instance)
    elif suffix == ".json":
        text = _json_text(plan, cost, instance)
    else:
        text = _sol_text(plan, cost)
    write_atomically(path, text)


def _json_text(
    plan: list[list[int]], cost: float | Decimal | None, instance: Instance | None
) -> str:
    # Field by field, since json.dumps would not keep the places of a Decimal.
    stated = "null" if cost is None else _cost_text(cost)
    fields = {"format": str(_FORMAT), "cost": stated, "routes": json.dumps(plan)}
    if instance is not None:
        fields["route_ids"] = json.dumps([[instance.ids[one] for one in route] for route in plan])
        if instance.is_timed:
            fields["schedule"] = json.dumps([instance.schedule(route).to_dict() for route in plan])
        fields["instance"] = json.dumps(instance.name)
    return "{\n" + ",\n".join(f'  "{key}": {value}' for key, value in fields.items()) + "\n}\n"


def _cost_text(cost: float | Decimal) -> str:
    if not math.isfinite(cost):
        raise InputError(f"the cost of a solution is a finite number or None, not {cost}")
    return str(cost) if isinstance(cost, Decimal) else exact_text(cost)


def _sol_text(routes: Iterable[Iterable[int]], cost: float | Decimal | None) -> str:
    lines = [" ".join([f"Route #{k}:", *map(str, route)]) for k, route in enumerate(routes, 1)]
    if cost is not None:
        lines.append(f"Cost {_cost_text(cost)}")
    return "".join(f"{line}\n" for line in lines)


def _from_sol(source: Source) -> Solution:
    routes, cost = [], None
    for number, line in filled_lines(source.text):
        with source.blame(number):
            if match := _ROUTE.match(line):
                routes.append(_route(match[1].partition("#")[0].replace(",", " ").split()))
            elif match := _COST.match(line):
                if cost is not None:
                    raise InputError("a second Cost line; the file must hold one solution")
                cost = _cost(match[1].partition("#")[0].strip())
            elif not _REMARK.match(line):
                raise InputError(f"expected 'Route #1: 3 1 2' or 'Cost 784', not {quoted(line)}")
    if not routes and cost is None:
        raise source.error("no routes: a solution has lines such as 'Route #1: 3 1 2'")
    return Solution(routes, cost)


def _route(words: Iterable[object]) -> list[int]:
    route = [whole_number(str(word), "a client number") for word in words]
    has_depot_at_both_ends = len(route) >= 2 and route[0] == route[-1] == 0
    return route[1:-1] if has_depot_at_both_ends else route


def _cost(word: str) -> Decimal:
    with suppress(ArithmeticError):
        if (cost := Decimal(word)).is_finite():
            return cost
    raise InputError(f"the cost {quoted(word)} is not a finite number")


def _from_json(source: Source) -> Solution:
    try:
        result = json.loads(source.text, parse_float=Decimal)
    except json.JSONDecodeError as error:
        raise source.error(f"not valid JSON: {error.msg}", error.lineno) from None
    except (ValueError, ArithmeticError, RecursionError):
        raise InputError("not a JSON result: a number or the nesting is too large") from None
    fields = result if isinstance(result, dict) else {}
    if fields.get("format", _FORMAT) != _FORMAT:
        raise InputError(f'"format" is {quoted(fields["format"])}; only {_FORMAT} is read')
    routes, cost = fields.get("routes"), fields.get("cost")
    if routes is None:
        raise InputError('no routes: a JSON result is an object with a list "routes"')
    if not isinstance(routes, list) or not all(map(_is_route, routes)):
        raise InputError('"routes" must be lists of client numbers, such as [[1, 3], [2]]')
    return Solution(list(map(_route, routes)), None if cost is None else _cost(str(cost)))


def _is_route(route: object) -> bool:
    return isinstance(route, list) and all(type(client) in (int, Decimal) for client in route)
