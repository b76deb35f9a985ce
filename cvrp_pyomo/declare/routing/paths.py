"""What the rules of a route mean for `x`: a row against each path that breaks one."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from cvrp_pyomo.declare.families import ConstraintFamily
from cvrp_pyomo.declare.routing.model import DEPOT, RoutingModel, RoutingPoint

Path = tuple[int, ...]

_MOST_STEPS = 2000  # of the walk through a fractional point


class InfeasiblePath(ConstraintFamily):
    """No solution follows a path that breaks a rule of its routes.

    An index is a path of clients that no route may hold, or a whole route from 0 to 0.
    """

    essential = True

    def __init__(self, m: RoutingModel, priced: bool) -> None:
        """`priced` says that all columns keep the resources, so that few rows are needed."""
        self._rules, self._priced = m.route_rules, priced
        self.follows_from_resources = not self._rules.tests
        self.ignores_order = priced and not self._rules.tests

    def rule(self, m: RoutingModel, path: Path) -> Any:
        if path[0] != DEPOT:
            if m.directed:  # only this order of the clients has so many links that lead forward
                return _arcs(m, combinations(path, 2)) <= len(path) - 2
            return m.edges(pairwise(path)) <= len(path) - 2
        if m.directed:
            return _arcs(m, pairwise(path)) <= len(path) - 2
        # An edge at the depot may be used twice, so it counts less.
        inner, ends = list(pairwise(path[1:-1])), [(DEPOT, path[1]), (DEPOT, path[-2])]
        return 3 * m.edges(inner) + m.edges(ends) <= 3 * len(inner) + 1

    def separate(self, point: RoutingPoint) -> Iterable[Path]:
        m = point.model
        if point.integral:
            return [self._cause(m, route) for route in point.routes if self._rules.fault(route)]
        refused = (list(one) for one in point.columns if self._rules.refusal(one))
        found = [
            (DEPOT, *one, DEPOT) for one in refused if m.directed or self._rules.fault(one[::-1])
        ]
        return found if self._priced else [*found, *self._heavy_paths(point)]

    def _cause(self, m: RoutingModel, route: Sequence[int]) -> Path:
        """A short stretch that is at fault wherever it stands, or else the whole route."""
        first, end = 0, len(route)
        if not self._is_broken(m, route):
            return DEPOT, *route, DEPOT
        while self._is_broken(m, route[first : end - 1]):
            end -= 1
        while self._is_broken(m, route[first + 1 : end]):
            first += 1
        return tuple(route[first:end])

    def _is_broken(self, m: RoutingModel, path: Sequence[int]) -> bool:
        ways = [path] if m.directed else [path, path[::-1]]
        gauges = m.narrowed.gauges
        return len(path) > 1 and all(any(one.breach(way) for one in gauges) for way in ways)

    def _heavy_paths(self, point: RoutingPoint) -> Iterator[Path]:
        """Broken ones whose links lack less than 1 in all, so that their rows are violated."""
        m, x = point.model, point.arcs if point.model.directed else point.x
        onward = [(np.flatnonzero(line[1:] > 1e-6) + 1).tolist() for line in x]
        paths: list[tuple[Path, float]] = [((client,), 0.0) for client in m.clients]
        for _ in range(_MOST_STEPS):
            if not paths:
                return
            path, lacking = paths.pop()
            if self._is_broken(m, path):
                yield self._cause(m, path)
                continue
            for client in onward[path[-1]]:
                if client not in path and (more := lacking + 1 - x[path[-1], client]) < 0.999:
                    paths.append(((*path, client), more))


def _arcs(m: RoutingModel, pairs: Iterable[tuple[int, int]]) -> Any:
    links = m.link_at[tuple(np.transpose(list(pairs)))]
    return m.total(links[links >= 0])
