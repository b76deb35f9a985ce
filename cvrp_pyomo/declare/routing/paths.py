"""What the rules of a route mean for `x`: a row against each path that breaks one."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from cvrp_pyomo.common.arrays import kinds_of
from cvrp_pyomo.declare.families import ConstraintFamily
from cvrp_pyomo.declare.routing.model import DEPOT, RoutingModel
from cvrp_pyomo.declare.routing.point import RoutingPoint

Path = tuple[int, ...]

_MOST_STEPS = 2000  # of the walk through a fractional point


class InfeasiblePath(ConstraintFamily):
    """No solution follows a path that breaks a rule of its routes.

    An index is the number of a type, then a path of clients that none of its routes may hold, or a
    whole route from 0 to 0.
    """

    essential = True
    holds_with_optional_stops = True

    def __init__(self, m: RoutingModel, priced: bool) -> None:
        """`priced` says that all columns keep the resources, so that few rows are needed."""
        self._ways, self._priced, self._directed = m.ways, priced, m.directed
        self._takes_stretches = not m.is_certified
        has_tests = any(way.rules.tests for way in self._ways)
        self.follows_from_resources = not has_tests
        self.ignores_order = priced and not has_tests

    def rule(self, m: RoutingModel, index: Path) -> Any:
        link_at, path = self._ways[index[0]].link_at, index[1:]

        def travel(pairs: Iterable[tuple[int, int]]) -> Any:
            links = np.unique([link_at[pair] for pair in pairs]).astype(np.intp)
            return m.total(links[links >= 0])

        if path[0] != DEPOT:  # with arcs, only this order has so many links that lead forward
            return travel(combinations(path, 2) if m.directed else pairwise(path)) <= len(path) - 2
        if m.directed:
            return travel(pairwise(path)) <= len(path) - 2
        # An edge at the depot may be used twice, so it counts less.
        inner, ends = list(pairwise(path[1:-1])), [(DEPOT, path[1]), (DEPOT, path[-2])]
        return 3 * travel(inner) + travel(ends) <= 3 * len(inner) + 1

    def separate(self, point: RoutingPoint) -> Iterable[Path]:
        if point.integral:
            typed = zip(point.routes, kinds_of(point.routes), strict=True)
            return [self._cause(k, one) for one, k in typed if self._ways[k].rules.fault(one)]
        found = []
        for route, k in zip(point.columns, point.columns.families.tolist(), strict=True):
            rules = self._ways[k].rules
            if rules.refusal(route) and (self._directed or rules.fault(route[::-1])):
                found.append((k, DEPOT, *route, DEPOT))
        is_priced = self._priced or len(self._ways) > 1
        return found if is_priced else [*found, *self._heavy_paths(point)]

    def _cause(self, kind: int, route: Sequence[int]) -> Path:
        """A short stretch that is at fault wherever it stands, or else the whole route."""
        first, end = 0, len(route)
        if not self._is_broken(kind, route):
            return kind, DEPOT, *route, DEPOT
        while self._is_broken(kind, route[first : end - 1]):
            end -= 1
        while self._is_broken(kind, route[first + 1 : end]):
            first += 1
        return kind, *route[first:end]

    def _is_broken(self, kind: int, path: Sequence[int]) -> bool:
        orders = [path] if self._directed else [path, path[::-1]]
        gauges = self._ways[kind].narrowed.gauges
        is_stretch = self._takes_stretches and len(path) > 1
        return is_stretch and all(any(one.breach(way) for one in gauges) for way in orders)

    def _heavy_paths(self, point: RoutingPoint) -> Iterator[Path]:
        """Broken ones whose links lack less than 1 in all, so that their rows are violated."""
        x = point.arcs if self._directed else point.x
        onward = [(np.flatnonzero(line[1:] > 1e-6) + 1).tolist() for line in x]
        paths: list[tuple[Path, float]] = [((client,), 0.0) for client in point.model.clients]
        for _ in range(_MOST_STEPS):
            if not paths:
                return
            path, lacking = paths.pop()
            if self._is_broken(0, path):
                yield self._cause(0, path)
                continue
            for client in onward[path[-1]]:
                if client not in path and (more := lacking + 1 - x[path[-1], client]) < 0.999:
                    paths.append(((*path, client), more))
