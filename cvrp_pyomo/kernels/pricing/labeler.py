"""Runs the labeling kernels in both directions, within limits on work and memory."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common import crew
from cvrp_pyomo.common.arrays import Flags, Floats, Ragged
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.common.protocols import Prices
from cvrp_pyomo.kernels.pricing.columns import orient, trace
from cvrp_pyomo.kernels.pricing.completion import Rest, mark_dead_ends, rest_of
from cvrp_pyomo.kernels.pricing.course import Course, Side
from cvrp_pyomo.kernels.pricing.cut_states import Counters, CutArrays, counters, cut_arrays
from cvrp_pyomo.kernels.pricing.hands import Share, shared
from cvrp_pyomo.kernels.pricing.joining import Best, join, mark_used
from cvrp_pyomo.kernels.pricing.labeling import Beam, Pass, grow, new_board, stages
from cvrp_pyomo.kernels.pricing.labels import (
    DONE,
    FULL,
    Arcs,
    Labels,
    Walks,
    start_at_depot,
)
from cvrp_pyomo.kernels.pricing.network import Network, arcs_into, cheapest_arcs, walks_of
from cvrp_pyomo.kernels.pricing.room import Room

_MEMORY_FEE = 0.17  # of the size of a typical vertex's cheapest arc
_SPREAD = 4  # a vertex may end the first halves of this many times its share of the routes
_NO_TABLES = np.zeros((0, 0, 0)), np.zeros((0, 0), np.int64), np.zeros((0, 0, 0))


class Level(NamedTuple):
    arcs: int | None
    """How many of the cheapest arcs of each vertex are kept; None for all."""
    columns: int
    beam: int = 0
    """Only a level with all arcs and no beam is exact."""


class Direction(NamedTuple):
    walks: Walks
    arcs: Arcs
    labels: Labels


class Labeled(NamedTuple):
    """Both directions, which are one and the same if the costs are symmetric."""

    cuts: Counters
    forward: Direction
    backward: Direction


class Joined(NamedTuple):
    routes: Ragged
    costs: Floats
    """Reduced, and rising."""
    least: float | None
    """No route costs less, if the labels were exact. None if the search gave up."""

    def take(self, chosen: Flags) -> "Joined":
        return Joined(self.routes.take(np.flatnonzero(chosen)), self.costs[chosen], self.least)

    @property
    def best(self) -> float:
        return float(self.costs.min(initial=0))


NOTHING = Joined(Ragged.of([]), np.zeros(0), None)


class Guide(NamedTuple):
    """What is known from labels that paid tolls in place of keeping to the other tracks."""

    rates: Floats = np.zeros(0)
    """By track. A beam ranks its labels with these tolls."""
    rests: Sequence[Rest] = ()
    """By direction. They prune the first halves."""


_NO_GUIDE = Guide()


class Labeler:
    def __init__(
        self, network: Network, longest: int | None, megabytes: float, clock: Clock
    ) -> None:
        """A client counts as light if `longest` visits to it fit a route with room to spare.

        With None, walks are cut short in ways that no real route notices.
        """
        self.network, self.longest = network, longest
        self.course = None
        if network.gauges:
            self.course = Course(network.gauges, network.link_at >= 0, network.directed)
        self.walks = walks_of(network, self.course, longest)
        self.work = 0.0
        """That of the last call."""
        self.tolls: Floats | None = None
        """By tail and head, on top of the prices."""
        self.spares = 0
        """A join looks for so many further routes, whatever they cost."""
        self.met = NOTHING.routes
        """All that the last such join found."""
        self._spare_cost = math.inf
        """About the reduced cost below which there are enough of them."""
        self._clock, self._longest = clock, 0
        size = len(network.demands), 1 + network.directed, self.course, megabytes
        self._steady, self._unsteady = Room(*size, is_steady=True), Room(*size, is_steady=False)
        self._works = [0.0, 0.0]
        """By direction, of the last pass."""

    def label(
        self,
        prices: Prices,
        level: Level,
        budget: float,
        gap: float | None = None,
        guide: Guide = _NO_GUIDE,
    ) -> Labeled | None:
        """The first half of all paths; with a gap, also the second halves that lie within it.

        None if that takes more than the budget, or more memory than is allowed.
        """
        self.work = 0.0
        costs = np.append(prices.links, math.inf)[self.network.link_at]
        costs = costs if self.tolls is None else costs + self.tolls
        if level.arcs is not None:
            costs = cheapest_arcs(costs, level.arcs)
        cheapest = costs[1:, 1:].min(axis=1)
        fee = _MEMORY_FEE * float(np.abs(cheapest[np.isfinite(cheapest)]).sum()) / len(cheapest)
        beam = Beam(level.beam, fee, np.empty(level.beam + 1, np.float32))
        cuts = counters_of(prices, len(costs))
        sides = self._sides()
        graphs = [arcs_into(costs.T if k else costs, one.lags) for k, one in enumerate(sides)]
        is_steady = gap is None and self.tolls is None and not guide.rests
        room = self._steady if is_steady else self._unsteady
        room.prepare(self._longest, cuts.most_words, self._carried(level))
        while True:
            stores = [room.store(k) for k in range(len(sides))]
            both = list(map(Direction, (side.walks for side in sides), graphs, stores))
            status = self._grow(both, cuts, beam, False, guide, budget)
            if status == DONE and gap is None and not level.beam:
                self._learn_from(stores)
            if status == DONE and gap is not None:
                status = self._grow_on(both, cuts, gap - prices.constant, budget)
            if status == DONE:
                return Labeled(cuts, both[0], both[-1])
            if status != FULL or not room.widen():
                return None

    def complete(self, labeled: Labeled, ceiling: float, budget: float) -> bool:
        """Adds the second halves to the labels of the last call. False if that did not fit."""
        self.work, both = 0.0, [labeled.forward, labeled.backward][: 1 + self.network.directed]
        return self._grow_on(both, labeled.cuts, ceiling, budget) == DONE

    def best_routes(self, labeled: Labeled, constant: float, most: int, budget: float) -> Joined:
        """Of those with a negative reduced cost."""
        forward, rest = labeled.forward.labels, rest_of(*labeled.backward, math.inf)
        room, ceiling = most + self.spares, (self._spare_cost if self.spares else 0) - constant
        vertices, turn = len(forward.size), np.zeros(1, np.int64)
        shape = vertices, -(-_SPREAD * room // vertices)
        heaps = Best(np.full(shape, ceiling), np.zeros((*shape, 4), np.int64))

        def share(walks: Walks, labels: Labels, _: int) -> int:
            return join(walks, labeled.cuts, labels, rest, heaps, turn, self._clock.flag)

        self.work = 0.0
        status = self._shared(labeled.forward, share, budget)
        best = Best(heaps.cost.ravel(), heaps.ends.reshape(-1, 4))
        found = np.flatnonzero(best.ends[:, 0] | best.ends[:, 2])
        found = found[np.argsort(best.cost[found], kind="stable")[:room]]
        halves = (forward.previous, forward.parent), (rest.labels.previous, rest.labels.parent)
        routes, costs = Ragged(*trace(*halves, best.ends[found])), best.cost[found] + constant
        if not self.network.directed:
            orient(routes.start, routes.items)
        joined = Joined(routes, costs, float(costs.min(initial=0)) if status == DONE else None)
        if self.spares:
            self.met, dearest = routes, costs.max(initial=0)
            if len(routes) < room // 2:
                self._spare_cost *= 2
            elif dearest > 0:
                self._spare_cost = 1.5 * dearest
            return joined.take((costs < 0) & (np.arange(len(costs)) < most))
        return joined

    def used_arcs(self, labeled: Labeled, ceiling: float, used: Flags, budget: float) -> bool:
        """Marks those of the routes within the ceiling. False if that took too much work."""
        rest, turn = rest_of(*labeled.backward, ceiling), np.zeros(1, np.int64)

        def share(walks: Walks, labels: Labels, _: int) -> int:
            return mark_used(walks, labeled.cuts, labels, rest, used, turn, self._clock.flag)

        self.work = 0.0
        return self._shared(labeled.forward, share, budget) == DONE

    def as_bounds(self, labeled: Labeled) -> Labeled:
        """Labels with fewer tracks, to complete paths that have all of this one's."""
        sides = self._sides()
        forward = labeled.forward._replace(walks=sides[0].walks)
        return Labeled(labeled.cuts, forward, labeled.backward._replace(walks=sides[-1].walks))

    def remember(self, neighbourhoods: list[list[int]]) -> None:
        vertices = len(neighbourhoods)
        bit, member = np.zeros((vertices, vertices), np.int32), np.zeros((vertices, 32), np.int32)
        for vertex, members in enumerate(neighbourhoods):
            member[vertex, : len(members)] = members
            bit[vertex, members] = 1 << np.arange(len(members))
        self.walks = self.walks._replace(bit=bit, member=member)

    def _sides(self) -> list[Side]:
        if self.course is None:
            return [Side(self.walks, None)] * (1 + self.network.directed)
        return self.course.sides(self.walks)

    def _carried(self, level: Level) -> int:
        """A quick level keeps every track, though it compares only those that exact ones follow."""
        if self.course is None:
            return 0
        return self.course.tracks if level.beam else self.course.followed_tracks

    def _learn_from(self, stores: list[Labels]) -> None:
        self._longest = int(stores[0].size.max())
        if self.course is not None and len(stores) == 2:
            self._longest = max(self._longest, int(stores[1].size.max()))
            self.course.balance(*self._works)

    def _grow_on(self, both: list[Direction], cuts: Counters, ceiling: float, budget: float) -> int:
        own = Guide(rests=[rest_of(*one, ceiling) for one in both[::-1]])
        return self._grow(both, cuts, Beam(0, 0.0, np.empty(1, np.float32)), True, own, budget)

    def _grow(
        self,
        both: list[Direction],
        cuts: Counters,
        beam: Beam,
        second_half: bool,
        guide: Guide,
        budget: float,
    ) -> int:
        rates, rests = guide
        for k, (walks, arcs, labels) in enumerate(both):
            if not second_half:
                start_at_depot(walks, labels)
            rest = rests[k] if rests else Rest(arcs, labels, 0.0, *_NO_TABLES)
            if second_half and walks.tracks is not None:
                mark_dead_ends(walks, labels, rest)
            loads, pulled = stages(walks, beam, second_half), np.zeros_like(arcs.tail)
            allowed = self._steady.most_labels(labels)
            sharing = self._clock.flag, new_board(walks, crew.size(), allowed), 0.0
            task = Pass(beam, second_half, bool(rests), rates, loads, rest, pulled, *sharing)
            share = partial(_grow_share, arcs, cuts, task, crew.size())
            before, status = self.work, self._shared(both[k], share, budget)
            self._works[k] = self.work - before
            if status != DONE:
                return status
        return DONE

    def _shared(self, direction: Direction, share: Share, budget: float) -> int:
        status, work = shared(direction.walks, direction.labels, share, budget - self.work)
        self.work += work
        self._clock.check()
        return status


def _grow_share(
    arcs: Arcs, cuts: Counters, task: Pass, hands: int, walks: Walks, labels: Labels, hand: int
) -> int:
    if hand:
        beam = task.beam._replace(rank=np.empty_like(task.beam.rank))
        task = task._replace(beam=beam, place=hand / hands)
    return grow(walks, arcs, cuts, labels, task)


def counters_of(prices: Prices, vertices: int) -> Counters:
    """Of the cuts with a price."""
    groups = [group.state.arrays for group in prices.cuts] or [cut_arrays(vertices, [])]
    rows = CutArrays(*map(np.concatenate, zip(*groups, strict=True)))
    penalties = np.concatenate([np.zeros(0), *(group.penalties for group in prices.cuts)])
    return counters(rows, np.flatnonzero(penalties), penalties)
