"""Recreate: serve each removed choice where it costs least, or pay its penalty."""

import math

import numpy as np

from cvrp_pyomo.kernels.heuristic.fleet.garage import Garage, Rulebook, land_of, rules_for
from cvrp_pyomo.kernels.heuristic.fleet.roster import Roster, count_routes, is_served
from cvrp_pyomo.kernels.heuristic.judge import refuses
from cvrp_pyomo.kernels.heuristic.plan import Change
from cvrp_pyomo.kernels.heuristic.recreate import BLINK_CHANCE, Task, insert, order
from cvrp_pyomo.kernels.heuristic.rng import below, uniform
from cvrp_pyomo.kernels.heuristic.strain import fine_with, refresh
from cvrp_pyomo.kernels.jit import inlined, leaf

OPENING_CHANCE = 0.06  # that the first client opens a route of a random type, whatever it costs
BOLD_CHANCE = 0.3  # that some optional clients are served whatever it costs: others may follow
_ANY = -1

Offer = tuple[int, int, int, float]
"""A client, a row or the number of rows, a type, and the price of an overload."""
Spot = tuple[float, int, int, int, int]
"""The cost, client, row, type and leg of an insertion. The row is -1 if there is none."""


@leaf
def recreate(
    garage: Garage, book: Rulebook | None, roster: Roster, change: Change, task: Task
) -> tuple[bool, int]:
    """The budget is for these clients alone. Returns whether it was enough, and the rows."""
    (count, rows, price, budget), plan, rng = task, roster.plan, change.rng
    order(change.removed, count, garage.common.priority, rng)
    lacking, to_come = count_routes(garage, roster, rows), 0.0
    for k in range(count):
        to_come += _least(garage, change.removed[k])
    is_free = budget < math.inf
    opens = below(rng, len(roster.used)) if is_free and uniform(rng) < OPENING_CHANCE else _ANY
    bold = below(rng, count + 1) if is_free and uniform(rng) < BOLD_CHANCE else 0
    for k in range(count):
        first = int(np.int64(change.removed[k]))
        to_come -= _least(garage, first)
        if garage.has_choices and is_served(garage, plan, first):
            continue
        penalty = math.inf if k < bold or lacking > 0 else garage.penalty[first]
        wanted = _wanted(garage, roster) if lacking > 0 else opens if k == 0 else _ANY
        offer, limit = (first, rows, wanted, price), min(budget - to_come, penalty)
        spot = _best_spot(garage, book, roster, change, offer, limit, lacking > 0 or wanted >= 0)
        if spot[2] < 0 and garage.penalty[first] >= budget - to_come:
            return False, rows
        budget -= spot[0] if spot[2] >= 0 else garage.penalty[first]
        if spot[2] >= 0:
            _place(garage, book, roster, change, spot)
            if plan.size[spot[2]] == 1:
                rows = max(rows, spot[2] + 1)
                lacking = count_routes(garage, roster, rows)
    return True, rows


@inlined
def _least(garage: Garage, client: int) -> float:
    return float(min(garage.common.least_detour[client], garage.penalty[client]))


@leaf
def _wanted(garage: Garage, roster: Roster) -> int:
    for kind in range(len(roster.used)):
        if roster.used[kind] < garage.fewest[kind]:
            return kind
    return _ANY


@leaf
def _place(
    garage: Garage, book: Rulebook | None, roster: Roster, change: Change, spot: Spot
) -> None:
    (_, client, route, kind, place), plan = spot, roster.plan
    roster.kind[route], change.touched[route] = kind, True
    insert(land_of(garage, kind, 0), plan, client, route, place)
    if book is not None:
        rules = rules_for(book, kind, plan.strain)
        refresh(rules, plan.strain, route, plan.stops[route], plan.size[route], place + 1)


@leaf
def _best_spot(
    garage: Garage,
    book: Rulebook | None,
    roster: Roster,
    change: Change,
    offer: Offer,
    limit: float,
    opens: bool,
) -> Spot:
    """For any of a client's alternatives. With `opens`, on a new route if that can be had."""
    (first, rows, wanted, price), plan, spare = offer, roster.plan, 0
    while spare < rows and plan.size[spare] > 0:
        spare += 1
    spot, client = (limit, first, -1, 0, 0), first
    for _ in range(len(garage.rival)):
        for kind in range(len(roster.used) * (spare < garage.common.most_routes)):
            if roster.used[kind] < garage.most[kind] and (wanted < 0 or wanted == kind):
                spot = _within(garage, book, roster, change, (client, spare, kind, price), spot)
        # The ruined routes come first: after them, the fine alone rules out most that are full.
        for untouched in range(0 if opens and spot[2] == spare else 2):
            for route in range(rows):
                if plan.size[route] > 0 and change.touched[route] != untouched:
                    own = client, route, roster.kind[route], price
                    spot = _within(garage, book, roster, change, own, spot)
        client = garage.rival[client]
        if client == first:
            break
    return spot


@inlined
def _within(
    garage: Garage, book: Rulebook | None, roster: Roster, change: Change, offer: Offer, spot: Spot
) -> Spot:
    (client, route, kind, price), plan = offer, roster.plan
    best, place = spot[0], -1
    demand, size = garage.demand[kind, client], plan.size[route]
    base = price * max(0, min(plan.load[route] + demand - garage.capacity[kind], demand))
    if book is not None:
        base -= plan.strain.fine[route]
    if base + garage.common.least_detour[client] >= best:
        return spot
    entering, leaving = garage.entering[kind, client], garage.leaving[kind, client]
    for p in range(size + 1):
        before, after = plan.stops[route, p], plan.stops[route, p + 1]
        cost = base + entering[before] + leaving[after] - plan.legs[route, p]
        if cost < best:
            if book is not None:
                rules = rules_for(book, kind, plan.strain)
                cost += fine_with(rules, plan.strain, before, client, after)
                if cost < best and rules.judge.address:
                    is_refused = refuses(rules.judge, plan.stops[route], size, client, p)
                    cost += is_refused * rules.price[-1] * (size + 1)
            if cost < best and (best == math.inf or uniform(change.rng) > BLINK_CHANCE):
                best, place = cost, p
    return spot if place < 0 else (best, client, route, kind, place)
