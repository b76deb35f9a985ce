"""Random problems that mix the resources, and their optima by listing every route.

All data are whole tenths here, so that this side needs no tolerance and shares no arithmetic.
"""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from random import Random

import numpy as np
from truth import _partitions

from cvrp_pyomo import Fleet, Instance, build_model
from cvrp_pyomo.extend import Apart, Before, Resource, RouteRule, Together

NO_LIMIT = 10**6


@dataclass
class Problem:
    costs: list
    travel: list
    service: list
    windows: list
    loads: list
    """Of (deliver, collect, capacity)."""
    duration: int = NO_LIMIT
    distance: int = NO_LIMIT
    stops: int = NO_LIMIT
    fleet: Fleet = field(default_factory=Fleet)
    open_routes: bool = False
    own: list = field(default_factory=list)
    """Of (a function that makes a component, the same rule as a test of a whole route)."""

    @property
    def n(self):
        return len(self.costs) - 1

    def instance(self):
        def limit(tenths):
            return None if tenths == NO_LIMIT else tenths / 10

        def named(part):
            return {
                f"l{k}": np.divide(load[part], 10).tolist() for k, load in enumerate(self.loads)
            }

        return Instance(
            matrix=np.divide(self.costs, 10),
            times=np.divide(self.travel, 10),
            service=np.divide(self.service, 10),
            windows=[(low / 10, limit(high)) for low, high in self.windows],
            demands=named(0),
            pickups=named(1),
            capacity=named(2),
            max_duration=limit(self.duration),
            max_distance=limit(self.distance),
            max_stops=None if self.stops == NO_LIMIT else self.stops,
            fleet=self.fleet,
            open_routes=self.open_routes,
        )

    def subject(self, **settings):
        """What to solve, and the settings that are left."""
        if not self.own:
            return self.instance(), settings
        model = build_model(self.instance(), **settings)
        for k, (make, _) in enumerate(self.own):
            model.add_component(f"own_{k}", make())
        return model, {key: one for key, one in settings.items() if key not in BUILT_IN}

    def leg(self, matrix, i, j):
        return 0 if self.open_routes and j == 0 else matrix[i][j]

    def length(self, route):
        return sum(self.leg(self.costs, *step) for step in pairwise([0, *route, 0]))

    def end(self, route, depart, back=True):
        """When it ends; None if a window is missed."""
        time = depart
        for i, j in pairwise([0, *route, *[0] * back]):
            time = max(time + self.service[i] + self.leg(self.travel, i, j), self.windows[j][0])
            if time > self.windows[j][1]:
                return None
        return time

    def least_duration(self, route):
        """The best departure is the first, or one with which some stop starts just as it closes."""
        departures, so_far = [self.windows[0][0]], 0
        for i, j in pairwise([0, *route, 0]):
            so_far += self.service[i] + self.leg(self.travel, i, j)
            departures.append(self.windows[j][1] - so_far)
        ends = ((one, self.end(route, one)) for one in departures if one >= self.windows[0][0])
        return min((end - one for one, end in ends if end is not None), default=math.inf)

    def may_begin(self, route):
        """False only if no longer route is feasible either."""
        fits = all(sum(deliver[i] for i in route) <= most for deliver, _, most in self.loads)
        in_time = self.end(route, self.windows[0][0], back=False) is not None
        return fits and in_time and len(route) <= self.stops

    def allows(self, route):
        for deliver, collect, most in self.loads:
            for k in range(len(route) + 1):
                if sum(collect[i] for i in route[:k]) + sum(deliver[i] for i in route[k:]) > most:
                    return False
        return (
            len(route) <= self.stops
            and self.length(route) <= self.distance
            and self.least_duration(route) <= self.duration
            and all(test(route) for _, test in self.own)
        )

    def routes(self):
        begun = [()]
        while begun:
            route = begun.pop()
            if route and self.allows(route):
                yield route
            longer = ((*route, j) for j in range(1, self.n + 1) if j not in route)
            begun += filter(self.may_begin, longer)

    def optimum(self):
        cheapest = np.full((1 << self.n, 1), math.inf)
        for route in self.routes():
            members = sum(1 << i - 1 for i in route)
            cheapest[members] = min(cheapest[members, 0], self.length(route))
        by_number = _partitions(cheapest, min(self.n, self.fleet.vehicles or self.n))
        allowed = by_number[self.fleet.vehicles :] if self.fleet.rule == "exactly" else by_number
        return float(allowed.min(initial=math.inf)) / 10


BUILT_IN = "formulation", "columns"


def random_problem(seed, clients=(6, 10), own=0.4, sizes=(2, 3, 3, 4)):
    """The limits are those of a hidden plan, often to the last tenth, so most are feasible."""
    rng = Random(seed)
    n = rng.randint(*clients)
    costs = _matrix(rng, n)
    travel = costs if rng.random() < 0.4 else _matrix(rng, n)
    service = [rng.choice([0, 0, 30])] + [rng.choice([0, rng.randint(1, 200)]) for _ in range(n)]
    service = service if rng.random() < 0.7 else [0] * (n + 1)
    problem = Problem(costs, travel, service, [(0, NO_LIMIT)] * (n + 1), [])
    problem.open_routes = rng.random() < 0.1
    order, size = rng.sample(range(1, n + 1), n), rng.choice(sizes)
    plan = [order[k : k + size] for k in range(0, n, size)]

    def above(values, most):
        return max(values) + rng.choice([0, 0, rng.randint(0, most)]) - (rng.random() < 0.03)

    for k in range(rng.choice([1, 1, 2, 3])):
        least = 0 if k or rng.random() < 0.2 else 20
        deliver = [0] + [rng.choice([least, *[rng.randint(20, 60)] * 3]) for _ in range(n)]
        share = rng.choice([0, 0, 0, 0.6])
        collect = [0] + [rng.randint(1, 70) * (rng.random() < share) for _ in range(n)]
        cuts = [(r[:k], r[k:]) for r in plan for k in range(len(r) + 1)]
        on_board = [sum(collect[i] for i in a) + sum(deliver[i] for i in b) for a, b in cuts]
        problem.loads.append((deliver, collect, max(1, above(on_board, 40))))
    if rng.random() < 0.65:
        _add_windows(problem, plan, rng)
    if rng.random() < 0.4:
        problem.duration = max(0, above(map(problem.least_duration, plan), 300))
    if rng.random() < 0.3:
        problem.distance = max(0, above(map(problem.length, plan), 300))
    if rng.random() < 0.3 or n > 7:
        problem.stops = max(size, min(4, size + rng.choice([0, 1])))
    count = max(1, len(plan) + rng.choice([-1, 0, 0, 0, 1]))
    problem.fleet = rng.choice([Fleet(), Fleet(), Fleet("exactly", count), Fleet("at_most", count)])
    while rng.random() < own:
        problem.own.append(rng.choice(OWN_RULES)(problem, plan, rng))
    return problem


def _matrix(rng, n):
    """Distances in a plane, with stops that share a place; or anything, with steps of zero."""
    kind, size = rng.choice(["plane", "shared", "symmetric", "any"]), range(n + 1)
    if kind in ("plane", "shared"):
        grid = 60 if kind == "plane" else 3
        points = [
            (600 // grid * rng.randrange(grid), 600 // grid * rng.randrange(grid)) for _ in size
        ]
        return [[round(math.dist(p, q)) for q in points] for p in points]
    drawn = np.array([[rng.choice([0, *[rng.randint(1, 600)] * 9]) for _ in size] for _ in size])
    drawn = np.triu(drawn, 1) + (np.triu(drawn, 1).T if kind == "symmetric" else np.tril(drawn, -1))
    return drawn.tolist()


def _add_windows(problem, plan, rng):
    opens, width, ends = rng.choice([0, 0, 4800]), rng.choice([100, 500, 1500]), []
    windows = [(0, NO_LIMIT)] * (problem.n + 1)
    for route in plan:
        time = opens + rng.choice([0, rng.randint(0, 600)])
        for i, j in pairwise([0, *route]):
            time += problem.service[i] + problem.travel[i][j] + rng.choice([0, 0, 150])
            low, high = (rng.choice([0, *[rng.randint(0, width)] * 3]) for _ in range(2))
            either = (max(0, time - low), time + high), (0, time + high), (time, NO_LIMIT)
            windows[j] = rng.choice([*either, either[0], either[0], windows[j]])
        ends.append(time + problem.service[route[-1]] + problem.leg(problem.travel, route[-1], 0))
    windows[0] = opens, rng.choice([NO_LIMIT, max(ends), max(ends) + 200])
    problem.windows = windows


def _apart(problem, plan, rng):
    clients = [rng.choice(route) for route in rng.sample(plan, min(len(plan), rng.choice([2, 3])))]
    clients = clients if len(clients) > 1 else [1, 2]
    return lambda: Apart(*clients), lambda route: len({*route} & {*clients}) <= 1


def _together(problem, plan, rng):
    clients = rng.sample(plan[0], min(len(plan[0]), rng.choice([2, 3])))
    return lambda: Together(*clients), lambda route: len({*route} & {*clients}) in (0, len(clients))


def _before(problem, plan, rng):
    first, second = sorted(rng.sample(plan[0], 2), key=plan[0].index)
    same_route = rng.random() < 0.5

    def test(route):
        if first in route and second in route:
            return route.index(first) < route.index(second)
        return not (same_route and (first in route or second in route))

    return lambda: Before(first, second, same_route=same_route), test


def battery(problem, plan, rng):
    """Some stops charge it, in part or in full."""
    use = _matrix(rng, problem.n)
    charge = {i: rng.choice([150, NO_LIMIT]) for i in rng.sample(range(1, problem.n + 1), 3)}

    def deepest(route):
        used = most = 0
        for i, j in pairwise([0, *route, 0]):
            used = max(0, used - charge.get(i, 0)) + use[i][j]
            most = max(most, used)
        return most

    size = max(map(deepest, plan))
    visit = {i: -amount / 10 for i, amount in charge.items()}
    return (
        lambda: Resource(step=lambda i, j: use[i][j] / 10, visit=visit, limit=size / 10),
        lambda route: deepest(route) <= size,
    )


def _predicate(problem, plan, rng):
    """It has no pattern: neither a part nor the reverse of an allowed route need be allowed."""
    weights, kept = [rng.randrange(1000) for _ in range(12)], set(map(tuple, plan))

    def test(route):
        return (
            tuple(route) in kept or sum(w * i for w, i in zip(weights, route, strict=False)) % 3 > 0
        )

    return lambda: RouteRule(test), test


OWN_RULES = _apart, _together, _before, battery, _predicate
