"""The decorators that compile kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import types

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.kernels.callees import CalleeCompiler
from cvrp_pyomo.kernels.compiling import attach
from cvrp_pyomo.kernels.indexing import KernelCompiler

if vars(numba.config)["DISABLE_JIT"]:  # some kernels are LLVM code, with no Python form
    raise InputError("the search runs only as compiled code: unset NUMBA_DISABLE_JIT")

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_CALLEE = {"no_cpython_wrapper": True, "pipeline_class": CalleeCompiler}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    compiled = _compile(function, pipeline_class=KernelCompiler)
    attach(compiled)
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, _compile(function, **_CALLEE))


def leaf(function: Function) -> Function:
    """Like `inner`, for hot code that creates no array: it runs with no reference counting."""
    return cast(Function, _compile(function, **_CALLEE, _nrt=False))


def inlined(function: Function) -> Function:
    """Like `leaf`, for the innermost steps, where passing a tuple of arrays would show."""
    return cast(Function, _compile(function, **_CALLEE, _nrt=False, forceinline=True))


def loose(function: Function) -> Function:
    """Like `leaf`, where rounding does not matter: sums may be reordered, and so vectorised."""
    fastmath = {"reassoc", "contract"}
    return cast(Function, _compile(function, **_CALLEE, _nrt=False, fastmath=fastmath))


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    """Left alone, numba compiles a callee anew for each constant that a caller passes to it.

    That includes the 0 at which a counter starts, for which the code is never even called.
    """
    compiled = numba.njit(**_OPTIONS, **options)(function)  # type: ignore[call-overload]
    usual = compiled.get_call_template
    compiled.get_call_template = lambda args, kws: usual(tuple(map(_general, args)), kws)
    return compiled


def _general(kind: Any) -> Any:
    """numba computes in 64 bits anyway, so an int32 needs no code of its own either."""
    return types.int64 if kind == types.int32 else types.unliteral(kind)  # type: ignore[no-untyped-call]
