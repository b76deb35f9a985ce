"""Simulated annealing over ruin and recreate, with a self-adjusting price on overloads."""

from __future__ import annotations

import math
from typing import NamedTuple

from cvrp_pyomo.common.arrays import Ints, Words
from cvrp_pyomo.kernels.heuristic.landscape import Landscape
from cvrp_pyomo.kernels.heuristic.plan import Change, Plan, copy_touched, route_cost
from cvrp_pyomo.kernels.heuristic.recreate import recreate
from cvrp_pyomo.kernels.heuristic.rng import uniform
from cvrp_pyomo.kernels.heuristic.route_pool import RoutePool, remember
from cvrp_pyomo.kernels.heuristic.ruin import ruin
from cvrp_pyomo.kernels.jit import kernel, leaf

PERIOD = 64  # iterations between two adjustments of the price
FEASIBLE_SHARE = 0.55  # the price steers towards this share of iterations with no overload
PRICE_GAIN = 0.15
POOL_MARGIN = 10.0  # temperatures above the best cost, within which routes are remembered


class Schedule(NamedTuple):
    iterations: int
    first_temperature: float
    last_temperature: float
    price: float  # of one unit of overload, at the start
    target: float


@kernel
def anneal(
    land: Landscape,
    schedule: Schedule,
    current: Plan,
    trial: Plan,
    change: Change,
    missing: int,
    rows: int,
    pool: RoutePool,
    best_tour: Ints,
    rng: Words,
    stop: Words,
) -> float:
    """Returns the best feasible cost, or infinity, and leaves that solution in `best_tour`.

    The two plans start equal, in their first `rows` rows, and lack the first `missing` clients
    of `change.removed`.
    """
    temperature, price = schedule.first_temperature, schedule.price
    cooling = (schedule.last_temperature / temperature) ** (1.0 / max(schedule.iterations, 1))
    best = cost = math.inf
    overload = used = feasible_iterations = drought = 0
    for iteration in range(schedule.iterations + 1):
        if iteration == 0:  # complete the start, with no overload that can be avoided
            count, threshold, budget, fine = missing, math.inf, math.inf, land.forbidden
        else:
            count, delta = ruin(land, trial, change, used, rng)
            threshold = cost + price * overload - temperature * math.log(uniform(rng))
            budget, fine = threshold - cost - delta, price
        complete, rows = recreate(land, trial, change, count, rows, fine, budget, rng)

        accepted = False
        if complete:
            new_cost, new_overload, new_used = _measure(trial, rows, land.capacity)
            accepted = new_cost + price * new_overload <= threshold
            if (
                new_overload == 0
                and (new_cost != cost or overload > 0)
                and new_cost < best + POOL_MARGIN * temperature
                and _is_allowed(trial, rows, land.forbidden)
            ):
                remember(pool, trial, rows, new_cost)
                if new_cost < best:
                    best = new_cost
                    _write_tour(trial, rows, best_tour)
            if accepted:
                cost, overload, used = new_cost, new_overload, new_used
        if accepted:
            copy_touched(trial, current, change.touched, rows)
        else:
            copy_touched(current, trial, change.touched, rows)

        if stop[0] or (best <= schedule.target and best < math.inf):
            break
        temperature *= cooling
        feasible_iterations += overload == 0
        if iteration % PERIOD == PERIOD - 1:
            drought = 0 if feasible_iterations else drought + 1
            price *= _price_factor(feasible_iterations / PERIOD, drought, best < math.inf)
            price = min(max(price, 1e-3 * schedule.price), land.forbidden)
            feasible_iterations = 0
    return best


@leaf
def _price_factor(feasible_share: float, drought: int, has_solution: bool) -> float:
    """Periods in a row with nothing feasible speed the rise: it may have many digits to go."""
    urgency = max(drought - 30, 0) if has_solution else drought
    return math.exp(PRICE_GAIN * (FEASIBLE_SHARE - feasible_share) + 0.02 * min(urgency, 50))


@leaf
def _measure(plan: Plan, rows: int, capacity: int) -> tuple[float, int, int]:
    """Cost, overload and routes in use, summed afresh so that huge costs leave no residue."""
    cost, overload, used = 0.0, 0, 0
    for route in range(rows):
        cost += route_cost(plan, route)
        overload += max(plan.load[route] - capacity, 0)
        used += plan.size[route] > 0
    return cost, overload, used


@leaf
def _is_allowed(plan: Plan, rows: int, forbidden: float) -> bool:
    for route in range(rows):
        for p in range(plan.size[route] + 1):
            if plan.legs[route, p] >= forbidden:
                return False
    return True


@leaf
def _write_tour(plan: Plan, rows: int, tour: Ints) -> None:
    """All routes one after another, each ended by a zero, and then only zeros."""
    end = 0
    for route in range(rows):
        for p in range(1, plan.size[route] + 2):
            tour[end] = plan.stops[route, p]
            end += 1
    for p in range(end, len(tour)):
        tour[p] = 0
