"""A thread that stops a solve on a signal or at a memory limit, even inside a kernel."""

import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from cvrp_pyomo.common.clock import Clock

_SIGNALS = signal.SIGINT, signal.SIGTERM
_POLL_SECONDS = 0.05
_GRACE_SECONDS = 0.6


@contextmanager
def watched(
    clock: Clock, megabytes: float | None, on_stall: Callable[[], None] | None = None
) -> Iterator[None]:
    """`on_stall` is called, in that thread, if the solve goes on long after it should have ended.

    That happens in code that cannot be told: the compiler, Pyomo, a plugin.
    """
    listening, waking = socket.socketpair()
    listening.settimeout(_POLL_SECONDS)
    waking.setblocking(False)
    over = threading.Event()

    def watch() -> None:
        stalled_at = None
        while not over.is_set():
            with suppress(TimeoutError):  # not `select`, which fails on descriptors from 1,024
                if any(number in handled for number in listening.recv(64)):
                    clock.interrupt()
            if megabytes is not None and _megabytes_held() > megabytes:
                clock.stop("the memory limit was reached")
            if on_stall is not None and clock.remaining <= 0:
                stalled_at = stalled_at or time.monotonic() + _GRACE_SECONDS
                if time.monotonic() > stalled_at and not over.is_set():
                    on_stall()

    with listening, waking, ExitStack() as undo:
        handled = _take_signals(clock, waking, undo)
        thread = threading.Thread(target=watch, name="cvrp-pyomo watch", daemon=True)
        thread.start()
        try:
            yield
        finally:
            over.set()
            waking.send(b"\0")
            thread.join()


def _take_signals(clock: Clock, waking: socket.socket, undo: ExitStack) -> list[int]:
    """Only those that have their default meaning: a program's own handlers stay in charge.

    Python runs a handler only between bytecodes, but writes to the wake-up socket at once.
    """
    if threading.current_thread() is not threading.main_thread():
        return []
    calls = 0

    def handle(_number: int, _frame: Any) -> None:
        nonlocal calls
        calls += 1
        clock.interrupt()
        if calls > 1:  # the user insists
            raise KeyboardInterrupt

    usual = (signal.SIG_DFL, signal.default_int_handler)
    numbers: list[int] = [number for number in _SIGNALS if signal.getsignal(number) in usual]
    for number in numbers:
        undo.callback(signal.signal, number, signal.signal(number, handle))
    previous = signal.set_wakeup_fd(waking.fileno())
    if previous == -1:
        undo.callback(signal.set_wakeup_fd, previous)
    else:  # an event loop needs it
        signal.set_wakeup_fd(previous)
    return numbers


def _megabytes_held() -> float:
    import psutil

    return float(psutil.Process().memory_info().rss / 2**20)
