"""The fractional solution in a snapshot, and a capacity row that it violates."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from pyomo.core import value

from cvrp_pyomo.common.arrays import Floats, Ragged
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.kernels.separation.capacity import violated_sets

TOLERANCE = 1e-4


class CutSet(NamedTuple):
    clients: tuple[int, ...]
    crossing: float
    """x(δ(S))."""
    needed: int
    """2 k(S)."""


class Flows(NamedTuple):
    instance: Instance
    links: Floats
    """`links[i, j]` is the value of `x[i, j]`."""
    value: float

    @staticmethod
    def of(snapshot: Any, instance: Instance | None = None) -> Flows:
        origin = getattr(snapshot, "origin", None)
        if origin is None:
            raise InputError(f"expected a result or a snapshot, not a {type(snapshot).__name__}")
        instance = instance or getattr(origin.problem and origin.problem.model, "instance", None)
        if instance is None:
            raise InputError("this snapshot does not know its instance: pass `instance`")
        links = np.zeros((instance.n + 1, instance.n + 1))
        for link in snapshot.links:
            if max(link) > instance.n:
                raise InputError("the snapshot has more clients than the instance")
            links[link] = value(snapshot.x[link])
        return Flows(instance, links, origin.value)

    def drawn(self) -> Floats:
        """The travel between each pair `i < j`, without the returns that open routes skip."""
        links = self.links.copy()
        if self.instance.open_routes:
            links[:, 0] = 0
        return np.triu(links + links.T)

    def cut_set(self, clients: tuple[int, ...]) -> CutSet:
        instance = self.instance
        if not clients or not all(client in range(1, instance.n + 1) for client in clients):
            raise InputError(f"a cut set holds clients, numbered from 1 to {instance.n}")
        inside = np.isin(np.arange(instance.n + 1), clients)
        crossing = self.links[inside != inside[:, None]].sum()
        vehicles = max(1, -(-int(instance.whole_demands[inside].sum()) // instance.whole_capacity))
        return CutSet(tuple(np.flatnonzero(inside).tolist()), float(crossing), 2 * vehicles)

    def violated(self) -> CutSet | None:
        """The most violated set that the separation heuristics find."""
        x, instance = self.links + self.links.T, self.instance
        for thorough in (False, True):
            sets = violated_sets(
                x,
                instance.whole_demands,
                instance.whole_capacity,
                Ragged.of([]),
                limit=20,
                seed=0,
                thorough=thorough,
            )
            found = [one for one in map(self.cut_set, sets) if _violation(one) > TOLERANCE]
            if found:
                return max(found, key=lambda one: (round(_violation(one), 3), -len(one.clients)))
        return None


def _violation(cut: CutSet) -> float:
    return cut.needed - cut.crossing
