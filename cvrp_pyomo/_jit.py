"""The decorators that compile kernels, and the place where compiled code is kept."""

from __future__ import annotations

import contextlib
import hashlib
import os
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.runtime.nrt import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent
_OWN_IMPORT = re.compile(rb"^from cvrp_pyomo\.([\w.]+) import", re.MULTILINE)
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    compiled: Any = numba.njit(**_OPTIONS)(function)  # type: ignore[call-overload]
    config: Any = numba.config
    chosen = config.CACHE_DIR
    config.CACHE_DIR = str(_cache_root(chosen) / _fingerprint(Path(function.__code__.co_filename)))
    with contextlib.suppress(RuntimeError):  # no folder can be written: compile at each start
        compiled.enable_caching()
        _load_without_compiler(compiled._cache)
    config.CACHE_DIR = chosen
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call."""
    compile_ = numba.njit(no_cpython_wrapper=True, **_OPTIONS)  # type: ignore[call-overload]
    return cast(Function, compile_(function))


def leaf(function: Function) -> Function:
    """Like `inner`, for hot code that creates no array: it runs with no reference counting."""
    compile_ = numba.njit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS)  # type: ignore[call-overload]
    return cast(Function, compile_(function))


def inlined(function: Function) -> Function:
    """Like `leaf`, for the innermost steps, where passing a tuple of arrays would show."""
    options = {"no_cpython_wrapper": True, "_nrt": False, "forceinline": True, **_OPTIONS}
    return cast(Function, numba.njit(**options)(function))  # type: ignore[call-overload]


def _load_without_compiler(stored: Any) -> None:
    """Before it reads its cache, numba imports its whole compiler: 0.2 s that only a miss needs."""
    usual = stored.load_overload

    def load(signature: Any, context: Any) -> Any:
        try:
            rtsys.initialize(context)  # type: ignore[no-untyped-call]
            return stored._load_overload(signature, context)
        except Exception:  # these are numba's internals, so any surprise takes the usual way
            return usual(signature, context)

    stored.load_overload = load


def _cache_root(chosen: str) -> Path:
    if chosen:
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "cvrp-pyomo"


@cache
def _fingerprint(file: Path) -> str:
    """A hash of a file and of the package's files that it imports.

    numba watches only a kernel's own file, and would run stale code after an edit to a callee.
    """
    source = file.read_bytes()
    digest = hashlib.sha256(source)
    for module in _OWN_IMPORT.findall(source):
        imported = _PACKAGE.joinpath(*module.decode().split(".")).with_suffix(".py")
        if imported.exists():
            digest.update(_fingerprint(imported).encode())
    return digest.hexdigest()[:16]
