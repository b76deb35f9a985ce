"""Turns a resource's step, visit and window into checked arrays, however they were given.

Each message is the end of a sentence, which the resource begins with the field's name.
"""

import math
from numbers import Real
from typing import Any

import numpy as np

from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.common.errors import ModelError

_LARGEST = 1e100


def as_steps(given: Any, vertices: int) -> Floats:
    everyone = range(vertices)
    if callable(given):
        given = [[0 if i == j else given(i, j) for j in everyone] for i in everyone]
    elif isinstance(given, Real):
        given = np.full((vertices, vertices), given)
    steps = _numbers(given, (vertices, vertices), "a number for each pair of vertices")
    np.fill_diagonal(steps, 0.0)
    valid = (np.abs(steps) <= _LARGEST) | (steps == math.inf)
    return _require(valid, steps, "it must be a number, or inf for a closed link")


def as_visits(given: Any, vertices: int) -> Floats:
    listed = _by_vertex(given, vertices, 0, not np.iterable(given))
    visits = _numbers(listed, (vertices,), "a number for each vertex from 0")
    return _require(np.abs(visits) <= _LARGEST, visits, "it must be a finite number")


def as_windows(given: Any, vertices: int) -> Floats:
    is_pair = isinstance(given, tuple | list) and any(isinstance(end, Real) for end in given)
    listed = [
        (None, None) if one is None else one for one in _by_vertex(given, vertices, None, is_pair)
    ]
    windows = _numbers(listed, (vertices, 2), "a pair of numbers for each vertex from 0")
    windows = np.where(np.isnan(windows), (0.0, math.inf), windows)
    low, high = windows.T
    valid = (low >= 0) & (low <= _LARGEST) & (low <= high)
    return _require(valid, windows, "it must start at 0 or more, and not end before that")


def _by_vertex(given: Any, vertices: int, blank: Any, is_one: bool) -> list[Any]:
    if callable(given) and not hasattr(given, "keys"):
        return [given(vertex) for vertex in range(vertices)]
    if hasattr(given, "keys"):
        keys = set(given.keys())
        for key in keys - set(range(vertices)):
            raise ModelError(f"names {key!r}, but the vertices are 0 to {vertices - 1}")
        return [given[vertex] if vertex in keys else blank for vertex in range(vertices)]
    return [blank, *[given] * (vertices - 1)] if is_one else list(given)


def _numbers(values: Any, shape: tuple[int, ...], what: str) -> Floats:
    try:
        array = np.array(values, np.float64)
    except (TypeError, ValueError):
        raise ModelError(f"must be {what}") from None
    if array.shape != shape:
        raise ModelError(f"must be {what}: its shape is {array.shape}, and not {shape}")
    return array


def _require(valid: Any, values: Floats, fault: str) -> Floats:
    for place in np.argwhere(~valid)[:1].tolist():
        raise ModelError(f"at {', '.join(map(str, place))} is {values[tuple(place)]}: {fault}")
    return values
