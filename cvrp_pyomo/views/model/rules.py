"""A whole rule as a formula, read from its source: its index, its local names, and its skips."""

import ast
import builtins
import inspect
import linecache
from collections.abc import Iterator
from functools import lru_cache
from numbers import Real
from types import CodeType, FunctionType
from typing import Any

from pyomo.core import Constraint, inequality

from cvrp_pyomo.views.model import formula as f
from cvrp_pyomo.views.model.expressions import UNKNOWN, Expressions, Untranslatable
from cvrp_pyomo.views.model.vocabulary import Vocabulary


class Rule(Expressions):
    """`rule(block, *index)`, for an index of `arity` arguments. Raises `Untranslatable`."""

    def __init__(self, vocabulary: Vocabulary, rule: Any, block: Any, arity: int) -> None:
        tree = definition(rule)
        if tree is None or tree.args.vararg or tree.args.kwarg:
            raise Untranslatable
        try:
            known = vars(builtins) | rule.__globals__ | inspect.getclosurevars(rule).nonlocals
            first, *others = inspect.signature(rule, follow_wrapped=False).parameters.values()
        except ValueError:  # it takes no model, or uses a name that is not set yet
            raise Untranslatable from None
        known |= {first.name: block} | {one.name: one.default for one in others[arity:]}
        if inspect.ismethod(rule):
            known[rule.__code__.co_varnames[0]] = rule.__self__
        super().__init__(vocabulary, known)
        self._names = [one.id for one in ast.walk(tree) if isinstance(one, ast.Name)]
        self._index = [one.name for one in others[:arity]]
        self.symbols = {name: f.symbol(name) for name in self._index}
        if self._index in (["clients"], ["subset"], ["vertices"]) and "S" not in self._names:
            self.symbols[self._index[0]] = "S"
        self.index = ("({})" if arity > 1 else "{}").format(", ".join(self.symbols.values()))
        self._assigned, self._conditions = set(self._index), list[str]()
        body = [ast.Return(tree.body)] if isinstance(tree, ast.Lambda) else tree.body
        self._relation = self._read(list(body))

    def line(self, domain: str) -> f.Line:
        where = [f"{name} = {meaning}" for name, meaning in self.meanings.items()]
        return f.Line(self._relation, ", ".join(filter(None, [domain, *self._conditions])), where)

    def _read(self, statements: list[ast.stmt]) -> str:
        match statements:
            case [ast.Expr(ast.Constant()), *rest]:
                return self._read(rest)
            case [ast.Assign([name], term) | ast.AnnAssign(name, _, ast.expr() as term), *rest]:
                self._assign(name, term)
                return self._read(rest)
            case [ast.Return(ast.IfExp(test, one, other)), *_]:
                return self._read([ast.If(test, [ast.Return(one)], [ast.Return(other)])])
            case [ast.Return(ast.Compare() as relation), *_]:
                return self.test(relation)
            case [ast.Return(ast.Tuple([_, _, _] as sides)), *_]:
                return " ≤ ".join(self.term(one) for one in sides if self.value(one) is not None)
            case [ast.Return(ast.Call(name, sides, [])), *_] if self.value(name) is inequality:
                return self._read([ast.Return(ast.Tuple(sides))])
            case [ast.If(test, yes, no), *rest] if isinstance(choice := self.value(test), bool):
                return self._read([*(yes if choice else no), *rest])
            case [ast.If(test, yes, no), *rest] if self._skips(yes):
                self._conditions.append(f"«unless »{f.grouped(self.test(test), f.LOGIC)}")
                return self._read([*no, *rest])
            case [ast.If(test, yes, no), *rest] if self._skips([*no, *rest]):
                self._conditions.append(f.grouped(self.test(test), f.LOGIC))
                return self._read(yes)
        raise Untranslatable

    def _skips(self, statements: list[ast.stmt]) -> bool:
        match statements:
            case [ast.Return(ast.expr() as result)]:
                return self.value(result) is Constraint.Skip
        return False

    def _assign(self, target: ast.expr, meaning: ast.expr) -> None:
        names = {one.id for one in ast.walk(target) if isinstance(one, ast.Name)}
        if names & self._assigned:
            raise Untranslatable  # in a formula a name has one meaning
        held = self.value(meaning)
        match target, meaning:
            case ast.Tuple(targets), ast.Tuple(meanings) if len(targets) == len(meanings):
                for pair in zip(targets, meanings, strict=True):
                    self._assign(*pair)
            case ast.Tuple(), ast.Name(name) if [name] == self._index and self._is_used_once(name):
                self.index = self.bind(target)
            case ast.Name(name), _ if held is not UNKNOWN and not isinstance(held, Real):
                self.known[name] = held
            case ast.Name(name), _ if letter := self.letter(meaning):
                self.symbols[name] = letter
            case _:
                if isinstance(target, ast.Name) and self.is_set(meaning):
                    self.sets.add(target.id)
                right = self.term(meaning, f.RELATION)
                if (left := self.bind(target)) != right:
                    self.define(left, right)
        self._assigned |= names

    def _is_used_once(self, name: str) -> bool:
        return self._names.count(name) == 1


def definition(function: Any) -> ast.FunctionDef | ast.Lambda | None:
    """None if there is no source, or it is no longer that of the running code."""
    if not isinstance(getattr(function, "__func__", function), FunctionType):
        return None
    code = function.__code__
    linecache.checkcache(code.co_filename)
    nodes, codes = _parsed("".join(linecache.getlines(code.co_filename, function.__globals__)))
    for node in reversed(nodes) if code in codes else ():  # inner lambdas before outer ones
        if isinstance(node, ast.Lambda) and code.co_name == "<lambda>":
            if node.lineno == code.co_firstlineno and _holds(node.body, code):
                return node
        elif isinstance(node, ast.FunctionDef) and node.name == code.co_name:
            first = node.decorator_list[0].lineno if node.decorator_list else node.lineno
            if first == code.co_firstlineno:
                return node
    return None


def _holds(body: ast.expr, code: CodeType) -> bool:
    """Several lambdas may share a line, so the columns decide."""
    start, end = (body.lineno, body.col_offset), (body.end_lineno or 0, body.end_col_offset or 0)
    inside = [
        start <= (line, column) and (last_line, last_column) <= end
        for line, last_line, column, last_column in code.co_positions()
        if line and last_line and column is not None and last_column
    ]
    return bool(inside) and all(inside)


@lru_cache(maxsize=16)
def _parsed(source: str) -> tuple[list[ast.AST], list[CodeType]]:
    try:
        tree = ast.parse(source)
        return list(ast.walk(tree)), [*_nested(compile(tree, "<rule>", "exec", dont_inherit=True))]
    except (SyntaxError, ValueError):
        return [], []


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)
