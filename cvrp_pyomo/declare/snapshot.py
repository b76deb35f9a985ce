"""The LP of a node, written back as an ordinary Pyomo model."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import LinearExpression

from cvrp_pyomo.common.arrays import Flags, Floats, Ragged
from cvrp_pyomo.common.protocols import finite_or_none
from cvrp_pyomo.declare.families import ColumnCutFamily
from cvrp_pyomo.declare.problem import Problem
from cvrp_pyomo.declare.rows import Row
from cvrp_pyomo.declare.variables import Own


@dataclass(frozen=True, eq=False, kw_only=True)
class SolvedLp:
    rows: Sequence[Row]
    duals: Floats
    columns: Ragged
    weights: Floats
    x: Floats
    own: Floats
    forbidden: Flags
    value: float


@dataclass(frozen=True, eq=False)
class Origin:
    """Where a snapshot came from."""

    value: float
    problem: Problem | None = None

    def __deepcopy__(self, memo: Any) -> "Origin":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Origin, (self.value,)  # the problem holds lambdas


def snapshot(problem: Problem, lp: SolvedLp) -> Any:
    """A `ConcreteModel` with the LP's rows, columns and values, and suffixes `dual` and `slack`.

    A listed constraint keeps its name. The rows of a family are `block.row[k]`, and
    `block.indices[k]` is the index that the family gave. Columns are `block.weight[k]`, with
    `block.columns[k]`. An indexed block of column families keeps its keys.
    """
    m = pyo.ConcreteModel(name=problem.model.local_name)
    m.origin = Origin(lp.value, problem)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.slack = pyo.Suffix(direction=pyo.Suffix.LOCAL)
    m.links = pyo.Set(initialize=list(problem.model.x))
    terms, weights = _variables(m, problem, lp)
    terms[problem.own.at] = _own_variables(m, problem.own, lp.own)
    costs = zip(problem.objective.tolist(), terms, strict=True)
    m.cost = pyo.Objective(expr=problem.constant + _sum(costs))

    rows, duals = [row.declared for row in lp.rows], _declared_duals(lp.rows, lp.duals)
    listed = {id(row) for row in problem.rows}
    groups = defaultdict(list)
    for row, dual in zip(rows, duals.tolist(), strict=True):
        groups[row.block, id(row) in listed].append((row, dual))
    for (name, is_listed), group in groups.items():
        keys: list[Any] = [row.index for row, _ in group] if is_listed else list(range(len(group)))
        constraint = pyo.Constraint() if keys == [None] else pyo.Constraint(keys)
        _attach(m, name if is_listed else f"{name}.row", constraint)
        constraint.declared_as = name
        if not is_listed:
            constraint.indices = {key: row.index for key, (row, _) in enumerate(group)}
            constraint.parent_block().indices = [row.index for row, _ in group]
        for key, (row, dual) in zip(keys, group, strict=True):
            body = _body(problem, row, terms, weights, lp.columns)
            lower, upper = finite_or_none(row.lower), finite_or_none(row.upper)
            if body is None or (row.lower == -math.inf and row.upper == math.inf):
                continue  # no column is in the row, so a feasible LP does not need it
            constraint[key] = body == lower if lower == upper else (lower, body, upper)
            activity = pyo.value(body)
            m.dual[constraint[key]] = dual
            m.slack[constraint[key]] = max(0.0, min(activity - row.lower, row.upper - activity))
    return m


def _variables(m: Any, problem: Problem, lp: SolvedLp) -> tuple[list[Any], list[Any]]:
    """What stands at each coordinate (None where that is always 0), and the columns' weights."""
    terms: list[Any] = [None] * problem.size
    weights: list[Any] = [None] * len(lp.columns)
    blocks = _column_blocks(m, problem)
    for kind, block in enumerate(blocks):
        own = lp.columns.places_of(kind)
        block.columns = list(lp.columns.take(own))
        block.weight = pyo.Var(range(len(own)), domain=pyo.NonNegativeReals)
        block.weight.indices = block.columns
        for k, weight in zip(own.tolist(), block.weight.values(), strict=True):
            weights[k], weight.value = weight, max(0.0, float(lp.weights[k]))
        block.number = pyo.Expression(expr=_sum((1, weight) for weight in block.weight.values()))
        terms[problem.numbers.start + kind] = block.number if len(own) else None
    if problem.columns:
        users: list[dict[int, int]] = [defaultdict(int) for _ in range(problem.links)]
        for k, links in enumerate(problem.project(lp.columns)):
            for link in links:
                users[link][k] += 1
        indices = list(m.links)
        homes = [(m, "x", list(range(problem.links)))]
        if problem.explicit:  # and then no two families share a link
            pairs = zip(blocks, problem.columns, strict=True)
            homes = [(block, "uses", one.links.tolist()) for block, one in pairs]
        for block, name, places in homes:
            _attach(block, name, uses := pyo.Expression([indices[link] for link in places]))
            for link in places:
                uses[indices[link]] = _sum((n, weights[k]) for k, n in users[link].items())
                terms[link] = uses[indices[link]] if users[link] else None
    if problem.explicit:
        m.x = pyo.Var(m.links, domain=pyo.NonNegativeReals)
        # A link that was forbidden after the LP was set up may still be in use.
        upper = np.where(lp.forbidden & (lp.x <= 1e-9), 0.0, problem.upper).tolist()
        for variable, limit, found in zip(m.x.values(), upper, lp.x.tolist(), strict=True):
            variable.setub(limit)
            variable.value = min(max(0.0, found), limit)
        terms[problem.x] = m.x.values()
    return terms, weights


def _column_blocks(m: Any, problem: Problem) -> list[Any]:
    """An empty one for each family."""
    copies: dict[str, Any] = {}
    for whole in (one.block.parent_component() for one in problem.columns):
        if whole.name not in copies:
            copy = pyo.Block(list(whole)) if whole.is_indexed() else pyo.Block(concrete=True)
            _attach(m, whole.name, copies.setdefault(whole.name, copy))
    return [copies[one.block.parent_component().name][one.block.index()] for one in problem.columns]


def _own_variables(m: Any, own: Own, values: Floats) -> list[Any]:
    """Continuous copies, under the declared names."""
    copies = []
    for name, members in groupby(own.variables, lambda one: one.parent_component().name):
        keys = [one.index() for one in members]
        _attach(m, name, group := pyo.Var() if keys == [None] else pyo.Var(keys))
        copies += [group[key] for key in keys]
    for k, copy in enumerate(copies):
        copy.bounds = float(own.lower[k]), float(own.upper[k])
        copy.set_value(float(values[k]), skip_validation=True)
    return copies


def _declared_duals(rows: Sequence[Row], duals: Floats) -> Floats:
    """The equations that made a row sparser give back their share of its dual."""
    declared = duals.copy()
    for row, dual in zip(rows, duals.tolist(), strict=True):
        if row.thinned_from is not None:
            _, equations, multiples = row.thinned_from
            declared[equations] -= dual * multiples
    return declared


def _body(problem: Problem, row: Row, terms: list[Any], weights: list[Any], columns: Ragged) -> Any:
    if isinstance(row.family, ColumnCutFamily):
        state = row.family.pricing_state(problem.model, [row.index])
        counts = row.family.coefficients(state, columns)[:, 0]
        pairs = [(int(counts[k]), weights[k]) for k in np.flatnonzero(counts)]
    else:
        pairs = [
            (coefficient, terms[place])
            for place, coefficient in zip(row.places.tolist(), row.values.tolist(), strict=True)
            if terms[place] is not None
        ]
    return _sum(pairs) if pairs else None


def _sum(pairs: Any) -> Any:
    total = LinearExpression([])
    for coefficient, term in pairs:
        if coefficient and term is not None:
            total += coefficient * term
    return total


def _attach(m: Any, name: str, component: Any) -> None:
    """Add a component under a dotted name, making the blocks on the way."""
    *path, last = re.sub(r"(?s)\[(.*)\]", _as_suffix, name).split(".")
    block = m
    for part in path:
        while hasattr(block, part) and not isinstance(block.component(part), pyo.Block):
            part += "_"
        if block.component(part) is None:
            block.add_component(part, pyo.Block(concrete=True))
        block = block.component(part)
    while hasattr(block, last):
        last += "_"
    block.add_component(last, component)


def _as_suffix(index: re.Match[str]) -> str:
    """The member `cuts[van]` of an indexed block of rows becomes the block `cuts_van`."""
    return "_" + re.sub(r"\W+", "_", index[1]).strip("_")
