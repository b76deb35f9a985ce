"""A declared model as a list of statements: its objective, rows, families and variables."""

from __future__ import annotations

import ast
import inspect
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from pyomo.core import Block, Constraint, Objective, Var, minimize
from pyomo.core.expr.compare import compare_expressions

from cvrp_pyomo.common.errors import ModelError
from cvrp_pyomo.declare.compiler import unfixed
from cvrp_pyomo.declare.families import ColumnCutFamily, ColumnFamily, Family, RowFamily
from cvrp_pyomo.declare.guard import blamed_on
from cvrp_pyomo.models.cuts.edge_bound import EdgeBound
from cvrp_pyomo.models.cuts.rounded_capacity import RoundedCapacity
from cvrp_pyomo.views.model import explicit
from cvrp_pyomo.views.model import formula as f
from cvrp_pyomo.views.model.expressions import named_set, over_columns
from cvrp_pyomo.views.model.formula import Formula, Level
from cvrp_pyomo.views.model.rules import Translation, translate
from cvrp_pyomo.views.model.source import definition

MOST_ROWS = 5
_TIGHT = Formula(", ", ", ")

# What a separator can return cannot be read off its code.
_DOMAINS: dict[type, Formula] = {
    RoundedCapacity: Formula("#1 ⊆ V₊, #1 ≠ ∅", r"#1 \subseteq V_+,\ #1 \ne \emptyset "),
    EdgeBound: Formula("#1 ⊆ V₊", r"#1 \subseteq V_+"),
}


@dataclass(frozen=True)
class Line:
    formula: Formula
    domain: Formula | None = None
    where: list[Formula] = field(default_factory=list)

    def __str__(self) -> str:
        domain = f"  for {self.domain.text}" if self.domain else ""
        where = f", where {f.join(self.where).text}" if self.where else ""
        return f"{self.formula.text}{domain}{where}"


@dataclass(kw_only=True)
class Statement:
    name: str
    kind: str
    """objective, constraint, cut, columns or variable."""
    active: bool = True
    family: str | None = None
    """The family's name, if the rows or columns are generated."""
    size: int | None = None
    doc: str = ""
    lines: list[Line] = field(default_factory=list)
    note: str = ""
    source: str = ""
    """The code of a rule that has no formula."""


def outline(model: Any, everything: bool = False) -> list[Statement]:
    """`everything` lists explicit rows and terms in full."""
    with unfixed(model.component_data_objects(Var)):
        statements = [
            _objective(model, one, everything) for one in model.component_data_objects(Objective)
        ]
        statements += _rows(model, model, everything)
    return [*statements, *_variables(model, everything)]


def is_active(component: Any) -> bool:
    return component is None or (component.active and is_active(component.parent_block()))


def _rows(model: Any, block: Any, everything: bool) -> Iterator[Statement]:
    """In the order of declaration."""
    for part in block.component_map().values():
        if part.ctype is Constraint:
            yield _constraint(model, part, everything)
        elif part.ctype is Block:
            for inner in part.values():
                if isinstance(family := getattr(inner, "family", None), Family):
                    yield family_statement(model, inner.name, family, is_active(inner))
                yield from _rows(model, inner, everything)


def _objective(model: Any, objective: Any, everything: bool) -> Statement:
    sense = "minimise" if objective.sense == minimize else "maximise"
    statement = Statement(
        name=objective.name, kind="objective", active=is_active(objective), doc=sense
    )
    try:
        terms, constant = explicit.linear(objective.expr, objective.name)
    except ModelError:
        statement.lines.append(Line(explicit.as_printed(objective.expr)))
        return statement
    start = None
    if hasattr(model, "instance"):
        changes = {id(v): (c, v) for c, v in terms}
        for link, variable in model.x.items():
            coefficient, _ = changes.get(id(variable), (0.0, None))
            changes[id(variable)] = coefficient - model.instance.costs[link], variable
        if len(edits := [one for one in changes.values() if one[0]]) < len(terms):
            length = Formula("Σ[e ∈ #1] c(e) x(e)", r"\sum_{e \in #1} c_e\,x_e", Level.SIGMA)
            terms, start = edits, length(f.links(model))
    statement.lines.append(Line(explicit.sum_formula(terms, constant, everything, start)))
    return statement


def _constraint(model: Any, rows: Any, everything: bool) -> Statement:
    active = is_active(rows)
    live = [row for row in rows.values() if row.active or not rows.active]
    statement = Statement(
        name=rows.name, kind="constraint", active=active, size=len(live), doc=rows.doc or ""
    )
    if getattr(rows, "substituted", False):
        statement.note = "Substituted: the LP has columns in place of x."
    rule = getattr(rows.rule, "_fcn", None)
    arity = rows.dim()
    found = None if arity is None else translate(rule, model, rows.parent_block(), arity)
    if found and len(live) == len(rows) and _follows_its_rule(rows):
        members = rows.index_set()
        within = (named_set(model, members) or f.listing(members)) if arity else None
        statement.lines.append(_line(found, within and f.MEMBER(_index(found), within)))
        return statement
    shown = live if everything else live[:MOST_ROWS]
    for row in shown:
        index = f.EQUAL(f.words("index"), f.datum(row.index())) if rows.is_indexed() else None
        statement.lines.append(Line(explicit.row_formula(row, everything), index))
    if len(shown) < len(live):
        statement.lines.append(Line(f.words(f"and {len(live) - len(shown)} more rows")))
    if found:
        statement.note = "Listed, since its rows are no longer those of its rule."
    return statement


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


def family_statement(model: Any, name: str, family: Any, active: bool) -> Statement:
    doc = inspect.cleandoc(family.__doc__ or "").split("\n\n")[0]
    statement = Statement(
        name=name, kind="columns", active=active, family=family.name, doc=" ".join(doc.split())
    )
    if isinstance(family, ColumnFamily):
        weights = Formula("λ(r) ≥ 0", r"\lambda_r \ge 0")
        statement.lines.append(Line(weights, f.MEMBER(f.symbol("r"), f.COLUMNS)))
        return statement
    statement.kind = "constraint" if family.essential else "cut"
    if isinstance(family, ColumnCutFamily):
        left = over_columns(Formula("a(t; r)", "a_t^r"))
        relation = f.AT_MOST(left, Formula("rhs(t)", r"\mathrm{rhs}_t"))
        found: Translation | None = Translation(relation, [f.symbol("t")], [], [])
    else:
        found = translate(family.rule, model, model, 1)
    if found:
        statement.lines.append(_line(found, _family_domain(model, family, found)))
    elif tree := definition(family.rule):
        statement.source = ast.unparse(tree)
    return statement


def _family_domain(model: Any, family: Any, found: Translation) -> Formula:
    if usual := _DOMAINS.get(type(family)):
        return usual(found.index[0] if len(found.index) == 1 else f.SET(f.join(found.index)))
    if type(family).indices is RowFamily.indices:
        members = Formula("ℐ(#1)", r"\mathcal{I}_{#1}")(f.words(family.name))
    else:
        with blamed_on(family):
            indices = family.indices(model)
            members = named_set(model, indices) or f.listing(indices)
    return f.MEMBER(_index(found), members)


def _index(found: Translation) -> Formula:
    return found.index[0] if len(found.index) == 1 else f.TUPLE(f.join(found.index, _TIGHT))


def _line(found: Translation, domain: Formula | None) -> Line:
    parts = [*([domain] if domain else []), *found.conditions]
    between = Formula(", ", r",\allowbreak\ ")
    return Line(found.relation, f.join(parts, between) if parts else None, found.where)


def _variables(model: Any, everything: bool) -> Iterator[Statement]:
    for variables in model.component_objects(Var):
        block = variables.parent_block()
        if isinstance(getattr(block, "family", None), ColumnFamily) or not len(variables):
            continue  # `uses` and `number` are sums, and are written as such
        groups = defaultdict(list)
        for one in variables.values():
            groups[one.is_integer(), *((one.value,) * 2 if one.fixed else one.bounds)].append(one)
        usual = max(groups, key=lambda key: len(groups[key]))
        others = [(key, one) for key, group in groups.items() if key != usual for one in group]
        name, domain = f.symbol(variables.name), None
        if variables.is_indexed():
            members = variables.index_set()
            name = f.subscripted(name, [f.symbol("e")])
            domain = f.MEMBER(f.symbol("e"), named_set(model, members) or f.listing(members))
            if others:
                domain = Formula("#1 but these:", r"#1 \text{ but these:}")(domain)
        shown = others if everything else others[: 2 * MOST_ROWS]
        lines = [Line(_range(name, *usual), domain)]
        lines += [Line(_range(explicit.variable_formula(one), *key)) for key, one in shown]
        if len(shown) < len(others):
            lines.append(Line(f.words(f"and {len(others) - len(shown)} more")))
        yield Statement(
            name=variables.name,
            kind="variable",
            active=is_active(block),
            size=len(variables),
            doc=variables.doc or "",
            lines=lines,
        )


def _range(variable: Formula, whole: bool, lower: Any, upper: Any) -> Formula:
    if lower is not None and upper is not None:
        if lower == upper:
            return f.EQUAL(variable, f.number(lower))
        if whole and upper - lower < 4 and lower == int(lower) and upper >= lower:
            return f.MEMBER(variable, f.listing(range(int(lower), int(upper // 1) + 1)))
    bounded = variable if lower is None else f.AT_MOST(f.number(lower), variable)
    bounded = bounded if upper is None else f.AT_MOST(bounded, f.number(upper))
    return Formula("#1, #2", r"#1,\ #2")(bounded, f.words("integer" if whole else "real"))
