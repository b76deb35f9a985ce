"""Labeling, fixing and enumeration under resources, against a list of every route."""

import math
from dataclasses import replace
from random import Random

import numpy as np
import pytest
from limited import battery, random_problem
from walks import links, random_prices

from cvrp_pyomo import build_model
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.common.tuning import Tuning
from cvrp_pyomo.kernels.pricing import tolls
from cvrp_pyomo.kernels.pricing.ng_routes import NgRoutePricer
from cvrp_pyomo.models.routes import network


class Case:
    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.problem = problem = random_problem(seed, (4, 7), own=0, sizes=(3, 4, 7))
        if seed % 4 == 0:
            problem.own.append(battery(problem, [range(1, 4)], Random(seed)))
        model = problem.subject()[0] if problem.own else build_model(problem.instance())
        self.model, self.network = model, network(model.ways[0])
        self.costs = rng.integers(1, 50, len(model.x)).astype(float)
        prices = rng.normal(-2, 10, len(model.x))
        self.prices, reduced = random_prices(rng, self.network, prices, rng.choice([0, 6, 20]))
        self.reduced_cost, self.routes = reduced, {one: reduced(one) for one in problem.routes()}
        self.gap = min(0, *self.routes.values(), 0) + rng.uniform(0, 40)
        self.is_elementary = rng.random() < 0.5
        tuning = Tuning(neighbourhood=9 if self.is_elementary else int(rng.integers(1, 4)))
        self.tuning = tuning

    def with_new_pricer(self, **changes):
        tuning = replace(self.tuning, **changes)
        self.pricer = NgRoutePricer(self.network, self.costs, tuning, Clock())
        self.course = self.pricer._labeler.course
        if self.course is not None and self.network.directed:
            self.course._middle = int(self.rng.integers(*self.course._range, endpoint=True))
        return self

    def follow_all(self):
        while self.course is not None and self.course.followed_tracks < self.course.tracks:
            self.course.follow(self.course.followed_tracks)


@pytest.fixture(scope="module")
def cases():
    return [case for case in map(Case, range(150)) if case.network.gauges]


def test_no_route_is_lost_when_windows_narrow_and_links_go(cases):
    dropped = 0
    for case in map(Case.with_new_pricer, cases):
        assert all(min(links(case.network, route)) >= 0 for route in case.routes)
        dropped += np.count_nonzero(case.network.link_at < 0) - len(case.network.link_at)
        for load in case.model.counted_loads():
            assert all(load.of(list(route)) <= load.limit for route in case.routes)
    assert dropped > 500


def test_pricing_bounds_every_route_and_gives_only_walks_within_the_resources(cases):
    followed = relaxed = 0
    for case in map(Case.with_new_pricer, cases):
        best = min(0, *case.routes.values(), 0)
        for effort in range(case.pricer.efforts):
            columns, least, *_ = case.pricer.price(case.prices, effort)
            assert all(
                case.problem.allows(one) and case.reduced_cost(one) < 1e-9 for one in columns
            )
        assert least <= best + 1e-9
        assert min(map(case.reduced_cost, columns), default=0) <= least / 2 + 1e-9
        if case.course is not None:
            followed += case.course.followed_tracks > 0
            relaxed += case.course.followed_tracks < case.course.tracks
        case.follow_all()
        assert not case.is_elementary or case.pricer.price(case.prices, 2).least == pytest.approx(
            best
        )
    assert followed > 3 and relaxed > 20


def test_fixing_keeps_the_links_of_each_route_within_the_gap(cases):
    for case in map(Case.with_new_pricer, cases):
        within = [route for route, cost in case.routes.items() if cost <= case.gap]
        used = {link for route in within for link in links(case.network, route)}
        assert set(np.flatnonzero(~case.pricer.fix(case.prices, case.gap, math.inf))) >= used
        case.follow_all()
        kept = set(np.flatnonzero(~case.pricer.fix(case.prices._replace(), case.gap, math.inf)))
        assert kept == used if case.is_elementary else kept >= used


def test_enumeration_keeps_a_dearer_start_that_alone_can_be_completed(cases):
    for case in map(Case.with_new_pricer, cases):
        if case.rng.random() < 0.5:
            case.follow_all()

        def cost(route, case=case):
            return case.costs[links(case.network, route)].sum()

        rivals = {}
        for route in case.routes:
            rivals.setdefault(frozenset(route), []).append(route)
        signature = np.zeros(len(case.costs), np.int64)
        pool = case.pricer.enumerate(case.prices, case.gap, case.costs, signature, 10**4, math.inf)
        listed = {frozenset(route): route for route in pool}
        assert len(listed) == len(pool)
        assert all(case.routes[route] <= case.gap for route in pool)
        for clients, routes in rivals.items():
            least = min(map(cost, routes))
            if all(case.routes[route] <= case.gap for route in routes if cost(route) == least):
                assert cost(listed[clients]) == least


def test_tolls_lose_no_route_at_any_stage(cases, monkeypatch):
    monkeypatch.setattr(tolls, "_WIDEST_GAP", 1e9)
    paid = staged = 0
    for case in cases:
        case.with_new_pricer(pricing_work=0).follow_all()
        best, pricer = min(0, *case.routes.values(), 0), case.pricer
        for effort in (2, 1, 2):
            columns, least, *_ = pricer.price(case.prices, effort)
            assert least is None or least <= best + 1e-9
            assert all(
                case.problem.allows(one) and case.reduced_cost(one) < 1e-9 for one in columns
            )
        assert min(map(case.reduced_cost, columns), default=0) <= least / 2 + 1e-9
        within = {route for route, cost in case.routes.items() if cost <= case.gap}
        used = {link for route in within for link in links(case.network, route)}
        for budget in (100, math.inf):  # the first ends at a coarse stage
            unused = pricer.fix(case.prices._replace(), case.gap, budget)
            assert unused is None or not unused[list(used)].any()
        signature = case.rng.integers(-(2**62), 2**62, len(case.costs))
        pool = pricer.enumerate(case.prices, case.gap, case.costs, signature, 10**4, math.inf)
        assert pool is None or {*map(frozenset, pool)} == {*map(frozenset, within)}
        if pricer._tolls is not None and pricer._tolls.rates.any():
            paid, staged = (
                paid + 1,
                staged + (pricer._tolls._middle is not None and pool is not None),
            )
    assert paid > 15 and staged > 5
