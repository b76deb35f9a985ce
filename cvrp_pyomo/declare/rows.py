"""A linear row as arrays, and the reading of a Pyomo expression into one."""

import hashlib
import math
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pyomo.core import Constraint, Objective, minimize, value
from pyomo.core.expr import EqualityExpression, InequalityExpression, RangedExpression
from pyomo.repn.standard_repn import generate_standard_repn

from cvrp_pyomo.common.arrays import Floats, Ints
from cvrp_pyomo.common.errors import ModelError
from cvrp_pyomo.common.on_demand import OnDemand
from cvrp_pyomo.declare.families import RowFamily

_WIDEST = 1e10  # with an own variable; beyond it, rounding errors could switch a row off
NO_PLACES: Ints = np.zeros(0, np.int32)
NO_VALUES: Floats = np.zeros(0)

Sums = dict[int, Ints]
"""By the id of a variable that stands in for a sum of `x`, the links of that sum."""


@dataclass(frozen=True, slots=True, eq=False)
class Row:
    """`lower ≤ values · z[places] ≤ upper`. A column cut has no places: its family counts."""

    block: str
    index: Hashable
    lower: float
    upper: float
    places: Ints
    values: Floats
    family: RowFamily | None = None
    """None for a row that is always there: a listed constraint, or a branching decision."""
    thinned_from: "tuple[Row, Ints, Floats] | None" = None
    """The row as declared, and the listed equations and multiples that made it sparser."""
    norm: float = field(init=False)

    def __post_init__(self) -> None:
        norm = float(np.abs(self.values).max()) if len(self.values) else 1.0
        object.__setattr__(self, "norm", norm)

    @property
    def key(self) -> tuple[str, Hashable]:
        return self.block, self.index

    @property
    def declared(self) -> "Row":
        return self if self.thinned_from is None else self.thinned_from[0]

    @property
    def digest(self) -> str:
        """Tells one row from another, whatever equal numbers they are written with."""
        return digest(self.lower, self.upper, self.places, self.values)

    def violation(self, z: Floats) -> float:
        """By how much z misses the row, in units of its largest coefficient."""
        activity = float(self.values @ z[self.places])
        return max(self.lower - activity, activity - self.upper) / self.norm


def single_row(block: str, index: Hashable, lower: float, upper: float, place: int) -> Row:
    """Bounds on one coordinate."""
    return Row(block, index, float(lower), float(upper), np.array([place], np.int32), np.ones(1))


class Reader:
    """Turns linear Pyomo expressions into vectors over the coordinates of known variables."""

    def __init__(self, model: Any, *groups: tuple[list[Any], Any], first_link: int = 0) -> None:
        """Each group of variables comes with the coordinate of its first, or with those of all. Of
        several, the last is the model's own.
        """
        self._model, self._first_link = model, first_link
        self._first_own = groups[-1][1] if len(groups) > 1 else math.inf
        self._coordinates: dict[int, int] = {}
        self._size = groups[-1][1] + len(groups[-1][0])
        for some, at in groups:
            places = range(at, at + len(some)) if isinstance(at, int) else at.tolist()
            self._coordinates.update(zip(map(id, some), places, strict=True))

    def objective(self) -> tuple[Ints, Floats, float]:
        objectives = list(self._model.component_data_objects(Objective, active=True))
        if len(objectives) != 1:
            raise ModelError(f"the model needs one active objective, and has {len(objectives)}")
        name = objectives[0].name
        if objectives[0].sense != minimize:
            raise ModelError(f"the objective {name} maximises; minimise its negative")
        try:
            return self.expression(objectives[0].expr)
        except ModelError as error:
            raise ModelError(f"the objective {name} {error}") from None

    def rule(
        self, rule: Callable[[Any], Any], block: str, index: Any, family: RowFamily | None = None
    ) -> Row | None:
        """The row that a function of the model returns; None if it is skipped."""
        with self._model._abbreviating() as sums:
            relation = rule(self._model)
        return self.relation(relation, block, index, family, sums)

    def rules(self, rules: Callable[[Any], Iterable[Any]], block: str, index: Any) -> list[Row]:
        with self._model._abbreviating() as sums:
            relations = list(rules(self._model))
        return [row for one in relations if (row := self.relation(one, block, index, sums=sums))]

    def relation(
        self, relation: Any, block: str, index: Any, family: Any = None, sums: Sums | None = None
    ) -> Row | None:
        if relation is Constraint.Skip:
            return None
        try:
            lower, body, upper = _sides(relation)
            if sums and (places := self._once_each(sums.get(id(body)))) is not None:
                return Row(block, index, lower, upper, places, np.ones(len(places)), family)
            places, values, constant = self.expression(body, sums)
            has_own = len(places) and places[-1] >= self._first_own
            if has_own and np.abs(values).max() > _WIDEST * np.abs(values).min():
                raise ModelError(f"has coefficients that differ by more than {_WIDEST:g} times")
        except ModelError as error:
            name = block if index is None else f"{block}[{index}]"
            raise ModelError(f"the row {name} {error}") from None
        lower, upper = lower - constant, upper - constant
        exponent = math.frexp(np.abs(values).max(initial=0))[1]
        if abs(exponent) > 16:  # solvers drop tiny coefficients, and choke on huge ones
            scale = 2.0 ** (min(max(exponent, 0), 16) - exponent)
            lower, upper, values = lower * scale, upper * scale, values * scale
        return Row(block, index, lower, upper, places, values, family)

    def expression(self, body: Any, sums: Sums | None = None) -> tuple[Ints, Floats, float]:
        """Sorted coordinates, their coefficients, and the constant."""
        linear = generate_standard_repn(body, quadratic=False)
        if not linear.is_linear():
            raise ModelError("is not linear")
        places, values, parts = [], [], []
        for variable, coefficient in zip(linear.linear_vars, linear.linear_coefs, strict=True):
            if (place := self._coordinates.get(id(variable))) is not None:
                places.append(place)
                values.append(coefficient)
            elif sums and id(variable) in sums:
                parts.append((sums[id(variable)], coefficient))
            else:
                raise ModelError(f"uses {variable.name}, which is on no active block of the model")
        at, weights = np.array(places, np.int32), np.array(values, np.float64)
        if not all(map(math.isfinite, (linear.constant, *values, *(c for _, c in parts)))):
            raise ModelError("has a coefficient that is not a finite number")
        if len(at) <= 2 and not parts and len(set(places)) == len(places):
            order = np.argsort(at)
            return at[order], weights[order], float(linear.constant)
        is_one_sum = len(parts) == 1 and not places and parts[0][1]
        if is_one_sum and (ordered := self._once_each(parts[0][0])) is not None:
            return ordered, np.full(len(ordered), float(parts[0][1])), float(linear.constant)
        if parts:
            summed, coefficients = zip(*parts, strict=True)
            at = np.concatenate((at, np.concatenate(summed) + self._first_link))
            weights = np.concatenate((weights, np.repeat(coefficients, list(map(len, summed)))))
        dense = np.bincount(at, weights, self._size).astype(np.float64, copy=False)
        at = np.flatnonzero(dense != 0).astype(np.int32)
        return at, dense[at], float(linear.constant)

    def _once_each(self, links: Ints | None) -> Ints | None:
        """The rising coordinates of a sum, unless it repeats one."""
        if links is None:
            return None
        ordered: Ints = np.add(links, self._first_link, dtype=np.int32, casting="unsafe")
        ordered.sort()
        return None if (ordered[1:] == ordered[:-1]).any() else ordered


def digest(*parts: Any) -> str:
    """Of texts, numbers and arrays, the same on every machine."""
    state = hashlib.sha256()
    for whole in parts:
        for part in whole.fingerprinted() if isinstance(whole, OnDemand) else [whole]:
            if isinstance(part, str):
                state.update(part.encode())
                continue
            array = np.asarray(part)
            state.update((array + 0).astype("<i8" if array.dtype.kind == "i" else "<f8").tobytes())
    return state.hexdigest()


def _sides(relation: Any) -> tuple[float, Any, float]:
    """Lower bound, body and upper bound of anything that a Pyomo rule may return."""
    if isinstance(relation, bool | np.bool_):
        return (0.0, 0, 0.0) if relation else (1.0, 0, math.inf)
    if relation is Constraint.Feasible or relation is Constraint.Infeasible:
        return _sides(relation is Constraint.Feasible)
    if isinstance(relation, EqualityExpression):
        return 0.0, relation.args[0] - relation.args[1], 0.0
    if isinstance(relation, InequalityExpression | RangedExpression):
        if relation.strict not in (False, (False, False)):
            raise ModelError("is a strict inequality; write <= or >=")
        if len(relation.args) == 3:
            return _sides(tuple(relation.args))
        small, large = relation.args
        if isinstance(large, int | float | np.number):
            return _sides((None, small, large))
        if isinstance(small, int | float | np.number):
            return _sides((small, large, None))
        return 0.0, large - small, math.inf
    if isinstance(relation, tuple) and len(relation) == 3:
        lower, body, upper = relation
        return _number(lower, -math.inf), body, _number(upper, math.inf)
    raise ModelError(f"is not an inequality or an equation, but a {type(relation).__name__}")


def _number(bound: Any, default: float) -> float:
    if bound is None:
        return default
    if hasattr(bound, "is_fixed") and not bound.is_fixed():
        raise ModelError("is a range with a variable in one of its bounds")
    number = float(value(bound))
    if math.isnan(number) or number == -default:
        raise ModelError(f"has the bound {number}")
    return number
