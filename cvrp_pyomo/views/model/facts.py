"""What there is to say about a model, as the plain data that `inspect --json` prints."""

import math
from dataclasses import asdict
from numbers import Integral, Real
from typing import Any

import numpy as np
from pyomo.core import Block, Constraint, Var, value

from cvrp_pyomo.common.errors import InputError, ModelError
from cvrp_pyomo.declare.compiler import compile_model
from cvrp_pyomo.declare.model import Model
from cvrp_pyomo.declare.problem import Problem
from cvrp_pyomo.declare.routing.compiled import within_rules
from cvrp_pyomo.declare.routing.fleet_model import FleetModel
from cvrp_pyomo.declare.routing.model import RoutingModel
from cvrp_pyomo.declare.snapshot import Origin
from cvrp_pyomo.views.model.formula import quoted
from cvrp_pyomo.views.model.outline import Outline, Statement, is_active
from cvrp_pyomo.views.model.vehicles import type_facts

FORMAT = 1
TOLERANCE = 1e-9


def origin_of(model: Any) -> Origin | None:
    """None for a declared model."""
    if isinstance(origin := getattr(model, "origin", None), Origin):
        return origin
    if not isinstance(model, Model):
        raise InputError(f"expected a declared model or a snapshot, not a {type(model).__name__}")
    return None


def report(model: Any, everything: bool = False) -> dict[str, Any]:
    origin = origin_of(model)
    head = {"format": FORMAT, "instance": model.local_name, "snapshot": origin is not None}
    if origin is None:
        return head | _declared(model, Outline(model, everything).statements)
    problem = origin.problem
    if problem is None or not _is_unchanged(problem):
        return head | _solved(model, origin)
    # Families that settings added were taken off the model again after the solve.
    outline = Outline(problem.model, everything)
    statements = {one.name: one for one in outline.statements}
    for one in statements.values():
        if one.family and one.kind != "columns":
            one.active = False
    for name, family in problem.families.items():
        statements[name] = outline.family(name, family, active=True)
    return head | _declared(problem.model, list(statements.values())) | _solved(model, origin)


def index_text(index: Any) -> str:
    data = _data(index)
    if isinstance(data, list):
        return f"({', '.join(map(index_text, data))})"
    return quoted(str(data))


def _data(index: Any) -> Any:
    """An index in the types of JSON."""
    if isinstance(index, Integral):
        return int(index)
    if isinstance(index, Real) and math.isfinite(index):
        return float(index)
    if isinstance(index, set | frozenset):
        return sorted(map(_data, index), key=lambda one: (len(str(one)), str(one)))
    if isinstance(index, tuple | list | np.ndarray):
        return list(map(_data, index))
    return None if index is None else str(index)


def _is_unchanged(problem: Problem) -> bool:
    """Whether the declared model still says what it said when the LP was solved."""

    def content(one: Problem) -> Any:
        rows = [(r.block, r.lower, r.upper, r.places.tolist(), r.values.tolist()) for r in one.rows]
        arrays = one.objective, one.upper, one.own.lower, one.own.upper, one.own.integer
        loads, columns = [load.exact for load in one.loads], [each.family for each in one.columns]
        return rows, [array.tolist() for array in arrays], one.constant, columns, loads

    try:
        now = compile_model(problem.model)
        now = within_rules(now) if isinstance(now.model, RoutingModel) else now
        return bool(content(now) == content(problem))
    except ModelError:
        return False


def _declared(model: Any, statements: list[Statement]) -> dict[str, Any]:
    facts: dict[str, Any] = {}
    if (given := getattr(model, "instance", None)) is not None:
        facts = {"clients": given.n, "fleet": asdict(given.fleet), "rounding": given.rounding}
    if isinstance(model, FleetModel):
        facts["types"] = type_facts(model)
    blocks = model.component_data_objects(Block)
    return facts | {
        "blocks": [{"name": one.name, "active": is_active(one)} for one in blocks],
        "components": [vars(one) | {"formulas": [*map(str, one.formulas)]} for one in statements],
    }


def _solved(model: Any, origin: Origin) -> dict[str, Any]:
    rows: dict[str, list[dict[str, Any]]] = {}
    for group in model.component_objects(Constraint):
        indices = getattr(group, "indices", {})
        rows.setdefault(getattr(group, "declared_as", group.name), []).extend(
            {
                "name": row.name,
                "index": _data(indices.get(key, key)),
                "slack": float(model.slack[row]),
                "dual": model.dual[row] + 0.0,
            }
            for key, row in group.items()
            if row in model.dual
        )
    columns, variables = [], {}
    for one in model.component_data_objects(Var):
        if routes := getattr(one.parent_component(), "indices", None):
            route, block = _data(routes[one.index()]), one.parent_block()
            family = {"block": block.parent_component().name, "key": _data(block.index())}
            columns.append({"name": one.name, **family, "route": route, "weight": one.value})
        elif one.parent_component() is not model.x:
            variables[one.name] = one.value
    uses = ((link, float(value(x))) for link, x in model.x.items())
    links = [{"link": _data(link), "value": x} for link, x in uses if x > TOLERANCE]
    solution = {"rows": rows, "columns": columns, "x": links, "variables": variables}
    return {"lp_value": float(origin.value), **solution}
