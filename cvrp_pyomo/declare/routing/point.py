"""A point of a routing model, as separators and branching rules read it."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from cvrp_pyomo.common.amounts import in_user_units, user_amount
from cvrp_pyomo.common.arrays import Floats, Ints
from cvrp_pyomo.common.protocols import Point
from cvrp_pyomo.declare.resources import WholeLoad


class RoutingPoint(Point):
    """A point with its values as a matrix over the vertices."""

    @cached_property
    def arcs(self) -> Floats:
        """`arcs[i, j]` is the value of the link `(i, j)`; 0 where there is no such link."""
        matrix = np.zeros(self.model.link_at.shape)
        used = np.flatnonzero(self.values)
        np.add.at(matrix, (self.model.tails[used], self.model.heads[used]), self.values[used])
        return matrix

    @cached_property
    def x(self) -> Floats:
        """`x[i, j]` is the travel between i and j, in both directions together."""
        return self.arcs + self.arcs.T

    @property
    def round_trips(self) -> Floats:
        """By pair of vertices, the cost of going there and back; infinite with no link."""
        m = self.model
        costs = np.append(np.zeros(len(m.tails)) if self.costs is None else self.costs, np.inf)
        one_way = costs[m.link_at if m.directed else np.maximum(m.link_at, m.link_at.T)]
        return np.asarray(one_way + one_way.T)

    @cached_property
    def routes(self) -> list[list[int]]:
        """Those of an integer point."""
        routes: list[list[int]] = self.model.follow(np.rint(self.values))
        return routes

    @property
    def load(self) -> WholeLoad:
        load: WholeLoad = self.model.whole_loads()[0]
        return load

    @cached_property
    def demand(self) -> Ints | Floats:
        return in_user_units(self.load.exact[0])

    @property
    def capacity(self) -> float:
        return user_amount(self.load.limit * self.load.unit)

    @cached_property
    def support(self) -> list[tuple[int, int]]:
        """The pairs `i < j` with some travel between them."""
        return [(i, j) for i, j in np.argwhere(np.triu(self.x) > 1e-6).tolist()]

    def cut(self, vertices: Iterable[int]) -> float:
        inside = list(set(vertices))
        return float(self.x[inside].sum() - self.x[np.ix_(inside, inside)].sum())
