"""What the user's options put in place of a file's own values."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from cvrp_pyomo.distances import Rounding
from cvrp_pyomo.instance import Fleet
from cvrp_pyomo.io._table import Table


class Overrides(NamedTuple):
    """None leaves the choice to the file."""

    fleet: Fleet | None
    capacity: Fraction | None
    rounding: Rounding | None
    matrix: list[Table] | None = None
