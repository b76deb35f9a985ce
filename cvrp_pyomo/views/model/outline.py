"""A declared model as a list of statements: objective, resources, rows, families and variables."""

import ast
import inspect
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from pyomo.core import Block, Constraint, Objective, Var, minimize
from pyomo.core.expr.compare import compare_expressions

from cvrp_pyomo.common.amounts import user_amount
from cvrp_pyomo.common.errors import blamed_on
from cvrp_pyomo.common.protocols import finite_or_none
from cvrp_pyomo.declare.families import (
    ColumnCutFamily,
    ColumnFamily,
    Family,
    lists_its_rows,
    stays_with_optional_stops,
)
from cvrp_pyomo.declare.resources import Load, RouteLimit, RouteRule
from cvrp_pyomo.declare.routing.fleet_model import FleetModel
from cvrp_pyomo.declare.routing.model import has_optional_stops
from cvrp_pyomo.declare.routing.paths import InfeasiblePath
from cvrp_pyomo.declare.variables import unfixed
from cvrp_pyomo.models.cuts.edge_bound import EdgeBound
from cvrp_pyomo.models.cuts.rounded_capacity import RoundedCapacity
from cvrp_pyomo.views.model import formula as f
from cvrp_pyomo.views.model import resources
from cvrp_pyomo.views.model.explicit import Listed
from cvrp_pyomo.views.model.expressions import Untranslatable
from cvrp_pyomo.views.model.formula import Line
from cvrp_pyomo.views.model.rules import Rule, definition
from cvrp_pyomo.views.model.vocabulary import Vocabulary

# What a separator can return cannot be read off its code.
_DOMAINS: dict[type, str] = {RoundedCapacity: "S ⊆ V₊, S ≠ ∅", EdgeBound: "{i, j} ⊆ V₊"}
_OPTIONAL_CAPACITY = Line(
    "x(δ(S)) + 2*Σ⟨i ∈ S⟩ «min »{1, d[i] / ρ}*(1 − «visits»(i)) ≥ 2*⌈d(S) / C⌉",
    _DOMAINS[RoundedCapacity],
    ["ρ = d(S) − (⌈d(S) / C⌉ − 1)*C"],
)
_OPTIONAL_CAPACITY_NOTE = (
    "It takes the load that needs the most vehicles, and no demand counts as more than C. "
    "If one vehicle will do and S has a required client, the row is x(δ(S)) ≥ 2."
)


@dataclass
class Statement:
    name: str
    kind: str
    """objective, resource, constraint, cut, columns or variable."""
    active: bool
    family: str | None = None
    """The family's name, if the rows or columns are generated."""
    size: int | None = None
    limit: float | None = None
    types: dict[str, float | None] | None = None
    """In a model with vehicle types, those that a resource binds, each with its limit."""
    doc: str = ""
    formulas: list[Line] = field(default_factory=list)
    note: str = ""
    source: str = ""
    """The code of a rule that has no formula."""


class Outline:
    """`everything` lists explicit rows and terms in full."""

    def __init__(self, model: Any, everything: bool = False) -> None:
        self._model, self._everything, self._vocabulary = model, everything, Vocabulary(model)
        with unfixed(model.component_data_objects(Var)):
            self._listed = Listed(self._vocabulary, everything)
            objectives = map(self._objective, model.component_data_objects(Objective))
            self.statements = [*objectives, *self._parts(model)]
        for group in model.component_objects(Var):
            # `uses` and `number` are sums, and are written as such.
            if len(group) and not isinstance(getattr(group.parent_block(), "family", 0), Family):
                self.statements.append(self._variables(group))

    def _parts(self, block: Any) -> Iterator[Statement]:
        """In the order of declaration."""
        for part in block.component_map().values():
            if part.ctype is Constraint:
                yield self._constraint(part)
            for inner in part.values() if part.ctype is Block else ():
                if isinstance(inner, RouteLimit):
                    yield self._resource(inner)
                elif isinstance(getattr(inner, "family", None), ColumnFamily):
                    yield self._columns(inner)
                elif isinstance(family := getattr(inner, "family", None), Family):
                    yield self.family(inner.name, family, is_active(inner))
                yield from self._parts(inner)

    def _objective(self, objective: Any) -> Statement:
        sense = "minimise" if objective.sense == minimize else "maximise"
        lines = [Line(self._listed.formula(objective.expr))]
        return Statement(
            objective.name, "objective", is_active(objective), doc=sense, formulas=lines
        )

    def _resource(self, part: RouteLimit) -> Statement:
        lines = resources.formulas(part, self._vocabulary)
        one = Statement(part.name, "resource", is_active(part), formulas=lines)
        if isinstance(part, RouteRule):
            one.source = ast.unparse(tree) if (tree := definition(part.allows)) else ""
        elif isinstance(part, Load):
            one.limit = user_amount(part.whole.exact[1])
        elif part.limit is not None:
            one.limit = finite_or_none(part.limit_for(None))
        if isinstance(self._model, FleetModel):
            one.types = resources.limits_by_type(part, self._model)
        if type(part).__module__ != Load.__module__:
            one.doc = inspect.cleandoc(part.__doc__ or "").split("\n")[0]
        return one

    def _constraint(self, rows: Any) -> Statement:
        live = [row for row in rows.values() if row.active or not rows.active]
        one = Statement(
            rows.name, "constraint", is_active(rows), size=len(live), doc=rows.doc or ""
        )
        if getattr(rows, "substituted", False):
            one.note = "Substituted: the LP has columns in place of x."
        with suppress(Untranslatable):
            function = getattr(rows.rule, "_fcn", None) if isinstance(rows.dim(), int) else None
            rule = Rule(self._vocabulary, function, rows.parent_block(), rows.dim())
            if len(live) == len(rows) and _follows_its_rule(rows):
                members = f.listing(rows.index_set(), self._model)
                one.formulas = [rule.line(rule.index and f"{rule.index} ∈ {members}")]
                return one
            one.note = "Listed, since its rows are no longer those of its rule."
        shown, others = self._abridged(live, 5, "more rows")
        for row in shown:
            index = f"«index» = {f.datum(row.index())}" if rows.is_indexed() else ""
            one.formulas.append(Line(self._listed.formula(row.body, row.lb, row.ub), index))
        one.formulas += others
        return one

    def _columns(self, block: Any) -> Statement:
        family, lines = block.family, [Line("λ[r] ≥ 0", f"r ∈ {self._vocabulary.columns(block)}")]
        return Statement(
            block.name, "columns", is_active(block), family.name, doc=_doc(family), formulas=lines
        )

    def family(self, name: str, family: Any, active: bool) -> Statement:
        """One of rows."""
        kind = "constraint" if family.essential else "cut"
        one = Statement(name, kind, active, family.name, doc=_doc(family))
        if has_optional_stops(self._model):
            if not stays_with_optional_stops(family):
                one.active = False
                one.note = "Left out: it does not promise to hold with optional stops."
            if getattr(type(family), "rule", None) is RoundedCapacity.rule:
                one.formulas, one.note = [_OPTIONAL_CAPACITY], _OPTIONAL_CAPACITY_NOTE
                return one
        if isinstance(family, InfeasiblePath):  # the compiler's own, which its summary describes
            return one
        members = f"ℐ[{f.words(family.name)}]"
        if lists_its_rows(family):
            with blamed_on(family):
                members = f.listing(family.indices(self._model), self._model)
        if isinstance(family, ColumnCutFamily):
            t = "k" if isinstance(self._model, FleetModel) else "t"
            one.formulas = [Line(f"Σ⟨r ∈ Ω⟩ a[{t}; r]*λ[r] ≤ «rhs»[{t}]", f"{t} ∈ {members}")]
            return one
        try:
            rule = Rule(self._vocabulary, family.rule, self._model, 1)
            one.formulas = [rule.line(_DOMAINS.get(type(family), f"{rule.index} ∈ {members}"))]
        except Untranslatable:
            one.source = ast.unparse(tree) if (tree := definition(family.rule)) else ""
        return one

    def _variables(self, group: Any) -> Statement:
        """The commonest range once, and then the exceptions."""
        alike = defaultdict(list)
        for one in group.values():
            alike[one.is_integer(), *((one.value,) * 2 if one.fixed else one.bounds)].append(one)
        usual = max(alike, key=lambda key: len(alike[key]))
        exceptions = [(one, key) for key in alike if key != usual for one in alike[key]]
        name, domain = f.symbol(group.name), ""
        if group.is_indexed():
            letter = "e" if group.index_set() is self._model.x.index_set() else "i"
            name, members = f"{name}[{letter}]", f.listing(group.index_set(), self._model)
            domain = f"{letter} ∈ {members}" + "« but these:»" * bool(exceptions)
        shown, others = self._abridged(exceptions, 10, "more")
        lines = [Line(_range(name, *usual), domain)]
        lines += [Line(_range(f.variable(one), *key)) for one, key in shown] + others
        active, doc = is_active(group.parent_block()), group.doc or ""
        return Statement(group.name, "variable", active, size=len(group), doc=doc, formulas=lines)

    def _abridged(self, entries: list[Any], most: int, more: str) -> tuple[list[Any], list[Line]]:
        if self._everything or len(entries) <= most:
            return entries, []
        return entries[:most], [Line(f"«and {len(entries) - most} {more}»")]


def _doc(family: Family) -> str:
    return " ".join(inspect.cleandoc(family.__doc__ or "").split("\n\n")[0].split())


def is_active(component: Any) -> bool:
    return component is None or (component.active and is_active(component.parent_block()))


def _follows_its_rule(rows: Any) -> bool:
    """Rows can be edited or deleted, and what a rule reads can change after they are built."""
    try:
        for index in rows.index_set():
            wanted = rows.rule(rows.parent_block(), index)
            if (wanted is Constraint.Skip) == (index in rows):
                return False
            if isinstance(wanted, tuple):
                alone = Constraint(expr=wanted)
                alone.construct()
                wanted = alone.expr
            if index in rows and not compare_expressions(wanted, rows[index].expr):
                return False
    except Exception:  # a user's rule, which need not work twice
        return False
    return True


def _range(variable: str, whole: bool, lower: Any, upper: Any) -> str:
    if whole and None not in (lower, upper) and 0 < upper - lower < 4 and lower == int(lower):
        return f"{variable} ∈ {f.listing(range(int(lower), int(upper // 1) + 1))}"
    kind = "" if lower is not None and lower == upper else "«, integer»" if whole else "«, real»"
    return f.between(lower, variable, upper) + kind
