"""Solutions as plain text: CVRPLIB's `.sol`, and Cordeau's `.res`, which is only read."""

import re
from decimal import Decimal
from itertools import compress

from cvrp_pyomo.checker import check
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io.plans.stated import Solution, cost_text, read_cost, read_route
from cvrp_pyomo.io.source import Source, filled_lines, quoted, whole_number

_ROUTE = re.compile(r"route\s*+#?\s*+\d*+\s*+:(.*)", re.IGNORECASE)
_COST = re.compile(r"(?:total\s+)?cost\b\s*[:=]?(.*)", re.IGNORECASE)
_TYPES = re.compile(r"vehicle[ _]types\s*+:(.*)", re.IGNORECASE)
_RES = re.compile(r"\s*+[\d.]++\s*\n\s*+\d+[ \t]+\d+[ \t]+[\d.]+[ \t]+[\d.]+[ \t]+\d")
_REMARK = re.compile(r"#|(?!route\s*+[#\d])[^\W\d]", re.IGNORECASE)  # such as "Time 12.5"


def sol_text(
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
        lines.append(f"Cost {cost_text(cost)}")
    return "".join(f"{line}\n" for line in lines)


def read_sol(source: Source, instance: Instance | None) -> Solution:
    routes, cost, types = [], None, None
    for number, line in filled_lines(source.text):
        with source.blame(number):
            if match := _ROUTE.match(line):
                routes.append(read_route(match[1].partition("#")[0].replace(",", " ").split()))
            elif match := _COST.match(line):
                if cost is not None:
                    raise InputError("a second Cost line; the file must hold one solution")
                cost = read_cost(match[1].partition("#")[0].strip())
            elif match := _TYPES.match(line):
                if types is not None:
                    raise InputError("a second line of vehicle types")
                words = match[1].partition("#")[0].replace(",", " ").split()
                types = [whole_number(word, "the number of a vehicle type") for word in words]
            elif not _REMARK.match(line):
                raise InputError(f"expected 'Route #1: 3 1 2' or 'Cost 784', not {quoted(line)}")
    if not routes and cost is None and types is None:
        raise source.error("no routes: a solution has lines such as 'Route #1: 3 1 2'")
    solution = Solution(routes, cost).driven_by(types)
    return solution if instance is None else _by_single_vehicles(solution, instance)


def _by_single_vehicles(solution: Solution, instance: Instance) -> Solution:
    """Where an instance lists its vehicles, route k may be that of vehicle k, and empty if idle."""
    singles, (routes, cost) = instance.origin.single_vehicles, solution
    if solution.vehicles is not None or not singles or len(routes) > len(singles):
        return solution
    used, types = list(filter(None, routes)), list(compress(singles, routes))
    is_one_each = len(routes) == len(singles) and check(instance, used, cost, types).ok
    return Solution(used, cost).driven_by(types) if is_one_each or used != routes else solution


def is_res(source: Source) -> bool:
    return bool(_RES.match(source.text))


def read_res(source: Source, instance: Instance | None) -> Solution:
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
        return Solution(routes, read_cost(stated)).driven_by(types)


def _type_at(depot: int, instance: Instance | None) -> int:
    if instance is None:
        return depot
    there = [k for k in range(1, len(instance.types) + 1) if instance.depot_of(k) == depot - 1]
    if len(there) != 1:
        raise InputError(f"depot {depot} must have one type of vehicle, and has {len(there)}")
    return there[0]
