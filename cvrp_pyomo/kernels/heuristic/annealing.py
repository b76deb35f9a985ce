"""Simulated annealing over ruin and recreate, with a self-adjusting price on overloads."""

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


class Run(NamedTuple):
    iterations: int
    first_temperature: float
    last_temperature: float
    price: float  # of one unit of overload, at the start
    target: float
    missing: int  # the first so many of `change.removed` are not in the plan at the start
    rows: int  # of the plan at the start
    stop: Words


@kernel
def anneal(
    land: Landscape, run: Run, plans: tuple[Plan, Plan], change: Change, pool: RoutePool, tour: Ints
) -> float:
    """From two equal plans. Returns the best feasible cost, or infinity; `tour` is its solution."""
    current, trial = plans
    temperature, price, rows = run.first_temperature, run.price, run.rows
    cooling = (run.last_temperature / temperature) ** (1.0 / max(run.iterations, 1))
    best = cost = math.inf
    overload = used = feasible_iterations = drought = 0
    for iteration in range(run.iterations + 1):
        if iteration == 0:  # complete the start, with no overload that can be avoided
            count, threshold, budget, fine = run.missing, math.inf, math.inf, land.forbidden
        else:
            count, delta = ruin(land, trial, change, used)
            threshold = cost + price * overload - temperature * math.log(uniform(change.rng))
            budget, fine = threshold - cost - delta, price
        complete, rows = recreate(land, trial, change, count, rows, fine, budget)

        accepted = False
        if complete:
            new_cost, new_overload, new_used = _measure(trial, rows, land.capacity)
            accepted = new_cost + price * new_overload <= threshold
            fresh = new_overload == 0 and (new_cost != cost or overload > 0)
            good = new_cost < best + POOL_MARGIN * temperature
            if fresh and good and _is_allowed(trial, rows, land.forbidden):
                remember(pool, trial, rows, new_cost)
                if new_cost < best:
                    best = new_cost
                    _write_tour(trial, rows, tour)
        if accepted:
            cost, overload, used = new_cost, new_overload, new_used
            copy_touched(trial, current, change.touched, rows)
        else:
            copy_touched(current, trial, change.touched, rows)

        if run.stop[0] or (best <= run.target and best < math.inf):
            break
        temperature *= cooling
        feasible_iterations += overload == 0
        if iteration % PERIOD == PERIOD - 1:
            drought = 0 if feasible_iterations else drought + 1
            price *= _price_factor(feasible_iterations / PERIOD, drought, best < math.inf)
            price = min(max(price, 1e-3 * run.price), land.forbidden)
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
