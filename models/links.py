"""The variable `x`, the objective, and the sums in which routing rows are written."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import NonNegativeIntegers, Objective, RangeSet, Set, Var, quicksum

from cvrp_pyomo.amounts import user_amount
from cvrp_pyomo.arrays import Floats, Ints
from cvrp_pyomo.declare.model import Model
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.protocols import Point

DEPOT = 0


class WholeLoad(NamedTuple):
    amounts: Ints
    limit: int


class RoutingPoint(Point):
    """A point with its values as a matrix over the vertices."""

    @cached_property
    def arcs(self) -> Floats:
        """`arcs[i, j]` is the value of the link `(i, j)`; 0 where there is no such link."""
        matrix = np.zeros(self.model.link_at.shape)
        matrix[self.model.tails, self.model.heads] = self.values
        return matrix

    @cached_property
    def x(self) -> Floats:
        """`x[i, j]` is the travel between i and j, in both directions together."""
        return self.arcs + self.arcs.T

    @property
    def demand(self) -> Any:
        return self.model.instance.demands

    @property
    def capacity(self) -> Any:
        return self.model.instance.capacity

    @property
    def load(self) -> WholeLoad:
        return WholeLoad(self.model.instance.whole_demands, self.model.instance.whole_capacity)

    @cached_property
    def support(self) -> list[tuple[int, int]]:
        """The pairs `i < j` with some travel between them."""
        return [(i, j) for i, j in np.argwhere(np.triu(self.x) > 1e-6).tolist()]

    def cut(self, vertices: Iterable[int]) -> float:
        inside = list(set(vertices))
        return float(self.x[inside].sum() - self.x[np.ix_(inside, inside)].sum())


class RoutingModel(Model):
    """`x[i, j]` counts the uses of a link, and the objective is the length plus the vehicles' cost.

    Links are edges `i < j` if the costs are symmetric, else arcs. The sums below count both
    directions, so that one rule serves either kind.
    """

    point_type = RoutingPoint

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance.name)
        self.instance = instance
        self.directed = not instance.symmetric
        allowed = np.isfinite(instance.costs) & ~np.eye(instance.n + 1, dtype=np.bool_)
        self.tails, self.heads = np.nonzero(allowed if self.directed else np.triu(allowed))
        self.link_at = np.full(allowed.shape, -1, np.int32)
        self.link_at[self.tails, self.heads] = np.arange(len(self.tails))
        lengths = instance.costs[self.tails, self.heads].tolist()

        self.clients = RangeSet(1, instance.n)
        self.links = Set(initialize=zip(self.tails.tolist(), self.heads.tolist(), strict=True))
        self.x = Var(self.links, domain=NonNegativeIntegers, bounds=(0, 1 if self.directed else 2))
        total = quicksum(length * x for length, x in zip(lengths, self.x.values(), strict=True))
        if instance.vehicle_cost:
            each = instance.vehicle_cost
            total += each * self.leaving(DEPOT) if self.directed else each / 2 * self.cut([DEPOT])
        self.length = Objective(expr=total)

    def _repr_html_(self) -> str:
        from cvrp_pyomo._display import model_html

        return model_html(self)

    def cut(self, vertices: Iterable[int]) -> Any:
        """x(δ(S)): the links with exactly one end in S."""
        inside = self._vertices(vertices)
        outside = np.ones(len(self.link_at), np.bool_)
        outside[inside] = False
        return self._both_ways(inside, np.flatnonzero(outside))

    def inside(self, vertices: Iterable[int]) -> Any:
        """x(E(S)): the links with both ends in S."""
        inside = self._vertices(vertices)
        return self.total(self._from_to(inside, inside))

    def between(self, first: Iterable[int], second: Iterable[int]) -> Any:
        """x(S:T): the links with one end in each of two disjoint sets."""
        one, other = self._vertices(first), self._vertices(second)
        if shared := set(one.tolist()).intersection(other.tolist()):
            raise ValueError(f"the sets of `between` share vertex {min(shared)}")
        return self._both_ways(one, other)

    def edge(self, i: int, j: int) -> Any:
        """The travel between two vertices, whichever is named first."""
        return self.between([i], [j])

    def edges(self, pairs: Iterable[tuple[int, int]] | Ints) -> Any:
        """x(F): the travel over a set of vertex pairs, in which (i, j) and (j, i) are the same."""
        ends = np.array(pairs if isinstance(pairs, np.ndarray) else list(pairs), np.intp).reshape(
            -1, 2
        )
        self._vertices([ends.min(initial=0), ends.max(initial=0)])
        one, other = ends.T
        links = np.unique(np.concatenate((self.link_at[one, other], self.link_at[other, one])))
        return self.total(links[links >= 0])

    def leaving(self, i: int) -> Any:
        """The arcs out of a vertex."""
        return self.total(self._from_to(self._vertices([i]), np.arange(len(self.link_at))))

    def entering(self, i: int) -> Any:
        """The arcs into a vertex."""
        return self.total(self._from_to(np.arange(len(self.link_at)), self._vertices([i])))

    def demand(self, vertices: Iterable[int]) -> float:
        """d(S)."""
        return user_amount(self.whole_demand(vertices) * self.instance.demand_unit)

    def whole_demand(self, vertices: Iterable[int]) -> int:
        """d(S), in the whole units of `instance.whole_demands`."""
        return int(self.instance.whole_demands[self._vertices(vertices)].sum())

    def vehicles_needed(self, clients: Iterable[int]) -> int:
        """k(S) = max(1, ⌈d(S) / C⌉)."""
        return max(1, -(-self.whole_demand(clients) // max(1, int(self.instance.whole_capacity))))

    def _vertices(self, vertices: Iterable[int]) -> Ints:
        distinct = sorted(set(vertices))
        for end in distinct[:1] + distinct[-1:]:
            if not 0 <= end < len(self.link_at):
                raise ValueError(f"there is no vertex {end}")
        return np.array(distinct, np.intp)

    def _from_to(self, tails: Ints, heads: Ints) -> Ints:
        links: Ints = self.link_at[tails[:, None], heads].ravel()
        return links[links >= 0]

    def _both_ways(self, one: Ints, other: Ints) -> Any:
        if len(one) > len(other):
            one, other = other, one
        links = self._touching.take(one, 0).take(other, 1).ravel()
        return self.total(links[links >= 0])

    @cached_property
    def _touching(self) -> Ints:
        """By pair of vertices, the links between them."""
        both = np.dstack((self.link_at, self.link_at.T))
        return both if self.directed else both.max(axis=2)
