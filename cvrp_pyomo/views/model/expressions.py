"""Python expressions as formulas. Whatever is not surely understood is refused."""

from __future__ import annotations

import ast
import itertools
import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
from pyomo.core import Param, Var, inequality, quicksum, value

from cvrp_pyomo.declare.families import ColumnFamily
from cvrp_pyomo.declare.routing.model import RoutingModel
from cvrp_pyomo.views.model import formula as f
from cvrp_pyomo.views.model.formula import Formula, Level


class Untranslatable(Exception):
    pass


UNKNOWN: Any = object()

_SIGNS: dict[type, Formula] = {
    ast.Eq: Formula(" = ", " = "),
    ast.NotEq: Formula(" ≠ ", r" \ne "),
    ast.Lt: Formula(" < ", " < "),
    ast.LtE: Formula(" ≤ ", r" \le "),
    ast.Gt: Formula(" > ", " > "),
    ast.GtE: Formula(" ≥ ", r" \ge "),
    ast.In: Formula(" ∈ ", r" \in "),
    ast.NotIn: Formula(" ∉ ", r" \notin "),
    ast.And: Formula(" and ", r" \text{ and } "),
    ast.Or: Formula(" or ", r" \text{ or } "),
}
_SET_OPERATIONS: dict[type, Formula] = {
    ast.BitOr: Formula("#1 ∪ #2", r"#1 \cup #2", Level.SUM),
    ast.BitAnd: Formula("#1 ∩ #2", r"#1 \cap #2", Level.SUM),
    ast.Sub: Formula("#1 ∖ #2", r"#1 \setminus #2", Level.SUM),
}
_OF_SETS: dict[Any, Formula] = {
    RoutingModel.cut: Formula("x(δ(#1))", r"x(\delta(#1))"),
    RoutingModel.inside: Formula("x(E(#1))", "x(E(#1))"),
    RoutingModel.edges: Formula("x(#1)", "x(#1)"),
    RoutingModel.between: Formula("x(#1 : #2)", "x(#1 : #2)"),
    RoutingModel.demand: Formula("d(#1)", "d(#1)"),
    RoutingModel.whole_demand: Formula("d(#1)", "d(#1)"),
    RoutingModel.vehicles_needed: Formula("k(#1)", "k(#1)"),
}
_OF_VERTICES: dict[Any, Formula] = {
    RoutingModel.leaving: Formula("x(δ⁺(#1))", r"x(\delta^+(#1))"),
    RoutingModel.entering: Formula("x(δ⁻(#1))", r"x(\delta^-(#1))"),
}
_FLOOR = Formula("⌊#1⌋", r"\left\lfloor #1 \right\rfloor ")
_CEILING = Formula("⌈#1⌉", r"\left\lceil #1 \right\rceil ")
_SIZE = Formula("|#1|", r"\lvert #1\rvert ")
_SIGMA = Formula("Σ[#1] #2", r"\sum_{#1} #2", Level.SIGMA)
_WEIGHT = Formula("λ(r)", r"\lambda_r")
_COLLECTIONS = (set, frozenset, list, tuple, sorted)


def over_columns(coefficient: Formula | None) -> Formula:
    term = _WEIGHT if coefficient is None else f.product(coefficient, _WEIGHT)
    return _SIGMA(f.MEMBER(f.symbol("r"), f.COLUMNS), term)


def named_set(model: Any, members: Any) -> Formula | None:
    if members is getattr(model, "clients", UNKNOWN):
        return f.CLIENTS
    return f.links(model) if members is model.x.index_set() else None


class Expressions:
    """`known` holds the names that have one value for all rows; `symbols` those that vary."""

    def __init__(self, model: Any, known: dict[str, Any]) -> None:
        self.model = model
        self.known = known
        self.symbols: dict[str, Formula] = {}
        self.sets: set[str] = set()
        self.where: list[Formula] = []

    def value(self, node: ast.expr) -> Any:
        """The object that a dotted name stands for, or UNKNOWN."""
        match node:
            case ast.Constant(constant):
                return constant
            case ast.Name(name) if name not in self.symbols:
                return self.known.get(name, UNKNOWN)
            case ast.Attribute(owner, name) if (held := self.value(owner)) is not UNKNOWN:
                return getattr(held, name, UNKNOWN)
        return UNKNOWN

    def term(self, node: ast.expr) -> Formula:
        if self.is_set(node):
            return self.collection(node)
        match node:
            case ast.Name(name) if name in self.symbols:
                return self.symbols[name]
            case ast.Constant() | ast.Name() | ast.Attribute():
                return self._constant(node)
            case ast.Tuple(parts):
                return f.TUPLE(f.join(map(self.term, parts)))
            case ast.UnaryOp(ast.USub(), ast.BinOp(ast.UnaryOp(ast.USub(), a), ast.FloorDiv(), b)):
                return _CEILING(self._arithmetic(a, ast.Div(), b))
            case ast.UnaryOp(ast.USub(), operand):
                return f.NEGATIVE(self.term(operand).at(Level.SIGMA))
            case ast.UnaryOp(ast.Not(), operand):
                return Formula("not #1", r"\text{not } #1", Level.RELATION)(
                    self.term(operand).at(Level.ATOM)
                )
            case ast.BinOp(left, operator, right):
                return self._arithmetic(left, operator, right)
            case ast.BoolOp(operator, parts) if all(map(_is_test, parts)):
                tests = (self.term(one).at(Level.RELATION) for one in parts)
                both = f.join(tests, _SIGNS[type(operator)])
                return Formula(both.text, both.tex, Level.LOGIC)
            case ast.Compare(left, operators, others) if all(type(o) in _SIGNS for o in operators):
                chain = [self.term(left).at(Level.SUM)]
                for sign, other in zip(operators, others, strict=True):
                    read = self.collection if isinstance(sign, ast.In | ast.NotIn) else self.term
                    chain += [_SIGNS[type(sign)], read(other).at(Level.SUM)]
                return f.join(chain, Formula("", ""))
            case ast.IfExp(test, yes, no) if isinstance(choice := self.value(test), bool):
                return self.term(yes if choice else no)
            case ast.Subscript(owner, index):
                return self._entry(owner, index)
            case ast.Call(function, arguments, []):
                return self._call(self.value(function), arguments)
        raise Untranslatable

    def is_set(self, node: ast.expr) -> bool:
        match node:
            case ast.Set() | ast.List() | ast.SetComp() | ast.ListComp():
                return True
            case ast.Name(name) if name in self.symbols:
                return name in self.sets
            case ast.BinOp(left, _, right):
                return self.is_set(left) or self.is_set(right)
            case ast.Call(function):
                return any(self.value(function) is one for one in _COLLECTIONS)
        return isinstance(self.value(node), set | frozenset | list | range)

    def collection(self, node: ast.expr) -> Formula:
        match node:
            case ast.Name(name) if name in self.symbols:
                return self.symbols[name]
            case ast.Name(name) | ast.Attribute(_, name):
                members = self.value(node)
                if (usual := named_set(self.model, members)) is not None:
                    return usual
                if members is UNKNOWN or not hasattr(members, "__len__"):
                    raise Untranslatable
                return self._define(name, f.listing(members))
            case ast.Set(parts) | ast.List(parts) | ast.Tuple(parts):
                return f.SET(f.join(map(self.term, parts)))
            case ast.BinOp(left, operator, right) if type(operator) in _SET_OPERATIONS:
                sides = (self.collection(one).at(Level.ATOM) for one in (left, right))
                return _SET_OPERATIONS[type(operator)](*sides)
            case ast.SetComp() | ast.ListComp() | ast.GeneratorExp():
                ranges, member = self._comprehension(node)
                return Formula("{#1 : #2}", r"\{#1 : #2\}")(member, ranges)
            case ast.Call(function, [one], []) if self.is_set(node):
                return self.collection(one)
            case ast.Call(function, [one, size], []) if (
                self.value(function) is itertools.combinations
            ):
                choose = Formula("subsets(#1, #2)", r"\binom{#1}{#2}")
                return choose(self.collection(one), self.term(size))
            case ast.Subscript(owner, index):
                return self._entry(owner, index)
        raise Untranslatable

    def bind(self, target: ast.expr) -> Formula:
        """Make symbols of the names that a loop or an assignment sets."""
        match target:
            case ast.Name(name):
                self.symbols[name] = f.symbol(name)
                return self.symbols[name]
            case ast.Tuple(parts) | ast.List(parts):
                return f.TUPLE(f.join(map(self.bind, parts)))
        raise Untranslatable

    def _define(self, name: str, meaning: Formula) -> Formula:
        line = f.EQUAL(f.symbol(name), meaning)
        if line not in self.where:
            if any(one.text.startswith(f"{name} = ") for one in self.where):
                raise Untranslatable  # two things of one name, such as a.size and b.size
            self.where.append(line)
        return f.symbol(name)

    def _constant(self, node: ast.expr) -> Formula:
        held = self.value(node)
        if isinstance(node, ast.Attribute) and self._is_instance(node.value):
            usual = {"capacity": "C", "n": "n"}.get(node.attr)
            if usual:
                return f.symbol(usual)
        if _of_columns(held, "number"):
            return over_columns(None)
        if getattr(held, "ctype", None) is Param and not held.is_indexed():
            return self._define(held.local_name, f.number(value(held)))
        if not isinstance(held, Real):
            raise Untranslatable
        if isinstance(node, ast.Name) and len(node.id) == 1:
            return self._define(node.id, f.number(held))
        return f.number(held)

    def _is_instance(self, node: ast.expr) -> bool:
        return self.value(node) is getattr(self.model, "instance", None)

    def _arithmetic(self, first: ast.expr, operator: ast.operator, second: ast.expr) -> Formula:
        left, right = self.term(first), self.term(second)
        match operator:
            case ast.Add():
                return f.PLUS(left.at(Level.SUM), right.at(Level.SUM))
            case ast.Sub():
                return f.MINUS(left.at(Level.SUM), right.at(Level.SIGMA))
            case ast.Mult():
                return f.product(left, right)
            case ast.Div() | ast.FloorDiv():
                text = f"{left.at(Level.PRODUCT).text} / {right.at(Level.ATOM).text}"
                ratio = Formula(text, rf"\frac{{{left.tex}}}{{{right.tex}}}", Level.SIGMA)
                return ratio if isinstance(operator, ast.Div) else _FLOOR(ratio)
            case ast.Mod():
                remainder = Formula("(#1 mod #2)", r"(#1 \bmod #2)")
                return remainder(left.at(Level.ATOM), right.at(Level.ATOM))
            case ast.Pow():
                return Formula("#1^#2", "{#1}^{#2}", Level.PRODUCT)(
                    left.at(Level.ATOM), right.at(Level.ATOM)
                )
        raise Untranslatable

    def _entry(self, owner: ast.expr, index: ast.expr) -> Formula:
        indices = list(map(self.term, index.elts if isinstance(index, ast.Tuple) else [index]))
        held = self.value(owner)
        if _of_columns(held, "uses"):
            if any(one.text == "r" for one in indices):
                raise Untranslatable
            uses = f.subscripted(f.symbol("q"), indices)
            return over_columns(Formula(f"{uses.text[:-1]}; r)", f"{uses.tex}^r"))
        if getattr(held, "ctype", None) is Var:
            return f.subscripted(f.symbol(held.name), indices)
        if isinstance(owner, ast.Attribute) and self._is_instance(owner.value):
            usual = {"demands": "d", "costs": "c"}.get(owner.attr)
            if usual:
                return f.subscripted(f.symbol(usual), indices)
        is_table = isinstance(held, dict | list | tuple | np.ndarray)
        if isinstance(owner, ast.Name | ast.Attribute) and (
            is_table or getattr(held, "ctype", None) is Param
        ):
            name = owner.id if isinstance(owner, ast.Name) else owner.attr
            return f.subscripted(self._define(name, f.words("a table in the rule")), indices)
        raise Untranslatable

    def _call(self, function: Any, arguments: Sequence[ast.expr]) -> Formula:
        if getattr(function, "__self__", None) is self.model:
            return self._model_sum(function.__func__, arguments)
        match arguments:
            case [ast.GeneratorExp() | ast.ListComp() as terms] if (
                function is sum or function is quicksum
            ):
                ranges, term = self._comprehension(terms)
                return _SIGMA(ranges, term.at(Level.SIGMA))
            case [one] if function is len:
                return _SIZE(self.collection(one))
            case [one] if function is abs:
                return _SIZE(self.term(one))
            case [one] if function is math.ceil or function is math.floor:
                return (_CEILING if function is math.ceil else _FLOOR)(self.term(one))
            case [_, *others] if function is max or function is min:
                name = function.__name__
                among = (
                    f.SET(f.join(map(self.term, arguments)))
                    if others
                    else self.collection(arguments[0]).at(Level.ATOM)
                )
                return Formula(f"{name} #1", rf"\{name} #1")(among)
            case [_, _, _] if function is inequality:
                return f.join(map(self.term, arguments), _SIGNS[ast.LtE])
        raise Untranslatable

    def _model_sum(self, method: Any, arguments: Sequence[ast.expr]) -> Formula:
        if len(arguments) != method.__code__.co_argcount - 1:
            raise Untranslatable
        if method in _OF_SETS:
            match arguments:
                case [ast.List([one]) | ast.Set([one]) | ast.Tuple([one])] if (
                    method is RoutingModel.cut
                ):
                    return _OF_SETS[method](self.term(one))
            return _OF_SETS[method](*map(self.collection, arguments))
        ends = list(map(self.term, arguments))
        if method in _OF_VERTICES:
            return _OF_VERTICES[method](*ends)
        if method is RoutingModel.edge:
            there, back = (f.subscripted(f.symbol("x"), way) for way in (ends, ends[::-1]))
            return f.PLUS(there, back) if self.model.directed else there
        raise Untranslatable

    def _comprehension(
        self, node: ast.GeneratorExp | ast.ListComp | ast.SetComp
    ) -> tuple[Formula, Formula]:
        """Its ranges with their filters, and its element."""
        outer, ranges = dict(self.symbols), []
        for loop in node.generators:
            members = self.collection(loop.iter)
            ranges.append(f.MEMBER(self.bind(loop.target), members))
            ranges += [self.test(one) for one in loop.ifs]
        element = self.term(node.elt)
        self.symbols = outer
        return f.join(ranges, Formula(", ", r",\;")), element

    def test(self, node: ast.expr) -> Formula:
        if not _is_test(node):
            raise Untranslatable
        return self.term(node).at(Level.RELATION)


def _is_test(node: ast.expr) -> bool:
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
        return _is_test(node.operand)
    return isinstance(node, ast.Compare | ast.BoolOp)


def _of_columns(held: Any, name: str) -> bool:
    if getattr(held, "ctype", None) is not Var or held.local_name != name:
        return False
    return isinstance(getattr(held.parent_block(), "family", None), ColumnFamily)
