"""The costs of an instance that is too large for a matrix, worked out from its coordinates."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from cvrp_pyomo.common.arrays import Costs, Floats
from cvrp_pyomo.instance import Instance

MOST_LINKED = 1500  # clients; a model of more, with a variable for each link, would not fit memory


@dataclass(frozen=True)
class OnDemand:
    instance: Instance
    factor: float = 1.0
    out: float = 0.0
    """On top of each step from the depot."""
    back: float = 0.0

    def __len__(self) -> int:
        return self.instance.n + 1

    def __getitem__(self, steps: Any) -> Floats:
        tails, heads = (np.asarray(ends) for ends in steps)
        costs = self.factor * self.instance.link_costs(tails, heads)
        if self.out or self.back:
            costs += (tails != heads) * (self.out * (tails == 0) + self.back * (heads == 0))
        return costs

    def __array__(self, *_: Any, **__: Any) -> Floats:
        return np.asarray(with_depot_costs(self.factor * self.instance.costs, self.out, self.back))

    def lines(self) -> Iterator[Floats]:
        heads = np.arange(len(self))
        return (self[tail, heads] for tail in heads)

    @property
    def shortcut(self) -> float:
        """The most that rounding lets a detour save, if a float's error tips it the wrong way."""
        rounding = self.instance.rounding
        saved = {"nearest": 1, "up": 1, "down": 2, "dimacs": 0.2}.get(rounding, 0)
        return self.factor * (saved + 1e-3 * (self.instance.metric in ("geo", "haversine")))


def lengths_of(instance: Instance, factor: float = 1.0) -> Costs:
    has_matrix = instance.matrix is not None or instance.times is not None
    if instance.n > MOST_LINKED and instance.is_plain and not has_matrix:
        return OnDemand(instance, factor)
    return instance.costs if factor == 1 else factor * instance.costs


def with_depot_costs(lengths: Costs, out: float, back: float) -> Costs:
    if not (out or back):
        return lengths
    if isinstance(lengths, OnDemand):
        return OnDemand(lengths.instance, lengths.factor, lengths.out + out, lengths.back + back)
    costs = np.array(lengths)
    costs[0, 1:] += out
    costs[1:, 0] += back
    return costs
