"""Families on problems with vehicle types, depots, optional stops and alternatives."""

import math
from collections import Counter
from itertools import combinations, permutations, product
from random import Random

import pytest
from mixed import random_mixed
from terse import solve
from truth import assert_agrees, low_limits

from cvrp_pyomo import (
    ConstraintFamily,
    Fleet,
    InputError,
    Instance,
    PluginError,
    build_model,
    check,
    generate,
    verify,
)
from cvrp_pyomo.extend import RoundedCapacity
from cvrp_pyomo.solving.drivers import vehicles_of
from cvrp_pyomo.validity.cases import mixed_instance
from cvrp_pyomo.validity.solutions import Solutions, plans_of

FEW = {"clients": 4, "instances": 9}
FURTHER = [
    "framed_capacity",
    "strengthened_comb",
    "multistar",
    "partial_multistar",
    "extended_hypotour",
]


class Entered(ConstraintFamily):
    def rule(self, m, clients):
        return m.cut(clients) >= 2

    def indices(self, m):
        return [s for size in m.clients for s in combinations(m.clients, size)]


class EveryCapacityRow(RoundedCapacity):
    indices = Entered.indices


def is_witness(example):
    return check(example.instance, example.routes, vehicles=example.vehicles).feasible


def test_the_list_holds_all_that_the_checker_accepts_and_nothing_twice():
    def links(m, routes, vehicles):
        turned = [r if m.directed else min(r, r[::-1]) for r in routes]
        return frozenset(zip(map(tuple, turned), vehicles, strict=True))

    for seed in range(24):
        m = build_model(instance := mixed_instance(3, seed % 3 > 0, str(seed)))
        feasible = Solutions.of(plans_of(m))
        plans = map(feasible.plan, range(len(feasible.members)))
        listed = [links(m, plan, vehicles_of(instance, plan)) for plan in plans]
        expected = set()
        for order in (one for size in range(4) for one in permutations([1, 2, 3], size)):
            for labels in product(range(3), repeat=len(order)):
                pairs = list(zip(order, labels, strict=True))
                routes = [[i for i, own in pairs if own == k] for k in set(labels)]
                for types in product(range(1, len(instance.types) + 1), repeat=len(routes)):
                    if check(instance, routes, vehicles=types).feasible:
                        expected.add(links(m, routes, types))
        assert len(listed) == len(expected) and set(listed) == expected, seed


def test_a_wrong_promise_is_caught_with_a_witness():
    class Rash(Entered):
        holds_with_optional_stops = True

    outcome = verify(Rash, **FEW)
    assert not outcome.passed and is_witness(outcome.counterexample)
    assert "to serve: 1 or none" in str(outcome) and "promise" in outcome.notes[-1]


def test_without_a_promise_the_test_is_made_on_request():
    outcome = verify(Entered, **FEW)
    assert outcome.passed and outcome.optional_rows is None and "is left out" in str(outcome)
    assert is_witness(verify(Entered, optional_stops=True, **FEW).counterexample)


def test_a_promise_that_met_no_row_does_not_pass():
    class Shy(Entered):
        holds_with_optional_stops = True

        def indices(self, m):
            return [] if m.instance.has_choices else super().indices(m)

    outcome = verify(Shy, **FEW)
    assert not outcome.passed and "no row with optional stops" in str(outcome)


def test_a_fault_that_needs_types_is_caught():
    class FirstType(Entered):
        def rule(self, m, clients):
            needed = -(-m.demand(clients) // m.instance.kinds[0].instance.capacity)
            return m.cut(clients) >= 2 * needed

    example = verify(FirstType, **FEW).counterexample
    assert len(example.instance.types) == 2 and is_witness(example) and "type:  " in str(example)
    assert verify(FirstType, fleets=False, **FEW).passed


def test_a_rule_with_untyped_links_is_told_what_to_write():
    class Direct(ConstraintFamily):
        def rule(self, m, i):
            return m.x[0, i] <= 2

        def indices(self, m):
            return m.clients

    outcome = verify(Direct, **FEW)
    assert outcome.passed and "cannot be used with vehicle types" in outcome.notes[0]
    assert "`m.edge(i, j)`" in outcome.notes[0]
    with pytest.raises(PluginError, match=r"a link is `m.x\[t, i, j\]`"):
        verify(Direct, optional_stops=True, **FEW)


def test_every_capacity_row_holds_on_given_instances_with_all_rules():
    optional = 0
    for seed in range(40):
        problem = random_mixed(seed, (3, 5), own=0)
        if problem.optimum() == math.inf:
            with pytest.raises(InputError, match="no solution"):
                verify(EveryCapacityRow, instance=problem.instance())
        else:
            outcome = verify(EveryCapacityRow, instance=problem.instance())
            assert outcome.passed and outcome.instances == 1, (seed, str(outcome))
            optional += bool(outcome.optional_rows)
    assert optional >= 10


@pytest.mark.parametrize("demands", [[9, 9, 9], [9, 3, 3, 0], [4, 4, 1, 1], [0, 0], [3, 2, 2, 2]])
def test_capacity_rows_with_stops_that_are_too_heavy_or_weigh_nothing(demands):
    places = [(i, i * i) for i in range(len(demands) + 1)]
    penalties = [None, *[50] * len(demands)]
    instance = Instance(demands=[0, *demands], capacity=4, coordinates=places, penalties=penalties)
    assert (outcome := verify(EveryCapacityRow, instance=instance)).passed, str(outcome)


def test_a_given_instance_may_be_a_file_but_not_large(instances):
    assert verify(Entered, instance=instances / "tiny-n9.vrp").passed
    with pytest.raises(InputError, match="1 to 8 clients"):
        verify(Entered, instance=generate(9))


@pytest.mark.parametrize("name", ["no_lone_client", "multistar", "strengthened_comb"])
def test_families_that_are_left_out_would_be_wrong(name):
    assert is_witness(verify(name, instances=15, optional_stops=True).counterexample)


def test_solves_with_every_family_agree_with_brute_force(caplog):
    fired = Counter()
    for seed in range(90):
        rng, problem = Random(seed), random_mixed(seed, (7, 9), own=0)
        if seed % 3:
            problem.choices = [((i,), math.inf) for i in range(1, problem.base.n + 1)]
        if seed % 2:
            amounts, _, most = problem.base.loads[0]
            problem.base.fleet = Fleet("at_most", max(2, -(-sum(amounts) // most)))
        tuning = low_limits(rng) | {"lone_client_cuts": True, "rank_one_cuts": False}
        caplog.clear()
        instance = problem.instance()
        result = solve(instance, families=FURTHER, columns="q_routes", tuning=tuning)
        assert_agrees(result, problem.optimum())
        if instance.has_choices:
            assert "multistar is left out" in caplog.text
            assert {*FURTHER, "no_lone_client"}.isdisjoint(result.families)
        fired.update({name: one.found for name, one in result.families.items()})
    assert {*FURTHER, "no_lone_client"} <= fired.keys()
    assert fired["partial_multistar"] and fired["strengthened_comb"]
