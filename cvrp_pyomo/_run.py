"""One solve, from the first heuristic routes to the checked result."""

from __future__ import annotations

import logging
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cvrp_pyomo._incumbents import RouteSearch, degree_bound, step_costs
from cvrp_pyomo._premises import with_checked_premises
from cvrp_pyomo._solutions import Routes, audit_edited, proposal_of, routes_of
from cvrp_pyomo._wiring import Parts
from cvrp_pyomo.checker import canonical, check
from cvrp_pyomo.clock import Clock, OutOfTime
from cvrp_pyomo.declare.compiler import Problem, compile_model
from cvrp_pyomo.declare.snapshot import snapshot
from cvrp_pyomo.engine.events import Listener
from cvrp_pyomo.engine.search import Search
from cvrp_pyomo.errors import InputError, ModelError, PluginError, SolverError
from cvrp_pyomo.instance import Fleet, Instance
from cvrp_pyomo.models.links import RoutingModel
from cvrp_pyomo.result import FamilyStatistics, Result, Status, number_text, status_of
from cvrp_pyomo.settings import Settings

_log = logging.getLogger("cvrp_pyomo")


class Run:
    def __init__(
        self,
        subject: Instance | RoutingModel,
        settings: Settings,
        clock: Clock,
        initial: Routes | None = None,
        listeners: Sequence[Listener] = (),
    ) -> None:
        self.search: Search | None = None
        self._model = subject if isinstance(subject, RoutingModel) else None
        self._instance = subject if isinstance(subject, Instance) else subject.instance
        self._settings, self._clock, self._listeners = settings, clock, listeners
        self._parts = Parts(settings, clock)
        self._plain = self._model is None and self._parts.is_plain
        self._initial = initial
        self._heuristic: RouteSearch | None = None
        self._cheap_bound = -math.inf
        self._error: BaseException | None = None

    def solve(self) -> Result:
        """An error or an interrupt in the search carries the result so far as `result`."""
        if (result := self._without_search()) is not None:
            return result
        try:
            self.explore(wants_routes=True)
        except (SolverError, PluginError, KeyboardInterrupt) as error:
            self._error = error
            error.result = self._result()  # type: ignore[union-attr]
            raise
        return self._result()

    def explore(self, wants_routes: bool) -> None:
        settings, clock = self._settings, self._clock
        try:
            with clock.running():
                if self._plain:
                    self._cheap_bound = degree_bound(self._instance) if wants_routes else -math.inf
                    self._start_heuristic(step_costs(self._instance), 0.0)
                clock.check()
                with clock.phase("model"):
                    model = self._model or self._parts.build(self._instance)
                with self._parts.applied_to(model):
                    with clock.phase("model"):
                        problem = compile_model(model)
                        if not self._plain:
                            problem = with_checked_premises(problem, wants_routes)
                    self._search(problem).run(
                        node_limit=settings.node_limit,
                        gap=settings.gap,
                        prelude=self._prelude(problem),
                    )
        except OutOfTime:
            pass

    def _prelude(self, problem: Problem) -> float | None:
        """The work for P1 alone. Labeling grows steeply with the clients on a route."""
        instance, shortest = self._instance, self._settings.tuning.long_routes
        needed = max(1, -(-int(instance.demands.sum()) // max(1, instance.capacity)))
        length = instance.n / (
            instance.fleet.vehicles or 1 if instance.fleet.rule == "exactly" else needed
        )
        typical = float(np.median(instance.demands[1:]))  # many small clients make long walks too
        length = max(length, min(1.5 * length, instance.capacity / max(typical, 1e-9)))
        if not self._plain or problem.explicit or not 0 < shortest <= length:
            return None
        return 2e6 * (instance.n / 75) ** 2 * (min(length, 25) / 15) ** 2

    def _without_search(self) -> Result | None:
        instance = self._instance
        if self._initial is not None:
            judged = instance if self._plain else replace(instance, fleet=Fleet())
            if not (verdict := check(judged, self._initial)).feasible:
                raise InputError(f"the initial solution is not feasible: {verdict.faults[0]}")
        # An edited model may have another fleet than its instance.
        reason = (instance if self._plain else replace(instance, fleet=Fleet())).why_infeasible()
        if reason is not None:
            return Result(instance=instance, status="infeasible", reason=reason)
        if instance.n == 0:
            if not self._plain:
                raise ModelError("an instance with no clients has no links to constrain")
            limit = self._settings.upper_bound
            if limit is not None and limit < 0:
                return Result(
                    instance=instance, status="unknown", lower_bound=0, reason=_none_within(limit)
                )
            return Result(
                instance=instance, status="optimal", cost=0, length=0, lower_bound=0, routes=[]
            )
        return None

    def _start_heuristic(self, costs: Any, constant: float) -> None:
        settings = self._settings
        if settings.tuning.heuristic:
            limit = -math.inf if settings.upper_bound is None else settings.upper_bound
            with self._clock.phase("heuristic"):
                self._heuristic = RouteSearch(
                    self._instance,
                    costs,
                    constant,
                    settings.tuning.heuristic_share,
                    settings.seed,
                    self._clock,
                )
                self._heuristic.first(self._initial, limit)

    def _search(self, problem: Problem) -> Search:
        model, settings = problem.model, self._settings
        if not self._plain and problem.takes_proposals:
            costs = np.full(model.link_at.shape, math.inf)
            np.fill_diagonal(costs, 0.0)
            costs[model.tails, model.heads] = np.where(problem.upper > 0, problem.costs, math.inf)
            self._start_heuristic(
                costs if model.directed else np.minimum(costs, costs.T), problem.constant
            )
        search = Search(
            problem,
            self._parts.new_backend,
            settings.tuning,
            self._clock,
            branchers=self._parts.branchers,
            heuristics=[self._heuristic] if self._heuristic else [],
            listeners=self._listeners,
            upper_bound=settings.upper_bound,
            known_bound=self._cheap_bound,
            seed=settings.seed,
        )
        self.search = search
        search.offer(proposal_of(model, routes) for routes in self._early_routes())
        if self._initial is not None and search.incumbent.x is None:
            _log.warning(
                "the initial solution is not used: the model or the upper bound excludes it"
            )
        return search

    def _early_routes(self) -> list[Routes]:
        found = [self._heuristic.best if self._heuristic else None, self._initial]
        return [routes for routes in found if routes is not None]

    def _result(self) -> Result:
        instance, search = self._instance, self.search
        routes, cost, length = self._checked_routes()
        bound = search.lower_bound if search else self._cheap_bound
        if search is not None and cost is not None and bound >= search.incumbent.cost:
            bound = cost  # the same number, added up in another order
        elif cost is not None:
            bound = min(bound, cost)
        status = status_of(cost, bound)
        root = search.root_lp if search else None
        return Result(
            instance=instance,
            status=status,
            cost=cost,
            length=length,
            lower_bound=_plain_number(bound) if math.isfinite(bound) else None,
            routes=routes if routes is None else canonical(instance, routes),
            root_bound=root[1].value if root else None,
            nodes=search.tree.nodes if search else 0,
            seconds=self._clock.elapsed,
            reason=self._reason(status, bound),
            families=_family_statistics(search) if search else {},
            phases=dict(self._clock.phases),
            counts=dict(search.context.counts) if search else {},
            _root=partial(snapshot, *root) if root else None,
        )

    def _checked_routes(self) -> tuple[Routes | None, float | None, float | None]:
        """The best routes with their objective and length, by code apart from the search."""
        search, limit = self.search, self._settings.upper_bound
        if search is not None and search.incumbent.x is not None:
            problem = search.context.problem
            routes = routes_of(problem.model, search.incumbent.x)
            if self._plain:
                verdict = check(self._instance, routes)
                if not verdict.feasible or verdict.cost is None:
                    raise ModelError(
                        f"the model allows routes that the instance does not: {verdict.faults[0]}"
                    )
                cost, length = verdict.cost, verdict.length
            else:
                cost, length = audit_edited(problem, routes)
            if abs(cost - search.incumbent.cost) > 1e-9 * search.incumbent.magnitude + 1e-12 * abs(
                cost
            ):
                raise AssertionError(f"the search says {search.incumbent.cost}, the check {cost}")
            return routes, _plain_number(cost), length
        for routes in self._early_routes() if self._plain else ():
            verdict = check(self._instance, routes)
            if (
                verdict.feasible
                and verdict.cost is not None
                and (limit is None or verdict.cost <= limit)
            ):
                return routes, verdict.cost, verdict.length
        return None, None, None

    def _reason(self, status: Status, bound: float) -> str | None:
        settings, search = self._settings, self.search
        if status == "optimal":
            return None
        if status == "infeasible":
            fleet = self._instance.fleet
            if not self._plain:
                return "no routes satisfy the constraints of the model"
            vehicles = "any number of" if fleet.vehicles is None else fleet
            return f"no routes serve every client with {vehicles} vehicles of this capacity"
        if self._clock.interrupted or isinstance(self._error, KeyboardInterrupt):
            return "interrupted"
        if self._error is not None:
            return str(self._error)
        if search is not None and search.tree.finished:
            if search.context.counts["stuck_nodes"]:
                return "a memory cap or the LP's precision left part of the search open"
            return _none_within(bound)
        if self._clock.remaining <= 0:
            return "the time limit was reached"
        if (
            search is not None
            and search.tree.nodes == settings.node_limit
            and not search.within_gap
        ):
            return "the node limit was reached"
        return "the requested gap was reached"


def _none_within(limit: float) -> str:
    return f"no solution costs {number_text(limit)} or less"


def _plain_number(number: float) -> float:
    return int(number) if float(number).is_integer() and abs(number) < 2**53 else float(number)


def _family_statistics(search: Search) -> dict[str, FamilyStatistics]:
    lp = search.root_lp and search.root_lp[1]
    pairs = zip(lp.rows, lp.duals, strict=True) if lp else ()
    active = Counter(
        row.block for row, dual in pairs if abs(dual) > 1e-9 / search.incumbent.scale()
    )
    statistics: dict[str, FamilyStatistics] = {}
    for source in search.tree.solver.separator.sources:
        name = source.block if source.family.name in statistics else source.family.name
        record = source.record
        statistics[name] = FamilyStatistics(record.found, active[source.block], record.seconds)
    return statistics
