"""Exact pricing with several binding resources, guided by a Lagrangian relaxation.

On any track, the moves of a route add up to no more than the track's range. So a toll on each
move, less the toll on that range, makes no route dearer. Labels that pay it and keep only to the
main track are few. At the best rates they bound closely what the rest of a route can cost, and
labels with all tracks are grown only where that leaves hope.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ragged
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.common.protocols import Prices
from cvrp_pyomo.common.tracks import Gauge
from cvrp_pyomo.kernels.pricing.completion import rest_of
from cvrp_pyomo.kernels.pricing.labeler import NOTHING, Guide, Joined, Labeled, Labeler, Level

GOOD_ENOUGH = 0.5  # of the least reduced cost there can be: a route that ends the search
_MOST_ROUNDS, _SEARCH_SHARE = 25, 0.5  # for better rates, and of the last work with all tracks
_REACH = 2.0  # times the bound: how far the rates move in a round
_CLOSE = 0.04  # of the bound: what better rates would have to gain
_FAR = 0.2
_GROWTH = 12  # of the work, from one stage to the next
_WIDER = 1.5
_MARGIN = 1e-12  # of the tolls, for rounding
_STEPS = 16  # for each resource


class Stage(NamedTuple):
    labeled: Labeled
    ceiling: float
    """What the steps of a route within the limit add up to at most."""
    work: float
    is_final: bool
    """Whether these labels pay no tolls."""


class Tolls:
    """For the resources that a labeler's course follows."""

    def __init__(self, labeler: Labeler, megabytes: float, clock: Clock) -> None:
        assert labeler.course is not None
        self._fine, self._course = labeler, labeler.course
        self._megabytes, self._clock = megabytes, clock
        self._coarse = self._new_labeler()
        self._middle: Labeler | None = None
        """It keeps to the first of the followed resources too."""
        self.work = self._fine_work = 0.0
        self._fees = np.zeros(0)
        """By followed resource, the toll on the whole range of its first track."""
        self._shares = np.zeros((0, *labeler.network.link_at.shape))
        """And by tail and head, the share of that range."""
        self._slack = 0.0
        """How far above the bound the best route lay, the last time."""

    @property
    def rates(self) -> Floats:
        rates = np.zeros(self._course.followed_tracks)
        for (place, span), fee in zip(self._ranges(), self._fees, strict=False):
            rates[place] = fee / span
        return rates

    def best_routes(self, prices: Prices, level: Level, budget: float) -> Joined:
        """If any route has a negative reduced cost, one of these is good enough."""
        until, found = self.work + budget, self.relaxed(prices, level, budget)
        if (floor := found.least) is None or found.best <= GOOD_ENOUGH * floor:
            return found
        slack = self._slack or -floor / 4
        while True:
            limit = floor + slack if floor + _WIDER * slack < 0 else 0.0
            stages = list(self._stages(prices, level, until, limit, None))
            self._fine_work = sum(one.work for one in stages)
            if not (stages and stages[-1].is_final):
                return found._replace(least=floor if len(found.costs) else None)
            exact = self._join(self._fine, stages[-1].labeled, prices, level, until)
            if exact.least is None:
                return exact
            if exact.best <= GOOD_ENOUGH * limit:
                self._slack = max(exact.best - floor, slack / _WIDER)
                return exact._replace(least=min(exact.least, limit))
            slack *= _WIDER

    def full_labels(self, prices: Prices, level: Level, budget: float, gap: float) -> Stage | None:
        """Those of the finest stage that promises to fit the budget."""
        until, found = self.work + budget, None
        for stage in self._stages(prices, level, until, gap, gap):
            found = stage
            if self.work + _GROWTH * stage.work > until:
                break
        return found

    def _stages(
        self, prices: Prices, level: Level, until: float, limit: float, gap: float | None
    ) -> Iterator[Stage]:
        """Ever finer labels for the routes within the limit, until the work runs out."""
        self._catch_up()
        limit, guide = limit + _MARGIN * self._fees.sum(), Guide()
        for kept, labeler in enumerate(filter(None, (self._coarse, self._middle))):
            tolled = self._tolled(labeler, prices, kept)
            labeled = labeler.label(tolled, level, until - self.work, limit, guide)
            self.work += labeler.work
            if labeled is None:
                return
            yield Stage(labeled, limit - tolled.constant, labeler.work, False)
            rates, sides = self.rates, (labeled.backward, labeled.forward)
            rates[:kept] = 0
            if labeler is self._coarse and self._middle is not None:
                rates = rates[:1]
            guide = Guide(rates, [rest_of(*one, limit - tolled.constant) for one in sides])
        labeled = self._fine.label(prices, level, until - self.work, gap, guide)
        self.work += self._fine.work
        if labeled is not None:
            yield Stage(labeled, limit - prices.constant, self._fine.work, True)

    def relaxed(self, prices: Prices, level: Level, budget: float) -> Joined:
        """Improves the rates by Kelley's method. Returns their bound, and the sound routes met."""
        until, is_first = self.work + budget, self._catch_up()
        met, excess = NOTHING, np.zeros((0, len(self._fees)))
        floor, best = -np.inf, self._fees
        worth = np.inf if is_first else self.work + _SEARCH_SHARE * self._fine_work
        for _ in range(_MOST_ROUNDS):
            tolled = self._tolled(self._coarse, prices, 0)
            labeled = self._coarse.label(tolled, level, until - self.work)
            self.work += self._coarse.work
            found = labeled and self._join(self._coarse, labeled, tolled, level, until)
            if found is None or found.least is None:
                break
            if found.least > floor:
                floor, best = found.least, self._fees
            if floor == 0:
                break
            over = self._excess(found.routes)
            costs = np.append(met.costs, found.costs - over @ self._fees)
            met, excess = Joined(met.routes + found.routes, costs, None), np.vstack((excess, over))
            self._fees, hope = _best_fees(costs, excess, best, _REACH * -floor)
            if hope - floor < -floor * (_CLOSE if self.work < worth else _FAR):
                break
        self._fees = best
        self._put_dearest_first()
        sound = met.take((self._course.broken(met.routes) < 0) & (met.costs < 0))
        order = np.argsort(sound.costs, kind="stable")
        bound = floor - _MARGIN * float(best.sum()) * (floor < 0)
        return Joined(
            sound.routes.take(order), sound.costs[order], bound if floor > -np.inf else None
        )

    def _join(
        self, labeler: Labeler, labeled: Labeled, prices: Prices, level: Level, until: float
    ) -> Joined:
        found = labeler.best_routes(labeled, prices.constant, 6 * level.columns, until - self.work)
        self.work += labeler.work
        return found

    def _tolled(self, labeler: Labeler, prices: Prices, kept: int) -> Prices:
        """Makes a labeler pay for all but so many of the followed resources."""
        walks, fees = self._fine.walks, self._fees[kept:]
        labeler.tolls = np.tensordot(fees, self._shares[kept:], 1)
        memory: dict[str, Any] = {
            "bit": walks.bit,
            "member": walks.member,
            "no_two_cycles": walks.no_two_cycles,
        }
        labeler.walks = labeler.walks._replace(**memory)
        return prices._replace(constant=prices.constant - float(fees.sum()))

    def _put_dearest_first(self) -> None:
        if self._fees[dearest := int(self._fees.argmax())] > _WIDER * self._fees[0]:
            order = [dearest, *np.delete(np.arange(len(self._fees)), dearest)]
            self._fees, self._shares, self._middle = self._fees[order], self._shares[order], None
            self._course.put_first(dearest)
        if self._middle is None and len(self._fees) > 1:
            self._middle = self._new_labeler(self._course.followed[0])
            assert self._middle.course is not None
            self._middle.course.follow(0)

    def _new_labeler(self, *further: Gauge) -> Labeler:
        network = self._fine.network._replace(gauges=(self._course.leader, *further))
        return Labeler(network, self._fine.longest, self._megabytes, self._clock)

    def _catch_up(self) -> bool:
        """Tells whether the course has come to follow more resources."""
        if len(self._fees) == len(followed := self._course.followed):
            return False
        is_open, spans = self._fine.network.link_at >= 0, (span for _, span in self._ranges())
        moves = (np.where(is_open, gauge.tracks[0].move.matrix, 0) for gauge in followed)
        self._shares = np.array([move / span for move, span in zip(moves, spans, strict=True)])
        self._fees = np.append(self._fees, np.zeros(len(followed) - len(self._fees)))
        return True

    def _ranges(self) -> Iterator[tuple[int, int]]:
        """The place of each followed resource's first track, and how far it may rise."""
        place = 0
        for gauge in self._course.followed:
            yield place, max(1, int(gauge.tracks[0].high[0] - gauge.tracks[0].low[0]))
            place += len(gauge.tracks)

    def _excess(self, routes: Ragged) -> Floats:
        """By route and resource, as a share of the range."""
        tails = np.insert(routes.items, routes.start[:-1], 0)
        heads, firsts = np.append(tails[1:], 0), routes.start[:-1] + np.arange(len(routes))
        return np.asarray(np.add.reduceat(self._shares[:, tails, heads], firsts, axis=1).T - 1)


def _best_fees(costs: Floats, excess: Floats, centre: Floats, reach: float) -> tuple[Floats, float]:
    """Near the centre, those at which the cheapest of these routes is dearest; and its cost.

    By the ellipsoid method: with so few unknowns, it follows a narrow ridge in a few dozen steps.
    """
    size = len(centre)
    fees, shape, best = centre, reach**2 * np.eye(size), (centre, -np.inf)
    for _ in range(_STEPS * size):
        rise = 1.0 * (fees < 0)
        if not rise.any():
            tolled = costs + excess @ fees
            cheapest = int(tolled.argmin())
            best = (fees, float(tolled[cheapest])) if tolled[cheapest] > best[1] else best
            rise = excess[cheapest]
        if not (length := rise @ shape @ rise) > 0:
            break
        step = shape @ rise / np.sqrt(length)
        fees, shape = (
            fees + step / (size + 1),
            shape - 2 / (size + 1) * np.outer(step, step) * (size > 1),
        )
        shape = shape * (size**2 / (size**2 - 1) if size > 1 else 0.25)
    return best[0], min(0.0, best[1])
