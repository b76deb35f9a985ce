"""The bounds L1, L2 and L3, each with the LP that gave it."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from cvrp_pyomo.common.errors import NeedsColumns, NeedsFleet, log
from cvrp_pyomo.engine.events import Event, LpSolved
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.solving.api import bound
from cvrp_pyomo.solving.registry import Registry
from cvrp_pyomo.solving.settings import Settings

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


def formulations(**settings: Any) -> dict[str, Any]:
    """By the name of its bound: the given one, or that of a file; or else all three."""
    chosen, one = Settings.load(**settings), settings.get("formulation")
    if not one and chosen.python_files != chosen.plugins:
        one = chosen.formulation
    if one := one or Registry(chosen.plugins).formulation_of(None):
        return {LEVELS.get(str(one).lower(), str(one)): one}
    return {name: one for one, name in LEVELS.items()}


def levels(
    instance: Instance, announce: Callable[[str], None] = lambda name: None, /, **settings: Any
) -> Iterator[tuple[str, Level]]:
    """Of several, L1 is left out if a family needs columns, and L1 and L2 for a mixed fleet."""
    wanted = formulations(**settings)
    for name, one in wanted.items():
        announce(name)
        try:
            yield name, level(instance, **settings | {"formulation": one})
        except NeedsColumns:
            if len(wanted) == 1 or one != "p1":
                raise
        except NeedsFleet:
            if len(wanted) == 1:
                raise
            log.warning("%s is left out: it needs one vehicle type and no optional stops", name)
