"""Exact pricing with several binding resources, guided by a Lagrangian relaxation.

On any track, the moves of a route add up to no more than the track's range. So a toll on each
move, less the toll on that range, makes no route dearer. Labels that pay it and keep only to the
main track are few. At the best rates they bound closely what the rest of a route can cost, and
labels with all tracks are grown only where that leaves hope.
"""

from collections.abc import Iterator
from typing import NamedTuple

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
_GROWTH = 12  # of the work, from the first stage to the next
_MINOR = 0.3  # of the first toll: if the others are less, the last stage adds little to a bound
_WIDEST_GAP = 2.0  # of the slack
_PLENTY = 10  # such routes
_WIDER = 1.5
_MARGIN = 1e-12  # of the tolls, for rounding
_STEPS = 16  # for each resource


class Stage(NamedTuple):
    labeled: Labeled
    ceiling: float
    """What the steps of a route within the limit add up to at most."""
    is_close: bool
    """Whether its bounds are close enough to list routes by."""


class Tolls:
    """For the resources that a labeler's course follows."""

    def __init__(self, labeler: Labeler, megabytes: float, clock: Clock) -> None:
        assert labeler.course is not None
        self._fine, self._course = labeler, labeler.course
        self._megabytes, self._clock = megabytes, clock
        self._coarse = self._new_labeler()
        self._middle: Labeler | None = None
        """It keeps to the first of the followed resources too."""
        self.work = self._fine_work = self._until = 0.0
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
        self._until = self.work + budget
        found, coarse = self._relaxed(prices, level)
        if (floor := found.least) is None or _is_plenty(found, floor):
            return found
        slack, before, limit = self._slack or -floor / 4, self.work, floor
        while limit < 0:
            limit = floor + slack if floor + _WIDER * slack < 0 else 0.0
            finer = self._within(prices, level, limit, coarse)
            if finer.least is None:
                break
            if finer.best <= GOOD_ENOUGH * finer.least:
                self._slack = max(finer.best - floor, slack / _WIDER)
                self._fine_work = self.work - before
                return finer
            slack, coarse = slack * _WIDER, None
        return found

    def good_routes(self, prices: Prices, level: Level, budget: float) -> Joined:
        """By a beam that the tolls guide. Its `least` is their bound."""
        self._until, whole = self.work + budget, Level(None, level.columns)
        found, coarse = self._relaxed(prices, whole)
        if (floor := found.least) is None or _is_plenty(found, floor):
            return found
        limit = min(0.0, floor + (self._slack or -floor / 4))
        stage = self._completed(self._coarse, prices, whole, limit, Guide(), coarse)
        labeled = stage and self._label(
            self._fine, prices, level, self._guide(stage, self._coarse, self._fine)
        )
        return (
            found
            if labeled is None
            else self._join(self._fine, labeled, prices, level)._replace(least=floor)
        )

    def full_labels(self, prices: Prices, level: Level, budget: float, gap: float) -> Stage | None:
        """Those of the finest stage that fits the budget."""
        self._until, found, start = self.work + budget, None, self.work
        self._catch_up()
        labelers = list(filter(None, (self._coarse, self._middle, self._fine)))
        if self._middle is not None and self._fees[1:].sum() <= _MINOR * self._fees[0]:
            labelers.pop()
        for k, labeler in enumerate(labelers):
            guide = Guide() if found is None else self._guide(found, labelers[k - 1], labeler)
            if (stage := self._completed(labeler, prices, level, gap, guide, None)) is None:
                break
            found = stage
            if labeler is self._coarse and self._is_hopeless(gap, self.work - start, budget):
                break
        return found

    def _is_hopeless(self, gap: float, coarse_work: float, budget: float) -> bool:
        """Where the finer stages are the dear ones, they grow steeply with the gap."""
        is_steep = self._fine_work > coarse_work / 2 and gap > _WIDEST_GAP * self._slack
        return is_steep or _GROWTH * coarse_work > budget

    def _within(self, prices: Prices, level: Level, limit: float, first: Labeled | None) -> Joined:
        """Stage by stage, until one has a good route or shows that none is within the limit."""
        labeler, guide, found = self._coarse, Guide(), NOTHING
        for finer in filter(None, (self._middle, self._fine)):
            if (stage := self._completed(labeler, prices, level, limit, guide, first)) is None:
                return NOTHING
            labeler, guide = finer, self._guide(stage, labeler, finer)
            if (first := self._label(labeler, prices, level, guide)) is None:
                return NOTHING
            found = self._join(labeler, first, prices, level)
            if found.least is None:
                return NOTHING
            is_empty, least = found.least >= limit, min(found.least, limit)
            found = (found if labeler is self._fine else self._sound(found))._replace(least=least)
            if is_empty or found.best <= GOOD_ENOUGH * least:
                break
        return found

    def _relaxed(self, prices: Prices, level: Level) -> tuple[Joined, Labeled | None]:
        """Improves the rates by Kelley's method.

        Returns their bound with the sound routes met, and the labels if they are at these rates.
        """
        worth = np.inf if self._catch_up() else self.work + _SEARCH_SHARE * self._fine_work
        met, excess = NOTHING, np.zeros((0, len(self._fees)))
        floor, best, latest = -np.inf, self._fees, None
        for _ in range(_MOST_ROUNDS):
            labeled, latest = self._label(self._coarse, prices, level, Guide()), None
            found = labeled and self._join(self._coarse, labeled, prices, level)
            if found is None or found.least is None:
                break
            if found.least > floor:
                floor, best, latest = found.least, self._fees, labeled
            if floor == 0:
                break
            met = Joined(met.routes + found.routes, np.append(met.costs, found.costs), None)
            excess = np.vstack((excess, self._excess(found.routes)))
            self._fees, hope = _best_fees(met.costs, excess, best, _REACH * -floor)
            if hope - floor < -floor * (_CLOSE if self.work < worth else _FAR):
                break
        self._fees = best
        self._put_dearest_first()
        return self._sound(met)._replace(least=floor if floor > -np.inf else None), latest

    def _completed(
        self,
        labeler: Labeler,
        prices: Prices,
        level: Level,
        limit: float,
        guide: Guide,
        first: Labeled | None,
    ) -> Stage | None:
        """With the second halves. `first` has the first halves, if those are at hand."""
        tolled, limit = self._tolled(labeler, prices), limit + _MARGIN * self._fees.sum()
        if first is not None:
            is_complete = labeler.complete(first, limit - tolled.constant, self._until - self.work)
            first, self.work = first if is_complete else None, self.work + labeler.work
        if first is None:
            first = labeler.label(tolled, level, self._until - self.work, limit, guide)
            self.work += labeler.work
        return first and Stage(first, limit - tolled.constant, labeler is not self._coarse)

    def _guide(self, stage: Stage, coarser: Labeler, finer: Labeler) -> Guide:
        """The finer labels owe the tolls that the stage has paid, and they themselves do not."""
        rates = self.rates[: 1 if finer is self._middle else None]
        rates[0] *= coarser is self._coarse
        sides = stage.labeled.backward, stage.labeled.forward
        return Guide(rates, [rest_of(*one, stage.ceiling) for one in sides])

    def _label(
        self, labeler: Labeler, prices: Prices, level: Level, guide: Guide
    ) -> Labeled | None:
        labeled = labeler.label(
            self._tolled(labeler, prices), level, self._until - self.work, None, guide
        )
        self.work += labeler.work
        return labeled

    def _sound(self, found: Joined) -> Joined:
        """Those that keep every resource and have a negative cost, the cheapest first."""
        sound = found.take((self._course.broken(found.routes) < 0) & (found.costs < 0))
        order = np.argsort(sound.costs, kind="stable")
        return Joined(sound.routes.take(order), sound.costs[order], found.least)

    def _join(self, labeler: Labeler, labeled: Labeled, prices: Prices, level: Level) -> Joined:
        """The costs are without the tolls, and `least` is with them."""
        kept, most = self._kept_by(labeler), level.columns * (2 if labeler is self._coarse else 6)
        constant = prices.constant - float(self._fees[kept:].sum())
        found = labeler.best_routes(labeled, constant, most, self._until - self.work)
        self.work += labeler.work
        return found._replace(
            costs=found.costs - self._excess(found.routes)[:, kept:] @ self._fees[kept:]
        )

    def _kept_by(self, labeler: Labeler) -> int:
        """How many of the followed resources it keeps to. It pays for the others."""
        return 0 if labeler is self._coarse else 1 if labeler is self._middle else len(self._fees)

    def _tolled(self, labeler: Labeler, prices: Prices) -> Prices:
        if labeler is self._fine:
            return prices
        walks, kept = self._fine.walks, self._kept_by(labeler)
        labeler.tolls = np.tensordot(self._fees[kept:], self._shares[kept:], 1)
        labeler.walks = labeler.walks._replace(
            bit=walks.bit, member=walks.member, no_two_cycles=walks.no_two_cycles
        )
        return prices._replace(constant=prices.constant - float(self._fees[kept:].sum()))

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
        if not len(routes):
            return np.zeros((0, len(self._fees)))
        tails = np.insert(routes.items, routes.start[:-1], 0)
        heads, firsts = np.append(tails[1:], 0), routes.start[:-1] + np.arange(len(routes))
        return np.asarray(np.add.reduceat(self._shares[:, tails, heads], firsts, axis=1).T - 1)


def _is_plenty(found: Joined, floor: float) -> bool:
    """Whether a finer stage would not be worth its time."""
    return floor == 0 or int(np.sum(found.costs <= GOOD_ENOUGH * floor)) >= _PLENTY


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
