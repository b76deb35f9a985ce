"""What a routing model says about routes, as the arrays that heuristics and bounds work on."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Costs, Flags, Floats, Ints, kinds_of
from cvrp_pyomo.common.errors import ModelError
from cvrp_pyomo.common.on_demand import OnDemand, are_alike, is_too_large
from cvrp_pyomo.declare import families
from cvrp_pyomo.declare.compiler import compile_model
from cvrp_pyomo.declare.problem import Problem
from cvrp_pyomo.declare.routing.model import DEPOT, Routes, RoutingModel
from cvrp_pyomo.declare.routing.paths import InfeasiblePath
from cvrp_pyomo.declare.routing.rules import Narrowed, RouteRules
from cvrp_pyomo.declare.rows import Row, digest
from cvrp_pyomo.declare.steps import Tariff, with_depot_costs
from cvrp_pyomo.declare.variables import own_variables
from cvrp_pyomo.instance import why_infeasible

Sum = tuple[str, int]
"""A method of the model and its vertex, such as `("cut", 3)`; or `NUMBER`."""

NUMBER: Sum = ("number", DEPOT)
PER_VISIT = {"cut": 2, "entering": 1, "leaving": 1, "number": 1}


class RouteType(NamedTuple):
    costs: Costs
    """By tail and head, with what a route costs on its steps at the depot. inf forbids a step."""
    rules: RouteRules
    fewest: int
    most: float

    @property
    def matrix(self) -> Floats:
        return np.asarray(self.costs)

    def along(self, routes: Routes) -> Floats:
        """The cost of each step."""
        return np.asarray(self.costs[_steps(routes)])

    def closed_steps(self, routes: Routes) -> list[tuple[int, int]]:
        tails, heads = _steps(routes)
        known = np.maximum(tails, heads) < len(self.costs)
        steps = np.column_stack((tails, heads))[known]
        return list(map(tuple, steps[self.costs[tuple(steps.T)] == math.inf].tolist()))

    @property
    def allowed(self) -> Flags:
        """By tail and head. Where costs are on demand, none is ruled out."""
        if isinstance(self.costs, OnDemand):
            return np.broadcast_to(True, (len(self.costs),) * 2)
        return np.isfinite(self.matrix)

    @property
    def reached(self) -> Flags:
        """By vertex: False if it is plain that no route comes there."""
        if not isinstance(costs := self.costs, Tariff):
            allowed = self.narrowed.allowed
            return np.asarray(allowed.any(axis=0) & allowed.any(axis=1))
        return self.rules.in_reach(self.allowed) & costs.entered_and_left

    @property
    def narrowed(self) -> Narrowed:
        return self.rules.narrowed(np.isfinite(self.matrix))


def _steps(routes: Routes) -> tuple[Ints, Ints]:
    tails = np.array([i for route in routes for i in (DEPOT, *route)], np.int64)
    return tails, np.roll(tails, -1)


@dataclass(frozen=True, eq=False)
class Routing:
    """With one type of route, and every client served. `FleetRouting` is for any other."""

    types: tuple[RouteType, ...]
    directed: bool
    constant: float = 0.0
    """The least that the objective adds to the costs of the routes."""
    complete: bool = True
    """Whether this is the whole problem. If not, it is a relaxation: its bounds hold, but only the
    model can admit a solution.
    """
    counts_by_links: bool = True
    """Whether all that is said about the number of routes is also said in `x`."""

    @property
    def clients(self) -> int:
        return len(self.types[0].costs) - 1

    @property
    def is_large(self) -> bool:
        """Whether a variable for each link would not fit memory."""
        return is_too_large(self.clients, len(self.types))

    @property
    def cheapest(self) -> Floats:
        """A new matrix, with the least cost of each step."""
        costs = np.array(self.types[0].costs)
        for kind in self.types[1:]:
            np.minimum(costs, kind.matrix, out=costs)
        return costs

    @property
    def merged(self) -> "Routing | None":
        """A relaxation with one type of route that serves every client, if there is one."""
        return self

    @property
    def tests(self) -> int:
        """How many rules it has that cannot be looked into."""
        return sum(len(kind.rules.tests) for kind in self.types)

    @property
    def digest(self) -> str:
        return digest(*self._content())

    def is_like(self, other: "Routing", tolerance: float = 0.0) -> bool:
        """Whether both are whole problems, and the same one."""
        mine, theirs = self._content(), other._content()
        same = len(mine) == len(theirs) and all(
            are_alike(a, b, tolerance) for a, b in zip(mine, theirs, strict=True)
        )
        return same and self.complete and other.complete and self.tests == other.tests

    def _content(self) -> list[Any]:
        ((costs, rules, fewest, most),) = self.types
        counts = max(fewest, 1), min(most, self.clients)
        numbers = np.array([self.directed, self.constant, *counts], np.float64)
        return [numbers, costs, *rules.content()]

    def cost_of(self, routes: Routes) -> float:
        return math.fsum([*self.parts_of(routes), self.constant])

    def parts_of(self, routes: Routes) -> list[float]:
        """Of their cost, but for the constant."""
        pairs = list(zip(routes, kinds_of(routes), strict=True))
        own = ([route for route, kind in pairs if kind == k] for k in range(len(self.types)))
        return [
            cost
            for kind, its in zip(self.types, own, strict=True)
            for cost in kind.along(its).tolist()
        ]

    def own_values(self, routes: Routes) -> list[tuple[Any, float]]:
        """The variables of the model that follow from the routes."""
        return []

    def faults(self, routes: Routes) -> Iterator[str]:
        ((_, rules, fewest, most),) = self.types
        yield from rules.faults(routes)
        if not fewest <= len(routes) <= most:
            limit = f"at least {fewest}" if len(routes) < fewest else f"at most {most}"
            yield f"the number of routes is {len(routes)}, but the fleet has {limit}"
        for i, j in self.types[0].closed_steps(routes):
            yield f"the link from {i or 'the depot'} to {j or 'the depot'} is forbidden"

    def hard_to_serve(self) -> Flags:
        """By client, from 1: whether no type has a route that serves only that one."""
        clients, is_served = np.arange(1, self.clients + 1), np.zeros(self.clients, np.bool_)
        for costs, rules, _, most in self.types:
            fits = [load.amounts[1:] <= load.limit for load in rules.loads]
            fits += [gauge.allows_lone_clients() for gauge in rules.gauges]
            is_open = costs[0, clients] + costs[clients, 0] < math.inf
            is_served |= np.all(fits, axis=0) & is_open & (most > 0)
        return ~is_served

    def why_infeasible(self, ids: Sequence[object]) -> str | None:
        """A reason that takes no search to see. None does not mean that there is a solution."""
        _, rules, fewest, most = kind = self.types[0]
        named = zip(rules.loads, rules.load_names, strict=True)
        reasons = (why_infeasible(ids, *one.exact, fewest, most, name) for one, name in named)
        if (reason := next(filter(None, reasons), None)) or not rules.gauges:
            return reason
        return rules.unreachable(kind.reached, kind.allowed, ids)


def step_costs(lengths: Costs, per_route: float, directed: bool) -> Costs:
    out = per_route if directed else per_route / 2
    return with_depot_costs(lengths, out, per_route - out)


class Limits:
    """What the listed rows say about the visits to each vertex."""

    def __init__(self, model: RoutingModel, rows: Iterable[tuple[Sequence[Sum], Row]]) -> None:
        """Each row comes with the sums of which it is a multiple."""
        self._visits: dict[Sum, tuple[float, float]] = defaultdict(lambda: (-math.inf, math.inf))
        self._model, self._other_rows = model, False
        for sums, row in rows:
            self._other_rows |= not sums
            for name, vertex in sums:
                each = PER_VISIT[name] * (row.values[0] if len(row.values) else 1)
                low, high = sorted((row.lower / each, row.upper / each))
                key = NUMBER if vertex == DEPOT else (name, vertex)
                self._visits[key] = max(low, self._visits[key][0]), min(high, self._visits[key][1])

    @property
    def visit_each_client_once(self) -> bool:
        names = ["entering", "leaving"] if self._model.directed else ["cut"]
        degrees = (self._visits[name, i] for name in names for i in self._model.clients)
        return all(low >= 1 >= high for low, high in degrees)

    @property
    def say_no_more(self) -> bool:
        """Than that each client is visited once, and how many routes there are."""
        others = (one for (_, vertex), one in self._visits.items() if vertex != DEPOT)
        possible = all(low <= 1 <= high for low, high in others)
        return possible and not self._other_rows and self.visit_each_client_once

    @property
    def route_counts(self) -> tuple[int, float]:
        return whole_counts(*self._visits[NUMBER])


def whole_counts(low: float, high: float) -> tuple[int, float]:
    most = math.floor(high * (1 + 1e-12)) if high < math.inf else high
    return math.ceil(max(0, low) * (1 - 1e-12)), most


def by_step(model: RoutingModel, by_link: Floats) -> Floats:
    """A matrix of one type's values."""
    matrix = np.full(model.link_at.shape, math.inf)
    np.fill_diagonal(matrix, 0.0)
    matrix[model.tails[: len(by_link)], model.heads[: len(by_link)]] = by_link
    return matrix if model.directed else np.minimum(matrix, matrix.T)


def has_plain_bounds(problem: Problem) -> bool:
    return bool(np.all((problem.upper == 0) | (problem.upper >= 2 - problem.model.directed)))


def families_say_no_more(model: RoutingModel) -> bool:
    """Whether its families allow all routes that its resources do."""
    return all(
        not family.essential or families.follows_from_resources(family)
        if isinstance(family, families.RowFamily)
        else isinstance(family, families.ColumnFamily) and families.has_every_solution(family)
        for family in families.active_families(model).values()
    )


def compile_routing(model: RoutingModel, relaxed: bool = False) -> tuple[Problem, Routing]:
    """Only a `relaxed` model, of which a bound is wanted, may lack its degree rows."""
    problem = compile_model(model)
    if len(problem.columns) > 1:
        raise ModelError(
            "a RoutingModel takes one column family; a FleetModel has one for each type"
        )
    by_places = _sums_by_places(problem)
    uniform = (row for row in problem.rows if np.all(row.values == row.values[:1]))
    known = dict(_meanings((row, by_places.get(row.places.tobytes(), [])) for row in uniform))
    limits = Limits(
        model, ((known.get(row, ()), row) for row in problem.rows if row not in problem.coupling)
    )
    model.route_counts = limits.route_counts
    if not limits.visit_each_client_once:
        if not relaxed:
            raise ModelError("without its degree rows a model has a bound, but no routes")
        problem = _without_partition(problem, "degree")
    elif problem.columns and not problem.coupled:
        problem = _without_partition(problem, "coupling")

    lengths = by_step(model, np.where(problem.upper > 0, problem.costs, math.inf))
    per_route, constant = problem.objective[problem.links], problem.least_constant
    if per_route and not problem.coupled:
        per_route, constant = 0.0, -math.inf
    complete = (
        limits.say_no_more
        and families_say_no_more(model)
        and problem.partitions
        and not own_variables(model)
        and has_plain_bounds(problem)
    )
    costs = step_costs(lengths, per_route, model.directed)
    kind = RouteType(costs, model.ways[0].rules, *limits.route_counts)
    in_x = Limits(model, ((sums, row) for row, sums in known.items() if NUMBER not in sums))
    by_links = not per_route and in_x.route_counts == limits.route_counts
    return within_rules(problem), Routing((kind,), model.directed, constant, complete, by_links)


def within_rules(problem: Problem) -> Problem:
    """Resources drop the links that no route can take, and get rows against the other paths."""
    model = problem.model
    if model.ways[0].rules.is_plain and not model.serves_fleets:
        return problem
    usable = np.zeros(problem.links, np.bool_)
    for way in model.ways:
        usable[way.link_at[way.narrowed.allowed]] = True
    kept = (families.promises(one.family, "keeps_resources", "pricer") for one in problem.columns)
    priced = problem.coupled and all(kept)
    name = InfeasiblePath.name
    while name in problem.families:
        name += "_"
    rows = {**problem.families, name: InfeasiblePath(model, priced)}
    return replace(problem, upper=np.where(usable, problem.upper, 0.0), families=rows)


def _sums_by_places(problem: Problem) -> dict[bytes, list[Sum]]:
    def one_sum(m: Any, name: str, vertex: int) -> Any:
        return getattr(RoutingModel, name)(m, [vertex] if name == "cut" else vertex) == 0

    model, sums = problem.model, defaultdict(list)
    for name in ["cut", "entering", "leaving"] if model.directed else ["cut"]:
        for vertex in [DEPOT] if name == "cut" and model.directed else [DEPOT, *model.clients]:
            row = problem.reader.rule(partial(one_sum, name=name, vertex=vertex), name, vertex)
            assert row is not None
            sums[row.places.tobytes()].append((name, vertex))
    if problem.coupled:
        sums[np.int32(problem.links).tobytes()].append(NUMBER)
    return sums


def _meanings(rows: Iterable[tuple[Row, list[Sum]]]) -> Iterator[tuple[Row, list[Sum]]]:
    """With few links, a client's sum may be the depot's too. The first such rows are degrees."""
    seen: Counter[tuple[Sum, ...]] = Counter()
    for row, sums in rows:
        own = [one for one in sums if one[1] != DEPOT]
        seen[tuple(sums)] += 1
        is_degree = seen[tuple(sums)] <= len(own)
        yield row, own if is_degree else [one for one in sums if one not in own][:1] or own


def _without_partition(problem: Problem, missing: str) -> Problem:
    for name, family in families.active_families(problem.model).items():
        if family.needs_partition:
            raise ModelError(f"{name} is not valid without the {missing} rows; deactivate it too")
    return replace(problem, partitions=False)
