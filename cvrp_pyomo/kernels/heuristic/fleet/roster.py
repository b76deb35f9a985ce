"""A plan whose routes have types, and the search for better types."""

from typing import NamedTuple

from cvrp_pyomo.common.arrays import Ints
from cvrp_pyomo.kernels.heuristic.fleet.garage import Garage, Rulebook, rules_for
from cvrp_pyomo.kernels.heuristic.plan import UNPLACED, Change, Plan
from cvrp_pyomo.kernels.heuristic.rng import below
from cvrp_pyomo.kernels.heuristic.strain import refresh
from cvrp_pyomo.kernels.jit import inlined, leaf


class Roster(NamedTuple):
    plan: Plan
    kind: Ints
    """By row."""
    used: Ints
    """By type, its routes that are not empty."""


@leaf
def drive(
    garage: Garage, book: Rulebook | None, roster: Roster, route: int, kind: int, price: float
) -> float:
    """Gives a route to a type. Returns what it then costs, with its fines."""
    plan, cost, load = roster.plan, 0.0, 0
    roster.kind[route] = kind
    for p in range(plan.size[route] + 1):
        stop = plan.stops[route, p + 1]
        leg = plan.legs[route, p] = garage.leaving[kind, plan.stops[route, p], stop]
        cost, load = cost + leg, load + garage.demand[kind, stop]
    plan.load[route] = load
    if book is not None:
        rules = rules_for(book, kind, plan.strain)
        refresh(rules, plan.strain, route, plan.stops[route], plan.size[route], 0)
        cost += plan.strain.fine[route]
    return float(cost + price * max(0, load - garage.capacity[kind]))


@leaf
def count_routes(garage: Garage, roster: Roster, rows: int) -> int:
    """Brings `used` up to date. Returns how many routes the rules still ask for."""
    total = lacking = 0
    for kind in range(len(roster.used)):
        roster.used[kind] = 0
    for route in range(rows):
        roster.used[roster.kind[route]] += roster.plan.size[route] > 0
    for kind in range(len(roster.used)):
        total += roster.used[kind]
        lacking += max(0, garage.fewest[kind] - roster.used[kind])
    return max(lacking, garage.common.fewest_routes - total)


@inlined
def is_served(garage: Garage, plan: Plan, client: int) -> bool:
    """It, or one of its alternatives."""
    other = garage.rival[client]
    while other != client and plan.route_of[other] == UNPLACED:
        other = garage.rival[other]
    return bool(plan.route_of[other] != UNPLACED)


@leaf
def settle(
    garage: Garage, book: Rulebook | None, roster: Roster, change: Change, rows: int, price: float
) -> None:
    """Each touched route takes any type that suits it better, if need be in exchange."""
    count_routes(garage, roster, rows)
    for route in range(rows):
        if not (change.touched[route] and roster.plan.size[route]):
            continue
        own = roster.kind[route]
        best = drive(garage, book, roster, route, own, price)
        for kind in range(len(roster.used)):
            if kind == own or not garage.most[kind]:
                continue
            cost = drive(garage, book, roster, route, kind, price)
            if cost >= best:
                continue
            if roster.used[kind] < garage.most[kind] and roster.used[own] > garage.fewest[own]:
                roster.used[kind], roster.used[own] = roster.used[kind] + 1, roster.used[own] - 1
                best, own = cost, kind
                continue
            other = route_of_kind(roster, change, rows, kind, route)
            if other >= 0:
                before = drive(garage, book, roster, other, kind, price)
                if drive(garage, book, roster, other, own, price) - before < best - cost:
                    best, own, change.touched[other] = cost, kind, True
                else:
                    drive(garage, book, roster, other, kind, price)
        drive(garage, book, roster, route, own, price)


@leaf
def route_of_kind(roster: Roster, change: Change, rows: int, kind: int, besides: int) -> int:
    """A random one, or -1. One that is touched is likelier."""
    found, weights = -1, 0
    for route in range(rows):
        if roster.kind[route] == kind and roster.plan.size[route] and route != besides:
            weight = 1 + 3 * change.touched[route]
            weights += weight
            if below(change.rng, weights) < weight:
                found = route
    return found
