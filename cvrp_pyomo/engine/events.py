"""What the driver tells its listeners. It prints nothing itself."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Event:
    seconds: float
    lower_bound: float | None
    """What is proved for the whole problem so far."""
    cost: float | None
    """That of the best solution so far."""


@dataclass(frozen=True, kw_only=True)
class SolutionFound(Event):
    """A better solution was accepted."""

    routes: list[list[int]] | None = None
    route_vehicles: list[int] | None = None
    """Both as in a result. The driver leaves them to its caller."""


@dataclass(frozen=True, kw_only=True)
class LpSolved(Event):
    """Column generation converged at a node; rows may be added next."""

    node: int
    depth: int
    value: float
    rows: int
    columns: int
    snapshot: Callable[[], Any] = field(repr=False)
    """Builds that LP as a Pyomo model."""


@dataclass(frozen=True, kw_only=True)
class NodeDone(Event):
    """A node was closed or split."""

    node: int
    parent: int | None
    depth: int
    bound: float
    branched: bool
    open_nodes: int
    snapshot: Callable[[], Any] | None = field(repr=False)
    """Builds the node's last converged LP as a Pyomo model. None if it was closed before one."""


@dataclass(frozen=True, kw_only=True)
class Heartbeat(Event):
    """Nothing else has been told for half a second."""

    phase: str
    """What is being done, as in a result's `phases`."""


Listener = Callable[[Event], None]
