"""Follows a search for whoever shows it: the command line, or the logger `cvrp_pyomo`."""

import logging
import math
from collections.abc import Callable
from contextvars import ContextVar

from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.common.errors import log
from cvrp_pyomo.engine.events import Event, Listener, NodeDone, SolutionFound
from cvrp_pyomo.solving.result import Result, number_text

_SECONDS_BETWEEN_LINES = 1.0
_LINE = "{} {:>8} {:>7} {:>6} {:>12} {:>12} {:>7}"
HEADER = _LINE.format(" ", "seconds", "nodes", "open", "bound", "cost", "gap")


watcher: ContextVar[Callable[[Clock], Listener] | None] = ContextVar("watcher", default=None)
"""Is given the clock of each search that starts, and returns a listener for that search."""

OnStall = Callable[[Result, Exception | None], None]
on_stall: ContextVar[OnStall | None] = ContextVar("on_stall", default=None)
"""Gets the result so far and any failure, in another thread, if a search does not stop in time."""


def progress_listeners(clock: Clock, callback: Listener | None = None) -> list[Listener]:
    own = [callback] if callback else []
    if (watch := watcher.get()) is not None:
        return [watch(clock), *own]
    return [ProgressLog(clock, log.info), *own] if log.isEnabledFor(logging.INFO) else own


class ProgressLog:
    """A line for each better solution, and otherwise one a second at most, as MIP solvers print."""

    def __init__(self, clock: Clock, write: Callable[[str], None]) -> None:
        self._clock, self._write = clock, write
        self._nodes = self._open = 0
        self._bound: float | None = None
        self._cost: float | None = None
        self._last_line = -math.inf

    def __call__(self, event: Event) -> None:
        if isinstance(event, NodeDone):
            self._nodes, self._open = self._nodes + 1, event.open_nodes
        self._bound, self._cost = event.lower_bound, event.cost
        improved = isinstance(event, SolutionFound)
        if improved or event.seconds >= self._last_line + _SECONDS_BETWEEN_LINES:
            if self._last_line < 0:
                self._write(HEADER)
            self._last_line = event.seconds
            self._write(self.line("*" if improved else " "))

    @property
    def phase(self) -> str:
        return self._clock._phase

    def line(self, mark: str = " ") -> str:
        """Where the search stands now. Another thread may ask."""
        bound, cost, seconds = self._bound, self._cost, f"{self._clock.elapsed:.1f}"
        gap = f"{max(0, cost - bound) / abs(cost):.2%}" if cost and bound is not None else "-"
        figures = self._nodes, self._open, number_text(bound), number_text(cost), gap
        return _LINE.format(mark, seconds, *figures)
