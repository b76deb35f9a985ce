"""Runs the labeling kernels in both directions, within limits on work and memory."""

import math
from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ints
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.common.protocols import Prices
from cvrp_pyomo.kernels.pricing.completion import Rest, rest_of
from cvrp_pyomo.kernels.pricing.cut_states import Counters, CutArrays, counters, cut_arrays
from cvrp_pyomo.kernels.pricing.labeling import Beam, Pass, grow
from cvrp_pyomo.kernels.pricing.labels import (
    DONE,
    FULL,
    Arcs,
    Labels,
    Walks,
    label_bytes,
    new_labels,
    start_at_depot,
)

_MEMORY_FEE = 0.17  # of the size of a typical vertex's cheapest arc
_NO_TABLES = np.zeros((0, 0)), np.zeros((0, 0), np.int64), np.zeros((0, 0))


class Network(NamedTuple):
    link_at: Ints
    """The link position for each step from i to j, or -1."""
    directed: bool
    demands: Ints
    capacity: int


class Level(NamedTuple):
    arcs: int | None
    """How many of the cheapest arcs of each vertex are kept; None for all."""
    columns: int
    beam: int = 0
    """Only a level with all arcs and no beam is exact."""


class Direction(NamedTuple):
    arcs: Arcs
    labels: Labels


class Labeled(NamedTuple):
    """Both directions, which are one and the same if the costs are symmetric."""

    cuts: Counters
    forward: Direction
    backward: Direction


class Labeler:
    def __init__(self, network: Network, walks: Walks, megabytes: float, clock: Clock) -> None:
        self.network = network
        self.walks = walks
        self.work = 0.0
        """That of the last call of `label`, and of what was done with its labels."""
        self._megabytes = megabytes
        self._clock = clock
        self._room, self._longest = 512, 0
        self._stores: dict[int, Labels] = {}

    def label(
        self, prices: Prices, level: Level, budget: float, gap: float | None = None
    ) -> Labeled | None:
        """The first half of all paths; with a gap, also the second halves that lie within it.

        None if that takes more than the budget, or more memory than is allowed.
        """
        self.work = 0.0
        costs = np.append(prices.links, math.inf)[self.network.link_at]
        if level.arcs is not None:
            costs = _cheapest_arcs(costs, level.arcs)
        cheapest = costs[1:, 1:].min(axis=1)
        fee = _MEMORY_FEE * float(np.abs(cheapest[np.isfinite(cheapest)]).sum()) / len(cheapest)
        beam = Beam(level.beam, fee, np.empty(level.beam + 1, np.float32))
        cuts = _counters(prices, len(costs))
        graphs = [_arcs_into(costs)] + ([_arcs_into(costs.T)] if self.network.directed else [])
        words = len(cuts.bias)
        most_room = self._megabytes * 2**20 / (len(costs) * len(graphs) * label_bytes(words))
        ahead = self._longest * (1.5 if gap is None else 3)  # a full store means starting again
        while self._room < ahead and 2 * self._room <= most_room:
            self._room *= 2
        while True:
            both = [Direction(arcs, self._store(k, words)) for k, arcs in enumerate(graphs)]
            status = self._grow(both, cuts, beam, [], budget)
            if status == DONE and gap is not None:
                rests = [rest_of(self.walks, *one, gap - prices.constant) for one in both]
                status = self._grow(both, cuts, beam._replace(width=0), rests[::-1], budget)
            if status == DONE:
                if gap is None and not level.beam:
                    self._longest = int(both[0].labels.size.max())
                return Labeled(cuts, both[0], both[-1])
            if status != FULL or 2 * self._room > most_room:
                return None
            self._room *= 2

    def _grow(
        self, both: list[Direction], cuts: Counters, beam: Beam, rests: list[Rest], budget: float
    ) -> int:
        """With no `rests` the first halves; with one for each direction, the second halves."""
        for k, (arcs, labels) in enumerate(both):
            if not rests:
                start_at_depot(labels)
            rest = rests[k] if rests else Rest(arcs, labels, 0.0, *_NO_TABLES)
            task = Pass(beam, bool(rests), rest, np.zeros_like(arcs.tail), self._clock.flag)
            labels.tally[:] = self.work, budget
            status = grow(self.walks, arcs, cuts, labels, task)
            self.work = float(labels.tally[0])
            self._clock.check()
            if status != DONE:
                return status
        return DONE

    def _store(self, direction: int, words: int) -> Labels:
        """Memory for labels, reused from call to call."""
        store = self._stores.get(direction)
        if store is None or store.cost.shape[1] < self._room:
            store = self._stores[direction] = new_labels(len(self.walks.demand), self._room, words)
        elif store.states.shape[2] < words:
            states = np.empty((*store.cost.shape, words), np.int64)
            store = self._stores[direction] = store._replace(states=states)
        states = store.states.reshape(-1)[: store.cost.size * words]
        return store._replace(states=states.reshape(*store.cost.shape, words))


def walks_of(network: Network, neighbourhoods: list[list[int]], longest: int | None) -> Walks:
    """A client counts as light if `longest` visits to it fit a vehicle with room to spare.

    With None, walks are cut short in ways that no real route notices.
    """
    demands, capacity, vertices = network.demands, network.capacity, len(network.demands)
    if longest is None:
        capacity, longest = min(capacity, int(demands.sum())), 10 * vertices
    light = (demands <= (max(1, capacity) - 1) // longest).astype(np.int32)
    light[0] = 0
    bit = np.zeros((vertices, vertices), np.int32)
    member = np.zeros((vertices, 32), np.int32)
    for vertex, members in enumerate(neighbourhoods):
        member[vertex, : len(members)] = members
        bit[vertex, members] = 1 << np.arange(len(members))
    order = 1 + np.argsort(-demands[1:], kind="stable")
    return Walks(demands, capacity, light, int(light.sum()), bit, member, False, order)


def _arcs_into(costs: Floats) -> Arcs:
    usable = np.isfinite(costs.T)
    start = np.zeros(len(costs) + 1, np.int64)
    np.cumsum(usable.sum(axis=1), out=start[1:])
    return Arcs(start, np.flatnonzero(usable) % len(costs), costs.T[usable])


def _cheapest_arcs(costs: Floats, keep: int) -> Floats:
    if keep >= len(costs) - 1:
        return costs
    leaving = np.partition(costs, keep, axis=1)[:, keep]
    entering = np.partition(costs, keep, axis=0)[keep]
    leaving[0] = entering[0] = math.inf
    return np.where(costs <= np.maximum(leaving[:, None], entering), costs, math.inf)


def _counters(prices: Prices, vertices: int) -> Counters:
    """The cuts with a price, the dearest first: most dominance tests then end at the first word."""
    groups = [group.state.arrays for group in prices.cuts] or [cut_arrays(vertices, [])]
    rows = CutArrays(*map(np.concatenate, zip(*groups, strict=True)))
    penalties = np.concatenate([np.zeros(0), *(group.penalties for group in prices.cuts)])
    chosen = np.argsort(-penalties, kind="stable")[: np.count_nonzero(penalties)]
    return counters(rows, chosen, penalties)
