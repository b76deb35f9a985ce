"""Simulated annealing over a roster, with self-adjusting prices on what breaks a limit."""

import math
from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Ints
from cvrp_pyomo.kernels.heuristic.annealing import (
    ASKED_PER_ITERATION,
    FIRST_STRICTNESS,
    PERIOD,
    Run,
    adjust,
    is_allowed,
    price_factor,
    write_tour,
)
from cvrp_pyomo.kernels.heuristic.fleet.garage import Garage, Rulebook
from cvrp_pyomo.kernels.heuristic.fleet.recreate import recreate
from cvrp_pyomo.kernels.heuristic.fleet.roster import Roster, count_routes, drive, is_served, settle
from cvrp_pyomo.kernels.heuristic.fleet.ruin import ruin
from cvrp_pyomo.kernels.heuristic.plan import Change, copy_touched, route_cost
from cvrp_pyomo.kernels.heuristic.rng import uniform
from cvrp_pyomo.kernels.heuristic.strain import BITS
from cvrp_pyomo.kernels.jit import kernel, leaf

SETTLING_CHANCE = 0.15  # such an iteration is never given up early, and ends with the best types
_AMPLE = 1e300
_UNBENDING = 1e13  # times the first prices, in a strict run


class Workspace(NamedTuple):
    current: Roster
    trial: Roster
    change: Change
    tour: Ints
    kinds: Ints
    """These two hold the best feasible solution."""


@kernel
def anneal(garage: Garage, book: Rulebook | None, run: Run, space: Workspace) -> float:
    """Returns the best feasible cost, or infinity."""
    trial, change, forbidden = space.trial, space.change, garage.common.forbidden
    cheapest = forbidden if run.is_strict else 1e-3 * run.price
    temperature, price, rows = run.first_temperature, max(run.price, cheapest), run.rows
    cooling = (run.last_temperature / temperature) ** (1.0 / max(run.iterations, 1))
    best, cost, fine = math.inf, math.inf, 0.0
    overload = fitting = drought = iteration = spent = 0
    if book is not None:
        _set_prices(book, _UNBENDING if run.is_strict else FIRST_STRICTNESS)
    _measure_anew(garage, book, space, rows)
    while spent <= run.iterations and not run.stop[0] and not best <= min(run.target, _AMPLE):
        threshold = cost + price * overload + fine - temperature * math.log(uniform(change.rng))
        if iteration == 0:  # complete the start, with no overload that can be avoided
            count = run.missing
            complete, rows = recreate(
                garage, book, trial, change, (count, rows, forbidden, math.inf)
            )
        else:
            complete, rows, count = _change(garage, book, space, rows, price, threshold)
        accepted = False
        if complete:
            new_cost, new_overload, new_fine = _measure(garage, book, trial, rows)
            lacking = count_routes(garage, trial, rows)
            if new_cost < best and not (new_overload or new_fine or lacking):
                best = _note(space, rows, forbidden, new_cost, best)
            new_cost += lacking * forbidden
            accepted = new_cost + price * new_overload + new_fine <= threshold
            if accepted:
                cost, overload, fine = new_cost, new_overload, new_fine
        _conclude(garage, book, space, rows, count, accepted)

        fitting, steps = fitting + (overload == 0), 1
        if iteration % PERIOD == PERIOD - 1:
            drought = 0 if fitting else drought + 1
            price *= price_factor(fitting / PERIOD, drought, best < math.inf)
            price, fitting = min(max(price, cheapest), forbidden), 0
        if book is not None:
            if not run.is_strict and _steer(book, space.current, rows, iteration, best < math.inf):
                fine = _measure_anew(garage, book, space, rows)
            asked = book.common.judge.asked
            steps, asked[0] = 1 + asked[0] // ASKED_PER_ITERATION, asked[0] % ASKED_PER_ITERATION
        temperature, iteration, spent = temperature * cooling**steps, iteration + 1, spent + steps
    return best


@leaf
def _change(
    garage: Garage, book: Rulebook | None, space: Workspace, rows: int, price: float, most: float
) -> tuple[bool, int, int]:
    """Returns whether the trial was completed, the rows, and how many clients were removed."""
    trial, change, budget, cheap = space.trial, space.change, _AMPLE, 1.0
    count = ruin(garage, book, trial, change, rows)
    settles = len(trial.used) > 1 and uniform(change.rng) < SETTLING_CHANCE
    if settles:  # an overload may be what a larger type is waiting for
        cheap = min(1.0, 2 * uniform(change.rng)) ** 3
    else:
        cost, overload, fine = _measure(garage, book, trial, rows)
        budget = min(_AMPLE, most - cost - price * overload - fine)
        for k in range(count * garage.has_choices):
            penalty = garage.penalty[change.removed[k]]
            budget += penalty if penalty < math.inf else 0.0
    if book is not None:
        budget = _AMPLE if book.common.mends else budget
    complete, rows = recreate(garage, book, trial, change, (count, rows, cheap * price, budget))
    if complete and settles:
        settle(garage, book, trial, change, rows, price)
    return complete, rows, count


@leaf
def _measure(
    garage: Garage, book: Rulebook | None, roster: Roster, rows: int
) -> tuple[float, int, float]:
    """The cost with the penalties, the overload and the fines."""
    plan, cost, overload, fine = roster.plan, 0.0, 0, 0.0
    for route in range(rows):
        cost += route_cost(plan, route)
        overload += max(plan.load[route] - garage.capacity[roster.kind[route]], 0)
        if book is not None:
            fine += plan.strain.fine[route]
    for client in range(1, len(garage.rival) * garage.has_choices):
        is_first = garage.rival[client] >= client  # a ring steps down, but for one place
        if is_first and garage.penalty[client] < math.inf and not is_served(garage, plan, client):
            cost += garage.penalty[client]
    return cost, overload, fine


@leaf
def _note(space: Workspace, rows: int, forbidden: float, cost: float, best: float) -> float:
    if not is_allowed(space.trial.plan, rows, forbidden):
        return best
    write_tour(space.trial.plan, rows, space.tour)
    for route in range(rows):
        space.kinds[route] = space.trial.kind[route]
    return cost


@leaf
def _conclude(
    garage: Garage, book: Rulebook | None, space: Workspace, rows: int, count: int, accepted: bool
) -> None:
    """Makes the trial and the current roster equal again."""
    source, target = (space.trial, space.current) if accepted else (space.current, space.trial)
    copy_touched(book, source.plan, target.plan, space.change.touched, rows)
    for route in range(rows):
        target.kind[route] = source.kind[route]
    for k in range(count):
        client = first = int(np.int64(space.change.removed[k]))
        for _ in range(len(garage.rival)):
            target.plan.route_of[client] = source.plan.route_of[client]
            client = garage.rival[client]
            if client == first:
                break


@leaf
def _steer(book: Rulebook, roster: Roster, rows: int, iteration: int, has_solution: bool) -> bool:
    """Adjusts the price of each track of each type. Tells whether fines have to be set anew."""
    is_fined, strain = False, roster.plan.strain
    for kind in range(len(book.price)):
        broken = 0
        for route in range(rows):
            broken |= strain.broken[route] * (roster.kind[route] == kind)
        for r in range(book.price.shape[1] * (broken != 0)):
            book.offences[kind, r] += broken >> r % BITS & 1
        is_fined |= broken != 0
    if iteration == 0:
        _set_prices(book, 1.0)
    elif iteration % PERIOD == PERIOD - 1:
        for kind in range(len(book.price)):
            adjust(book.price[kind], book.first_price[kind], book.offences[kind], has_solution)
    return is_fined and (iteration == 0 or iteration % PERIOD == PERIOD - 1)


@leaf
def _set_prices(book: Rulebook, strictness: float) -> None:
    for kind in range(len(book.price)):
        for r in range(book.price.shape[1]):
            book.price[kind, r], book.offences[kind, r] = strictness * book.first_price[kind, r], 0


@leaf
def _measure_anew(garage: Garage, book: Rulebook | None, space: Workspace, rows: int) -> float:
    """The legs, loads and levels of both rosters. Returns the fines."""
    for roster in (space.current, space.trial):
        for route in range(rows):
            drive(garage, book, roster, route, roster.kind[route], 0.0)
    return _measure(garage, book, space.current, rows)[2]
