"""A plan as its file words it, for an instance that may no longer have all of its stops."""

from collections.abc import Sequence
from typing import NamedTuple

from cvrp_pyomo.io.plans.vehicle_columns import Driver, whole_in


class NamedRoute(NamedTuple):
    stops: list[str] | None
    """The ids, or the names where a planner wrote no id. A depot that the file does not mark as
    one is among them. None if the file has only numbers, and "" for a stop that has only one.
    """
    clients: list[int] | None
    """As the instance of that day numbered them. None unless every stop has one."""
    vehicle: str | None = None
    vehicle_type: int | None = None
    """From 1."""
    depot: str | None = None

    @staticmethod
    def of(stops: Sequence[tuple[str, int | None]], driver: Driver) -> "NamedRoute":
        names, numbers = [name for name, _ in stops], [k for _, k in stops if k is not None]
        return NamedRoute(
            names if any(names) else None,
            numbers if len(numbers) == len(stops) else None,
            driver.name or None,
            whole_in(driver.number),
            driver.depot or None,
        )
