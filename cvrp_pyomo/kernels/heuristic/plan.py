"""A solution under change: routes in contiguous rows, with the cost of each leg beside them."""

from typing import NamedTuple, cast

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats, Ints, Words
from cvrp_pyomo.kernels.heuristic.landscape import Landscape
from cvrp_pyomo.kernels.heuristic.strain import Rules, Strain, copy_route, no_strain, refresh
from cvrp_pyomo.kernels.jit import leaf

UNPLACED = -1


class Plan(NamedTuple):
    """One row for each vehicle; a row with no clients is an unused one."""

    stops: Words  # [r] is the depot, `size[r]` clients, the depot
    legs: Floats  # [r, p] is the cost from stop p to stop p + 1
    size: Ints
    load: Ints
    route_of: Ints
    strain: Strain  # None, as the rules are, with one load and nothing else


class Change(NamedTuple):
    """What one iteration has done to a plan, its scratch space and its random numbers."""

    removed: Words  # the clients to insert
    touched: Flags  # the routes to keep or to undo
    offers: Words  # the routes that removed clients may enter
    shortlist: Words  # room for a list of routes
    cut: Ints  # for each ruined route, its last stop before the removed string
    spare: Words  # room for two routes
    rng: Words


def no_change(vertices: int, vehicles: int, rng: Words) -> Change:
    return Change(
        removed=np.zeros(vertices, np.uint32),
        touched=np.zeros(vehicles, np.bool_),
        offers=np.zeros(vehicles + 1, np.uint32),
        shortlist=np.zeros(vehicles + 1, np.uint32),
        cut=np.zeros(vehicles, np.int64),
        spare=np.zeros((2, vertices), np.uint32),
        rng=rng,
    )


def plan_of(routes: list[list[int]], land: Landscape, rules: Rules | None) -> Plan:
    vehicles, costs = land.most_routes, land.leaving
    shape = (vehicles, len(costs) + 1)
    plan = Plan(
        np.zeros(shape, np.uint32),
        np.zeros(shape),
        np.zeros(vehicles, np.int64),
        np.zeros(vehicles, np.int64),
        np.full(len(costs), UNPLACED, np.int64),
        cast(Strain, rules and no_strain(rules, vehicles)),
    )
    for r, route in enumerate(routes):
        plan.stops[r, 1 : len(route) + 1] = route
        plan.legs[r, : len(route) + 1] = costs[[0, *route], [*route, 0]]
        plan.size[r] = len(route)
        plan.load[r] = land.demand[route].sum()
        plan.route_of[route] = r
    return plan


@leaf
def route_cost(plan: Plan, route: int) -> float:
    cost = 0.0
    for p in range(plan.size[route] + 1):
        cost += plan.legs[route, p]
    return cost


@leaf
def copy_touched(
    rules: object | None, source: Plan, target: Plan, touched: Flags, rows: int
) -> None:
    """Make the touched routes of `target` those of `source`, and clear the marks."""
    for route in range(rows):
        if touched[route]:
            touched[route] = False
            target.size[route] = source.size[route]
            target.load[route] = source.load[route]
            for p in range(source.size[route] + 1):
                stop = source.stops[route, p + 1]
                target.stops[route, p + 1] = stop
                target.legs[route, p] = source.legs[route, p]
                target.route_of[stop] = route
            if rules is not None:
                stops, size = source.stops[route], source.size[route]
                copy_route(source.strain, target.strain, route, stops, size)


@leaf
def fine_anew(rules: Rules, plan: Plan, rows: int) -> float:
    """Of all routes, after the prices have changed."""
    fine = 0.0
    for route in range(rows):
        refresh(rules, plan.strain, route, plan.stops[route], plan.size[route], 0)
        fine += plan.strain.fine[route]
    return fine
