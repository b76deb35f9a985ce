"""Solutions as JSON. The output of `solve --json` is read too."""

import json
from decimal import Decimal
from typing import Any

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io.plans.stated import Solution, cost_text, read_cost, read_route
from cvrp_pyomo.io.source import Source, quoted, whole_number

_FORMAT = 1


def json_text(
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
    fields = {"format": str(_FORMAT), "cost": "null" if cost is None else cost_text(cost)}
    fields |= {key: json.dumps(value) for key, value in facts.items()}
    return "{\n" + ",\n".join(f'  "{key}": {value}' for key, value in fields.items()) + "\n}\n"


def fields_of(source: Source) -> dict[str, Any]:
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


def solution_in(fields: dict[str, Any]) -> Solution:
    routes, cost = fields.get("routes"), fields.get("cost")
    if routes is None:
        raise InputError('no routes: a JSON result is an object with a list "routes"')
    if not isinstance(routes, list) or not all(map(_is_route, routes)):
        raise InputError('"routes" must be lists of client numbers, such as [[1, 3], [2]]')
    types = fields.get("route_vehicles")
    if types is not None and not _is_route(types):
        raise InputError('"route_vehicles" must be a list with a number for each route')
    types = types and [whole_number(str(one), "the number of a vehicle type") for one in types]
    stated = None if cost is None else read_cost(str(cost))
    return Solution(list(map(read_route, routes)), stated).driven_by(types)


def _is_route(route: object) -> bool:
    return isinstance(route, list) and all(type(client) in (int, Decimal) for client in route)
