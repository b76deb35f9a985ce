"""From the trails of a search to the steps of a proof: only those that its final bound needs."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from cvrp_pyomo.certifier import format as stored
from cvrp_pyomo.certifier.duals import Prices
from cvrp_pyomo.certifier.problem import Problem as Whole
from cvrp_pyomo.common.arrays import Ragged
from cvrp_pyomo.declare.rows import Row
from cvrp_pyomo.engine.evidence import Reduction, Trail
from cvrp_pyomo.proof.notary import Reason, RoutingNotary

Step = stored.Close | stored.Reduce | stored.Branch


class Writer:
    """Bounds are in the certificate's units of cost."""

    def __init__(self, notary: RoutingNotary, scale: float) -> None:
        self._notary, self._scale = notary, scale
        self._numbers: dict[stored.Row, int] = {}

    @property
    def rows(self) -> tuple[stored.Row, ...]:
        """Those that the last steps name."""
        return tuple(self._numbers)

    def provable(self, root: Trail) -> float:
        """A reduction holds only for solutions within its target, and so does all that follows."""
        trails, bounds = [root], dict[Trail, float]()
        for trail in trails:
            trails += (child for _, child in self._sides(trail))
        for trail in reversed(trails):
            bound = min((bounds[child] for _, child in self._sides(trail)), default=-math.inf)
            if (own := trail.bound.reason) is not None:
                bound = max(bound, own.value)
            for step in reversed(trail.reductions):
                bound = min(bound, step.target * self._scale - step.reason.loss)
                bound = max(bound, step.reason.value)
            bounds[trail] = bound
        return bounds[root]

    def steps(self, root: Trail, bound: float) -> Iterator[Step]:
        """For a bound that is provable."""
        self._numbers = {}
        waiting: list[tuple[Trail, tuple[Row, ...]]] = [(root, ())]
        while waiting:
            trail, path = waiting.pop()
            last = trail.bound.reason
            for step in trail.reductions:
                if step.reason.value >= bound:
                    last = step.reason
                    break
                yield self._reduce(step, path)
            if last is not None and last.value >= bound:
                yield stored.Close(self._duals(last, path))
                continue
            fewer, more = self._sides(trail)
            yield self._split(fewer[0])
            waiting += ((child, (*path, row)) for row, child in (more, fewer))

    def _split(self, row: Row) -> stored.Branch:
        decision = self._notary.decision(row)
        assert decision is not None
        return decision.split

    def _sides(self, trail: Trail) -> list[tuple[Row, Trail]]:
        """The one with fewer links first. None, unless they are the two sides of one count."""
        decisions = [self._notary.decision(row) for row, _ in trail.children]
        if len(decisions) != 2 or (one := decisions[0]) is None or (other := decisions[1]) is None:
            return []
        if one.split != other.split or one.is_more == other.is_more:
            return []
        return trail.children[::-1] if one.is_more else trail.children

    def _reduce(self, step: Reduction, path: Sequence[Row]) -> stored.Reduce:
        lists = tuple((kind, _vertices(routes)) for kind, routes in step.lists.items())
        return stored.Reduce(self._duals(step.reason, path), frozenset(step.fixed), lists)

    def _duals(self, reason: Reason, path: Sequence[Row]) -> stored.Duals:
        values, count = reason.duals.tolist(), len(reason.rows)
        rows = tuple(
            (self._numbers.setdefault(row, len(self._numbers)), dual)
            for row, dual in zip(reason.rows, values[:count], strict=True)
            if dual
        )
        decisions = dict(zip(reason.decisions, values[count:], strict=True))
        return stored.Duals(
            "routes" if reason.is_priced else "links",
            tuple(reason.visits.tolist()),
            rows,
            tuple(decisions.get(row, 0) for row in path),
            tuple(reason.potentials.tolist()) if reason.potentials.any() else (),
            reason.unit,
        )


def by_degrees(whole: Whole) -> tuple[int, stored.Close]:
    """A bound that needs no search: each client pays half of its cheapest way in and out."""
    costs = np.where(whole.links, whole.costs, whole.costs.max(initial=0)).min(axis=0)
    unit = 4
    entering, leaving = costs.min(axis=0) // (2 * unit), costs.min(axis=1) // (2 * unit)
    visits, potentials = tuple((entering + leaving).tolist()), tuple(leaving.tolist())
    duals = stored.Duals("links", visits, potentials=potentials, unit=unit)
    return unit * Prices(whole, (), (), duals).value, stored.Close(duals)


def _vertices(routes: Ragged) -> tuple[int, ...]:
    return tuple(np.insert(routes.items, routes.start[1:-1], 0).tolist())
