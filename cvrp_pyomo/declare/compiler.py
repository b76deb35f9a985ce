"""From a declared model to the arrays that the driver works on."""

import math
from collections.abc import Iterator
from itertools import compress
from typing import Any

import numpy as np
from pyomo.core import Constraint, Var
from pyomo.core.expr import EqualityExpression
from pyomo.repn.standard_repn import generate_standard_repn

from cvrp_pyomo.common.arrays import Floats, Ints
from cvrp_pyomo.common.errors import ModelError
from cvrp_pyomo.declare.families import checked_families, column_blocks
from cvrp_pyomo.declare.model import Model
from cvrp_pyomo.declare.problem import Generated, Problem
from cvrp_pyomo.declare.rows import Reader, Row, single_row
from cvrp_pyomo.declare.variables import Own, column_sums, link_bounds, read_own, unfixed

Uses = tuple[list[Any], Ints]
"""One family's variables `uses`, and their links."""


def compile_model(model: Model) -> Problem:
    if not isinstance(model, Model) or not isinstance(model.component("x"), Var):
        raise ModelError("the model must be a cvrp_pyomo Model with a variable named x")
    families, columns = checked_families(model), _generated(model)
    variables, links = list(model.x.values()), len(model.x)
    lower, upper = link_bounds(variables)
    uses = [(column_sums(one.block)[:-1], one.links) for one in columns]
    constraints = list(model.component_data_objects(Constraint, active=True))
    coupling = coupling_rows(constraints, variables, uses)
    coupled = bool(columns) and len(set(coupling.values())) == links
    marks = (getattr(row.parent_component(), "substituted", False) for row in coupling)
    substituted = coupled and all(marks)
    numbers = slice(links, links + max(1, len(columns)))
    x = (
        slice(numbers.stop, numbers.stop + links)
        if columns and not substituted
        else slice(0, links)
    )
    own = read_own(model, max(x.stop, numbers.stop))
    sums = *_unshared(uses, substituted), ([one.block.number for one in columns], links)
    groups = *sums, (variables, x.start), (own.variables, own.at.start)
    reader = Reader(model, *groups, first_link=x.start)
    with unfixed(variables):  # columns still have to use the link of a fixed x
        places, values, constant = reader.objective()
        listed = {
            one: reader.relation(one.expr, one.parent_component().name, one.index())
            for one in constraints
            if not (substituted and one in coupling)
        }
    if x.start and np.any(places < links):
        raise ModelError("the objective has the uses by columns; write it in x")
    return Problem(
        model=model,
        reader=reader,
        x=x,
        coupled=coupled,
        own=own,
        objective=np.bincount(places, values, own.at.stop).astype(np.float64),
        constant=constant,
        upper=upper,
        rows=(*filter(None, listed.values()), *_bound_rows(variables, x, lower, own)),
        coupling=frozenset(filter(None, map(listed.get, coupling if coupled else ()))),
        families=families,
        columns=columns,
        numbers=numbers,
        loads=model.checked_loads(),
    )


def _generated(model: Model) -> tuple[Generated, ...]:
    """In the order of their links."""
    found = []
    for block in column_blocks(model):
        if block.uses.index_set() is model.x.index_set():
            links = np.arange(len(model.x))
        elif unknown := [index for index in block.uses if index not in model.x]:
            raise ModelError(f"{block.name} has the link {unknown[0]}, which is no index of x")
        else:
            links = np.array([model.position(index) for index in block.uses], np.int64)
        found.append(Generated(block.family, block, links))
    return tuple(sorted(found, key=lambda one: one.links.min(initial=len(model.x))))


def _unshared(uses: list[Uses], substituted: bool) -> list[Uses]:
    """A link has one coordinate, so the uses of a shared one can be spoken of only as `x`."""
    if len(uses) < 2:
        return uses
    users = np.bincount(np.concatenate([links for _, links in uses]))
    if users.max() > 1 and not substituted:
        raise ModelError(
            "column families share a link, so each x has to equal the sum of their uses, "
            "in rows that are given to `substitute`"
        )
    return [([*compress(sums, users[at] == 1)], at[users[at] == 1]) for sums, at in uses]


def coupling_rows(constraints: list[Any], variables: list[Any], uses: list[Uses]) -> dict[Any, int]:
    """The rows that say that `x[e]` equals the uses of `e` by all families, each with its link."""
    link_of = {id(variable): k for k, variable in enumerate(variables)} if uses else {}
    users: list[list[int]] = [[] for _ in link_of]
    for sums, links in uses:
        for used, link in zip(sums, links.tolist(), strict=True):
            users[link].append(id(used))
    found = {}
    for row in constraints if uses else ():
        if isinstance(relation := row.expr, EqualityExpression):
            total, variable = relation.args
            if id(total) in link_of:
                total, variable = variable, total
            link = link_of.get(id(variable))
            if link is not None and _is_sum_of(total, users[link]):
                found[row] = link
    return found


def _is_sum_of(total: Any, ids: list[int]) -> bool:
    if len(ids) < 2:
        return [id(total)] == ids
    linear = generate_standard_repn(total, quadratic=False)
    is_plain = linear.is_linear() and not linear.constant and set(linear.linear_coefs) == {1}
    return is_plain and sorted(map(id, linear.linear_vars)) == sorted(ids)


def _bound_rows(variables: list[Any], x: slice, lower: Floats, own: Own) -> Iterator[Row]:
    """A bound that excludes zero is a row, since the master counts on zero being within bounds."""
    first = own.at.start
    for k in np.flatnonzero(lower > 0).tolist():
        yield single_row("lower_bounds", variables[k].index(), lower[k], math.inf, x.start + k)
    for k in np.flatnonzero(own.lower > 0).tolist():
        yield single_row("own_lower", own.variables[k].name, own.lower[k], math.inf, first + k)
    for k in np.flatnonzero(own.upper < 0).tolist():
        yield single_row("own_upper", own.variables[k].name, -math.inf, own.upper[k], first + k)
