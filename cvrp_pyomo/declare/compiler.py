"""From a declared model to the arrays that the driver works on."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.core import (
    Block,
    BuildAction,
    BuildCheck,
    Constraint,
    Expression,
    Objective,
    Param,
    RangeSet,
    Set,
    SetOf,
    Suffix,
    Var,
    minimize,
)
from pyomo.core.expr import EqualityExpression

from cvrp_pyomo.arrays import Floats, Ragged
from cvrp_pyomo.declare.families import ColumnCutFamily, ColumnFamily, Family, RowFamily, promises
from cvrp_pyomo.declare.guard import blamed_on
from cvrp_pyomo.declare.model import Model
from cvrp_pyomo.declare.rows import Reader, Row
from cvrp_pyomo.errors import ModelError, NeedsColumns

_ALGEBRA = {Block, Constraint, Expression, Objective, Param, Var}
_HARMLESS = {BuildAction, BuildCheck, RangeSet, Set, SetOf, Suffix}


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """A model as vectors over *coordinates*: the links' uses by columns, the number of columns,
    and `x`. Where there are no columns or `x` is substituted, `x` shares the first ones.
    """

    model: Model
    reader: Reader
    x: slice
    """The coordinates of `x`."""
    explicit: bool
    """Whether `x` is a variable of the LP."""
    coupled: bool
    """Whether `x` equals the uses by columns."""
    costs: Floats
    constant: float
    upper: Floats
    rows: tuple[Row, ...]
    families: dict[str, RowFamily]
    columns: ColumnFamily | None
    columns_block: str
    most_columns: float
    partitions: bool = True
    """False if the rows that make the columns of a solution a partition were taken out."""

    @property
    def links(self) -> int:
        """The number of links, which is also the coordinate of the number of columns."""
        return len(self.costs)

    @property
    def size(self) -> int:
        return int(max(self.x.stop, self.links + 1))

    @property
    def takes_proposals(self) -> bool:
        """Whether the rows alone say what a solution is."""
        return self.columns is None or promises(self.columns, "has_every_solution", "pricer")

    def project(self, columns: Ragged) -> Ragged:
        if self.columns is None or not len(columns):
            return Ragged.of([])
        with blamed_on(self.columns):
            return self.columns.project_all(self.model, columns)


def compile_model(model: Model) -> Problem:
    _refuse_unknown_components(model)
    families = active_families(model)
    block, columns = _column_family(families)
    row_families = _row_families(families, columns)
    variables = list(model.x.values())
    uses = list(model.find_component(block).uses.values()) if columns else []
    lower, upper = _bounds(variables)

    constraints = list(model.component_data_objects(Constraint, active=True))
    coupling = _coupling(constraints, variables, uses)
    coupled = columns is not None and len(set(coupling.values())) == len(variables)
    substituted = coupled and all(
        getattr(row.parent_component(), "substituted", False) for row in coupling
    )
    links = len(variables)
    first = links + 1 if columns and not substituted else 0
    coordinates = {id(v): first + k for k, v in enumerate(variables)}
    if columns:
        for k, total in enumerate([*uses, model.find_component(block).number]):
            if total.fixed or total.bounds != (None, None):
                raise ModelError(f"{total.name} stands for a sum: limit it by a constraint")
            coordinates[id(total)] = k
    reader = Reader(model, coordinates, max(first + links, links + 1))

    with unfixed(variables):  # columns still have to use the link of a fixed x
        costs, constant = _objective(model, reader, first, links)
        listed = [
            reader.relation(row.expr, row.parent_component().name, row.index())
            for row in constraints
            if not (substituted and row in coupling)
        ]
    for k in np.flatnonzero(lower > 0).tolist():
        place = np.array([first + k], np.int32)
        index = variables[k].index()
        listed.append(Row("lower_bounds", index, float(lower[k]), math.inf, place, np.ones(1)))
    rows = tuple(row for row in listed if row is not None)

    return Problem(
        model=model,
        reader=reader,
        x=slice(first, first + links),
        explicit=not substituted,
        coupled=coupled,
        costs=costs,
        constant=constant,
        upper=upper,
        rows=rows,
        families=row_families,
        columns=columns,
        columns_block=block,
        most_columns=_most_columns(model, columns, rows, links),
    )


def active_families(model: Any) -> dict[str, Family]:
    """The families on the model's active blocks, by the name of the block."""
    blocks = model.component_data_objects(Block, active=True)
    return {b.name: b.family for b in blocks if isinstance(getattr(b, "family", None), Family)}


def _refuse_unknown_components(model: Model) -> None:
    if not isinstance(model, Model) or not isinstance(model.component("x"), Var):
        raise ModelError("the model must be a cvrp_pyomo Model with a variable named x")
    for component in model.component_objects(active=True):
        if component.ctype not in _ALGEBRA | _HARMLESS:
            kind = component.ctype.__name__
            raise ModelError(f"{component.name} is a {kind}; only linear constraints can be solved")
    for block in model.block_data_objects(active=True):
        for name, attribute in vars(block).items():
            in_place = name == "family" and isinstance(attribute, Family)
            if not in_place and _holds_family(attribute):
                raise ModelError(
                    f"{name} is not a block: assign an object of the family to the model itself"
                )


def _holds_family(attribute: object) -> bool:
    if type(attribute) in (list, tuple):
        return any(map(_holds_family, list(attribute)[:100]))  # type: ignore[call-overload]
    return issubclass(attribute if isinstance(attribute, type) else type(attribute), Family)


def _column_family(families: dict[str, Family]) -> tuple[str, ColumnFamily | None]:
    found = [(name, one) for name, one in families.items() if isinstance(one, ColumnFamily)]
    if len(found) > 1:
        raise ModelError(f"a model takes one column family, not {found[0][0]} and {found[1][0]}")
    return found[0] if found else ("", None)


def _row_families(
    families: dict[str, Family], columns: ColumnFamily | None
) -> dict[str, RowFamily]:
    for name, one in families.items():
        if isinstance(one, ColumnCutFamily):
            if columns is None or not columns.understands(one):
                raise NeedsColumns(f"{name} needs a column family whose pricer knows its cuts")
            if one.essential:
                raise ModelError(f"{name} is over columns, so it can only be a cut")
    return {name: one for name, one in families.items() if isinstance(one, RowFamily)}


def _bounds(variables: list[Any]) -> tuple[Floats, Floats]:
    bounds = np.array([v.bounds for v in variables], np.float64).reshape(-1, 2)
    lower, upper = np.ceil(bounds[:, 0] - 1e-9), np.floor(bounds[:, 1] + 1e-9)
    for k, variable in enumerate(variables):
        if variable.fixed:
            if variable.value is None:
                raise ModelError(f"{variable.name} is fixed, but has no value")
            lower[k] = np.fmax(lower[k], math.ceil(variable.value - 1e-9))
            upper[k] = np.fmin(upper[k], math.floor(variable.value + 1e-9))
    for variable in {id(v.domain): v for v in variables}.values():
        if not variable.is_integer():
            raise ModelError(f"{variable.name} must be integer")
    bounded = (lower >= 0) & (upper >= 0) & (upper < math.inf)
    if not bounded.all():
        name = variables[int(np.argmin(bounded))].name
        raise ModelError(f"{name} needs finite bounds that are not negative")
    return lower, upper


def _coupling(constraints: list[Any], variables: list[Any], uses: list[Any]) -> dict[Any, int]:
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


def _objective(model: Model, reader: Reader, first: int, links: int) -> tuple[Floats, float]:
    objectives = list(model.component_data_objects(Objective, active=True))
    if len(objectives) != 1:
        raise ModelError(f"the model needs one active objective, and has {len(objectives)}")
    name = objectives[0].name
    if objectives[0].sense != minimize:
        raise ModelError(f"the objective {name} maximises; minimise its negative")
    try:
        places, values, constant = reader.expression(objectives[0].expr)
    except ModelError as error:
        raise ModelError(f"the objective {name} {error}") from None
    if np.any((places < first) | (places >= first + links)):
        raise ModelError(f"the objective {name} must be written in x alone")
    costs = np.zeros(links)
    costs[places - first] = values
    return costs, constant


def _most_columns(
    model: Model, columns: ColumnFamily | None, rows: tuple[Row, ...], number: int
) -> float:
    if columns is None:
        return 0.0
    with blamed_on(columns):
        limits = [float(columns.most_columns(model))]
    for row in rows:
        if len(row.places) == 1 and row.places[0] == number:
            limits.append(max(row.lower / row.values[0], row.upper / row.values[0]))
    return max(0.0, min(limits))
