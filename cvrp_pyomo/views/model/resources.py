"""The rules of a single route, as formulas."""

import math

import numpy as np

from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.declare.resources import Duration, Load, Resource, RouteLimit, RouteRule
from cvrp_pyomo.views.model import formula as f
from cvrp_pyomo.views.model.formula import Line
from cvrp_pyomo.views.model.vocabulary import Vocabulary

_EACH = "«each route »r"


def formulas(part: RouteLimit, vocabulary: Vocabulary) -> list[Line]:
    if isinstance(part, Load):
        return _load(part, is_first=(id(part), "limit") in vocabulary.letters)
    if isinstance(part, Resource):
        return _resource(part, vocabulary)
    if isinstance(part, Duration):
        time = f.symbol(part.time.name)
        return [Line(f"{time}[«end»] − {time}[«start»] ≤ {f.number(part.limit)}", _EACH)]
    assert isinstance(part, RouteRule)
    return [
        Line(f"{f.words(str(getattr(part.allows, '__name__', part.name)))}(r) « is true»", _EACH)
    ]


def _load(load: Load, is_first: bool) -> list[Line]:
    (amounts, limit), *pickups = (one.exact for one in load.compiled().loads)
    name, most = ("d", "C") if is_first else (f.symbol(load.name), f.number(limit))
    where = [f"C = {f.number(limit)}"] * is_first + [f"{name} = {f.datum(tuple(amounts))}"]
    if not pickups:
        return [Line(f"Σ⟨i ∈ r⟩ {name}[i] ≤ {most}", _EACH, where)]
    where.append(f"p = {f.datum(tuple(pickups[0][0]))}")
    on_board = f"Σ⟨i« up to »j⟩ p[i] + Σ⟨i« after »j⟩ {name}[i] ≤ {most}"
    return [Line(on_board, f"{_EACH}« and its start or stop »j", where)]


def _resource(resource: Resource, vocabulary: Vocabulary) -> list[Line]:
    profile, level = resource.profile(), f.symbol(resource.name)
    step, visit, low, high = profile
    is_cost = step is not None and np.array_equal(step, vocabulary.model.instance.costs)
    link = "" if step is None else "c[i, j]" if is_cost else "t[i, j]"
    where = [f"s = {_listed(visit)}"] * bool(visit.any())
    where += [f"t[0] = {_listed(step[0])}« and so on»"] if step is not None and not is_cost else []
    if profile.is_a_sum and high[0] < math.inf:
        terms = " + ".join(filter(None, ["s[i]" * bool(visit.any()), link])) or "0"
        total = f"Σ⟨(i, j) ∈ r⟩ {f.grouped(terms, f.SUM)}"
        return [Line(f"{total} ≤ {f.number(high[0] - low[0])}", _EACH, where)]
    leaving = f"{level}[i]" + " + s[i]" * bool(visit.any())
    leaving = f"«max»(0, {leaving})" if visit.min() < 0 else leaving
    arriving = Line(f"{level}[j] ≥ {leaving}{f' + {link}' * bool(link)}", "(i, j) ∈ r", where)
    ends = [f"a = {_listed(low)}", f"b = {_listed(high)}"]
    return [arriving, Line(f"a[i] ≤ {level}[i] ≤ b[i]", "i ∈ r", ends)]


def _listed(values: Floats) -> str:
    return f.datum(tuple(float(f"{one:.6g}") for one in values[:20].tolist()))
