"""Labeling, fixing and enumeration against a list of every walk."""

import math
import re

import numba
import numpy as np
import pytest
from walks import coefficient, links, ng_rule, random_network, random_prices, walks

from cvrp_pyomo.common.arrays import Ragged
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.common.tuning import Tuning
from cvrp_pyomo.kernels.pricing.cut_states import RankOneRows, cut_arrays
from cvrp_pyomo.kernels.pricing.lanes import at_most, disjoint
from cvrp_pyomo.kernels.pricing.ng_routes import NgRoutePricer, nearest_clients
from cvrp_pyomo.kernels.pricing.pricer import QRoutePricer

every_kind = pytest.mark.parametrize(
    ("directed", "zeros", "cuts"), [(False, 0, 0), (False, 0, 20), (True, 0, 20), (False, 0.2, 5)]
)


class Case:
    def __init__(self, seed, directed, zeros, cuts, ng=True, long=False):
        self.rng = rng = np.random.default_rng(seed)
        clients = 7 if long else int(rng.integers(2, 7))
        network, link_prices = random_network(rng, clients, directed, zeros)
        if long:
            network = network._replace(demands=np.minimum(network.demands, 1), capacity=7)
        self.network = network._replace(capacity=min(network.capacity + 2, network.demands.sum()))
        self.costs = rng.integers(1, 50, len(link_prices)).astype(float)
        self.prices, self.reduced_cost = random_prices(rng, self.network, link_prices, cuts)
        tuning = Tuning(neighbourhood=7 if long else int(rng.integers(1, 5)))
        if ng:
            self.pricer = NgRoutePricer(self.network, self.costs, tuning, Clock())
            rule = ng_rule(nearest_clients(network.link_at, self.costs, tuning.neighbourhood))
        else:
            self.pricer = QRoutePricer(self.network, tuning, Clock())
            rule = lambda walk, client: walk[-2:-1] != (client,)  # noqa: E731
        self.walks = {walk: self.reduced_cost(walk) for walk in walks(self.network, rule)}
        self.gap = min(0, *self.walks.values(), 0) + rng.uniform(0, 40)

    def count_cuts_in_full(self):
        (group,) = self.prices.cuts
        full = [cut._replace(memory=None, steps=()) for cut in group.indices]
        rows = RankOneRows(cut_arrays(len(self.network.demands), full))
        self.prices = self.prices._replace(cuts=(group._replace(strongest=rows),))
        for walk in self.walks:
            pairs = zip(full, group.indices, strict=True)
            more = [coefficient(a, walk) - coefficient(b, walk) for a, b in pairs]
            self.walks[walk] += group.penalties @ more


@every_kind
@pytest.mark.parametrize("ng", [True, False])
def test_exact_pricing_finds_the_best_walk_and_each_level_only_true_ones(directed, zeros, cuts, ng):
    for seed in range(40):
        case = Case(seed, directed, zeros, cuts, ng)
        for effort in range(case.pricer.efforts):
            columns, least, total, *_ = case.pricer.price(case.prices, effort)
            assert all(case.walks[route] < 1e-9 for route in columns)
            assert (least is None) == (effort < case.pricer.efforts - 1)
        assert least == pytest.approx(min(0, *case.walks.values(), 0))
        assert min((case.walks[route] for route in columns), default=0) == pytest.approx(least)
        demands = case.network.demands
        for walk, cost in case.walks.items():  # no walk gains more than its share by load
            if cost < 0 and total > -math.inf:
                assert total * demands[list(walk)].sum() <= cost * demands.sum() + 1e-9
                assert demands.sum() > 0


@every_kind
@pytest.mark.parametrize("ng", [True, False])
def test_fixing_drops_exactly_the_links_that_no_walk_within_the_gap_uses(directed, zeros, cuts, ng):
    for seed in range(40):
        case = Case(seed, directed, zeros, cuts, ng)
        within = [walk for walk, cost in case.walks.items() if cost <= case.gap]
        used = {link for walk in within for link in links(case.network, walk)}
        unused = case.pricer.fix(case.prices, case.gap, math.inf)
        assert set(np.flatnonzero(~unused)) == used


@every_kind
@pytest.mark.parametrize("marked", [False, True])
@pytest.mark.parametrize("strongest", [False, True])
def test_enumeration_lists_each_needed_route(monkeypatch, directed, zeros, cuts, marked, strongest):
    """A route is needed if no other over its clients, with its signature, is as cheap."""
    monkeypatch.setattr("cvrp_pyomo.kernels.pricing.listing._BATCH", 3)
    for seed in range(40):
        case = Case(seed, directed, zeros, cuts)
        if strongest and cuts:
            case.count_cuts_in_full()
        assert_lists_each_needed_route(case, marked)


@pytest.mark.parametrize("directed", [False, True])
def test_enumeration_counts_cuts_in_full_within_a_first_half(directed):
    """Only a half of four clients goes on after it has left a cut's memory and come back."""
    for seed in range(3):
        case = Case(seed, directed, 0, 6, long=True)
        case.count_cuts_in_full()
        for share in (0.02, 0.1, 0.3):
            case.gap = np.quantile([one for one in case.walks.values() if one < math.inf], share)
            case.gap += 1e-6
            assert_lists_each_needed_route(case, marked=True)


def assert_lists_each_needed_route(case, marked):
    signature = marked * 12345678901 * (case.rng.random(len(case.costs)) < 0.3)

    def key(route):
        return frozenset(route), signature[links(case.network, route)].sum()

    def cost(route):
        return case.costs[links(case.network, route)].sum()

    rivals = {}
    for walk, reduced in case.walks.items():
        if len(set(walk)) == len(walk) and reduced < math.inf:
            rivals.setdefault(key(walk), []).append(walk)
    pool = case.pricer.enumerate(case.prices, case.gap, case.costs, signature, 10**4, math.inf)
    listed = {key(route): route for route in pool}
    assert len(listed) == len(pool)
    assert all(route in rivals[k] and case.walks[route] <= case.gap for k, route in listed.items())
    for k, routes in rivals.items():
        least = min(map(cost, routes))
        if all(case.walks[route] <= case.gap for route in routes if cost(route) == least):
            assert cost(listed[k]) == least


def test_a_cap_gives_no_list_rather_than_a_short_one():
    case = max((Case(seed, False, 0, 0) for seed in range(10)), key=lambda one: len(one.walks))
    arguments = case.prices, 1000.0, case.costs, np.zeros(len(case.costs), np.int64)
    full = case.pricer.enumerate(*arguments, 10**4, math.inf)
    assert len(full) > 10
    for limit in range(1, 3 * len(full)):
        listed = case.pricer.enumerate(*arguments, limit, math.inf)
        assert listed is None or list(listed) == list(full)
    case.pricer.price(case.prices, 0)
    assert case.pricer.fix(case.prices, 1000.0, 0) is None


def test_growing_neighbourhoods_forbids_the_cycles_shown_and_no_real_route():
    grown = 0
    for seed in range(20):
        case = Case(seed, False, 0, 0)
        cyclic = Ragged.of(walk for walk in case.walks if len(set(walk)) < len(walk))
        assert case.pricer.allows(Ragged.of(case.walks)).all()
        grown += case.pricer.tighten(cyclic, np.ones(len(cyclic)))
        assert not case.pricer.allows(cyclic).any()
        elementary = [cost for walk, cost in case.walks.items() if len(set(walk)) == len(walk)]
        assert case.pricer.price(case.prices, 2).least == pytest.approx(min(0, *elementary))
    assert grown


def test_the_dominance_tests_compile_to_vector_instructions():
    @numba.njit
    def both(costs, memories, start):
        return at_most(costs, 0, start, 0.5) & disjoint(memories, 0, start, 5)

    rng = np.random.default_rng(0)
    costs, memories = rng.random((1, 64), np.float32), rng.integers(0, 8, (1, 64), np.int32)
    expected = ((costs <= 0.5) & (memories & 5 == 0))[0, 7:39]
    assert both(costs, memories, 7) == sum(1 << k for k in np.flatnonzero(expected).tolist())
    assembly = both.inspect_asm(both.signatures[0])
    assert re.search(r"cmp\w*ps|fcmge\s+v", assembly)  # x86, or Arm
