"""Random problems with types, depots and optional stops, and their optima by brute force."""

import math
from dataclasses import dataclass, field, replace
from random import Random

import numpy as np
from limited import BUILT_IN, NO_LIMIT, Problem, random_problem

from cvrp_pyomo import Depot, Fleet, VehicleType, build_model


@dataclass
class Type:
    routes: Problem
    """With its depot, capacities, hours and limits."""
    record: VehicleType
    barred: set = field(default_factory=set)

    def allows(self, route):
        return self.barred.isdisjoint(route) and self.routes.allows(route)

    def cost(self, route):
        return self.record.fixed_cost + self.record.distance_cost * self.routes.length(route) / 10


@dataclass
class Mixed:
    base: Problem
    types: list
    depots: list
    choices: list
    """Of (clients, penalty)."""

    def instance(self):
        of = {i: (clients, penalty) for clients, penalty in self.choices for i in clients}
        clients = range(1, self.base.n + 1)
        return self.base.instance().replace(
            vehicles=[one.record for one in self.types],
            depots=self.depots,
            penalties=[None, *(of[i][1] for i in clients)],
            alternatives=[None, *(of[i][0][0] if len(of[i][0]) > 1 else None for i in clients)],
            served_by=[
                None,
                *([t.record.name for t in self.types if i not in t.barred] for i in clients),
            ],
        )

    def subject(self, **settings):
        if not self.base.own:
            return self.instance(), settings
        model = build_model(self.instance(), **settings)
        for k, (make, _) in enumerate(self.base.own):
            model.add_component(f"own_{k}", make())
        return model, {key: one for key, one in settings.items() if key not in BUILT_IN}

    def penalties(self, served):
        visits = [(len(served & {*clients}), penalty) for clients, penalty in self.choices]
        return sum(
            penalty if not count else 0 if count == 1 else math.inf for count, penalty in visits
        )

    def cost_of(self, routes, vehicles):
        """Infinite if they break a rule of a route or of a type."""
        typed = [(route, self.types[k - 1]) for route, k in zip(routes, vehicles, strict=True)]
        fits = all(one.allows(route) for route, one in typed)
        fits &= all(vehicles.count(k) <= t.record.most for k, t in enumerate(self.types, 1))
        cost = sum(one.cost(route) for route, one in typed)
        return cost + self.penalties({i for route in routes for i in route}) if fits else math.inf

    def optimum(self):
        n = self.base.n
        sets = np.arange(1 << n)
        best = np.full((n + 1, 1 << n), math.inf)  # by the number of routes, and who is served
        best[0, 0] = 0
        for one in self.types:
            cheapest = {}
            for route in filter(one.barred.isdisjoint, one.routes.routes()):
                members = sum(1 << i - 1 for i in route)
                cheapest[members] = min(cheapest.get(members, math.inf), one.cost(route))
            for _ in range(int(min(n, one.record.most))):
                before = best.copy()
                for members, cost in cheapest.items():
                    free = sets[sets & members == 0]
                    best[1:, free | members] = np.minimum(
                        best[1:, free | members], before[:-1, free] + cost
                    )
                if np.array_equal(best, before):
                    break
        fewest, most = self.base.fleet.counts
        routed = best[fewest : int(min(n, most)) + 1].min(axis=0, initial=math.inf)
        served = ({i + 1 for i in range(n) if members >> i & 1} for members in sets.tolist())
        return float((routed + list(map(self.penalties, served))).min())


_MOST_ORDERS = 70_000  # brute force tries each


def random_mixed(seed, clients=(5, 9), own=0.15):
    rng = Random(f"mixed {seed}")
    base = random_problem(seed, clients, own)
    if rng.random() < 0.35:  # nothing but one load, as in the public instances
        deliver, _, most = base.loads[0]
        blank = Problem(
            base.costs, base.costs, [0] * len(deliver), [(0, NO_LIMIT)] * len(deliver), []
        )
        base = replace(
            blank, loads=[(deliver, [0] * len(deliver), min(most, 130))], fleet=base.fleet
        )
    base.fleet = base.fleet if rng.random() < 0.3 else Fleet()
    homes = [(base, None), *(_depot(base, f"d{k}", rng) for k in range(rng.choice([0, 0, 1, 2])))]
    types = []
    for k in range(rng.choice([1, 2, 2, 3, 3, 4])):
        types.append(_type(*rng.choice(homes), f"t{k}", rng))
        if k and rng.random() < 0.15:  # a twin
            types[k] = replace(types[0], record=replace(types[0].record, name=f"t{k}", count=1))
    if any(math.perm(base.n, _most_stops(one.routes)) > _MOST_ORDERS for one in types):
        return random_mixed(seed, (base.n - 1, base.n - 1), own)
    depots = [depot for _, depot in homes[1:]]
    return Mixed(base, types, depots, _choices(base.n, rng))


def _most_stops(problem):
    fitting = (np.sum(np.cumsum(sorted(load[1:])) <= most) for load, _, most in problem.loads)
    return int(min(problem.stops, *fitting))


def _depot(base, name, rng):
    """It lies near a client."""
    near, step, own, lines = rng.randint(1, base.n), rng.randint(0, 100), replace(base), {}
    for field_name, what in ("costs", "costs"), ("travel", "times"):
        matrix = np.array(getattr(base, field_name))
        matrix[0, 1:], matrix[1:, 0] = matrix[near, 1:] + step, matrix[1:, near] + step
        setattr(own, field_name, matrix.tolist())
        lines |= {f"{what}_out": matrix[0, 1:] / 10, f"{what}_back": matrix[1:, 0] / 10}
    opens, closes = rng.choice([base.windows[0], (0, NO_LIMIT)])
    own.windows = [(opens, closes), *base.windows[1:]]
    own.service = [rng.choice([0, base.service[0]]), *base.service[1:]]
    hours = {"earliest": opens / 10, "latest": None if closes == NO_LIMIT else closes / 10}
    return own, Depot(name, service=own.service[0] / 10, **hours, **lines)


def _type(home, depot, name, rng):
    own, given, share = replace(home), {}, rng.choice([0.5, 0.7, 1, 1, 1, 1.3])
    own.loads = [(*amounts, max(1, int(share * most))) for *amounts, most in home.loads]
    if rng.random() < 0.15:
        own.stops = given["max_stops"] = rng.randint(1, 4)
    for field_name, keyword in ("distance", "max_distance"), ("duration", "max_duration"):
        if rng.random() < 0.12:
            setattr(own, field_name, rng.randint(600, 1800))
            given[keyword] = getattr(own, field_name) / 10
    if rng.random() < 0.15:
        opens, closes = home.windows[0]
        first, last = sorted(min(closes, opens + rng.randint(0, top)) for top in (300, 3000))
        own.windows = [(first, last), *home.windows[1:]]
        given |= {"earliest": first / 10, "latest": last / 10}
    record = VehicleType(
        name,
        {f"l{k}": load[2] / 10 for k, load in enumerate(own.loads)},
        rng.choice([None, None, None, 0, 1, 2, 2, 3]),
        depot=0 if depot is None else depot.name,
        fixed_cost=rng.choice([0, 0, round(40 * share), rng.randint(1, 999) / 10]),
        distance_cost=rng.choice([1, 1, 1, 0, 0.7, 1.5, 2]),
        **given,
    )
    barred = {i for i in range(1, home.n + 1) if rng.random() < 0.25}
    return Type(own, record, barred if rng.random() < 0.25 else set())


def _choices(n, rng):
    optional, grouped = rng.choice([0, 0, 0.3, 0.6, 1]), rng.choice([0, 0, 0.3])
    left, choices = rng.sample(range(1, n + 1), n), []
    while left:
        size = rng.choice([2, 2, 3]) if rng.random() < grouped else 1
        penalty = rng.choice([0, 1e4, *(rng.randint(1, 900) / 10 for _ in range(5))])
        choices.append(
            (tuple(sorted(left[:size])), penalty if rng.random() < optional else math.inf)
        )
        left = left[size:]
    return choices
