"""Reads a model's variables: `x`, the sums over columns, and its own."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import Var

from cvrp_pyomo.common.arrays import Flags, Floats
from cvrp_pyomo.common.errors import ModelError
from cvrp_pyomo.declare.families import ColumnFamily, family_of


class Own(NamedTuple):
    """The variables that a model has besides `x`. Fixed ones count as numbers."""

    variables: list[Any]
    at: slice
    """Their coordinates."""
    lower: Floats
    upper: Floats
    integer: Flags

    def least_sum(self, costs: Floats) -> float:
        """At these costs, within the bounds."""
        used = costs != 0
        return float(costs[used] @ np.where(costs > 0, self.lower, self.upper)[used])


def own_variables(model: Any) -> list[Any]:
    """All that are on active blocks, less `x` and the sums over columns."""
    return [
        variable
        for group in model.component_objects(Var, active=True)
        if group is not model.x and not isinstance(family_of(group.parent_block()), ColumnFamily)
        for variable in group.values()
    ]


def read_own(model: Any, first: int) -> Own:
    variables = [one for one in own_variables(model) if _fixed_value(one) is None]
    for one in variables:
        if not (one.is_integer() or one.is_continuous()):
            raise ModelError(f"{one.name} must be integer or continuous")
    integer = np.array([one.is_integer() for one in variables], np.bool_)
    bounds = bounds_of(one.bounds for one in variables)
    lower, upper = np.where(integer, _inwards(*bounds), bounds)
    return Own(variables, slice(first, first + len(variables)), lower, upper, integer)


def link_bounds(variables: list[Any]) -> tuple[Floats, Floats]:
    lower, upper = _inwards(*bounds_of(shared_bounds(variables)))
    for k, variable in enumerate(variables):
        if _fixed_value(variable) is not None:
            lower[k] = max(lower[k], math.ceil(variable.value - 1e-9))
            upper[k] = min(upper[k], math.floor(variable.value + 1e-9))
    for variable in {id(v.domain): v for v in variables}.values():
        if not variable.is_integer():
            raise ModelError(f"{variable.name} must be integer")
    bounded = (lower >= 0) & (upper >= 0) & (upper < math.inf)
    if not bounded.all():
        name = variables[int(np.argmin(bounded))].name
        raise ModelError(f"{name} needs finite bounds that are not negative")
    return lower, upper


def column_sums(block: Any) -> list[Any]:
    sums = [*block.uses.values(), block.number]
    for total, bounds in zip(sums, shared_bounds(sums), strict=True):
        if total.fixed or bounds != (None, None):
            raise ModelError(f"{total.name} stands for a sum: limit it by a constraint")
    return sums


def shared_bounds(variables: Iterable[Any]) -> Iterator[Any]:
    """The `bounds` of each. Pyomo is slow to work them out, and most links have the same."""
    known = {}
    for one in variables:
        if (key := (id(one._lb), id(one._ub), id(one._domain))) not in known:
            known[key] = one.bounds
        yield known[key]


def bounds_of(pairs: Iterable[Any]) -> Floats:
    """Two lines, the lower and the upper bounds, from Pyomo's pairs with None for no bound."""
    bounds = np.array(list(pairs), np.float64).reshape(-1, 2)
    return np.where(np.isnan(bounds), [-math.inf, math.inf], bounds).T.copy()


def _fixed_value(variable: Any) -> float | None:
    if variable.fixed and variable.value is None:
        raise ModelError(f"{variable.name} is fixed, but has no value")
    return variable.value if variable.fixed else None


def _inwards(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    return np.ceil(lower - 1e-9), np.floor(upper + 1e-9)


@contextmanager
def unfixed(variables: Iterable[Any]) -> Iterator[None]:
    """Pyomo would fold a fixed variable into the constant."""
    fixed = [v for v in variables if v.fixed]
    for variable in fixed:
        variable.fixed = False
    try:
        yield
    finally:
        for variable in fixed:
            variable.fixed = True
