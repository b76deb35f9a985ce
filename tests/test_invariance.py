"""Changes of form that must leave the optimum, or a file's meaning, as it is."""

from dataclasses import replace
from decimal import Decimal
from functools import cache

import numpy as np
import pytest

import cvrp_pyomo as cvrp

CLIENTS = 9
NAMES = ["Depot", "=A1", "-5", "@x;+y", 'a "b", c', "007", "7", "Łódź\nsouth", "'=A1", "depot"]

pytestmark = pytest.mark.parametrize("seed", range(4))


@cache
def sample(seed):
    """Odd seeds are asymmetric, and from 2 the number of routes is fixed."""
    random = np.random.default_rng(seed)
    matrix = random.integers(1, 100, (CLIENTS + 1, CLIENTS + 1))
    return cvrp.Instance(
        demands=[0, *random.integers(0, 8, CLIENTS)],
        capacity=14,
        matrix=matrix if seed % 2 else matrix + matrix.T,
        fleet=cvrp.Fleet("exactly", 4) if seed >= 2 else cvrp.Fleet(),
        ids=range(1, CLIENTS + 2),
    )


@cache
def solved(instance):
    result = cvrp.solve(instance)
    assert result.status == "optimal"
    assert cvrp.check(instance, result.routes, result.cost).ok
    return result


def test_the_order_of_the_clients_does_not_matter(seed):
    base = sample(seed)
    order = [0, *np.random.default_rng(seed).permutation(CLIENTS) + 1]
    mixed = replace(base, demands=base.demands[order], matrix=base.costs[np.ix_(order, order)])
    assert solved(mixed).cost == solved(base).cost


@pytest.mark.parametrize("factor", [1e-6, 0.37, 1e3, 1e9, 1e30, 1e95])
def test_the_optimum_scales_with_the_costs(seed, factor):
    base = sample(seed)
    scaled = replace(base, matrix=base.costs * factor)
    for result in solved(scaled), cvrp.solve(scaled, tuning={"heuristic": False}):
        assert result.cost / factor == pytest.approx(solved(base).cost, rel=1e-9)


def test_an_upper_bound_at_the_optimum_admits_it(seed):
    """Such a cost, divided by the step of 0.1, often falls short of a whole number."""
    base = sample(seed)
    for extra in range(8):
        costly = replace(base, matrix=base.costs / 10 + 300_000 + extra / 10)
        best = round(solved(costly).cost, 1)
        result = cvrp.solve(costly, upper_bound=best, tuning={"heuristic": False})
        assert result.cost == pytest.approx(best, abs=1e-6)


def test_a_type_with_no_real_limit_leaves_the_others_theirs(seed):
    base = replace(sample(seed), fleet=cvrp.Fleet(), demands=sample(seed).demands * 0.504)
    van = cvrp.VehicleType("van", 7)
    truck = cvrp.VehicleType("truck", 1e15, fixed_cost=1e4)
    assert solved(base.replace(vehicles=[van, truck])).cost == solved(base.replace(capacity=7)).cost


@pytest.mark.parametrize(
    ("factor", "spare"), [("0.1", 0), ("0.000037", 0), ("7e10", 0), ("7e10", 7 * 10**10 - 1)]
)
def test_the_unit_of_demand_does_not_matter(seed, factor, spare):
    """Spare room just short of a unit lets nothing more in, and leaves no common divisor."""
    base, unit = sample(seed), Decimal(factor)
    demands = [demand * unit for demand in base.demands.tolist()]
    scaled = replace(base, demands=demands, capacity=base.capacity * unit + spare)
    assert solved(scaled).cost == solved(base).cost


def test_an_instance_reads_back(seed, tmp_path):
    base = sample(seed)
    instance = replace(base, matrix=base.costs / 7, demands=base.demands / 8)
    cvrp.write_instance(instance, tmp_path / "copy.vrp")
    copy = cvrp.read(tmp_path / "copy.vrp")
    for field in ("name", "ids", "fleet", "capacity", "demand_unit", "demands", "costs"):
        assert np.array_equal(getattr(copy, field), getattr(instance, field)), field


@pytest.mark.parametrize("suffix", [".sol", ".json", ".csv"])
def test_a_solution_reads_back(seed, tmp_path, suffix):
    random, path = np.random.default_rng(seed), tmp_path / f"plan{suffix}"
    routes = [part.tolist() for part in np.array_split(random.permutation(CLIENTS) + 1, seed + 1)]
    cost = Decimal("12.50")
    for instance in (None, sample(seed), replace(sample(seed), ids=NAMES)):
        cvrp.write_solution(path, routes, cost, instance)
        for known in (None, instance):
            copy = cvrp.read_solution(path, known)
            assert (copy.routes, str(copy.cost)) == (routes, "None" if "csv" in suffix else "12.50")
