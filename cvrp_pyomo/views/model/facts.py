"""What there is to say about a model, as the plain data that `inspect --json` prints."""

from __future__ import annotations

import math
from dataclasses import asdict
from numbers import Integral, Real
from typing import Any

import numpy as np
from pyomo.core import Block, Constraint, Var, value

from cvrp_pyomo.common.errors import InputError, ModelError
from cvrp_pyomo.declare.compiler import Problem, compile_model
from cvrp_pyomo.declare.model import Model
from cvrp_pyomo.declare.snapshot import Origin
from cvrp_pyomo.views.model.outline import Statement, family_statement, is_active, outline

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
        return head | _declared(model, outline(model, everything))
    problem = origin.problem
    if problem is None or not _is_unchanged(problem):
        return head | _solved(model, origin)
    # Families that settings added were taken off the model again after the solve.
    statements = {one.name: one for one in outline(problem.model, everything)}
    for name, one in statements.items():
        if one.family and name != problem.columns_block:
            one.active = False
    for name, family in problem.families.items():
        statements[name] = family_statement(problem.model, name, family, active=True)
    return head | _declared(problem.model, list(statements.values())) | _solved(model, origin)


def index_text(index: Any) -> str:
    return _text(_data(index))


def _text(data: Any) -> str:
    return f"({', '.join(map(_text, data))})" if isinstance(data, list) else str(data)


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
        return rows, one.costs.tolist(), one.constant, one.upper.tolist(), one.columns

    try:
        return bool(content(compile_model(problem.model)) == content(problem))
    except ModelError:
        return False


def _declared(model: Any, statements: list[Statement]) -> dict[str, Any]:
    instance = getattr(model, "instance", None)
    facts = {}
    if instance is not None:
        facts = {
            "clients": instance.n,
            "fleet": asdict(instance.fleet),
            "rounding": instance.rounding,
        }
    return {
        **facts,
        "blocks": [
            {"name": one.name, "active": is_active(one)}
            for one in model.component_data_objects(Block)
        ],
        "components": [
            {key: held for key, held in vars(one).items() if key != "lines"}
            | {"formulas": list(map(str, one.lines))}
            for one in statements
        ],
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
    columns = [
        {"name": weight.name, "route": _data(group.indices[key]), "weight": weight.value}
        for group in model.component_objects(Var)
        if hasattr(group, "indices")
        for key, weight in group.items()
    ]
    uses = ((link, float(value(x))) for link, x in model.x.items())
    return {
        "lp_value": float(origin.value),
        "rows": rows,
        "columns": columns,
        "x": [{"link": _data(link), "value": x} for link, x in uses if x > TOLERANCE],
    }
