"""The decorators that compile kernels."""

import contextlib
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event, types
from numba.core.runtime.nrt import rtsys

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.kernels.cache import folder_for, remove_unused

if vars(numba.config)["DISABLE_JIT"]:  # some kernels are LLVM code, with no Python form
    raise InputError("the search runs only as compiled code: unset NUMBA_DISABLE_JIT")

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

_log = logging.getLogger("cvrp_pyomo.kernels")


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    compiled = _compile(function)
    # numba reads its folder only here, so other users of numba in this process keep their own.
    config: Any = numba.config
    chosen = config.CACHE_DIR
    if (folder := folder_for(Path(function.__code__.co_filename), chosen)) is not None:
        config.CACHE_DIR = str(folder)
        with contextlib.suppress(RuntimeError):  # numba found that it cannot write there
            compiled.enable_caching()
            _load_without_compiler(compiled._cache)
            _compilations.roots.add(folder.parent)
        config.CACHE_DIR = chosen
    _compilations.kernels.add(compiled)
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, _compile(function, no_cpython_wrapper=True))


def leaf(function: Function) -> Function:
    """Like `inner`, for hot code that creates no array: it runs with no reference counting."""
    return cast(Function, _compile(function, no_cpython_wrapper=True, _nrt=False))


def inlined(function: Function) -> Function:
    """Like `leaf`, for the innermost steps, where passing a tuple of arrays would show."""
    return cast(Function, _compile(function, no_cpython_wrapper=True, _nrt=False, forceinline=True))


def loose(function: Function) -> Function:
    """Like `leaf`, where rounding does not matter: sums may be reordered, and so vectorised."""
    options = {"no_cpython_wrapper": True, "_nrt": False, "fastmath": {"reassoc", "contract"}}
    return cast(Function, _compile(function, **options))


def is_compiling() -> bool:
    return _compilations.running > 0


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


def _load_without_compiler(stored: Any) -> None:
    """Before it reads its cache, numba imports its whole compiler: 0.2 s that only a miss needs."""
    usual = stored.load_overload

    def load(signature: Any, context: Any) -> Any:
        try:
            rtsys.initialize(context)
            return stored._load_overload(signature, context)
        except Exception:  # these are numba's internals, so any surprise takes the usual way
            return usual(signature, context)

    stored.load_overload = load


class _Compilations(event.Listener):
    """numba reports a compilation only after its cache has missed."""

    def __init__(self) -> None:
        self.kernels: set[Any] = set()
        self.roots: set[Path] = set()
        self.running = 0
        self._announced = False

    def on_start(self, event: Any) -> None:
        if event.data["dispatcher"] not in self.kernels:
            return
        self.running += 1
        if not self._announced:
            self._announced = True
            kept = (
                "Later runs load them from a cache."
                if self.roots
                else "No cache can be written: set NUMBA_CACHE_DIR to keep them."
            )
            _log.info("Compiling the kernels, which can take a minute. %s", kept)
            for root in self.roots:
                remove_unused(root)

    def on_end(self, event: Any) -> None:
        self.running -= event.data["dispatcher"] in self.kernels


_compilations = _Compilations()
event.register("numba:compile", _compilations)  # type: ignore[no-untyped-call]
