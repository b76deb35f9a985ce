"""Threads that lend a search their cores, for kernels that release the GIL."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Outcome = TypeVar("Outcome")

_hired: ContextVar[tuple[int, ThreadPoolExecutor | None]] = ContextVar("crew", default=(1, None))


@contextmanager
def hired(hands: int) -> Iterator[None]:
    """Within it, this thread is the first of so many hands."""
    helpers = ThreadPoolExecutor(hands - 1, "cvrp-pyomo crew") if hands > 1 else None
    token = _hired.set((hands, helpers))
    try:
        yield
    finally:
        _hired.reset(token)
        if helpers is not None:
            helpers.shutdown(cancel_futures=True)


def size() -> int:
    return _hired.get()[0]


def together(job: Callable[[int], Outcome]) -> list[Outcome]:
    """Each free hand calls the job with its number, and this thread with 0. A busy hand is not
    waited for, so any one call has to do all the work that the others leave.
    """
    hands, helpers = _hired.get()
    if helpers is None:
        return [job(0)]
    asked = [helpers.submit(job, hand) for hand in range(1, hands)]
    try:
        own = job(0)
    finally:
        wait(joined := [one for one in asked if not one.cancel()])
    return [own, *(one.result() for one in joined)]


def meanwhile(job: Callable[[], Outcome]) -> Future[Outcome]:
    """For a crew of two or more: a helper does it."""
    helpers = _hired.get()[1]
    assert helpers is not None
    return helpers.submit(job)
