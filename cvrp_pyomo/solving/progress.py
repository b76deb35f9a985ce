"""Follows a search for whoever shows it: the command line, or the logger `cvrp_pyomo`."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable
from contextvars import ContextVar

from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.engine.events import Event, Listener, NodeDone, SolutionFound
from cvrp_pyomo.solving.result import Result, number_text

_SECONDS_BETWEEN_LINES = 1.0
_WIDTHS = {"seconds": 8, "nodes": 7, "open": 6, "bound": 12, "cost": 12, "gap": 7}

_log = logging.getLogger("cvrp_pyomo")

watcher: ContextVar[Callable[[Clock], Listener] | None] = ContextVar("watcher", default=None)
"""Is given the clock of each search that starts, and returns a listener for that search."""

OnStall = Callable[[Result, Exception | None], None]
on_stall: ContextVar[OnStall | None] = ContextVar("on_stall", default=None)
"""Gets the result so far and any failure, in another thread, if a search does not stop in time."""


def progress_listeners(clock: Clock) -> list[Listener]:
    if (watch := watcher.get()) is not None:
        return [watch(clock)]
    return [ProgressLog(clock, _log.info)] if _log.isEnabledFor(logging.INFO) else []


class Tally:
    """Where one search stands. Another thread may read it."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._nodes = self._open = 0
        self._bound: float | None = None
        self._cost: float | None = None

    def __call__(self, event: Event) -> None:
        if isinstance(event, NodeDone):
            self._nodes, self._open = self._nodes + 1, event.open_nodes
        self._bound, self._cost = event.lower_bound, event.cost

    @property
    def phase(self) -> str:
        return self._clock._phase

    def figures(self) -> dict[str, str]:
        bound, cost = self._bound, self._cost
        gap = f"{max(0, cost - bound) / abs(cost):.2%}" if cost and bound is not None else "-"
        return {
            "seconds": f"{self._clock.elapsed:.1f}",
            "nodes": str(self._nodes),
            "open": str(self._open),
            "bound": number_text(bound),
            "cost": number_text(cost),
            "gap": gap,
        }


class ProgressLog(Tally):
    """A line for each better solution, and otherwise one a second at most, as MIP solvers print."""

    def __init__(self, clock: Clock, write: Callable[[str], None]) -> None:
        super().__init__(clock)
        self._write = write
        self._last_line = -math.inf

    def __call__(self, event: Event) -> None:
        super().__call__(event)
        improved = isinstance(event, SolutionFound)
        if not improved and event.seconds < self._last_line + _SECONDS_BETWEEN_LINES:
            return
        if self._last_line < 0:
            self._write(_line(" ", {name: name for name in _WIDTHS}))
        self._last_line = event.seconds
        self._write(_line("*" if improved else " ", self.figures()))


def _line(mark: str, cells: dict[str, str]) -> str:
    return " ".join([mark, *(cells[name].rjust(width) for name, width in _WIDTHS.items())])
