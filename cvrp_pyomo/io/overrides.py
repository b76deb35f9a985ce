"""What the user's options put in place of a file's own values."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import Fleet
from cvrp_pyomo.instance.distances import Rounding

if TYPE_CHECKING:
    from cvrp_pyomo.io.sheets.choices import Choices
    from cvrp_pyomo.io.sheets.table import Table


class Overrides(NamedTuple):
    """None leaves the choice to the file."""

    fleet: Fleet | None
    capacity: Fraction | None
    rounding: Rounding | None
    choices: Choices
    matrix: list[Table] | None = None


def fleet_source(chosen: Fleet | None) -> str:
    flags = {"exactly": "--vehicles", "at_most": "--max-vehicles", "free": "--free-fleet"}
    return "the default" if chosen is None else flags[chosen.rule]


def chosen_fleet(vehicles: int | None, max_vehicles: int | None, free: bool) -> Fleet | None:
    if (vehicles is not None) + (max_vehicles is not None) + bool(free) > 1:
        raise InputError("give only one of --vehicles, --max-vehicles and --free-fleet")
    if vehicles is not None:
        return Fleet("exactly", vehicles)
    if max_vehicles is not None:
        return Fleet("at_most", max_vehicles)
    return Fleet() if free else None
