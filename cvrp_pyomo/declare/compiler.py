"""From a declared model to the arrays that the driver works on."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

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

from cvrp_pyomo.common.arrays import Flags, Floats, Ints, Ragged
from cvrp_pyomo.common.errors import ModelError, NeedsColumns
from cvrp_pyomo.declare.families import (
    ColumnCutFamily,
    ColumnFamily,
    Family,
    RowFamily,
    finds_its_rows,
    promises,
)
from cvrp_pyomo.declare.guard import blamed_on
from cvrp_pyomo.declare.model import Model
from cvrp_pyomo.declare.rows import Reader, Row

_ALGEBRA = {Block, Constraint, Expression, Objective, Param, Var}
_HARMLESS = {BuildAction, BuildCheck, RangeSet, Set, SetOf, Suffix}


class Own(NamedTuple):
    """The variables that a model has besides `x`. Fixed ones count as numbers."""

    variables: list[Any]
    at: slice
    """Their coordinates."""
    lower: Floats
    upper: Floats
    integer: Flags


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """A model as vectors over *coordinates*: the links' uses by columns, the number of columns,
    `x`, and its own variables. With no columns, or if it is substituted, `x` shares the first ones.
    """

    model: Model
    reader: Reader
    x: slice
    """The coordinates of `x`."""
    explicit: bool
    """Whether `x` is a variable of the LP."""
    coupled: bool
    """Whether `x` equals the uses by columns."""
    own: Own
    objective: Floats
    """By coordinate."""
    constant: float
    upper: Floats
    """The bounds of `x`."""
    rows: tuple[Row, ...]
    coupling: frozenset[Row]
    """Those of the rows that make it `coupled`."""
    families: dict[str, RowFamily]
    columns: ColumnFamily | None
    columns_block: str
    most_columns: float
    partitions: bool = True
    """False if the rows that make the columns of a solution a partition were taken out."""

    @property
    def links(self) -> int:
        """The number of links, which is also the coordinate of the number of columns."""
        return len(self.upper)

    @property
    def size(self) -> int:
        return len(self.objective)

    @property
    def costs(self) -> Floats:
        """By link."""
        return self.objective[self.x]

    @property
    def least_constant(self) -> float:
        """The least that the constant and the own variables add to the objective."""
        return self.constant + least_sum(self.objective[self.own.at], self.own)

    def counts_absent_columns(self, row: Row) -> bool:
        """Whether the row has the number of columns, in a problem whose columns were left out."""
        return self.columns is None and bool(self.columns_block) and self.links in row.places

    def rounded(self, z: Floats) -> Floats:
        """With whole numbers at all coordinates but those of continuous variables."""
        whole, own = np.rint(z), self.own
        values = np.where(own.integer, whole[own.at], z[own.at])
        whole[own.at] = np.clip(values, own.lower, own.upper)
        return whole

    @property
    def takes_proposals(self) -> bool:
        """Whether the rows alone say what a solution is."""
        return self.columns is None or promises(self.columns, "has_every_solution", "pricer")

    def project(self, columns: Ragged) -> Ragged:
        if self.columns is None or not len(columns):
            return Ragged.of([])
        with blamed_on(self.columns):
            return self.columns.project_all(self.model, columns)


def least_sum(costs: Floats, own: Own) -> float:
    """Of the own variables at these costs, within their bounds."""
    used = costs != 0
    return float(costs[used] @ np.where(costs > 0, own.lower, own.upper)[used])


def compile_model(model: Model) -> Problem:
    if not isinstance(model, Model) or not isinstance(model.component("x"), Var):
        raise ModelError("the model must be a cvrp_pyomo Model with a variable named x")
    refuse_unknown_components(model)
    families = active_families(model)
    block, columns = column_family(families)
    variables = list(model.x.values())
    sums = _column_sums(model.find_component(block)) if columns else []
    lower, upper = _bounds(variables)

    constraints = list(model.component_data_objects(Constraint, active=True))
    coupling = coupling_rows(constraints, variables, sums[:-1])
    coupled = columns is not None and len(set(coupling.values())) == len(variables)
    substituted = coupled and all(
        getattr(row.parent_component(), "substituted", False) for row in coupling
    )
    links = len(variables)
    x = slice(links + 1, 2 * links + 1) if columns and not substituted else slice(0, links)
    own = _own(model, max(x.stop, links + 1))
    starts = (sums, 0), (variables, x.start), (own.variables, own.at.start)
    coordinates = {id(v): k for group, start in starts for k, v in enumerate(group, start)}
    reader = Reader(model, coordinates, own.at.stop)

    with unfixed(variables):  # columns still have to use the link of a fixed x
        places, values, constant = linear_objective(model, reader)
        listed = {
            one: reader.relation(one.expr, one.parent_component().name, one.index())
            for one in constraints
            if not (substituted and one in coupling)
        }
    if np.any(places < x.start - 1):
        raise ModelError("the objective has the uses by columns; write it in x")
    rows = (*filter(None, listed.values()), *_bound_rows(variables, x, lower, own))
    return Problem(
        model=model,
        reader=reader,
        x=x,
        explicit=not substituted,
        coupled=coupled,
        own=own,
        objective=np.bincount(places, values, own.at.stop).astype(np.float64),
        constant=constant,
        upper=upper,
        rows=rows,
        coupling=frozenset(filter(None, map(listed.get, coupling if coupled else ()))),
        families=row_families(families, columns),
        columns=columns,
        columns_block=block,
        most_columns=_most_columns(model, columns, rows, links),
    )


def own_variables(model: Any) -> list[Any]:
    """All that are on active blocks, less `x` and the sums over columns."""
    return [
        variable
        for group in model.component_objects(Var, active=True)
        if group is not model.x and not isinstance(_family_of(group.parent_block()), ColumnFamily)
        for variable in group.values()
    ]


def _family_of(block: Any) -> Any:
    return getattr(block, "family", None)


def active_families(model: Any) -> dict[str, Family]:
    """The families on the model's active blocks, by the name of the block."""
    blocks = model.component_data_objects(Block, active=True)
    return {b.name: b.family for b in blocks if isinstance(_family_of(b), Family)}


def refuse_unknown_components(model: Model) -> None:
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


def column_family(families: dict[str, Family]) -> tuple[str, ColumnFamily | None]:
    found = [(name, one) for name, one in families.items() if isinstance(one, ColumnFamily)]
    if len(found) > 1:
        raise ModelError(f"a model takes one column family, not {found[0][0]} and {found[1][0]}")
    return found[0] if found else ("", None)


def row_families(families: dict[str, Family], columns: ColumnFamily | None) -> dict[str, RowFamily]:
    for name, one in families.items():
        if isinstance(one, ColumnCutFamily):
            if columns is None or not columns.understands(one):
                raise NeedsColumns(f"{name} needs a column family whose pricer knows its cuts")
            if one.essential:
                raise ModelError(f"{name} is over columns, so it can only be a cut")
        elif isinstance(one, RowFamily) and one.essential and not finds_its_rows(one):
            raise ModelError(
                f"{name} is a constraint with a new `rule`, and the `separate` that it inherits "
                "finds only the old rows: give it `separate` or `indices`"
            )
    return {name: one for name, one in families.items() if isinstance(one, RowFamily)}


def _column_sums(block: Any) -> list[Any]:
    sums = [*block.uses.values(), block.number]
    for total in sums:
        if total.fixed or total.bounds != (None, None):
            raise ModelError(f"{total.name} stands for a sum: limit it by a constraint")
    return sums


def _own(model: Model, first: int) -> Own:
    variables = [one for one in own_variables(model) if not one.fixed]
    for one in variables:
        if not (one.is_integer() or one.is_continuous()):
            raise ModelError(f"{one.name} must be integer or continuous")
    integer = np.array([one.is_integer() for one in variables], np.bool_)
    bounds = np.array([one.bounds for one in variables], np.float64).reshape(-1, 2)
    lower, upper = np.where(np.isnan(bounds), [-math.inf, math.inf], bounds).T
    lower = np.where(integer, np.ceil(lower - 1e-9), lower)
    upper = np.where(integer, np.floor(upper + 1e-9), upper)
    return Own(variables, slice(first, first + len(variables)), lower, upper, integer)


def _bound_rows(variables: list[Any], x: slice, lower: Floats, own: Own) -> Iterator[Row]:
    """A bound that excludes zero is a row, since the master counts on zero being within bounds."""

    def row(block: str, index: Any, low: float, high: float, place: int) -> Row:
        return Row(block, index, float(low), float(high), np.array([place], np.int32), np.ones(1))

    for k in np.flatnonzero(lower > 0).tolist():
        yield row("lower_bounds", variables[k].index(), lower[k], math.inf, x.start + k)
    for k in np.flatnonzero(own.lower > 0).tolist():
        yield row("own_lower", own.variables[k].name, own.lower[k], math.inf, own.at.start + k)
    for k in np.flatnonzero(own.upper < 0).tolist():
        yield row("own_upper", own.variables[k].name, -math.inf, own.upper[k], own.at.start + k)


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


def linear_objective(model: Model, reader: Reader) -> tuple[Ints, Floats, float]:
    objectives = list(model.component_data_objects(Objective, active=True))
    if len(objectives) != 1:
        raise ModelError(f"the model needs one active objective, and has {len(objectives)}")
    name = objectives[0].name
    if objectives[0].sense != minimize:
        raise ModelError(f"the objective {name} maximises; minimise its negative")
    try:
        return reader.expression(objectives[0].expr)
    except ModelError as error:
        raise ModelError(f"the objective {name} {error}") from None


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
