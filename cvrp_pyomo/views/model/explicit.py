"""Rows and objectives written out from their coefficients, for when no rule can be trusted."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from pyomo.repn.standard_repn import generate_standard_repn

from cvrp_pyomo.common.errors import ModelError
from cvrp_pyomo.views.model import formula as f
from cvrp_pyomo.views.model.formula import Formula

MOST_TERMS = 6

Terms = list[tuple[float, Any]]


def linear(expression: Any, name: str) -> tuple[Terms, float]:
    form = generate_standard_repn(expression, quadratic=False)
    if not form.is_linear():
        raise ModelError(f"{name} is not linear")
    pairs = zip(form.linear_coefs, form.linear_vars, strict=True)
    return [(float(c), variable) for c, variable in pairs if c], float(form.constant)


def variable_formula(variable: Any) -> Formula:
    base, index = f.symbol(variable.parent_component().name), variable.index()
    if index is None:
        return base
    return f.subscripted(base, list(map(f.datum, index if isinstance(index, tuple) else [index])))


def sum_formula(
    terms: Terms, constant: float, everything: bool, start: Formula | None = None
) -> Formula:
    shown = terms if everything or len(terms) <= MOST_TERMS else terms[: MOST_TERMS - 2]
    parts = [
        (
            c,
            variable_formula(v)
            if abs(c) == 1
            else f.product(f.number(abs(c)), variable_formula(v)),
        )
        for c, v in shown
    ]
    if hidden := len(terms) - len(shown):
        parts.append((1, f.words(f"({hidden} more terms)")))
    if constant:
        parts.append((constant, f.number(abs(constant))))
    return _signed(parts if start is None else [(1, start), *parts])


def row_formula(row: Any, everything: bool) -> Formula:
    try:
        terms, constant = linear(row.body, row.name)
    except ModelError:
        return as_printed(row.expr)
    body = sum_formula(terms, 0, everything)
    lower, upper = (None if b is None else f.number(b - constant) for b in (row.lb, row.ub))
    if upper is None:
        return body if lower is None else f.AT_LEAST(body, lower)
    if row.lb == row.ub:
        return f.EQUAL(body, upper)
    return f.AT_MOST(body if lower is None else f.AT_MOST(lower, body), upper)


def as_printed(expression: Any) -> Formula:
    text = str(expression)
    return f.words(text if len(text) <= 50 else f"{text[:50]}…")


def _signed(parts: Sequence[tuple[float, Formula]]) -> Formula:
    if not parts:
        return f.number(0)
    (sign, first), *others = parts
    pieces = [f.NEGATIVE(first) if sign < 0 else first]
    for sign, part in others:
        pieces += [Formula(" − ", " - ") if sign < 0 else Formula(" + ", " + "), part]
    return f.join(pieces, Formula("", ""))
