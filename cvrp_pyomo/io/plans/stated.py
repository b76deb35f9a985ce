"""A solution as a file states it, and the text of its routes and its cost."""

import math
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.io.source import quoted, whole_number
from cvrp_pyomo.io.tsplib.writer import exact_text


class _Pair(NamedTuple):
    routes: list[list[int]]
    """Clients 1..n, without the depot."""
    cost: Decimal | None
    """The stated cost. A Decimal remembers how many places were written, which `check` uses."""


class Solution(_Pair):
    """It unpacks into the routes and the cost."""

    vehicles: list[int] | None = None
    """Each route's vehicle type, from 1, if the file gives them."""
    cost_before_edits: Decimal | None = None
    """A workbook that was edited states no cost. This is the one that it was written with."""

    def driven_by(self, vehicles: list[int] | None) -> "Solution":
        self.vehicles = vehicles
        return self


def read_route(words: Iterable[object]) -> list[int]:
    route = [whole_number(str(word), "a client number") for word in words]
    has_depot_at_both_ends = len(route) >= 2 and route[0] == route[-1] == 0
    return route[1:-1] if has_depot_at_both_ends else route


def read_cost(word: str) -> Decimal:
    with suppress(ArithmeticError):
        if (cost := Decimal(word)).is_finite():
            return cost
    raise InputError(f"the cost {quoted(word)} is not a finite number")


def cost_text(cost: float | Decimal) -> str:
    if not math.isfinite(cost):
        raise InputError(f"the cost of a solution is a finite number or None, not {cost}")
    return str(cost) if isinstance(cost, Decimal) else exact_text(cost)
