"""Pricing in a pool, and what a pool that shrinks hands on."""

import numpy as np
from terse import solve
from truth import assert_agrees, optimum, random_instance

from cvrp_pyomo.engine.master.pool import Pool


def test_a_smaller_pool_prices_as_one_that_counts_its_cuts_anew(monkeypatch):
    within, handed_on = Pool.within, []

    def checked(pool, prices, gap):
        for own_gap in (np.median(pool.reduced_costs(prices)) if len(pool) else gap, gap):
            smaller = within(pool, prices, own_gap)
            handed_on.append(smaller is not pool and bool(smaller._counts))
            fresh = Pool(pool._problem, smaller.columns, pool.families, 1)
            np.testing.assert_allclose(smaller.reduced_costs(prices), fresh.reduced_costs(prices))
        return smaller

    monkeypatch.setattr(Pool, "within", checked)
    for seed in range(60):
        instance = random_instance(seed, (12, 14))
        assert_agrees(solve(instance), optimum(instance))
    assert sum(handed_on) >= 3


def test_a_pool_with_a_core_gives_bounds_only_from_all_its_columns(monkeypatch):
    price, by_core = Pool.price, []

    def noted(pool, *arguments):
        found = price(pool, *arguments)
        by_core.append(found.total is None)
        return found

    monkeypatch.setattr(Pool, "price", noted)
    monkeypatch.setattr("cvrp_pyomo.engine.master.pool._WORTH_A_CORE", 5)
    tuning = {"heuristic": False, "exact_columns": 3}
    for seed in range(60):
        instance = random_instance(seed, (12, 14))
        assert_agrees(solve(instance, tuning=tuning), optimum(instance))
    assert sum(by_core) > 30
