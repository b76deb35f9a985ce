"""Reads a fleet's listed rows: who is served, at what penalty, and by how many routes."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Costs, Floats
from cvrp_pyomo.common.errors import ModelError, log
from cvrp_pyomo.declare import families
from cvrp_pyomo.declare.compiler import compile_model
from cvrp_pyomo.declare.problem import Problem
from cvrp_pyomo.declare.routing import compiled
from cvrp_pyomo.declare.routing.compiled import RouteType
from cvrp_pyomo.declare.routing.fleet_model import FleetModel
from cvrp_pyomo.declare.routing.fleet_routing import FleetRouting
from cvrp_pyomo.declare.routing.model import DEPOT
from cvrp_pyomo.declare.rows import Row
from cvrp_pyomo.declare.variables import Own
from cvrp_pyomo.instance.kinds import Choice


class Terms(NamedTuple):
    """A row in sums that have a meaning."""

    visits: dict[int, float]
    """By client."""
    routes: dict[int, float]
    """By type."""
    own: dict[int, float]
    """By the number of the variable."""
    lower: float
    upper: float


class Reading:
    """None stands for a row that says something else."""

    def __init__(
        self, model: FleetModel, rows: Iterable[Terms | None], own: Own, prices: Floats
    ) -> None:
        self._model, self._own, self._prices = model, own, prices
        self._choices: list[tuple[Choice, int | None]] = []
        self._free, self._limited = set(model.clients), set[int]()
        self._skips = set[int | None]()
        self._counts: dict[int | None, tuple[float, float]] = {}
        self._says_more = False
        for row in rows:
            self._says_more |= row is None or not (self._as_choice(row) or self._as_count(row))
        if unlimited := sorted(set(model.clients) - self._limited):
            raise ModelError(f"no row says that client {unlimited[0]} is served at most once")
        self._choices += [(Choice((client,), 0.0), None) for client in self._free]
        self._choices.sort(key=lambda one: one[0].clients)

    def routing(self, costs: Iterable[Costs], constant: float, whole: bool) -> FleetRouting:
        """`whole` says that the model has nothing more besides its listed rows."""
        model, own = self._model, self._own
        skips = [skip for _, skip in self._choices]
        used = set(skips) - {None}
        others = np.where([k in used for k in range(len(self._prices))], 0.0, self._prices)
        types = tuple(
            RouteType(one, way.rules, *self._whole_counts(k))
            for k, (one, way) in enumerate(zip(costs, model.ways, strict=True))
        )
        fewest, most = self._whole_counts(None)
        is_all = not (self._says_more or self._free) and len(used) == len(own.variables)
        return FleetRouting(
            types,
            model.directed,
            constant + own.least_sum(others),
            complete=whole and is_all,
            counts_by_links=False,
            names=tuple(model.kind),
            choices=tuple(choice for choice, _ in self._choices),
            counts=(fewest, min(most, sum(kind.most for kind in types))),
            loads=model.whole_loads(),
            skips=tuple(None if skip is None else own.variables[skip] for skip in skips),
            skip_numbers=tuple(skips),
        )

    def _as_choice(self, row: Terms) -> bool:
        scales, own = set(row.visits.values()), self._own
        if len(scales) != 1 or row.routes:
            return False
        scale, clients = scales.pop(), tuple(sorted(row.visits))
        low, high = sorted((row.lower / scale, row.upper / scale))
        if high >= 2 or any(a / scale < 0 or own.lower[k] < 0 for k, a in row.own.items()):
            return False
        self._limited.update(clients)
        skip, penalty = next(iter(row.own), None), math.inf if low > 0 else 0.0
        if skip is not None:
            is_spare = skip not in self._skips
            is_switch = row.own == {skip: scale} and own.lower[skip] == 0 and own.upper[skip] >= 1
            if not (is_spare and is_switch and low == high == 1):
                return False
            penalty = float(self._prices[skip])
        if not (self._free.issuperset(clients) and low <= 1 <= high):
            return False
        self._free.difference_update(clients)
        self._choices.append((Choice(clients, penalty), skip))
        self._skips.add(skip)
        return True

    def _as_count(self, row: Terms) -> bool:
        scales = set(row.routes.values())
        if len(scales) != 1 or row.visits or row.own:
            return False
        if len(row.routes) not in (1, len(self._model.kind)):
            return False
        scale, key = scales.pop(), next(iter(row.routes)) if len(row.routes) == 1 else None
        low, high = sorted((row.lower / scale, row.upper / scale))
        before = self._counts.get(key, (0.0, math.inf))
        self._counts[key] = max(low, before[0]), min(high, before[1])
        return True

    def _whole_counts(self, key: int | None) -> tuple[int, float]:
        key = 0 if len(self._model.kind) == 1 else key
        return compiled.whole_counts(*self._counts.get(key, (0.0, math.inf)))


def compile_fleet(model: FleetModel) -> tuple[Problem, FleetRouting]:
    problem = compile_model(model)
    each, places = problem.links // len(model.kind), [one.links for one in problem.columns]
    in_turn = len(places) == len(model.kind) and all(len(one) == each for one in places)
    if not (problem.coupled and in_turn and np.all(np.diff(np.concatenate(places)) == 1)):
        raise ModelError(
            "each vehicle type needs one family of routes, whose uses equal its x. "
            "To ground a type, limit its number to 0"
        )
    listed = (_terms(problem, row) for row in problem.rows if row not in problem.coupling)
    reading = Reading(model, listed, problem.own, problem.objective[problem.own.at])
    prices = np.where(problem.upper > 0, problem.costs, math.inf).reshape(len(model.kind), -1)
    costs = [
        compiled.step_costs(compiled.by_step(model, own), per_route, model.directed)
        for own, per_route in zip(prices, problem.objective[problem.numbers], strict=True)
    ]
    whole = compiled.families_say_no_more(model) and compiled.has_plain_bounds(problem)
    routing = reading.routing(map(np.asarray, costs), problem.constant, whole)
    model.route_counts = routing.counts
    lone = (one.clients for one in routing.choices if one.penalty == math.inf)
    model.required = np.isin(np.arange(len(costs[0])), [i for i, *more in lone if not more])
    if not model.required[1:].all():
        problem = replace(problem, families=_with_optional_stops(problem.families))
    return compiled.within_rules(problem), routing


def _with_optional_stops(rows: Mapping[str, Any]) -> dict[str, Any]:
    """A cut that counts on every client being served could cut the optimum off."""
    kept = {}
    for name, family in rows.items():
        if families.stays_with_optional_stops(family):
            kept[name] = family
        else:
            log.warning("%s is left out: it does not promise to hold with optional stops", name)
    return kept


def _terms(problem: Problem, row: Row) -> Terms | None:
    model, x, first_own = problem.model, problem.x, problem.own.at.start
    pairs = list(zip(row.places.tolist(), row.values.tolist(), strict=True))
    own = {place - first_own: value for place, value in pairs if place >= first_own}
    numbers = range(problem.numbers.start, problem.numbers.stop)
    routes = {place - numbers.start: value for place, value in pairs if place in numbers}
    in_x = (x.start <= row.places) & (row.places < x.stop)
    if np.count_nonzero(in_x) + len(own) + len(routes) < len(pairs):
        return None
    if not in_x.any():
        return Terms({}, routes, own, row.lower, row.upper)
    if routes or np.count_nonzero(in_x) < len(model.clients):
        return None
    dense = np.bincount(row.places[in_x] - x.start, row.values[in_x], problem.links)
    dense = dense.reshape(len(model.kind), -1)
    tails, heads = model.tails[: dense.shape[1]], model.heads[: dense.shape[1]]
    entering, leaving = np.zeros((2, len(model.link_at)))
    entering[heads[tails == DEPOT]] = dense[0, tails == DEPOT]
    leaving[tails[heads == DEPOT]] = dense[0, heads == DEPOT]
    leaving = leaving if model.directed else entering
    is_visits = np.all(dense == leaving[tails] + entering[heads])
    if is_visits and (len(model.clients) > 1 or own or len(model.kind) > 1 or row.lower > 0):
        visits = {
            int(i): float(entering[i] + leaving[i]) for i in np.flatnonzero(entering + leaving)
        }
        return Terms(visits, {}, own, row.lower, row.upper)
    out, back = dense[:, :1], dense[:, [np.argmax(heads == DEPOT)]]
    back = back if model.directed else out
    at_depot = out * (tails == DEPOT) + back * (heads == DEPOT)
    if not np.array_equal(dense, at_depot):
        return None
    routes = {k: float(one) for k, one in enumerate((out + back).ravel()) if one}
    return Terms({}, routes, own, row.lower, row.upper)
