"""The fractional solution in a snapshot, and a capacity row that it violates."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import value

from cvrp_pyomo.common.arrays import Floats, Ragged
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.declare.resources import WholeLoad
from cvrp_pyomo.declare.routing.model import load_of
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.kernels.separation.capacity import violated_sets

TOLERANCE = 1e-4


class CutSet(NamedTuple):
    clients: tuple[int, ...]
    crossing: float
    """x(δ(S))."""
    needed: int
    """2 k(S)."""

    @property
    def violation(self) -> float:
        return self.needed - self.crossing


class Flows(NamedTuple):
    instance: Instance
    links: Floats
    """`links[i, j]` is the value of `x[i, j]`."""
    value: float
    loads: list[WholeLoad]

    @staticmethod
    def of(snapshot: Any, instance: Instance | None = None) -> "Flows":
        origin = getattr(snapshot, "origin", None)
        if origin is None:
            raise InputError(f"expected a result or a snapshot, not a {type(snapshot).__name__}")
        model = origin.problem and origin.problem.model  # which pickling drops
        instance = instance or getattr(model, "instance", None)
        if instance is None:
            raise InputError("this snapshot does not know its instance: pass `instance`")
        links = np.zeros((instance.n + 1, instance.n + 1))
        for link in snapshot.links:
            if max(link) > instance.n:
                raise InputError("the snapshot has more clients than the instance")
            links[link] = value(snapshot.x[link])
        loads = origin.problem.loads if hasattr(model, "instance") else [load_of(instance)]
        return Flows(instance, links, origin.value, loads)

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
        vehicles = max(load.vehicles_needed(inside) for load in self.loads)
        return CutSet(tuple(np.flatnonzero(inside).tolist()), float(crossing), 2 * vehicles)

    def violated(self) -> CutSet | None:
        """The most violated set that the separation heuristics find."""
        x = self.links + self.links.T
        for thorough in (False, True):
            search = partial(violated_sets, limit=20, seed=0, thorough=thorough)
            sets = (one for d, most, _ in self.loads for one in search(x, d, most, Ragged.of([])))
            if found := [one for one in map(self.cut_set, sets) if one.violation > TOLERANCE]:
                return max(found, key=lambda one: (round(one.violation, 3), -len(one.clients)))
        return None
