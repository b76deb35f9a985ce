"""A routing problem as plain data."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

import numpy as np

from cvrp_pyomo.arrays import Floats, Ints


@dataclass(frozen=True)
class Fleet:
    """How many non-empty routes a solution has."""

    rule: Literal["exactly", "at_most", "free"] = "free"
    vehicles: int | None = None

    def __str__(self) -> str:
        return "free" if self.rule == "free" else f"{self.rule.replace('_', ' ')} {self.vehicles}"


@dataclass(frozen=True, eq=False, kw_only=True)
class Instance:
    """Vertex 0 is the depot, and the clients are 1..n in file order."""

    demands: Ints
    """Whole numbers of `demand_unit`, by vertex."""
    capacity: int
    matrix: Floats | None = None
    coordinates: Floats | None = None
    fleet: Fleet = field(default_factory=Fleet)
    name: str = "instance"
    ids: tuple[int | str, ...] = ()
    demand_unit: Fraction = Fraction(1)
    rounding: str = "given"

    @property
    def n(self) -> int:
        return len(self.demands) - 1

    @property
    def costs(self) -> Floats:
        """`costs[i, j]` is the cost of going from i to j; infinite where that is forbidden."""
        assert self.matrix is not None
        return self.matrix

    @property
    def symmetric(self) -> bool:
        return bool(np.array_equal(self.costs, self.costs.T))
