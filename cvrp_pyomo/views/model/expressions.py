"""Python expressions as formulas. Whatever is not surely understood is refused."""

import ast
import itertools
import math
from collections.abc import Sequence
from inspect import isroutine
from numbers import Real
from typing import Any

import numpy as np
from pyomo.core import Block, Param, Var, quicksum, value

from cvrp_pyomo.declare.families import ColumnFamily, family_of
from cvrp_pyomo.declare.routing.model import has_optional_stops
from cvrp_pyomo.views.model import formula as f
from cvrp_pyomo.views.model.vocabulary import Vocabulary

UNKNOWN: Any = object()

_SIGNS: dict[type, str] = {ast.Eq: "=", ast.NotEq: "≠", ast.In: "∈", ast.NotIn: "∉"}
_SIGNS |= {ast.Lt: "<", ast.LtE: "≤", ast.Gt: ">", ast.GtE: "≥", ast.And: "∧", ast.Or: "∨"}
_SET_SIGNS: dict[type, str] = {ast.BitOr: "∪", ast.BitAnd: "∩", ast.Sub: "∖"}
# A pattern, and for each of its sides the signs that call for brackets there.
_ARITHMETIC: dict[type, tuple[str, str, str]] = {
    ast.Add: ("{} + {}", f.RELATION, f.RELATION),
    ast.Sub: ("{} − {}", f.RELATION, f.SUM),
    ast.Mult: ("{}*{}", f.QUOTIENT, f.SUM),
    ast.Div: ("{} / {}", f.QUOTIENT, f.PRODUCT),
    ast.FloorDiv: ("⌊{} / {}⌋", f.QUOTIENT, f.PRODUCT),
    ast.Mod: ("({}« mod »{})", f.PRODUCT, f.PRODUCT),
    ast.Pow: ("{}^⟦{}⟧", f.PRODUCT, f.PRODUCT),
}
_OF_NUMBERS: dict[Any, str] = {abs: "|{}|", math.ceil: "⌈{}⌉", math.floor: "⌊{}⌋"}
_OF_SETS: dict[Any, str] = {len: "|{}|", max: "«max »{}", min: "«min »{}"}


class Untranslatable(Exception):
    pass


class Expressions:
    """`known` holds the names that have one value for all rows; `symbols` those that vary."""

    def __init__(self, vocabulary: Vocabulary, known: dict[str, Any]) -> None:
        self.vocabulary, self.known = vocabulary, known
        self.symbols: dict[str, str] = {}
        self.sets: set[str] = set()
        self.meanings: dict[str, str] = {}

    def value(self, node: ast.expr) -> Any:
        """The object that a dotted name stands for, or UNKNOWN."""
        match node:
            case ast.Constant(constant):
                return constant
            case ast.Name(name) if name not in self.symbols:
                return self.known.get(name, UNKNOWN)
            case ast.Attribute(owner, name) if (held := self.value(owner)) is not UNKNOWN:
                return getattr(held, name, UNKNOWN)
            case ast.Subscript(ast.Call(method), ast.Constant(0)) if self._is_loads(method):
                return self.vocabulary.load
            case ast.Call(function, [model], []) if self.value(function) is has_optional_stops:
                is_known = self.value(model) is self.vocabulary.model
                return has_optional_stops(self.vocabulary.model) if is_known else UNKNOWN
        return UNKNOWN

    def term(self, node: ast.expr, loose: str = "") -> str:
        """In brackets, if it has one of the `loose` signs."""
        return f.grouped(self.collection(node) if self.is_set(node) else self._term(node), loose)

    def terms(self, nodes: Sequence[ast.expr]) -> str:
        return ", ".join(map(self.term, nodes))

    def _term(self, node: ast.expr) -> str:
        match node:
            case ast.Name(name) if name in self.symbols:
                return self.symbols[name]
            case ast.Attribute(ast.Subscript(owner, key), name):
                return self._member(owner, key, name)
            case ast.Constant() | ast.Name() | ast.Attribute():
                return self.letter(node) or self._single(node, self.value(node))
            case ast.Tuple(parts):
                return f"({self.terms(parts)})"
            case ast.UnaryOp(ast.USub(), ast.BinOp(ast.UnaryOp(ast.USub(), a), ast.FloorDiv(), b)):
                return f"⌈{self.term(ast.BinOp(a, ast.Div(), b))}⌉"
            case ast.UnaryOp(ast.USub(), operand):
                return f"−{self.term(operand, f.SUM)}"
            case ast.BinOp(left, operator, right) if type(operator) in _ARITHMETIC:
                pattern, before, after = _ARITHMETIC[type(operator)]
                return pattern.format(self.term(left, before), self.term(right, after))
            case ast.IfExp(test, yes, no) if isinstance(choice := self.value(test), bool):
                return self.term(yes if choice else no)
            case ast.IfExp(test, yes, no):
                return f"({self.term(yes)}« if »{self.test(test)}«, else »{self.term(no)})"
            case ast.Subscript(owner, index):
                return self._entry(owner, index.elts if isinstance(index, ast.Tuple) else [index])
            case ast.Call(function, arguments, []) if isroutine(held := self.value(function)):
                return self._call(held, arguments)
            case ast.Call(function, arguments, [ast.keyword("by", vehicle)]):
                return self._by_type(self.value(function), arguments, vehicle)
        return self.test(node)

    def test(self, node: ast.expr) -> str:
        """Only comparisons count as true or false: `a or 3` is no logic."""
        match node:
            case ast.UnaryOp(ast.Not(), operand):
                return f"¬({self.test(operand)})"
            case ast.BoolOp(operator, parts):
                tests = (f.grouped(self.test(one), f.LOGIC) for one in parts)
                return f" {_SIGNS[type(operator)]} ".join(tests)
            case ast.Compare(left, operators, others) if all(type(o) in _SIGNS for o in operators):
                chain = [self.term(left, f.RELATION)]
                for sign, other in zip(operators, others, strict=True):
                    read = self.collection if isinstance(sign, ast.In | ast.NotIn) else self.term
                    chain += [_SIGNS[type(sign)], f.grouped(read(other), f.RELATION)]
                return " ".join(chain)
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
                return self._is_one_of(function, set, frozenset, list, tuple, sorted)
        return isinstance(self.value(node), set | frozenset | list | range)

    def collection(self, node: ast.expr) -> str:
        match node:
            case ast.Name(name) if name in self.symbols:
                return self.symbols[name]
            case ast.Name(name) | ast.Attribute(_, name) if hasattr(self.value(node), "__len__"):
                members = f.listing(self.value(node), self.vocabulary.model)
                return members if members[0].isalpha() else self.define(f.symbol(name), members)
            case ast.Set(parts) | ast.List(parts) | ast.Tuple(parts):
                return f"{{{self.terms(parts)}}}"
            case ast.BinOp(left, operator, right) if type(operator) in _SET_SIGNS:
                sides = (f.grouped(self.collection(one), f.SUM) for one in (left, right))
                return f" {_SET_SIGNS[type(operator)]} ".join(sides)
            case ast.SetComp(element, loops) | ast.ListComp(element, loops):
                return "{{{1} : {0}}}".format(*self._comprehension(loops, element))
            case ast.GeneratorExp(element, loops):
                return self.collection(ast.SetComp(element, loops))
            case ast.Call(_, [one], []) if self.is_set(node):
                return self.collection(one)
            case ast.Call(name, [one, size], []) if self._is_one_of(name, itertools.combinations):
                return f"«subsets»({self.collection(one)}, {self.term(size)})"
            case ast.Subscript():
                return self._term(node)
        raise Untranslatable

    def bind(self, target: ast.expr) -> str:
        """Make symbols of the names that a loop or an assignment sets."""
        match target:
            case ast.Name(name):
                self.symbols[name] = f.symbol(name)
                return self.symbols[name]
            case ast.Tuple(parts) | ast.List(parts):
                return f"({', '.join(map(self.bind, parts))})"
        raise Untranslatable

    def define(self, symbol: str, meaning: str) -> str:
        if self.meanings.setdefault(symbol, meaning) != meaning:
            raise Untranslatable  # two things of one name, such as a.size and b.size
        return symbol

    def _is_one_of(self, node: ast.expr, *objects: Any) -> bool:
        return any(self.value(node) is one for one in objects)

    def _is_loads(self, node: ast.expr) -> bool:
        return self.vocabulary.method_name(self.value(node)) == "whole_loads"

    def letter(self, node: ast.expr) -> str | None:
        if not isinstance(node, ast.Attribute):
            return None
        return self.vocabulary.letters.get((id(self.value(node.value)), node.attr))

    def _single(self, node: ast.expr, held: Any) -> str:
        kind = getattr(held, "ctype", None)
        if kind is Var and not held.is_indexed():
            return variable(held, self.vocabulary)
        if kind is Param and not held.is_indexed():
            return self.define(f.symbol(held.local_name), f.number(value(held)))
        if isinstance(held, str):
            return f.datum(held)
        if not isinstance(held, Real):
            raise Untranslatable
        if isinstance(node, ast.Name) and len(node.id) == 1:
            return self.define(f.symbol(node.id), f.number(held))
        return f.number(held)

    def _entry(self, owner: ast.expr, index: Sequence[ast.expr]) -> str:
        held, below = self.value(owner), self.terms(index)
        kind = getattr(held, "ctype", None)
        match owner:
            case ast.Attribute(ast.Subscript(blocks, key), "uses"):
                return f"Σ⟨r ∈ {self._columns(blocks, key)}⟩ q[{below}; r]*λ[r]"
        if kind is Var and not _is_over_columns(held):
            return f"{f.symbol(held.name)}[{below}]"
        if kind is Var and "r" not in self.symbols:  # which is the letter of a column
            return f"Σ⟨r ∈ {self.vocabulary.columns(held.parent_block())}⟩ q[{below}; r]*λ[r]"
        if kind is Param or isinstance(held, dict | list | tuple | np.ndarray):
            name = f.symbol(ast.unparse(owner).rpartition(".")[2])
            return f"{self.letter(owner) or self.define(name, _table(held))}[{below}]"
        raise Untranslatable

    def _member(self, owner: ast.expr, key: ast.expr, name: str) -> str:
        """`owner[key].name`, of an indexed block of columns or of a dict of records."""
        if not isinstance(held := self.value(owner), dict) and name == "number":
            return f"Σ⟨r ∈ {self._columns(owner, key)}⟩ λ[r]"
        if isinstance(held, dict):
            table = {index: getattr(record, name, None) for index, record in held.items()}
            if all(isinstance(one, Real) for one in table.values()):
                return f"{self.define(f.symbol(name), f.datum(table))}[{self.term(key)}]"
        raise Untranslatable

    def _columns(self, owner: ast.expr, key: ast.expr) -> str:
        blocks = self.value(owner)
        if getattr(blocks, "ctype", None) is not Block or "r" in self.symbols:
            raise Untranslatable
        if not all(isinstance(family_of(one), ColumnFamily) for one in blocks.values()):
            raise Untranslatable
        below = self.terms(key.elts if isinstance(key, ast.Tuple) else [key])
        return self.vocabulary.columns(blocks, below)

    def _by_type(self, method: Any, arguments: Sequence[ast.expr], vehicle: ast.expr) -> str:
        if self.value(vehicle) is None:
            return self._call(method, arguments)
        key = self.vocabulary.method_name(method) or "", len(arguments)
        if key not in self.vocabulary.by_type:
            raise Untranslatable
        return self.vocabulary.by_type[key].format(*map(self.term, [*arguments, vehicle]))

    def _call(self, function: Any, arguments: Sequence[ast.expr]) -> str:
        vocabulary = self.vocabulary
        match vocabulary.method_name(function), arguments:
            case "cut", [ast.List([one]) | ast.Set([one]) | ast.Tuple([one])]:
                return f"x(δ({self.term(one)}))"
            case str(name), _ if (name, len(arguments)) in vocabulary.of_sets:
                sets = map(self.collection, arguments)
                return vocabulary.of_sets[name, len(arguments)].format(*sets)
            case str(name), _ if (name, len(arguments)) in vocabulary.of_vertices:
                ends = map(self.term, arguments)
                return vocabulary.of_vertices[name, len(arguments)].format(*ends)
            case str(name), [*ends, vehicle] if (name, len(ends)) in vocabulary.by_type:
                return self._by_type(function, ends, vehicle)
            case _, [ast.GeneratorExp() | ast.ListComp() as one] if function in (sum, quicksum):
                ranges, term = self._comprehension(one.generators, one.elt)
                return f"Σ⟨{ranges}⟩ {f.grouped(term, f.SUM)}"
            case _, [one] if function in _OF_NUMBERS:
                return _OF_NUMBERS[function].format(self.term(one))
            case _, [one] if function in _OF_SETS:
                loose = "" if function is len else f.SUM
                return _OF_SETS[function].format(f.grouped(self.collection(one), loose))
            case _, [_, _, *_] if function in (max, min):
                return _OF_SETS[function].format(f"{{{self.terms(arguments)}}}")
        raise Untranslatable

    def _comprehension(self, loops: list[ast.comprehension], element: ast.expr) -> tuple[str, str]:
        """Its ranges with their filters, and its element."""
        outer, ranges = dict(self.symbols), []
        for loop in loops:
            members = self.collection(loop.iter)
            ranges += [f"{self.bind(loop.target)} ∈ {members}", *map(self.test, loop.ifs)]
        term, self.symbols = self.term(element), outer
        return ", ".join(ranges), term


def variable(one: Any, vocabulary: Vocabulary) -> str:
    """The number of a family's columns is written as the sum that it is."""
    if _is_over_columns(one) and one is one.parent_block().number:
        return f"Σ⟨r ∈ {vocabulary.columns(one.parent_block())}⟩ λ[r]"
    return f.variable(one)


def _is_over_columns(one: Any) -> bool:
    return isinstance(family_of(one.parent_block()), ColumnFamily)


def _table(held: Any) -> str:
    is_data = isinstance(held, dict) and all(isinstance(v, Real | tuple) for v in held.values())
    return f.datum(held) if is_data else "«a table in the rule»"
