"""The rules of a single route, as formulas."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.common.protocols import finite_or_none
from cvrp_pyomo.declare.resources import Duration, Load, Resource, RouteLimit, RouteRule
from cvrp_pyomo.declare.routing.fleet_model import FleetModel
from cvrp_pyomo.views.model import formula as f
from cvrp_pyomo.views.model.formula import Line
from cvrp_pyomo.views.model.vocabulary import Vocabulary


def formulas(part: RouteLimit, vocabulary: Vocabulary) -> list[Line]:
    """With types, a formula for each limit."""
    model, alike = vocabulary.model, defaultdict(list)
    if not isinstance(model, FleetModel):
        return _formulas(part, vocabulary, [])
    for vehicle, limit in limits_by_type(part, model).items():
        alike[limit].append(vehicle)
    lines = [line for types in alike.values() for line in _formulas(part, vocabulary, types)]
    if isinstance(part, Load):  # whose amounts are the same for all
        lines[:-1] = [line._replace(where=()) for line in lines[:-1]]
    return lines or [Line("«binds no type of vehicle»")]


def limits_by_type(part: RouteLimit, model: FleetModel) -> dict[str, float | None]:
    """Of the types that it binds. None stands for no limit."""
    has_limit = "limit" in part.fields
    return {
        vehicle: finite_or_none(part.limit_for(vehicle)) if has_limit else None
        for vehicle in filter(part.applies_to, model.kind)
    }


def _formulas(part: RouteLimit, vocabulary: Vocabulary, types: list[str]) -> list[Line]:
    """For `types` that have the same limit; a model without types has none."""
    vehicle, of = next(iter(types), None), ""
    if types and len(types) < len(vocabulary.model.kind):
        of = "« of »" + ", ".join(map(f.datum, types))
    each = f"«each route »r{of}"
    if isinstance(part, Load):
        return _load(part, vehicle, each, is_first=(id(part), "limit") in vocabulary.letters)
    if isinstance(part, Resource):
        return _resource(part, vocabulary.model, types, of)
    if isinstance(part, Duration):
        time, limit = f.symbol(part.time.name), f.number(part.limit_for(vehicle))
        return [Line(f"{time}[«end»] − {time}[«start»] ≤ {limit}", each)]
    assert isinstance(part, RouteRule)
    name = f.words(str(getattr(part.allows, "__name__", part.name)))
    return [Line(f"{name}(r) « is true»", each)]


def _load(load: Load, vehicle: str | None, each: str, is_first: bool) -> list[Line]:
    (amounts, limit), *pickups = (one.exact for one in load.compiled().loads)
    name, most = ("d", "C") if is_first else (f.symbol(load.name), f.number(limit))
    if vehicle is not None and load.limit_for(vehicle) != limit:
        most = f.number(load.limit_for(vehicle))
    where = [f"C = {f.number(limit)}"] * is_first + [f"{name} = {f.datum(tuple(amounts))}"]
    if not pickups:
        return [Line(f"Σ⟨i ∈ r⟩ {name}[i] ≤ {most}", each, where)]
    where.append(f"p = {f.datum(tuple(pickups[0][0]))}")
    on_board = f"Σ⟨i« up to »j⟩ p[i] + Σ⟨i« after »j⟩ {name}[i] ≤ {most}"
    return [Line(on_board, f"{each}« and its start or stop »j", where)]


def _resource(resource: Resource, model: Any, types: list[str], of: str) -> list[Line]:
    profile, level = resource.profile(next(iter(types), None)), f.symbol(resource.name)
    step, visit, low, high = profile
    seen = [model.kind[vehicle].instance for vehicle in types] or [model.instance]
    is_cost = step is not None and all(np.array_equal(step, one.costs) for one in seen)
    t = "«step»" if types else "t"  # with types, t is one of them
    link = "" if step is None else "c[i, j]" if is_cost else f"{t}[i, j]"
    where = [f"s = {_listed(visit)}"] * bool(visit.any())
    if step is not None and not is_cost:
        where.append(f"{t}[0] = {_listed(step[0])}« and so on»")
    if profile.is_a_sum and high[0] < math.inf:
        terms = " + ".join(filter(None, ["s[i]" * bool(visit.any()), link])) or "0"
        total = f"Σ⟨(i, j) ∈ r⟩ {f.grouped(terms, f.SUM)}"
        return [Line(f"{total} ≤ {f.number(high[0] - low[0])}", f"«each route »r{of}", where)]
    leaving = f"{level}[i]" + " + s[i]" * bool(visit.any())
    leaving = f"«max»(0, {leaving})" if visit.min() < 0 else leaving
    arriving = f"{level}[j] ≥ {leaving}{f' + {link}' * bool(link)}"
    ends = [f"a = {_listed(low)}", f"b = {_listed(high)}"]
    return [
        Line(arriving, f"(i, j) ∈ r{of}", where),
        Line(f"a[i] ≤ {level}[i] ≤ b[i]", f"i ∈ r{of}", ends),
    ]


def _listed(values: Floats) -> str:
    return f.datum(tuple(float(f"{one:.6g}") for one in values[:20].tolist()))
