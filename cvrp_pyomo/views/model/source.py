"""Finds the syntax tree of a function or a lambda, and the values of the names that it uses."""

from __future__ import annotations

import ast
import builtins
import linecache
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from types import CodeType, FunctionType
from typing import Any

Definition = ast.FunctionDef | ast.Lambda


def definition(function: Any) -> Definition | None:
    """None if there is no source, or it is no longer that of the running code."""
    function = getattr(function, "__func__", function)
    if not isinstance(function, FunctionType):
        return None
    code = function.__code__
    linecache.checkcache(code.co_filename)
    tree, codes = _parsed("".join(linecache.getlines(code.co_filename, function.__globals__)))
    if code not in codes:
        return None
    for node in reversed(list(ast.walk(tree))):  # inner lambdas before outer ones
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


def visible_names(function: Any) -> dict[str, Any]:
    names = {**vars(builtins), **function.__globals__}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        names.pop(name, None)
        with suppress(ValueError):  # a cell that is still empty
            names[name] = cell.cell_contents
    return names


@lru_cache(maxsize=16)
def _parsed(source: str) -> tuple[ast.Module, list[CodeType]]:
    try:
        tree = ast.parse(source)
        return tree, list(_nested(compile(tree, "<rule>", "exec", dont_inherit=True)))
    except (SyntaxError, ValueError):
        return ast.Module([], []), []


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)
