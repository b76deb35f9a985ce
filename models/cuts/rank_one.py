"""Σ a(r) λ(r) ≤ ⌊Σ p(i) / D⌋, where a(r) sums ⌊Σ p / D⌋ over r's stretches inside the memory."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ints, Ragged, Words
from cvrp_pyomo.declare.families import ColumnCutFamily
from cvrp_pyomo.declare.routing.model import RoutingModel
from cvrp_pyomo.declare.routing.point import RoutingPoint
from cvrp_pyomo.kernels.pricing.cut_states import RankOneRows, cut_arrays
from cvrp_pyomo.kernels.separation.memory import remembered_clients, remembered_steps
from cvrp_pyomo.kernels.separation.rank_one import NEAR, SHAPES, violated_cuts

_LONG_ROUTE = 15  # clients; beyond it, remembering clients makes labeling explode


class Cut(NamedTuple):
    clients: tuple[int, ...]
    numerators: tuple[int, ...]
    denominator: int
    memory: tuple[int, ...] | None
    """The clients over which a route's count survives, the cut's own among them; None for all."""
    steps: tuple[tuple[int, int], ...] = ()
    """Pairs of clients between which it survives too."""

    @property
    def stored_as_tuple(self) -> bool:
        return True


class RankOne(ColumnCutFamily):
    """Each client is served once, so a rounded-down sum of their rows still holds."""

    needs_partition = True
    follows_from_resources = holds_with_optional_stops = True
    priority = -1
    per_round = 100
    per_client = 12
    starts = 2

    def rhs(self, index: Cut) -> float:
        _, numerators, denominator = index[:3]  # a stored index is a plain tuple
        return sum(numerators) // denominator

    def pricing_state(self, m: RoutingModel, indices: Sequence[Cut]) -> RankOneRows:
        return RankOneRows(cut_arrays(len(m.clients) + 1, indices))

    def coefficients(self, state: RankOneRows, columns: Ragged) -> Words:
        return state.coefficients(columns)

    def strengthen(self, index: Cut) -> Cut:
        return Cut(*index[:3], None)

    def separate(self, point: RoutingPoint) -> Iterable[Cut]:
        fractional = np.flatnonzero(point.weights < 1 - 1e-6)
        if not len(fractional):
            return []
        routes, near = point.columns.take(fractional), _nearest(point)
        found = violated_cuts(routes, point.weights[fractional], near, self.starts, point.rng)
        best = slice(15 * self.per_round)
        clients, shapes = found.clients[best], SHAPES[found.shape[best]]
        long = point.weights @ point.columns.lengths > _LONG_ROUTE * point.weights.sum()
        by_steps = (long or point.pricing_is_dear) and not point.enumerated
        if by_steps:
            pairs, memory = remembered_steps(routes, clients, shapes, len(near))
            burden = memory.sum(axis=1) + (clients > 0).sum(axis=1)
        else:
            memory = remembered_clients(routes, clients, shapes, len(near))
            burden = memory.sum(axis=1)

        known = {cut[:3]: Cut(*cut) for cut in point.known.get(self, ())}
        cuts = []
        worth = found.violation[best] / np.sqrt(burden)
        for k, own in islice(self._varied(clients, worth), self.per_round):
            *numerators, denominator = shapes[k].tolist()
            key = own, tuple(numerators[: len(own)]), denominator
            # A cut that is violated again gets a larger memory, and its old row goes slack.
            old, held = known.get(key) or Cut(*key, own), np.flatnonzero(memory[k]).tolist()
            kept = {*(old.memory or own), *(() if by_steps else held)}
            steps = {*old.steps, *(pairs[j] for j in held if by_steps)}
            cut = Cut(*key, tuple(sorted(kept)), tuple(sorted(steps)))
            cuts.append(self.strengthen(cut) if point.enumerated else cut)
        return cuts

    def _varied(self, clients: Ints, worth: Floats) -> Iterator[tuple[int, tuple[int, ...]]]:
        """The numbers and the clients of the best cuts, with few on any one client."""
        uses, full, lists = Counter[int](), set[int](), clients.tolist()
        for k in np.argsort(-np.round(worth, 9), kind="stable").tolist():
            if full.isdisjoint(lists[k]):
                own = tuple(filter(None, lists[k]))
                uses.update(own)
                full.update(i for i in own if uses[i] >= self.per_client)
                yield k, own


def _nearest(point: RoutingPoint) -> Ints:
    round_trip = point.round_trips
    np.fill_diagonal(round_trip, -np.inf)
    return 1 + np.ascontiguousarray(np.argsort(round_trip[:, 1:], axis=1, kind="stable")[:, :NEAR])
