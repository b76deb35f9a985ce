"""The bounds L1, L2 and L3, each with the LP that gave it."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from cvrp_pyomo._api import bound
from cvrp_pyomo.declare.registry import Registry
from cvrp_pyomo.engine.events import Event, LpSolved
from cvrp_pyomo.errors import NeedsColumns
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.settings import Settings

LEVELS = {"p1": "L1", "p2": "L2", "dwm": "L3"}


class Level(NamedTuple):
    value: float | None
    """As `bound` returns it."""
    snapshot: Callable[[], Any] | None


def level(instance: Instance, **settings: Any) -> Level:
    last: deque[Callable[[], Any]] = deque(maxlen=1)

    def keep(event: Event) -> None:
        if isinstance(event, LpSolved):
            last.append(event.snapshot)

    value = bound(instance, callback=keep, **settings)
    return Level(value, last[0] if last else None)


def levels(
    instance: Instance,
    announce: Callable[[str], None] = lambda name: None,
    /,
    *,
    formulation: Any = None,
    **settings: Any,
) -> dict[str, Level]:
    """That of the given formulation, or else all three; less L1, if a family needs columns."""
    found, chosen = {}, Settings.load(**settings)
    if not formulation and chosen.plugins:  # a plugin's formulation is the one that is meant
        formulation = Registry(chosen.plugins).formulation_of(None)
    if not formulation and chosen.python_files != chosen.plugins:
        formulation = chosen.formulation
    for one in [formulation] if formulation else LEVELS:
        announce(name := LEVELS.get(str(one).lower(), str(one)))
        try:
            found[name] = level(instance, formulation=one, **settings)
        except NeedsColumns:
            if formulation or one != "p1":
                raise
    return found
