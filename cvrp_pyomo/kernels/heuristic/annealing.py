"""Simulated annealing over ruin and recreate, with a self-adjusting price on overloads."""

import math
from typing import NamedTuple

from cvrp_pyomo.common.arrays import Floats, Ints, Words
from cvrp_pyomo.kernels.heuristic.landscape import Landscape
from cvrp_pyomo.kernels.heuristic.plan import Change, Plan, copy_touched, fine_anew, route_cost
from cvrp_pyomo.kernels.heuristic.recreate import recreate
from cvrp_pyomo.kernels.heuristic.rng import uniform
from cvrp_pyomo.kernels.heuristic.route_pool import RoutePool, remember
from cvrp_pyomo.kernels.heuristic.ruin import ruin
from cvrp_pyomo.kernels.heuristic.strain import BITS, Rules
from cvrp_pyomo.kernels.jit import kernel, leaf

PERIOD = 64  # iterations between two adjustments of the price
FEASIBLE_SHARE = 0.55  # the price steers towards this share of iterations with no overload
PRICE_GAIN = 0.15
KEPT_SHARE = 0.7  # and likewise, for each further resource
FIRST_STRICTNESS = 1e4
ASKED_PER_ITERATION = 4  # so many calls of a route's test count as one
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
    is_strict: bool = False  # no overload is worth its price; better where the fleet has room


class Workspace(NamedTuple):
    current: Plan
    trial: Plan  # equal to it between iterations
    change: Change
    pool: RoutePool
    tour: Ints  # the best feasible solution


@kernel
def anneal(land: Landscape, rules: Rules | None, run: Run, space: Workspace) -> float:
    """Returns the best feasible cost, or infinity."""
    current, trial, change = space.current, space.trial, space.change
    cheapest = land.forbidden if run.is_strict else 1e-3 * run.price
    temperature, price, rows = run.first_temperature, max(run.price, cheapest), run.rows
    cooling = (run.last_temperature / temperature) ** (1.0 / max(run.iterations, 1))
    best, cost, fine = math.inf, math.inf, 0.0
    overload = used = feasible_iterations = drought = iteration = spent = 0
    while spent <= run.iterations:
        if iteration == 0:  # complete the start, with no overload that can be avoided
            threshold, task = math.inf, (run.missing, rows, land.forbidden, math.inf)
            if rules is not None:
                _set_prices(rules, space, rows, FIRST_STRICTNESS)
        else:
            count, delta = ruin(land, rules, trial, change, used)
            threshold = cost + price * overload + fine - temperature * math.log(uniform(change.rng))
            task = count, rows, price, threshold - cost - delta
        complete, rows = recreate(land, rules, trial, change, task)

        accepted = False
        if complete:
            new_cost, new_overload, new_used, new_fine = _measure(rules, trial, rows, land.capacity)
            accepted = new_cost + price * new_overload + new_fine <= threshold
            fresh = new_overload + new_fine == 0 and (new_cost != cost or overload + fine > 0)
            if fresh and new_cost < best + POOL_MARGIN * temperature:
                best = _note(land, space, rows, new_cost, best)
        if accepted:
            cost, overload, used, fine = new_cost, new_overload, new_used, new_fine
            copy_touched(rules, trial, current, change.touched, rows)
        else:
            copy_touched(rules, current, trial, change.touched, rows)

        if run.stop[0] or (best <= run.target and best < math.inf):
            break
        temperature *= cooling
        feasible_iterations += overload == 0
        if rules is not None:
            fine, asked = _steer(rules, space, rows, iteration, best < math.inf)
            temperature, spent = temperature * cooling**asked, spent + asked
        if iteration % PERIOD == PERIOD - 1:
            drought = 0 if feasible_iterations else drought + 1
            price *= price_factor(feasible_iterations / PERIOD, drought, best < math.inf)
            price, feasible_iterations = min(max(price, cheapest), land.forbidden), 0
        iteration, spent = iteration + 1, spent + 1
    return best


@leaf
def _note(land: Landscape, space: Workspace, rows: int, cost: float, best: float) -> float:
    """Of a trial that is within all limits. Returns the best cost after it."""
    if not is_allowed(space.trial, rows, land.forbidden):
        return best
    if len(space.pool.key):
        remember(space.pool, space.trial, rows, cost)
    if cost < best:
        write_tour(space.trial, rows, space.tour)
    return min(cost, best)


@leaf
def _steer(
    rules: Rules, space: Workspace, rows: int, iteration: int, has_solution: bool
) -> tuple[float, int]:
    """Adjusts each resource's price. Returns the fine, and the iterations spent on asking."""
    fine, broken, strain = 0.0, 0, space.current.strain
    for route in range(rows):
        fine, broken = fine + strain.fine[route], broken | strain.broken[route]
    for r in range(len(rules.price)):
        rules.offences[r] += broken >> r % BITS & 1
    if iteration == 0:
        fine = _set_prices(rules, space, rows, 1.0)
    elif iteration % PERIOD == PERIOD - 1:
        adjust(rules.price, rules.first_price, rules.offences, has_solution)
        if fine:
            fine_anew(rules, space.trial, rows)
            fine = fine_anew(rules, space.current, rows)
    asked, rules.judge.asked[0] = divmod(rules.judge.asked[0], ASKED_PER_ITERATION)
    return fine, asked


@leaf
def adjust(prices: Floats, first: Floats, offences: Ints, has_solution: bool) -> None:
    """After a period, towards each resource being kept in the wanted share of iterations."""
    for r in range(len(prices)):
        kept = 1 - offences[r] / PERIOD
        urgency = 0.0 if kept > 0 else 0.05 if has_solution else 0.3
        price = prices[r] * math.exp(PRICE_GAIN * (KEPT_SHARE - kept) + urgency)
        prices[r], offences[r] = min(max(price, 0.01 * first[r]), 1e14 * first[r]), 0


@leaf
def _set_prices(rules: Rules, space: Workspace, rows: int, strictness: float) -> float:
    for r in range(len(rules.price)):
        rules.price[r], rules.offences[r] = strictness * rules.first_price[r], 0
    fine_anew(rules, space.trial, rows)
    return fine_anew(rules, space.current, rows)


@leaf
def price_factor(feasible_share: float, drought: int, has_solution: bool) -> float:
    """Periods in a row with nothing feasible speed the rise: it may have many digits to go."""
    urgency = max(drought - 30, 0) if has_solution else drought
    return math.exp(PRICE_GAIN * (FEASIBLE_SHARE - feasible_share) + 0.02 * min(urgency, 50))


@leaf
def _measure(
    rules: Rules | None, plan: Plan, rows: int, capacity: int
) -> tuple[float, int, int, float]:
    """Cost, overload, routes in use and fines, summed afresh so that nothing leaves a residue."""
    cost, overload, used, fine = 0.0, 0, 0, 0.0
    for route in range(rows):
        cost += route_cost(plan, route)
        overload += max(plan.load[route] - capacity, 0)
        used += plan.size[route] > 0
        if rules is not None:
            fine += plan.strain.fine[route]
    return cost, overload, used, fine


@leaf
def is_allowed(plan: Plan, rows: int, forbidden: float) -> bool:
    for route in range(rows):
        for p in range(plan.size[route] + 1):
            if plan.legs[route, p] >= forbidden:
                return False
    return True


@leaf
def write_tour(plan: Plan, rows: int, tour: Ints) -> None:
    """All routes one after another, each ended by a zero, and then only zeros."""
    end = 0
    for route in range(rows):
        for p in range(1, plan.size[route] + 2):
            tour[end] = plan.stops[route, p]
            end += 1
    for p in range(end, len(tour)):
        tour[p] = 0
