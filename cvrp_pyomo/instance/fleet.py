"""How many vehicles there are, and when they plainly cannot carry a load."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from numbers import Integral
from typing import Literal

import numpy as np

from cvrp_pyomo.common.amounts import amount_text
from cvrp_pyomo.common.errors import InputError, require_choice


@dataclass(frozen=True)
class Fleet:
    """How many non-empty routes a solution has."""

    rule: Literal["exactly", "at_most", "free"] = "free"
    vehicles: int | None = None

    def __post_init__(self) -> None:
        count: object = self.vehicles
        require_choice("the fleet rule", self.rule, ("exactly", "at_most", "free"))
        if self.rule == "free":
            if count is not None:
                raise InputError("a free fleet has no number of vehicles")
        elif isinstance(count, Integral) and not isinstance(count, bool) and int(count) >= 1:
            object.__setattr__(self, "vehicles", int(count))
        else:
            raise InputError(f"the number of vehicles must be a whole number from 1, not {count!r}")

    @property
    def counts(self) -> tuple[int, float]:
        """The fewest and the most routes."""
        return (self.vehicles or 0) * (self.rule == "exactly"), self.vehicles or np.inf

    def __str__(self) -> str:
        return "free" if self.rule == "free" else f"{self.rule.replace('_', ' ')} {self.vehicles}"


def why_infeasible(
    ids: Sequence[object],
    demands: Sequence[Fraction],
    limit: Fraction,
    fewest: int,
    most: float,
    what: str = "demand",
) -> str | None:
    heaviest, total = demands.index(max(demands)), sum(demands, Fraction())
    capacity, clients = amount_text(limit), len(demands) - 1
    if demands[heaviest] > limit:
        return (
            f"the {what} of client {heaviest} (id {ids[heaviest]}) is "
            f"{amount_text(demands[heaviest])}, above the capacity of {capacity}"
        )
    if total / limit > most:
        return (
            f"the total {what} of {amount_text(total)} needs at least {-(-total // limit)} "
            f"vehicles of capacity {capacity}, and the fleet has {most}"
        )
    if fewest > clients:
        return (
            f"each vehicle must serve a client, but there are more vehicles ({fewest}) "
            f"than clients ({clients})"
        )
    return "the fleet allows no number of routes" if most < max(fewest, clients > 0) else None
