"""LP and MPS files. Pyomo's writers would decorate the names and drop the families' indices."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from pyomo.core import Constraint, Objective, Var, minimize

from cvrp_pyomo.common.errors import ModelError
from cvrp_pyomo.declare.compiler import unfixed
from cvrp_pyomo.views.model.explicit import linear
from cvrp_pyomo.views.model.facts import index_text

_KEYWORDS = re.compile(
    r"(?i)(min|max)(imi[sz]e|imum)?$|(st|s\.t\.?|st\.|subject|such|bounds?|free|end|sos|rhs)$"
    r"|(gen|bin|int|semi)(erals?|ary|aries|egers?|s)?$|inf|nan|e\d|[^a-z]"
)


@dataclass(frozen=True)
class _Column:
    name: str
    lower: float
    upper: float
    whole: bool = False
    remark: str = ""


@dataclass(frozen=True)
class _Row:
    name: str
    sense: str
    terms: list[tuple[float, str]]
    side: float = 0.0
    remark: str = ""


@dataclass
class _Names:
    """Unique, and legal in both formats."""

    taken: set[str] = field(default_factory=set)

    def __call__(self, wanted: str) -> str:
        name = re.sub(r"[^\w.,()]", "_", wanted.replace("[", "(").replace("]", ")"), flags=re.A)
        name = stem = ("_" + name if _KEYWORDS.match(name) else name)[:200]
        while name in self.taken:
            name = f"{stem}_{len(self.taken)}{'_' * (len(name) - len(stem))}"
        self.taken.add(name)
        return name


class LinearProgram:
    def __init__(self, model: Any) -> None:
        objectives = list(model.component_data_objects(Objective, active=True))
        if len(objectives) != 1:
            raise ModelError(f"the model needs one active objective, and has {len(objectives)}")
        self._title = _Names()(model.local_name)
        self._minimises = objectives[0].sense == minimize
        self._name = _Names()
        self._columns = {id(v): self._column(v) for v in model.component_data_objects(Var)}
        with unfixed(model.component_data_objects(Var)):
            terms, constant = self._terms(objectives[0].expr, objectives[0].name)
            # Readers disagree on how a constant is written, and some refuse an empty sum.
            self._one = _Column(self._name("one"), 1, 1)
            if constant or not terms:
                terms.append((constant, self._one.name))
            self._objective = _Row(self._name(objectives[0].name), "N", terms)
            listed = model.component_data_objects(Constraint, active=True)
            self._rows = [row for one in listed for row in self._sides(one)]
        used = {name for row in [self._objective, *self._rows] for _, name in row.terms}
        self._used = [one for one in [*self._columns.values(), self._one] if one.name in used]

    def lp(self) -> str:
        lines = [f"\\ {self._title}", *(f"\\ {one}" for one in self._remarks())]
        lines += ["Minimize" if self._minimises else "Maximize", _lp_row(self._objective)]
        lines += ["Subject To", *map(_lp_row, self._rows), "Bounds"]
        for one in self._used:
            if (one.lower, one.upper) != (0, math.inf):
                upper = "+inf" if one.upper == math.inf else _number(one.upper)
                lines.append(f" {_number(one.lower)} <= {one.name} <= {upper}")
        if whole := [f" {one.name}" for one in self._used if one.whole]:
            lines += ["General", *whole]
        return "\n".join([*lines, "End", ""])

    def mps(self) -> str:
        rows = [self._objective, *self._rows]
        entries: dict[str, list[str]] = {one.name: [] for one in self._used}
        for row in rows:
            for coefficient, name in row.terms:
                entries[name].append(f"    {name}  {row.name}  {_number(coefficient)}")
        lines = [*(f"* {one}" for one in self._remarks()), f"NAME {self._title} FREE"]
        lines += [] if self._minimises else ["OBJSENSE", "    MAX"]
        lines += ["ROWS", *(f" {row.sense}  {row.name}" for row in rows), "COLUMNS"]
        lines += [line for one in self._used if not one.whole for line in entries[one.name]]
        if whole := [line for one in self._used if one.whole for line in entries[one.name]]:
            lines += ["    MARKER  'MARKER'  'INTORG'", *whole, "    MARKER  'MARKER'  'INTEND'"]
        lines += ["RHS", *(f"    RHS  {r.name}  {_number(r.side)}" for r in self._rows if r.side)]
        lines += ["BOUNDS", *(line for one in self._used for line in _mps_bounds(one))]
        return "\n".join([*lines, "ENDATA", ""])

    def _remarks(self) -> Iterator[str]:
        parts: list[_Row | _Column] = [*self._rows, *self._used]
        for one in parts:
            if one.remark:  # on short lines, since some readers have a small buffer
                text = f"{one.name}: {one.remark}".encode("ascii", "replace").decode()
                yield from textwrap.wrap(text, 96, subsequent_indent="  ")

    def _column(self, variable: Any) -> _Column:
        if variable.fixed and variable.value is None:
            raise ModelError(f"{variable.name} is fixed, but has no value")
        lower, upper = (variable.value,) * 2 if variable.fixed else variable.bounds
        columns = getattr(variable.parent_component(), "indices", None)
        return _Column(
            self._name(variable.name),
            -math.inf if lower is None else lower,
            math.inf if upper is None else upper,
            variable.is_integer(),
            index_text(columns[variable.index()]) if columns else "",
        )

    def _terms(self, expression: Any, name: str) -> tuple[list[tuple[float, str]], float]:
        terms, constant = linear(expression, name)
        if foreign := [v.name for _, v in terms if id(v) not in self._columns]:
            raise ModelError(f"{name} uses the variable {foreign[0]}, which is not in the model")
        return [(c, self._columns[id(v)].name) for c, v in terms], constant

    def _sides(self, row: Any) -> Iterator[_Row]:
        terms, constant = self._terms(row.body, row.name)
        sides = {"E": row.lb} if row.lb == row.ub else {"G": row.lb, "L": row.ub}
        sides = {sense: side for sense, side in sides.items() if side is not None}
        indices = getattr(row.parent_component(), "indices", {})
        remark = index_text(indices[row.index()]) if row.index() in indices else ""
        for sense, side in sides.items():
            end = "" if len(sides) == 1 else ".lower" if sense == "G" else ".upper"
            name = self._name(row.name + end)
            yield _Row(name, sense, terms or [(0, self._one.name)], side - constant, remark)


def _lp_row(row: _Row) -> str:
    terms = [f"{'-' if c < 0 else '+'} {_number(abs(c))} {name}" for c, name in row.terms]
    lines = [" ".join(terms[first : first + 4]) for first in range(0, len(terms), 4)]
    sign = {"N": "", "E": "=", "G": ">=", "L": "<="}[row.sense]
    return f" {row.name}: " + "\n    ".join(lines) + (sign and f" {sign} {_number(row.side)}")


def _mps_bounds(one: _Column) -> Iterator[str]:
    if one.lower == -math.inf:
        yield f" MI BOUND  {one.name}"
    elif one.lower:
        yield f" LO BOUND  {one.name}  {_number(one.lower)}"
    if one.upper < math.inf:
        yield f" UP BOUND  {one.name}  {_number(one.upper)}"
    elif one.whole:
        yield f" PL BOUND  {one.name}"


def _number(value: float) -> str:
    return repr(float(value) + 0.0).removesuffix(".0")
