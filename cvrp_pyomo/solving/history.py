"""What a search went through, in a bounded amount of memory."""

from dataclasses import replace
from typing import NamedTuple

from cvrp_pyomo.engine.events import Event, NodeDone

MOST_MOMENTS = 2000
MOST_NODES = 2000


class Moment(NamedTuple):
    seconds: float
    bound: float | None
    cost: float | None


class History(NamedTuple):
    moments: tuple[Moment, ...] = ()
    """When the bound or the best cost changed; a sample, if that was often."""
    nodes: tuple[NodeDone, ...] = ()
    """The first nodes, in the order in which they were done."""


class Recorder:
    """A listener."""

    def __init__(self) -> None:
        self._moments: list[Moment] = []
        self._nodes: list[NodeDone] = []
        self._spacing = 0.0

    def __call__(self, event: Event) -> None:
        self._note(Moment(event.seconds, event.lower_bound, event.cost))
        if isinstance(event, NodeDone):
            if event.parent is None:
                self._nodes.clear()  # a new tree
            if len(self._nodes) < MOST_NODES:
                self._nodes.append(replace(event, snapshot=None))  # which holds a whole LP

    def history(self) -> History:
        return History(tuple(self._moments), tuple(self._nodes))

    def _note(self, now: Moment) -> None:
        moments = self._moments
        if moments:
            last = moments[-1]
            too_soon = now.seconds - last.seconds < self._spacing
            if now.cost == last.cost and (too_soon or now.bound == last.bound):
                return
        moments.append(now)
        if len(moments) >= MOST_MOMENTS:
            del moments[1:-1:2]
            self._spacing = now.seconds / len(moments)
