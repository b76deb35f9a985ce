"""An answer comes first: routes and a bound before any model is built."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from cvrp_pyomo.arrays import Floats
from cvrp_pyomo.declare.compiler import Problem
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.pricing.lagrangian import rising_bounds, step_work
from cvrp_pyomo.run.incumbents import RouteSearch
from cvrp_pyomo.run.knowledge import Knowledge

_LARGE = 150  # from here on the root's first bound is seconds away
_TOO_LARGE = 1500  # its model would not fit in memory
_BOUND_SHARE = 0.3


def step_costs(instance: Instance) -> Floats:
    """The matrix of costs, with half the cost of a vehicle on each step from or to the depot."""
    if not instance.vehicle_cost:
        return instance.costs
    costs = instance.costs.copy()
    costs[0, 1:] += instance.vehicle_cost / 2
    costs[1:, 0] += instance.vehicle_cost / 2
    return costs


def compiled_costs(problem: Problem) -> Floats:
    """The compiled objective as a matrix over the vertices."""
    model = problem.model
    costs = np.full(model.link_at.shape, math.inf)
    np.fill_diagonal(costs, 0.0)
    costs[model.tails, model.heads] = np.where(problem.upper > 0, problem.costs, math.inf)
    return costs if model.directed else np.minimum(costs, costs.T)


def degree_bound(instance: Instance) -> float:
    """Half of what each client must pay to be entered and left, and likewise the depot."""
    costs = step_costs(instance).copy()
    np.fill_diagonal(costs, math.inf)
    clients = costs[:, 1:].min(axis=0).sum() + costs[1:].min(axis=1).sum()
    fewest = _fewest_routes(instance)
    return float(clients + (costs[0].min() + costs[:, 0].min()) * fewest) / 2 * (1 - 1e-12)


def root_is_out_of_reach(instance: Instance, time_limit: float | None) -> bool:
    """By a rough estimate of the root's seconds. Its time is then better spent without a model."""
    if instance.n > _TOO_LARGE:
        return True
    return (
        time_limit is not None and instance.n > _LARGE and time_limit < 10 * (instance.n / 250) ** 3
    )


def open_large(
    known: Knowledge, routes: RouteSearch, alone: bool, report: Callable[[], None]
) -> None:
    """More heuristic search, and a Lagrangian bound. `alone` means that nothing will follow."""
    instance, clock, gap = known.instance, known.clock, known.settings.gap
    if instance.n <= _LARGE or routes.best is None:
        return
    costs = step_costs(instance)
    whole = (
        bool(np.all(np.mod(instance.costs[np.isfinite(costs)], 1) == 0))
        and instance.vehicle_cost % 1 == 0
    )
    work = 1e6 * (known.settings.time_limit or 60) if alone else 2e4 * instance.n
    bounds: Iterator[float] = rising_bounds(
        costs, instance.whole_demands, instance.whole_capacity, routes.best_cost, clock.flag
    )
    each = step_work(instance.n + 1, instance.whole_demands, instance.whole_capacity)

    def within_gap() -> bool:
        return routes.best_cost - known.early_bound <= gap * routes.best_cost

    with clock.phase("bounding"):
        for step, bound in enumerate(bounds, 1):
            known.early_bound = max(known.early_bound, math.ceil(bound) if whole else bound)
            report()
            if step * each > _BOUND_SHARE * work or within_gap():
                break
    rounds = 0
    while alone and clock.remaining > 0 and not within_gap():
        rounds += 1
        if clock.remaining == math.inf and rounds > 5:
            known.obstacle = f"no proof is tried for more than {_TOO_LARGE:,} clients"
            return
        with clock.phase("heuristic"):
            routes.improve(min(clock.remaining / 2 + 0.2, 10) * 1e6)
        report()


def prelude_work(known: Knowledge, problem: Problem) -> float | None:
    """The work for P1 alone. Labeling grows steeply with the clients on a route."""
    instance, shortest = known.instance, known.settings.tuning.long_routes
    routes = _fewest_routes(instance)
    if instance.fleet.rule == "exactly":
        routes = instance.fleet.vehicles or routes
    typical = float(np.median(instance.whole_demands[1:]))  # many small clients make long walks too
    length = instance.n / routes
    length = max(length, min(1.5 * length, instance.whole_capacity / max(typical, 1e-9)))
    if not known.plain or problem.explicit or not 0 < shortest <= length:
        return None
    return 1.5e6 * (instance.n / 75) ** 2 * (min(length, 25) / 15) ** 2


def _fewest_routes(instance: Instance) -> int:
    return max(1, -(-int(instance.whole_demands.sum()) // instance.whole_capacity))
