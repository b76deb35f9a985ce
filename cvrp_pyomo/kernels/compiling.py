"""Compiles what the cache lacks, on every core, and off the solve's clock.

A process that needs a kernel starts helpers, which compile those that may come next. A file
lock for each kernel keeps any two processes from doing the same work.
"""

import atexit
import gc
import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from typing import Any

from numba.core.compiler_lock import global_compiler_lock

from cvrp_pyomo.common import kernel_cache as store
from cvrp_pyomo.common.clock import work_time
from cvrp_pyomo.common.errors import InputError, SolverError
from cvrp_pyomo.common.kernel_cache import Cpu, KernelCache, Types
from cvrp_pyomo.kernels.signatures import Signature, listed

_MOST_PROCESSES = 6  # each holds a compiler, and the largest kernel sets the pace beyond
_PATIENCE_SECONDS = 120  # with a process that has a kernel's lock, and may have been suspended
_SECONDS_BETWEEN_LINES = 5

_log = logging.getLogger("cvrp_pyomo.kernels")


class _State:
    def __init__(self) -> None:
        self.called: list[Signature] = []
        """From Python, in order."""
        self.kind = "plain"
        """The kind of problem whose kernels come first."""
        self.depth = 0
        self.background: threading.Thread | None = None
        self.tried: set[Signature] = set()
        """In the background. One that failed there is left to its caller."""
        self.is_helper = False
        self.progress = ""
        self.told_at = time.monotonic()


state = _State()


def attach(kernel: Any) -> None:
    kernel._cache = KernelCache(kernel.py_func)
    kernel.compile = partial(_provide, kernel, kernel.compile)


def progress() -> str | None:
    """In words, while this process waits for a kernel."""
    return f"compiling {state.progress}".strip() if state.depth else None


def in_use() -> tuple[str, list[int]]:
    """The kind of problem, and the places in the list of the kernels that it has needed."""
    return _kind(), [k for k, one in enumerate(listed()) if one in state.called]


def are_ready(kind: str, places: list[int]) -> bool:
    """For a worker, whose parent's clock runs on. If not, it compiles in the background."""
    if state.background is not None and state.background.is_alive():
        return False
    new = [one for k, one in enumerate(listed()) if k in places and one not in state.tried]
    state.tried.update(new)
    if lacking := _lacking([one for one in new if one.types not in one.kernel.overloads]):
        wanted = [*lacking, *listed(kind)]
        state.background = threading.Thread(target=_compile_each, args=[wanted], daemon=True)
        state.background.start()
    return not lacking


def _compile_each(signatures: list[Signature]) -> None:
    for one in signatures:
        with suppress(Exception):
            one.kernel.compile(one.types)


def compile_all(portable: bool) -> int:
    """Fills the cache, and tells how many kernels there are."""
    if store.writable_place() is None:
        raise InputError("no cache can be written: set NUMBA_CACHE_DIR to a folder that can")
    cpu, wanted = store.PORTABLE if portable else store.own_cpu(), listed()
    target = {"NUMBA_CPU_NAME": cpu[0], "NUMBA_CPU_FEATURES": cpu[1]}
    helpers = [_helper(False, target) for _ in range(_cores() if _lacking(wanted, cpu) else 0)]
    while any(one.returncode is None for one in helpers):
        _tell(wanted, cpu)
        time.sleep(0.2)
    if lacking := _lacking(wanted, cpu):
        name = lacking[0].kernel.__name__
        raise SolverError(f"{len(lacking)} kernels were not compiled or not saved, such as {name}")
    return len(wanted)


def serve(takes_portable: bool, kind: str) -> None:
    """A helper's whole life."""
    threading.Thread(target=_end_with_parent, daemon=True).start()
    gc.set_threshold(200_000, 50, 100)
    state.is_helper, state.kind, KernelCache.takes_portable = True, kind, takes_portable
    with global_compiler_lock:
        for one in sorted(listed(), key=_turn_in_helper):
            _compile_if_free(one)
    os._exit(0)


def _turn_in_helper(one: Signature) -> int:
    """Callees are compiled in each process that needs them, so a folder best stays in one.

    Pricing and the master's algebra are half of the work, and the parent starts on the rest.
    """
    folder = one.kernel.__module__.split(".")[-2]
    if one in listed(state.kind):
        return int(folder not in ("pricing", "master"))
    return 3 if one in (*listed("plain"), *listed("rich")) else 2


def _provide(kernel: Any, load_or_compile: Callable[[Types], Any], types: Types) -> Any:
    with global_compiler_lock:
        wanted, is_first = Signature(kernel, tuple(types)), not state.depth
        state.called += [wanted] * is_first
        if wanted.types in kernel.overloads or not _lacking([wanted]):
            return load_or_compile(types)
        with _compiling(), ExitStack() as held:
            if is_first and not state.is_helper:
                _announce()
                _help_until_free(wanted, held)
            else:  # kernels call each other in no circle, so neither do those who wait here
                _lock(wanted, held, _PATIENCE_SECONDS)
            return load_or_compile(types)


@contextmanager
def _compiling() -> Iterator[None]:
    with work_time().paused():
        state.depth += 1
        try:
            yield
        finally:
            state.depth -= 1


def _help_until_free(wanted: Signature, held: ExitStack) -> None:
    """While another process compiles this kernel, there are others to do."""
    state.kind = _kind()
    usual, state.progress = listed(state.kind), ""
    if wanted in usual:
        _start_helpers()
        _tell(usual)
    for other in usual:
        if _lock(wanted, held, 0):
            return
        _compile_if_free(other)
    _lock(wanted, held, _PATIENCE_SECONDS)


def _kind() -> str:
    """That of the latest kernel which only one kind of problem needs."""
    plain, rich = listed("plain"), listed("rich")
    telling = (one for one in reversed(state.called) if (one in plain) != (one in rich))
    return "rich" if next(telling, None) in rich else "plain"


def _compile_if_free(one: Signature) -> None:
    with ExitStack() as held:
        if _lacking([one]) and _lock(one, held, 0):
            with _compiling(), suppress(Exception):  # whoever calls it will hear what is wrong
                type(one.kernel).compile(one.kernel, one.types)


def _lacking(signatures: list[Signature], cpu: Cpu | None = None) -> list[Signature]:
    return [one for one in signatures if one.kernel._cache.stored(one.types, cpu) is None]


def _lock(one: Signature | None, held: ExitStack, seconds: float) -> bool:
    """False only if another process has it. The system frees it however that one ends."""
    from filelock import FileLock, Timeout

    if (place := store.writable_place()) is not None:
        name = one.kernel._cache.entry(one.types, store.own_cpu()) if one else "helpers"
        try:
            held.enter_context(FileLock(place / f"{name}.lock", seconds))
        except (OSError, NotImplementedError) as error:
            return not isinstance(error, Timeout)
    return True


def _tell(signatures: list[Signature], cpu: Cpu | None = None) -> None:
    if store.writable_place() is None:
        done = sum(one.types in one.kernel.overloads for one in signatures)
    else:
        done = len(signatures) - len(_lacking(signatures, cpu))
    state.progress = f"{done} of {len(signatures)}"
    if time.monotonic() > state.told_at + _SECONDS_BETWEEN_LINES and done < len(signatures):
        state.told_at = time.monotonic()
        _log.info("Compiled %s kernels", state.progress)


@cache
def _announce() -> None:
    kept = "No cache can be written: set NUMBA_CACHE_DIR to keep them."
    if (place := store.writable_place()) is not None:
        kept = "Later runs load them from a cache."
        store.remove_unused(place)
    _log.info("Compiling the kernels, which no time limit counts. %s", kept)
    state.told_at = time.monotonic()


@cache
def _start_helpers() -> ExitStack:
    """Of all processes that share a cache, one at a time has helpers. It keeps that lock."""
    held = ExitStack()
    if store.writable_place() is not None and _lock(None, held, 0):
        with suppress(OSError):  # this process then does it all
            for _ in range(_cores() - 1):
                _helper(True, {})
    return held


def _cores() -> int:
    from loky import cpu_count  # it knows the limits of a container

    return min(_MOST_PROCESSES, int(cpu_count()))


def _helper(takes_portable: bool, environment: dict[str, str]) -> subprocess.Popen[bytes]:
    path = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    arguments = takes_portable, state.kind
    helper = subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import serve; serve{arguments}"],
        env=os.environ | path | environment | {"OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    threading.Thread(target=helper.wait, daemon=True).start()
    atexit.register(helper.kill)
    return helper


def _end_with_parent() -> None:
    """Nothing is ever sent, and the system closes the pipe however the parent ends."""
    os.read(0, 1)
    os._exit(1)
