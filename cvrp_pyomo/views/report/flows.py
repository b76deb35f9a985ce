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
from cvrp_pyomo.views.report.layout import depot_places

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
    """`links[i, j]` is `x[i, j]` over all types. Further depots follow the clients."""
    value: float
    loads: list[WholeLoad]
    """None are given for a model with vehicle types, whose sets are not judged here."""

    @staticmethod
    def of(snapshot: Any, instance: Instance | None = None) -> "Flows":
        origin = getattr(snapshot, "origin", None)
        if origin is None:
            raise InputError(f"expected a result or a snapshot, not a {type(snapshot).__name__}")
        model = origin.problem and origin.problem.model  # which pickling drops
        instance = instance or getattr(model, "instance", None)
        if instance is None:
            raise InputError("this snapshot does not know its instance: pass `instance`")
        depots = depot_places(instance)
        links = np.zeros((instance.n + len(depots),) * 2)
        kinds = instance.kinds if instance.is_mixed else ()
        homes = {one.name: depots[instance.depot_of(one.members[0] + 1)] for one in kinds}
        for *kind, tail, head in snapshot.links:
            if max(tail, head) > instance.n or not homes.keys() >= set(kind):
                raise InputError("the snapshot has more clients or types than the instance")
            home = homes[kind[0]] if kind else next(iter(homes.values()), 0)
            links[tail or home, head or home] += value(snapshot.x[*kind, tail, head])
        if instance.is_mixed:
            return Flows(instance, links, origin.value, [])
        loads = origin.problem.loads if hasattr(model, "instance") else [load_of(instance)]
        return Flows(instance, links, origin.value, loads)

    def drawn(self) -> Floats:
        """The travel between each pair `i < j`, without the returns that open routes skip."""
        links = self.links.copy()
        if self.instance.open_routes:
            links[:, depot_places(self.instance)] = 0
        return np.triu(links + links.T)

    def cut_set(self, clients: tuple[int, ...]) -> CutSet:
        instance = self.instance
        if not self.loads:
            raise InputError("a cut set needs one vehicle type and no optional stops")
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
