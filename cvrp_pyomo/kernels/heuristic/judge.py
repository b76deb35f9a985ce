"""Lets the search ask a Python function about a route, and remembers the answers."""

import ctypes
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from cvrp_pyomo.common.arrays import Flags, Ints, Words
from cvrp_pyomo.kernels.jit import leaf

_SLOTS = 1 << 18
_ALLOWED, _FAILED = 1, -1
_TOO_MANY = 1 << 50

Test = Callable[[tuple[int, ...], int], bool]
"""Of a route, for a type of vehicle."""


class Judge(NamedTuple):
    address: int
    """Of a C function from the length of `route` to a verdict; 0 if there is nobody to ask."""
    route: Ints
    """Its last place holds the type of vehicle."""
    keys: Words
    refused: Flags
    """By slot. Two routes with one key only mislead the search: the model has the last word."""
    asked: Ints
    """How often the function was called, since this was last set to 0."""


class Questions:
    """Owns the callback. An exception cannot pass through a kernel, so it waits here."""

    def __init__(self, allows: Test | None, vertices: int) -> None:
        self._allows = allows
        self._error: BaseException | None = None
        self._callback = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)(self._answer)
        address = ctypes.cast(self._callback, ctypes.c_void_p).value if allows else 0
        slots = _SLOTS if allows else 1
        memory = np.zeros(slots, np.uint64), np.zeros(slots, np.bool_), np.zeros(1, np.int64)
        self.judge = Judge(address or 0, np.zeros(vertices + 1, np.int64), *memory)

    def raise_any_error(self) -> None:
        if self._error is not None:
            raise self._error

    def _answer(self, size: int) -> int:
        if self._error is None and self._allows is not None:
            try:
                route = self.judge.route
                return int(self._allows(tuple(route[:size].tolist()), int(route[-1])))
            except BaseException as error:
                self._error = error
        return _FAILED


def _declare_call(_typing: Any, address: Any, argument: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        word = ir.IntType(64)
        function = builder.inttoptr(arguments[0], ir.FunctionType(word, [word]).as_pointer())
        return builder.call(function, [arguments[1]])

    return types.int64(types.int64, types.int64), generate


_call: Any = intrinsic(_declare_call)


@leaf
def refuses(judge: Judge, stops: Words, size: int, client: int, place: int) -> bool:
    """The route in `stops[1 : size + 1]`, with a client after stop `place` unless that is -1."""
    length, key = 0, np.uint64(0xCBF29CE484222325) + np.uint64(judge.route[-1] << 40)
    for p in range(size + 1):
        if p:
            judge.route[length], length = stops[p], length + 1
        if p == place:
            judge.route[length], length = client, length + 1
    for p in range(length):
        key = (key ^ np.uint64(judge.route[p])) * np.uint64(0x9E3779B97F4A7C15)
        key ^= key >> np.uint64(29)
    slot = np.int64(key >> np.uint64(8)) & (len(judge.keys) - 1)
    if judge.keys[slot] != key:
        verdict = _call(judge.address, length)
        judge.keys[slot], judge.refused[slot] = key, verdict != _ALLOWED
        judge.asked[0] = _TOO_MANY if verdict == _FAILED else judge.asked[0] + 1
    return bool(judge.refused[slot])
