"""Pricing, fixing and enumeration of routes, all from labels grown at both ends."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats, Ints, Ragged
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.common.protocols import Priced, Pricer, Prices
from cvrp_pyomo.common.tuning import Tuning
from cvrp_pyomo.kernels.pricing.columns import diverse, without_remembered_cycles
from cvrp_pyomo.kernels.pricing.joining import least_rate
from cvrp_pyomo.kernels.pricing.labeler import (
    NOTHING,
    Guide,
    Joined,
    Labeled,
    Labeler,
    Level,
    counters_of,
)
from cvrp_pyomo.kernels.pricing.listing import Listing
from cvrp_pyomo.kernels.pricing.network import Network
from cvrp_pyomo.kernels.pricing.sharing import surcharge
from cvrp_pyomo.kernels.pricing.tolls import GOOD_ENOUGH, Stage, Tolls

_UNGUIDED_SHARE = 0.05  # of `pricing_work`
_NOISE = 1e-12  # of the largest price
_SPARES, _WORTH_SPARES = 2000, 10_000  # routes, once a pricing takes so much work


class RoutePricer(Pricer):
    def __init__(
        self,
        network: Network,
        longest: int | None,
        levels: list[Level],
        tuning: Tuning,
        clock: Clock,
    ) -> None:
        self.efforts = len(levels)
        self._network = network
        self._labeler = Labeler(network, longest, tuning.label_megabytes, clock)
        self._levels = levels
        self._clock = clock
        self._full: tuple[Prices, float, Stage] | None = None
        self._last: tuple[Floats, Level, Labeled | None] | None = None
        self._leader: RoutePricer | None = None
        """One whose labels may serve this one too."""
        self._leads = False
        self._works = [0.0] * self.efforts
        """By level, that of its last pricing."""
        self._tolls: Tolls | None = None
        self._bearable, self._megabytes = (
            _UNGUIDED_SHARE * tuning.pricing_work,
            tuning.label_megabytes,
        )
        self._whole = network.demands.tobytes()

    @property
    def light_clients(self) -> tuple[int, ...]:
        """A walk makes no more visits to them than there are."""
        return tuple(np.flatnonzero(self._labeler.walks.light).tolist())

    def meet(self, others: Sequence[Pricer]) -> None:
        def is_larger(other: RoutePricer) -> bool:
            mine, theirs = self._network, other._network
            alike = type(other) is type(self) and other._whole == self._whole
            return alike and not theirs.gauges and theirs.capacity > mine.capacity

        larger = [one for one in others if isinstance(one, RoutePricer) and is_larger(one)]
        if larger and not self._network.gauges:
            self._leader = max(larger, key=lambda one: one._network.capacity)
            self._leader._leads = True

    def price(self, prices: Prices, effort: int, budget: float = math.inf) -> Priced:
        labeler, before = self._labeler, self.work
        is_dear = self._works[effort] > _WORTH_SPARES and self._network.accepts is None
        labeler.spares, labeler.met = (
            is_dear * _SPARES // (1 + labeler.walks.mirrored),
            NOTHING.routes,
        )
        priced = self._price(prices, effort, budget)
        self._works[effort] = self.work - before
        return priced._replace(spare=self._sound(labeler.met)) if len(labeler.met) else priced

    def _sound(self, routes: Ragged) -> Ragged:
        """Those that no tightening will rule out."""
        everyone = np.ones_like(self._labeler.walks.bit)
        is_sound = without_remembered_cycles(routes.start, routes.items, everyone)
        if self._labeler.course is not None:
            is_sound &= self._labeler.course.broken(routes) < 0
        return routes.take(np.flatnonzero(is_sound))

    def _price(self, prices: Prices, effort: int, budget: float = math.inf) -> Priced:
        level, self._full = self._levels[effort], None
        if self._labeler.course is not None:
            if self._tolls is not None and 0 < effort < self.efforts - 1:
                with self._tolling() as tolls:
                    found = tolls.good_routes(prices, level, budget)
                return self._answer(found, effort)._replace(least=found.least)
            return self._answer(self._within_resources(prices, level, self.work + budget), effort)
        source, until = self, self.work + budget
        if self._leader is not None:
            extra = surcharge(self._network, self._leader._network, prices.links)
            if extra is not None:
                source, prices = self._leader, prices._replace(constant=prices.constant + extra)
        if (labeled := self._labels_of(source, prices, level, budget)) is None:
            return Priced(Ragged.of([]))
        priced = self._answer(self._joined(prices, labeled, level, until), effort)
        if priced.least is None:
            return priced
        total = self._least_total(source._network, prices, labeled, priced.least)
        return priced._replace(total=total, whole=self._whole)

    def _answer(self, found: Joined, effort: int) -> Priced:
        routes, costs, least = found
        accepted = self._accepted(routes)
        if (
            len(accepted) < len(routes)
            and costs[accepted].min(initial=0) < GOOD_ENOUGH * found.best
        ):
            routes = routes.take(accepted)  # else the LP gets them all, and rows cut some off
        most = self._levels[effort].columns
        chosen = diverse(routes.start, routes.items, len(self._network.demands), most)
        return Priced(routes.take(chosen), least if effort == self.efforts - 1 else None)

    def _within_resources(self, prices: Prices, level: Level, until: float) -> Joined:
        """A resource is left out for as long as routes that keep it are nearly as good."""
        course = self._labeler.course
        assert course is not None
        noise = _NOISE * np.abs(prices.links[np.isfinite(prices.links)]).max(initial=0)
        while True:
            found = self._within_followed(prices, level, until)
            broken = course.broken(found.routes)
            sound = found.take(broken < 0)
            if found.best >= -noise or sound.best < GOOD_ENOUGH * found.best:
                return sound
            course.follow(int(broken[0]))

    def _within_followed(self, prices: Prices, level: Level, until: float) -> Joined:
        """By tolls, once labeling with several resources has proved dear without them."""
        labeler, budget = self._labeler, until - self.work
        may_toll = bool(labeler.course and labeler.course.followed) and not level.beam
        if not (may_toll and self._tolls):
            guide = Guide(self._tolls.rates) if self._tolls else Guide()
            most = min(budget, self._bearable) if may_toll else budget
            labeled = labeler.label(prices, level, most, None, guide)
            self.work += labeler.work
            if labeled is not None or not may_toll:
                return NOTHING if labeled is None else self._joined(prices, labeled, level, until)
            self._tolls = Tolls(labeler, self._megabytes, self._clock)
        with self._tolling() as tolls:
            return tolls.best_routes(prices, level, until - self.work)

    @contextmanager
    def _tolling(self) -> Iterator[Tolls]:
        """Books the work."""
        assert self._tolls is not None
        before = self._tolls.work
        yield self._tolls
        self.work += self._tolls.work - before

    def _labels_of(
        self, source: "RoutePricer", prices: Prices, level: Level, budget: float
    ) -> Labeled | None:
        """The first halves for a larger capacity hold those for this one."""
        last = source._last if source._leads else None
        if last is None or last[0] is not prices.links or last[1] != level or last[2] is None:
            source._full = source._last = None
            last = source._last = prices.links, level, source._labeler.label(prices, level, budget)
            self.work += source._labeler.work
        if source is self or (labeled := last[2]) is None:
            return last[2]
        own = self._labeler.walks
        walks = labeled.forward.walks._replace(capacity=own.capacity, span=own.span)
        return Labeled(labeled.cuts, *(one._replace(walks=walks) for one in labeled[1:]))

    def _joined(self, prices: Prices, labeled: Labeled, level: Level, until: float) -> Joined:
        most, budget = (
            (3 if labeled.forward.walks.mirrored else 6) * level.columns,
            until - self.work,
        )
        found = self._labeler.best_routes(labeled, prices.constant, most, budget)
        self.work += self._labeler.work
        return found

    def _accepted(self, routes: Ragged) -> Ints:
        """The numbers of those that pass the test of whole routes."""
        if (accepts := self._network.accepts) is None:
            return np.arange(len(routes))
        kept = []
        for number, route in enumerate(routes):
            self._clock.check()
            kept += [number] * accepts(route)
        self.work += 5 * len(routes)
        return np.array(kept, np.int64)

    def _least_total(
        self, network: Network, prices: Prices, labeled: Labeled, least: float
    ) -> float:
        """The loads of a solution sum to the demand or less, so price each unit at its worst.

        A route more than half full spreads `least` over at least that load. Each other route is
        matched or beaten by a label of the first half.
        """
        capacity = self._labeler.walks.capacity
        home = np.append(prices.links, math.inf)[network.link_at[:, 0]] + prices.constant
        rate = min(least / (capacity // 2 + 1), least_rate(labeled.forward.labels, home))
        return rate * float(network.demands.sum()) if rate > -math.inf else rate

    def fix(self, prices: Prices, gap: float, budget: float) -> Flags | None:
        if (stage := self._full_labels(prices, gap, budget)) is None:
            return None
        link_at = self._network.link_at
        mirrored = np.tri(len(link_at), dtype=np.bool_) & (not self._network.directed)
        used = mirrored.copy()
        is_done = self._labeler.used_arcs(stage.labeled, stage.ceiling, used, budget)
        self.work += self._labeler.work
        if not is_done:
            return None
        unused = np.ones(len(prices.links), np.bool_)
        unused[link_at[used & ~mirrored]] = False
        return unused

    def enumerate(
        self, prices: Prices, gap: float, costs: Floats, signature: Ints, limit: int, budget: float
    ) -> Ragged | None:
        if (stage := self._full_labels(prices, gap, budget)) is None or not stage.is_close:
            return None
        groups = tuple(one._replace(state=one.strongest or one.state) for one in prices.cuts)
        strongest = counters_of(prices._replace(cuts=groups), len(self._network.link_at))
        listing = Listing(self._network, costs, signature, strongest, self._clock)
        routes = listing.within(
            self._labeler.as_bounds(stage.labeled), stage.ceiling, gap, limit, budget
        )
        self.work += listing.work
        if routes is None or self._network.accepts is None:
            return routes
        return routes.take(self._accepted(routes))

    def _full_labels(self, prices: Prices, gap: float, budget: float) -> Stage | None:
        """Enumeration reuses the labels of the fixing just before it."""
        if self._full is None or self._full[0] is not prices or self._full[1] != gap:
            level, self._last = self._levels[-1], None
            if self._tolls is None:
                labeled = self._labeler.label(prices, level, budget, gap)
                stage = labeled and Stage(labeled, gap - prices.constant, True)
                self.work += self._labeler.work
            else:
                with self._tolling() as tolls:
                    stage = tolls.full_labels(prices, level, budget, gap)
            self._full = stage and (prices, gap, stage)
        return self._full and self._full[2]


class QRoutePricer(RoutePricer):
    """Keeps the two best labels with different predecessors, which rules out 2-cycles."""

    def __init__(
        self, network: Network, tuning: Tuning, clock: Clock, longest: int | None = None
    ) -> None:
        super().__init__(network, longest, [Level(None, tuning.exact_columns)], tuning, clock)
        self._labeler.walks = self._labeler.walks._replace(no_two_cycles=True)
