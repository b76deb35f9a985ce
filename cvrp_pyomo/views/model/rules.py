"""A whole rule as a formula: its index, its local names, and the rows that it skips."""

from __future__ import annotations

import ast
import inspect
from dataclasses import dataclass
from numbers import Real
from typing import Any

from pyomo.core import Constraint

from cvrp_pyomo.views.model import formula as f
from cvrp_pyomo.views.model.expressions import UNKNOWN, Expressions, Untranslatable
from cvrp_pyomo.views.model.formula import Formula, Level
from cvrp_pyomo.views.model.source import definition, visible_names

_SET_NAMES = {"clients", "subset", "vertices"}
_UNLESS = Formula("unless #1", r"\text{unless } #1")


@dataclass(frozen=True)
class Translation:
    relation: Formula
    index: list[Formula]
    conditions: list[Formula]
    where: list[Formula]


def translate(rule: Any, model: Any, block: Any, arity: int) -> Translation | None:
    """The formula of `rule(block, *index)`, for an index of `arity` arguments, if it has one."""
    tree = definition(rule)
    if tree is None or tree.args.vararg or tree.args.kwarg:
        return None
    known = visible_names(rule)
    if hasattr(rule, "__self__"):
        known[rule.__code__.co_varnames[0]] = rule.__self__
    parameters = list(inspect.signature(rule, follow_wrapped=False).parameters.values())
    if len(parameters) <= arity:
        return None
    known[parameters[0].name] = block
    known |= {one.name: one.default for one in parameters[1 + arity :]}
    reader = _Body(Expressions(model, known), tree, [one.name for one in parameters[1 : 1 + arity]])
    try:
        relation = reader.read(
            [ast.Return(tree.body)] if isinstance(tree, ast.Lambda) else tree.body
        )
    except Untranslatable:
        return None
    return Translation(relation, reader.index, reader.conditions, reader.terms.where)


class _Body:
    def __init__(self, terms: Expressions, tree: ast.AST, index: list[str]) -> None:
        self.terms = terms
        self.conditions: list[Formula] = []
        self._names = [one.id for one in ast.walk(tree) if isinstance(one, ast.Name)]
        self._assigned = set(index)
        self._whole = index[0] if len(index) == 1 else None
        for name in index:
            is_s = name == self._whole and name in _SET_NAMES and "S" not in self._names
            terms.symbols[name] = f.symbol("S" if is_s else name)
        self.index = [terms.symbols[name] for name in index]

    def read(self, statements: list[ast.stmt]) -> Formula:
        terms = self.terms
        for place, statement in enumerate(statements):
            rest = statements[place + 1 :]
            match statement:
                case ast.Expr(ast.Constant()):
                    pass
                case ast.Assign([target], meaning):
                    self._assign(target, meaning)
                case ast.AnnAssign(target, _, ast.expr() as meaning):
                    self._assign(target, meaning)
                case ast.Return(ast.IfExp(test, yes, no)):
                    return self.read([ast.If(test, [ast.Return(yes)], [ast.Return(no)])])
                case ast.Return(ast.expr() as result):
                    return self._relation(result)
                case ast.If(test, yes, no) if isinstance(choice := terms.value(test), bool):
                    return self.read([*(yes if choice else no), *rest])
                case ast.If(test, yes, no) if self._skips(yes):
                    self.conditions.append(_UNLESS(terms.test(test)))
                    return self.read([*no, *rest])
                case ast.If(test, yes, no) if self._skips([*no, *rest]):
                    self.conditions.append(terms.test(test))
                    return self.read(yes)
                case _:
                    break
        raise Untranslatable

    def _skips(self, statements: list[ast.stmt]) -> bool:
        match statements:
            case [ast.Return(ast.expr() as result)]:
                return self.terms.value(result) is Constraint.Skip
        return False

    def _relation(self, node: ast.expr) -> Formula:
        match node:
            case ast.Tuple([_, _, _] as sides):
                given = [one for one in sides if self.terms.value(one) is not None]
                return f.join(map(self.terms.term, given), Formula(" ≤ ", r" \le "))
        relation = self.terms.term(node)
        if relation.level != Level.RELATION:
            raise Untranslatable
        return relation

    def _assign(self, target: ast.expr, meaning: ast.expr) -> None:
        terms = self.terms
        names = {one.id for one in ast.walk(target) if isinstance(one, ast.Name)}
        if names & self._assigned:
            raise Untranslatable  # in a formula a name has one meaning
        self._assigned |= names
        match target, meaning:
            case ast.Tuple(parts), ast.Name(name) if (
                name == self._whole and self._names.count(name) == 1
            ):
                self.index = list(map(terms.bind, parts))
                return
            case ast.Name(name), _:
                held = terms.value(meaning)
                if held is not UNKNOWN and not isinstance(held, Real):
                    terms.known[name] = held
                    return
                if terms.is_set(meaning):
                    terms.sets.add(name)
        right = terms.term(meaning).at(Level.SUM)
        if (left := terms.bind(target)) != right:
            terms.where.append(f.EQUAL(left, right))
