"""From a declared model to the arrays that the driver works on."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from pyomo.core import Constraint, Var
from pyomo.core.expr import EqualityExpression

from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.common.errors import ModelError
from cvrp_pyomo.declare.families import checked_families
from cvrp_pyomo.declare.model import Model
from cvrp_pyomo.declare.problem import Problem
from cvrp_pyomo.declare.rows import Reader, Row, single_row
from cvrp_pyomo.declare.variables import Own, column_sums, link_bounds, read_own, unfixed


def compile_model(model: Model) -> Problem:
    if not isinstance(model, Model) or not isinstance(model.component("x"), Var):
        raise ModelError("the model must be a cvrp_pyomo Model with a variable named x")
    block, columns, families = checked_families(model)
    variables, links = list(model.x.values()), len(model.x)
    sums = column_sums(model.find_component(block)) if columns else []
    lower, upper = link_bounds(variables)

    constraints = list(model.component_data_objects(Constraint, active=True))
    coupling = coupling_rows(constraints, variables, sums[:-1])
    coupled = columns is not None and len(set(coupling.values())) == links
    marks = (getattr(row.parent_component(), "substituted", False) for row in coupling)
    substituted = coupled and all(marks)
    x = slice(links + 1, 2 * links + 1) if columns and not substituted else slice(0, links)
    own = read_own(model, max(x.stop, links + 1))
    groups = (sums, 0), (variables, x.start), (own.variables, own.at.start)
    reader = Reader(model, *groups, first_link=x.start)
    with unfixed(variables):  # columns still have to use the link of a fixed x
        places, values, constant = reader.objective()
        listed = {
            one: reader.relation(one.expr, one.parent_component().name, one.index())
            for one in constraints
            if not (substituted and one in coupling)
        }
    if np.any(places < x.start - 1):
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
        columns_block=block,
        loads=model.checked_loads(),
    )


def coupling_rows(constraints: list[Any], variables: list[Any], uses: list[Any]) -> dict[Any, int]:
    """The rows that say `uses[e] == x[e]`, each with its link."""
    pairs = {}
    for k, (used, variable) in enumerate(zip(uses, variables, strict=False)):
        pairs[id(used), id(variable)] = pairs[id(variable), id(used)] = k
    found = {}
    for row in constraints if uses else ():
        relation = row.expr
        if isinstance(relation, EqualityExpression):
            left, right = relation.args
            if (link := pairs.get((id(left), id(right)))) is not None:
                found[row] = link
    return found


def _bound_rows(variables: list[Any], x: slice, lower: Floats, own: Own) -> Iterator[Row]:
    """A bound that excludes zero is a row, since the master counts on zero being within bounds."""
    first = own.at.start
    for k in np.flatnonzero(lower > 0).tolist():
        yield single_row("lower_bounds", variables[k].index(), lower[k], math.inf, x.start + k)
    for k in np.flatnonzero(own.lower > 0).tolist():
        yield single_row("own_lower", own.variables[k].name, own.lower[k], math.inf, first + k)
    for k in np.flatnonzero(own.upper < 0).tolist():
        yield single_row("own_upper", own.variables[k].name, -math.inf, own.upper[k], first + k)
