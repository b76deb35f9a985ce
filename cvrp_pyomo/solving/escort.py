"""Keeps the caller's thread free while a search runs: for its callback, and to cancel."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from contextvars import copy_context
from functools import partial
from queue import Empty, SimpleQueue
from typing import Protocol

from cvrp_pyomo.common.errors import InputError, OutOfTime
from cvrp_pyomo.engine.events import Event, Listener
from cvrp_pyomo.solving.stopping import SolveClock

_POLL_SECONDS = 0.05
_QUIET_SECONDS = 0.5
_GRACE_SECONDS = 0.4

stragglers: set[threading.Thread] = set()
"""Searches that were left behind in code that cannot be stopped. Each ends when that does."""


class Cancel(Protocol):
    """Such as a `threading.Event`."""

    def is_set(self) -> bool: ...


class Escort:
    """The search gets a thread of its own, and waits while `listener` hears of an event."""

    def __init__(self, clock: SolveClock, listener: Listener, cancel: Cancel | None) -> None:
        if cancel is not None and not callable(getattr(cancel, "is_set", None)):
            raise InputError(f"cancel must be a threading.Event, not {type(cancel).__name__}")
        self._clock, self._listener, self._cancel = clock, listener, cancel
        self._inbox: SimpleQueue[tuple[Event, Future[None]] | None] = SimpleQueue()
        self._has_left = False

    def tell(self, event: Event) -> None:
        """In the search's thread, which gets any exception of the listener."""
        heard: Future[None] = Future()
        self._inbox.put((event, heard))
        while not self._has_left:
            if wait([heard], _POLL_SECONDS).done:
                return heard.result()
        raise OutOfTime

    def run(self, work: Callable[[], None], heartbeat: Callable[[], Event]) -> None:
        done: Future[None] = Future()
        task = partial(copy_context().run, self._work, work, done)
        thread = threading.Thread(target=task, name="cvrp-pyomo search", daemon=True)
        self._is_cancelled()
        thread.start()
        try:
            self._attend(done, heartbeat)
        except BaseException:
            self._clock.stop("cancelled")
            raise
        finally:
            self._has_left = True
            stragglers.add(thread)
            thread.join(_GRACE_SECONDS if done.done() or not self._is_cancelled() else 0)
            stragglers.difference_update([one for one in list(stragglers) if not one.is_alive()])
        if done.done():
            done.result()

    def _work(self, work: Callable[[], None], done: Future[None]) -> None:
        self._clock.follow_this_thread()
        _settle(done, work)
        self._inbox.put(None)

    def _attend(self, done: Future[None], heartbeat: Callable[[], Event]) -> None:
        heard_at, leave_at = time.monotonic(), None
        while not done.done():
            with suppress(Empty):
                if (message := self._inbox.get(timeout=_POLL_SECONDS)) is None:
                    return
                _settle(message[1], partial(self._hear, message[0]))
                heard_at = time.monotonic()
            if self._is_cancelled():
                leave_at = leave_at or time.monotonic() + _GRACE_SECONDS
                if time.monotonic() > leave_at:
                    return
            if time.monotonic() > heard_at + _QUIET_SECONDS:
                self._listener(heartbeat())
                heard_at = time.monotonic()

    def _hear(self, event: Event) -> None:
        self._listener(event)
        self._is_cancelled()  # a listener that cancels stops the search at this very event

    def _is_cancelled(self) -> bool:
        if is_set := self._cancel is not None and self._cancel.is_set():
            self._clock.stop("cancelled")
        return is_set


def _settle(future: Future[None], action: Callable[[], None]) -> None:
    try:
        action()
    except BaseException as error:
        future.set_exception(error)
    else:
        future.set_result(None)
