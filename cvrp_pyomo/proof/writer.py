"""From the trails of a search to the steps of a proof: only those that its final bound needs."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cvrp_pyomo.certifier import format as stored
from cvrp_pyomo.common.arrays import Ragged
from cvrp_pyomo.common.protocols import Pricer
from cvrp_pyomo.declare.rows import Row
from cvrp_pyomo.engine.evidence import Trail
from cvrp_pyomo.engine.search import Search
from cvrp_pyomo.proof.notary import RoutingNotary
from cvrp_pyomo.proof.rounding import Reason

Step = stored.Close | stored.Reduce | stored.Branch
Numbers = dict[stored.Row, int]


class Draft(NamedTuple):
    bound: float
    """No solution costs less, in the certificate's units."""
    steps: tuple[Step, ...] = ()
    rows: tuple[stored.Row, ...] = ()
    pricers: Sequence[Pricer] = ()
    """The duals hold for their walks."""


class Writer:
    def __init__(self, search: Search, notary: RoutingNotary) -> None:
        self._search, self._notary, self._units = search, notary, notary.units

    def draft(self, share: float) -> Draft:
        """For this share of the best bound that can be proved."""
        bounds = {trail: self._provable(trail) for trail in self._search.trails}
        units = self._units
        root, grain = max(bounds, key=bounds.__getitem__), units.problem.grain
        bound = share * min(bounds[root], self._search.incumbent.ceiling * units.scale, units.reach)
        if bound <= 0:
            return Draft(-math.inf)
        if bound < math.inf:  # whatever passes the multiple below it proves as much
            bound = (math.floor(bound) - 1) // grain * grain + 1
        numbers: Numbers = {}
        steps = tuple(self._steps(root, bound, numbers))
        return Draft(bound, steps, tuple(numbers), self._search.pricers)

    def _provable(self, root: Trail) -> float:
        """A reduction holds only for solutions within its target, and so does all that follows."""
        trails, bounds = [root], dict[Trail, float]()
        for trail in trails:
            trails += (child for _, child in self._split(trail)[1])
        for trail in reversed(trails):
            bound = min((bounds[child] for _, child in self._split(trail)[1]), default=-math.inf)
            if (own := trail.bound.reason) is not None:
                bound = max(bound, own.value)
            for step in reversed(trail.reductions):
                bound = min(bound, step.target * self._units.scale)
                bound = max(bound, step.reason.value)
            bounds[trail] = bound
        return bounds[root]

    def _steps(self, root: Trail, bound: float, numbers: Numbers) -> Iterator[Step]:
        waiting: list[tuple[Trail, tuple[Row, ...]]] = [(root, ())]
        while waiting:
            trail, path = waiting.pop()
            last = trail.bound.reason
            for step in trail.reductions:
                if step.reason.value >= bound:
                    last = step.reason
                    break
                lists = tuple((kind, _vertices(routes)) for kind, routes in step.lists.items())
                duals = duals_of(step.reason, path, numbers)
                yield stored.Reduce(duals, frozenset(step.fixed), lists)
            if last is not None and last.value >= bound:
                yield stored.Close(duals_of(last, path, numbers))
            else:
                branch, sides = self._split(trail)
                assert branch is not None
                yield branch
                waiting += ((child, (*path, row)) for row, child in reversed(sides))

    def _split(self, trail: Trail) -> tuple[stored.Branch | None, list[tuple[Row, Trail]]]:
        """The side with fewer links first. Nothing, unless they are the two sides of one count."""
        decisions = [self._notary.decision(row) for row, _ in trail.children]
        if len(decisions) != 2 or (one := decisions[0]) is None or (other := decisions[1]) is None:
            return None, []
        if one.split != other.split or one.is_more == other.is_more:
            return None, []
        return one.split, trail.children[::-1] if one.is_more else trail.children


def duals_of(reason: Reason, path: Sequence[Row], numbers: Numbers) -> stored.Duals:
    """`path` has the node's decisions. A row gets its number when it is first used."""
    values, count = reason.duals.tolist(), len(reason.rows)
    pairs = zip(reason.rows, values[:count], strict=True)
    decisions = dict(zip(reason.decisions, values[count:], strict=True))
    return stored.Duals(
        "routes" if reason.is_priced else "links",
        tuple(reason.visits.tolist()),
        tuple((numbers.setdefault(row, len(numbers)), dual) for row, dual in pairs if dual),
        tuple(decisions.get(row, 0) for row in path),
        tuple(reason.potentials.tolist()) if reason.potentials.any() else (),
        reason.unit,
    )


def _vertices(routes: Ragged) -> tuple[int, ...]:
    return tuple(np.insert(routes.items, routes.start[1:-1], 0).tolist())
