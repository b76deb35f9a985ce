"""Σ a(r) λ(r) ≤ ⌊Σ p(i) / D⌋, where a(r) sums ⌊Σ p / D⌋ over r's stretches inside the memory."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from cvrp_pyomo.arrays import Ints, Ragged, Words
from cvrp_pyomo.declare.families import ColumnCutFamily
from cvrp_pyomo.models.links import RoutingModel, RoutingPoint
from cvrp_pyomo.pricing.cut_states import RankOneRows, count_overflows, rank_one_rows
from cvrp_pyomo.separation.memory import grow_memories
from cvrp_pyomo.separation.rank_one import NEAR, SHAPES, violated_cuts


class Cut(NamedTuple):
    clients: tuple[int, ...]
    numerators: tuple[int, ...]
    denominator: int
    memory: tuple[int, ...] | None
    """The clients over which a route's count survives, the cut's own among them; None for all."""


class RankOne(ColumnCutFamily):
    """Each client is served once, so a rounded-down sum of their rows still holds."""

    needs_partition = True
    priority = -1
    per_round = 100
    per_client = 12
    starts = 2

    def rhs(self, index: Cut) -> float:
        _, numerators, denominator, _ = index  # a stored index is a plain tuple
        return sum(numerators) // denominator

    def pricing_state(self, m: RoutingModel, indices: Sequence[Cut]) -> RankOneRows:
        return rank_one_rows(m.instance.n + 1, indices)

    def coefficients(self, state: RankOneRows, columns: Ragged) -> Words:
        counts = np.zeros((len(columns), len(state.denominators)), np.uint8)
        count_overflows(state.counters, columns.start, columns.items, counts)
        return counts

    def strengthen(self, index: Cut) -> Cut:
        return Cut(*index[:3], None)

    def separate(self, point: RoutingPoint) -> Iterable[Cut]:
        fractional = np.flatnonzero(point.weights < 1 - 1e-6)
        routes, near = point.columns.take(fractional), _nearest(point.model)
        found = violated_cuts(routes, point.weights[fractional], near, self.starts, point.rng)
        best = slice(15 * self.per_round)
        clients, shapes, violation = (
            found.clients[best],
            SHAPES[found.shape[best]],
            found.violation[best],
        )
        memory = np.zeros((len(clients), len(near)), np.bool_)
        grow_memories(routes.start, routes.items, clients, shapes, memory)

        # A cut that is violated again gets a larger memory, and its old row goes slack.
        remembered = {cut[:3]: cut[3] for cut in point.known.get(self, ())}
        uses: Counter[int] = Counter()
        cuts: list[Cut] = []
        burden = memory.sum(axis=1) ** 0.5
        for k in np.argsort(-np.round(violation / burden, 9), kind="stable").tolist():
            members = tuple(i for i in clients[k].tolist() if i)
            if len(cuts) < self.per_round and all(uses[i] < self.per_client for i in members):
                uses.update(members)
                *numerators, denominator = shapes[k].tolist()
                key = members, tuple(numerators[: len(members)]), denominator
                kept = {*np.flatnonzero(memory[k]).tolist(), *(remembered.get(key) or ())}
                cuts.append(Cut(*key, None if point.enumerated else tuple(sorted(kept))))
        return cuts


def _nearest(m: RoutingModel) -> Ints:
    round_trip = m.instance.costs + m.instance.costs.T
    np.fill_diagonal(round_trip, -np.inf)
    return 1 + np.ascontiguousarray(np.argsort(round_trip[:, 1:], axis=1, kind="stable")[:, :NEAR])
