"""A log of the search, in the manner of a MIP solver's."""

import math

from cvrp_pyomo.cli.console import say
from cvrp_pyomo.engine.events import Event, NodeDone, SolutionFound
from cvrp_pyomo.result import number_text

_SECONDS_BETWEEN_LINES = 1.0


class ProgressLog:
    def __init__(self) -> None:
        self._nodes = self._open = 0
        self._last_line = -math.inf

    def __call__(self, event: Event) -> None:
        if isinstance(event, NodeDone):
            self._nodes, self._open = self._nodes + 1, event.open_nodes
        improved = isinstance(event, SolutionFound)
        if not improved and event.seconds < self._last_line + _SECONDS_BETWEEN_LINES:
            return
        if self._last_line < 0:
            say(f"  {'seconds':>8} {'nodes':>7} {'open':>6} {'bound':>12} {'cost':>12} {'gap':>7}")
        self._last_line = event.seconds
        bound, cost = event.lower_bound, event.cost
        gap = f"{(cost - bound) / abs(cost):.2%}" if cost and bound is not None else "-"
        say(
            f"{'*' if improved else ' '} {event.seconds:8.1f} {self._nodes:7} {self._open:6} "
            f"{number_text(bound):>12} {number_text(cost):>12} {gap:>7}"
        )
