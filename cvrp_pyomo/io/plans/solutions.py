"""Solution files: the choice of format, CVRPLIB's `.sol` text, and JSON."""

from __future__ import annotations

import json
import math
import operator
import re
from collections.abc import Iterable
from decimal import Decimal
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io.output import refuse_other_suffixes, write_atomically
from cvrp_pyomo.io.plans.csv_plan import find_header, plan_routes, plan_text
from cvrp_pyomo.io.source import PathLike, Source, filled_lines, load, quoted
from cvrp_pyomo.io.tsplib.writer import exact_text

_FORMAT = 1
_MAX_BYTES = 8 * 2**20
_ROUTE = re.compile(r"route\s*+#?\s*+\d*+\s*+:(.*)", re.IGNORECASE)
_COST = re.compile(r"(?:total\s+)?cost\b\s*[:=]?(.*)", re.IGNORECASE)
_REMARK = re.compile(r"#|(?!route\s*+[#\d])[^\W\d]", re.IGNORECASE)  # such as "Time 12.5"
_CLIENT = re.compile(r"-?[0-9]{1,18}(\.0*)?")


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
    if source.data.startswith(b"PK\x03\x04"):
        raise source.error("a workbook is not read as a solution; save the sheet as CSV")
    text = source.text()
    # The content speaks too, since a pipe has no suffix.
    if text.lstrip().startswith(("{", "[")):
        return _from_json(source, text)
    if _suffix(source.label.removesuffix(".gz")) == ".csv" or find_header(text):
        return Solution(plan_routes(source, text, instance), None)
    return _from_sol(source, text)


def write_solution(
    path: PathLike,
    routes: Iterable[Iterable[int]],
    cost: float | Decimal | None,
    instance: Instance | None = None,
) -> None:
    """Write `.json`, `.csv`, or CVRPLIB's form for `.sol`, `.txt` and a name with no suffix.

    The instance adds the user's own ids, and in a CSV the loads and the lengths.
    """
    suffix, plan = solution_suffix(path), _plan(routes, instance)
    if suffix == ".csv":
        text = plan_text(plan, instance)
    elif suffix == ".json":
        text = _json_text(plan, cost, instance)
    else:
        text = solution_text(plan, cost)
    write_atomically(path, text)


def solution_suffix(path: PathLike) -> str:
    """Refuses a name that promises a format which we do not write."""
    refuse_other_suffixes(path, "a solution", ".sol", ".json", ".csv")
    return _suffix(path)


def _suffix(path: PathLike) -> str:
    return Path(path).suffix.lower()


def _plan(routes: Iterable[Iterable[int]], instance: Instance | None) -> list[list[int]]:
    try:
        plan = [[operator.index(client) for client in route] for route in routes]
    except TypeError:
        raise InputError("routes must be lists of client numbers, such as [[1, 3], [2]]") from None
    for client in chain.from_iterable(plan):
        if instance is not None and not 1 <= client <= instance.n:
            raise InputError(f"client {client} is unknown: clients are numbered 1 to {instance.n}")
    return plan


def _json_text(
    plan: list[list[int]], cost: float | Decimal | None, instance: Instance | None
) -> str:
    # Field by field, since json.dumps would not keep the places of a Decimal.
    stated = "null" if cost is None else _cost_text(cost)
    fields = {"format": str(_FORMAT), "cost": stated, "routes": json.dumps(plan)}
    if instance is not None:
        fields["route_ids"] = json.dumps([[instance.ids[one] for one in route] for route in plan])
        fields["instance"] = json.dumps(instance.name)
    return "{\n" + ",\n".join(f'  "{key}": {value}' for key, value in fields.items()) + "\n}\n"


def _cost_text(cost: float | Decimal) -> str:
    if not math.isfinite(cost):
        raise InputError(f"the cost of a solution is a finite number or None, not {cost}")
    return str(cost) if isinstance(cost, Decimal) else exact_text(cost)


def solution_text(routes: Iterable[Iterable[int]], cost: float | Decimal | None) -> str:
    lines = [" ".join([f"Route #{k}:", *map(str, route)]) for k, route in enumerate(routes, 1)]
    if cost is not None:
        lines.append(f"Cost {_cost_text(cost)}")
    return "".join(f"{line}\n" for line in lines)


def _from_sol(source: Source, text: str) -> Solution:
    routes, cost = [], None
    for number, line in filled_lines(text):
        if match := _ROUTE.match(line):
            routes.append(_route(source, match[1].partition("#")[0], number))
        elif match := _COST.match(line):
            if cost is not None:
                raise source.error("a second Cost line; the file must hold one solution", number)
            cost = _cost(source, match[1].partition("#")[0].strip(), number)
        elif not _REMARK.match(line):
            raise source.error(
                f"expected 'Route #1: 3 1 2' or 'Cost 784', not {quoted(line)}", number
            )
    if not routes and cost is None:
        raise source.error("no routes: a solution has lines such as 'Route #1: 3 1 2'")
    return Solution(routes, cost)


def _route(source: Source, text: str, line: int | None) -> list[int]:
    words = text.replace(",", " ").split()
    for word in words:
        if not _CLIENT.fullmatch(word):
            raise source.error(f"{quoted(word)} is not a client number", line)
    route = [int(word.partition(".")[0]) for word in words]
    has_depot_at_both_ends = len(route) >= 2 and route[0] == route[-1] == 0
    return route[1:-1] if has_depot_at_both_ends else route


def _cost(source: Source, word: str, line: int | None) -> Decimal:
    try:
        cost = Decimal(word)
    except ArithmeticError:
        cost = Decimal("nan")
    if not cost.is_finite():
        raise source.error(f"the cost {quoted(word)} is not a finite number", line)
    return cost


def _from_json(source: Source, text: str) -> Solution:
    try:
        result = json.loads(text, parse_float=Decimal)
    except json.JSONDecodeError as error:
        raise source.error(f"not valid JSON: {error.msg}", error.lineno) from None
    except (ValueError, ArithmeticError, RecursionError):
        raise source.error("not a JSON result: a number or the nesting is too large") from None
    if isinstance(result, dict) and result.get("format", _FORMAT) != _FORMAT:
        raise source.error(f'"format" is {quoted(str(result["format"]))}; only {_FORMAT} is read')
    routes = result.get("routes") if isinstance(result, dict) else None
    if routes is None:
        raise source.error('no routes: a JSON result is an object with a list "routes"')
    if not isinstance(routes, list) or not all(map(_is_route, routes)):
        raise source.error('"routes" must be lists of client numbers, such as [[1, 3], [2]]')
    cost = result.get("cost")
    routes = [_route(source, " ".join(map(str, route)), None) for route in routes]
    return Solution(routes, None if cost is None else _cost(source, str(cost), None))


def _is_route(route: object) -> bool:
    return isinstance(route, list) and all(type(client) in (int, Decimal) for client in route)
