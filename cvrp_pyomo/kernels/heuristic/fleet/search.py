"""Runs the annealing for a fleet, from any start."""

import math
from collections.abc import Sequence

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Kinded, Words, kinds_of
from cvrp_pyomo.kernels.heuristic.annealing import Run
from cvrp_pyomo.kernels.heuristic.fleet.annealing import Workspace, anneal
from cvrp_pyomo.kernels.heuristic.fleet.garage import (
    Choices,
    Garage,
    Way,
    discounted,
    garage_of,
    rulebook_of,
)
from cvrp_pyomo.kernels.heuristic.fleet.roster import Roster
from cvrp_pyomo.kernels.heuristic.judge import Questions, Test
from cvrp_pyomo.kernels.heuristic.landscape import cost_scale, survey
from cvrp_pyomo.kernels.heuristic.plan import no_change, plan_of
from cvrp_pyomo.kernels.heuristic.ruin_recreate import (
    FIRST_PRICE,
    FIRST_TEMPERATURE,
    LAST_TEMPERATURE,
)
from cvrp_pyomo.kernels.heuristic.workshop import Effort


class FleetSearch:
    """As `RuinRecreate` is for one type. `counts` limits the routes of all types together."""

    def __init__(
        self,
        ways: Sequence[Way],
        choices: Choices,
        counts: tuple[int, float],
        allows: Test | None,
        seed: int,
    ) -> None:
        self._garage, self._choices = garage_of(ways, choices, counts), choices
        largest = max(ways, key=lambda way: (way.most > 0, way.capacity))
        self._scale = cost_scale(survey(*largest[:5]))
        self._rng = np.random.default_rng(seed % 2**64).integers(0, 2**64, 1, np.uint64)
        self._questions, self._book = Questions(allows, len(largest.costs)), None
        if allows or any(way.gauges for way in ways):
            self._book = rulebook_of(ways, self._questions.judge, FIRST_PRICE * self._scale)

    def search(
        self,
        iterations: int,
        stop: Words,
        start: Sequence[Sequence[int]] | None = None,
        heat: float = 1.0,
        target: float = -math.inf,
        bonus: Floats | None = None,
    ) -> Kinded | None:
        """`bonus` is by type."""
        garage = self._garage if bonus is None else discounted(self._garage, self._scale * bonus)
        heats = max(FIRST_TEMPERATURE * heat, LAST_TEMPERATURE), LAST_TEMPERATURE
        effort = Effort(max(int(iterations), 0), *heats, strict=False)
        return self._anneal(garage, start or [], effort, float(target), stop)

    def toil(self, start: Kinded, effort: Effort, stop: Words) -> Kinded | None:
        effort = effort._replace(iterations=effort.iterations * len(self._choices))
        return self._anneal(self._garage, start, effort, -math.inf, stop)

    def _anneal(
        self,
        garage: Garage,
        start: Sequence[Sequence[int]],
        effort: Effort,
        target: float,
        stop: Words,
    ) -> Kinded | None:
        """The iterations are those of the whole run."""
        routes, missing = self._fitted(start)
        vertices, rows = len(garage.rival), garage.common.most_routes
        change = no_change(vertices, rows, self._rng)
        change.removed[: len(missing)] = missing
        tour, kinds = np.zeros(vertices + rows, np.int32), np.zeros(rows, np.int64)
        heats = self._scale * effort.first_heat, self._scale * effort.last_heat
        price = FIRST_PRICE * self._scale / (float(garage.demand[:, 1:].mean()) or 1.0)
        at_first = len(missing), len(routes)
        run = Run(effort.iterations, *heats, price, target, *at_first, stop, effort.strict)
        space = Workspace(self._roster(routes), self._roster(routes), change, tour, kinds)
        best = anneal(garage, self._book, run, space)
        self._questions.raise_any_error()
        if best == math.inf:
            return None
        by_row = [one[:-1].tolist() for one in np.split(tour, 1 + np.flatnonzero(tour == 0))[:rows]]
        if effort.wander and self._is_feasible(space.current):
            plan, kinds = space.current[:2]
            by_row = [
                stops[1 : 1 + size].tolist()
                for stops, size in zip(plan.stops, plan.size, strict=True)
            ]
        return Kinded(filter(None, by_row), kinds[np.array(list(map(bool, by_row)), np.bool_)])

    def _is_feasible(self, roster: Roster) -> bool:
        garage, plan = self._garage, roster.plan
        used = np.bincount(roster.kind[plan.size > 0], minlength=len(garage.most))
        is_leg = np.arange(plan.legs.shape[1]) <= plan.size[:, None]
        return bool(
            np.all(plan.load <= garage.capacity[roster.kind])
            and np.all(plan.legs[is_leg] < garage.common.forbidden)
            and np.all(used >= garage.fewest)
            and used.sum() >= garage.common.fewest_routes
            and (self._book is None or not plan.strain.fine.any())
        )

    def _fitted(self, start: Sequence[Sequence[int]]) -> tuple[Kinded, list[int]]:
        """Those of the routes that the fleet has room for, and a client of each other choice."""
        garage, routes = self._garage, Kinded()
        choice_of = {client: clients[0] for clients, _ in self._choices for client in clients}
        open_choices = set(choice_of.values())
        for given, kind in zip(start, kinds_of(start), strict=True):
            if (
                routes.kinds.count(kind) < garage.most[kind]
                and len(routes) < garage.common.most_routes
            ):
                own = {choice_of[i]: int(i) for i in given if choice_of[i] in open_choices}
                open_choices.difference_update(own)
                routes += [list(own.values())] * bool(own)
                routes.kinds += [kind] * bool(own)
        return routes, sorted(open_choices)

    def _roster(self, routes: Kinded) -> Roster:
        """The annealing works out the legs and the loads."""
        garage, rules = self._garage, self._book and self._book.common
        plan = plan_of(routes, garage.common, rules)
        kinds = np.zeros(garage.common.most_routes, np.int64)
        kinds[: len(routes)] = routes.kinds
        return Roster(plan, kinds, np.zeros(len(garage.most), np.int64))
