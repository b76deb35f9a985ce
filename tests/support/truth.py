"""Small random instances, and their optima by methods that share nothing with the solver."""

import math
import shutil
from importlib.util import find_spec
from itertools import pairwise
from random import Random

import numba
import numpy as np
import pytest

from cvrp_pyomo import Fleet, Instance, check

FORMULATIONS = ["p1", "p2", "dwm"]
KINDS = ["plane", "duplicates", "non-metric", "asymmetric", "real", "sparse"]


def solvers():
    def needs(name, present):
        return pytest.param(name, marks=pytest.mark.skipif(not present, reason=f"needs {name}"))

    return [
        "highs",
        needs("gurobi", find_spec("gurobipy")),
        needs("pyomo:cbc", shutil.which("cbc")),
    ]


def random_instance(seed, clients=(1, 8), kinds=KINDS):
    rng = Random(seed)
    n, kind = rng.randint(*clients), rng.choice(kinds)
    size = range(n + 1)
    grid = 3 if kind == "duplicates" else 100
    points = [(100 // grid * rng.randrange(grid), 100 // grid * rng.randrange(grid)) for _ in size]
    costs = np.array([[math.dist(p, q) for q in points] for p in points])
    if kind in ("non-metric", "asymmetric", "sparse"):
        costs = np.array([[rng.randint(1, 99) for _ in size] for _ in size], float)
    if kind == "sparse":
        costs[np.array([[rng.random() < 0.2 for _ in size] for _ in size])] = math.inf
    if kind != "asymmetric" and not (kind in ("sparse", "real") and seed % 2):
        costs = np.triu(costs, 1) + np.triu(costs, 1).T
    elif kind == "real":
        costs *= np.array([[1 + rng.random() / 2 for _ in size] for _ in size])
    costs = costs * 10.0 ** rng.choice([-6, 0, 0, 6]) if kind == "real" else np.rint(costs)

    zeros = rng.choice([0, 0, 0.3])
    demands = [0 if rng.random() < zeros else rng.randint(1, 12) for _ in range(n)]
    capacity = max(1, *demands, sum(demands) // rng.randint(1, 4) + rng.randint(0, 4))
    vehicles = max(1, -(-sum(demands) // capacity) + rng.choice([0, 0, 0, 1, 2]))
    fleet = rng.choice([Fleet(), Fleet("exactly", vehicles), Fleet("at_most", vehicles)])
    return Instance(demands=[0, *demands], capacity=capacity, matrix=costs, fleet=fleet)


def low_limits(rng):
    """Tuning under which each part of the engine runs on a few clients."""
    return {
        "heuristic": False,
        "neighbourhood": rng.choice([1, 2, 4]),
        "largest_neighbourhood": rng.choice([1, 3, 6]),
        "enumeration": rng.choice([0, 15, 60, 1000]),
        "pricing_work": rng.choice([3e5, 1000, 300]),
        "rollback": rng.choice([10, 10, 0.0001]),
        "tailing_off": rng.choice([0.03, 1.0]),
        "mip_finish": rng.choice([0, 0, 0, 500]),
        "long_routes": rng.choice([0, 0, 0, 1]),
        "strong_branching": rng.choice([1, 4, 30]),
        "exact_columns": rng.choice([3, 100]),
        "dense_rows": rng.choice([0, 1, 1]),
    }


def workers_for(seed):
    """Two for a part of the seeds, in each share of them."""
    return 2 if seed % 5 == 0 else 1


def optimum(instance, costs=None, counted=None, at_least=0, at_most=None):
    """By dynamic programming over client sets; infinite if there is no solution.

    `counted` is a 0/1 matrix of steps, whose total must lie between the two limits.
    """
    costs = np.array(instance.costs if costs is None else costs, float)
    counted = np.zeros(costs.shape, np.int64) if counted is None else counted.astype(np.int64)
    top = at_least if at_most is None else at_most + 1  # higher totals count as this one
    routes = _cheapest_routes(costs, counted, np.array(instance.demands), instance.capacity, top)
    fleet = instance.fleet
    by_number = _partitions(routes, min(instance.n, fleet.vehicles or instance.n))
    allowed = by_number[fleet.vehicles :] if fleet.rule == "exactly" else by_number
    return float(allowed[:, at_least : None if at_most is None else top].min(initial=math.inf))


@numba.njit(cache=True)
def _cheapest_routes(costs, counted, demands, capacity, top):
    n = len(demands) - 1
    paths = np.full((1 << n, n + 1, top + 1), np.inf)
    routes = np.full((1 << n, top + 1), np.inf)
    paths[0, 0, 0] = 0
    for clients in range(1 << n):
        load = 0
        for i in range(n):
            load += demands[i + 1] * (clients >> i & 1)
        for last in range(n + 1 if load <= capacity else 0):
            for total in range(top + 1):
                cost = paths[clients, last, total]
                for j in range(n + 1 if cost < np.inf else 0):
                    after = min(top, total + counted[last, j])
                    if j == 0 and last:
                        routes[clients, after] = min(routes[clients, after], cost + costs[last, 0])
                    elif j and not clients >> (j - 1) & 1:
                        more = clients | 1 << (j - 1)
                        paths[more, j, after] = min(paths[more, j, after], cost + costs[last, j])
    return routes


@numba.njit(cache=True)
def _partitions(routes, most):
    sets, totals = routes.shape
    best = np.full((sets, most + 1, totals), np.inf)
    best[0, 0, 0] = 0
    for served in range(sets - 1):
        rest = sets - 1 - served
        first = rest & -rest
        for number in range(most):
            for total in range(totals):
                cost, others = best[served, number, total], rest - first
                while cost < np.inf:
                    route = others + first
                    for added in range(totals):
                        after = min(totals - 1, total + added)
                        old = best[served + route, number + 1, after]
                        best[served + route, number + 1, after] = min(
                            old, cost + routes[route, added]
                        )
                    if others == 0:
                        break
                    others = (others - 1) & (rest - first)
    return best[sets - 1]


def solutions(instance):
    """Every feasible solution, with each route in both directions."""

    def plans(client):
        if client == 0:
            yield []
            return
        for plan in plans(client - 1):
            yield [*plan, [client]]
            for r, route in enumerate(plan):
                if instance.demands[[*route, client]].sum() <= instance.capacity:
                    for place in range(len(route) + 1):
                        longer = [*route[:place], client, *route[place:]]
                        yield [*plan[:r], longer, *plan[r + 1 :]]

    return [plan for plan in plans(instance.n) if check(instance, plan).feasible]


def steps(routes):
    return [step for route in routes for step in pairwise([0, *route, 0])]


def assert_agrees(result, best):
    if best == math.inf:
        assert result.status == "infeasible", result
        assert result.reason
    else:
        assert result.status == "optimal", result.reason
        assert result.cost == pytest.approx(best, rel=1e-7, abs=0 if best else 1e-12)
        assert result.lower_bound == result.cost
        assert check(result.instance, result.routes, vehicles=result.route_vehicles).feasible
        assert result.root_bound is None or result.root_bound <= best + 1e-6 * abs(best) + 1e-6
