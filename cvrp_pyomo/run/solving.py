"""One solve, from the first heuristic routes to the checked result."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from cvrp_pyomo.arrays import Floats
from cvrp_pyomo.checker import canonical, check
from cvrp_pyomo.clock import Clock, OutOfTime
from cvrp_pyomo.declare.compiler import compile_model
from cvrp_pyomo.engine.events import Event, Listener, SolutionFound
from cvrp_pyomo.engine.search import Search
from cvrp_pyomo.errors import InputError, ModelError, PluginError, SolverError
from cvrp_pyomo.instance import Fleet, Instance
from cvrp_pyomo.io import PathLike
from cvrp_pyomo.models.links import RoutingModel
from cvrp_pyomo.result import Result
from cvrp_pyomo.run.checkpoint import model_fingerprint
from cvrp_pyomo.run.incumbents import RouteSearch
from cvrp_pyomo.run.knowledge import Knowledge, none_within
from cvrp_pyomo.run.opening import (
    compiled_costs,
    degree_bound,
    open_large,
    prelude_work,
    root_is_out_of_reach,
    step_costs,
)
from cvrp_pyomo.run.premises import with_checked_premises
from cvrp_pyomo.run.saving import Saving
from cvrp_pyomo.run.solutions import Routes, proposal_of
from cvrp_pyomo.run.watch import watched
from cvrp_pyomo.run.wiring import Parts
from cvrp_pyomo.settings import Settings

if TYPE_CHECKING:
    from cvrp_pyomo.run.workers import SearchWorkers


_log = logging.getLogger("cvrp_pyomo")


class Run:
    def __init__(
        self,
        subject: Instance | RoutingModel,
        settings: Settings,
        clock: Clock,
        *,
        initial: Routes | None = None,
        listeners: Sequence[Listener] = (),
        checkpoint: PathLike | None = None,
        resume: PathLike | None = None,
    ) -> None:
        instance = subject if isinstance(subject, Instance) else subject.instance
        self._subject, self._instance, self._initial = subject, instance, initial
        self._clock, self._listeners = clock, listeners
        self._parts = Parts(settings, clock)
        self._saving = Saving(instance, checkpoint, resume)
        self._stored = self._saving.stored
        self._settings = settings = self._saving.restricted(settings)
        self.known = Knowledge(
            instance, settings, clock, subject is instance and self._parts.is_plain
        )
        self._heuristic: RouteSearch | None = None
        self._workers: SearchWorkers | None = None
        self._announced = math.inf
        self._fingerprint: str | None = "" if self.known.plain else None

    def solve(self, on_stall: Callable[[Result], None] | None = None) -> Result:
        """An error or an interrupt in the search carries the result so far as `result`.

        `on_stall` gets the result, in another thread, if the search does not stop when it should.
        """
        if (result := self._without_search()) is not None:
            return result
        stalled = None if on_stall is None else lambda: on_stall(self._final())
        try:
            with watched(self._clock, self._settings.memory_limit, stalled):
                self.explore(wants_routes=True)
            if self._clock.interrupted:
                raise KeyboardInterrupt
        except (SolverError, PluginError, KeyboardInterrupt, MemoryError) as error:
            wording = "out of memory" if isinstance(error, MemoryError) else "interrupted"
            self.known.obstacle = (
                str(error) if isinstance(error, SolverError | PluginError) else wording
            )
            error.result = self._final()  # type: ignore[union-attr]
            raise
        return self._final()

    def explore(self, wants_routes: bool) -> None:
        settings, clock = self._settings, self._clock
        with suppress(OutOfTime), clock.running(), ExitStack() as undo:
            self.known.early += [] if self._initial is None else [self._initial]
            self._saving.recall(self.known)
            if self.known.plain and not self._open(wants_routes):
                return
            clock.check()
            self._start_workers(undo)
            search = self.prepare(undo, wants_routes=wants_routes)
            prelude = prelude_work(self.known, search.context.problem)
            search.run(node_limit=settings.node_limit, gap=settings.gap, prelude=prelude)

    def prepare(
        self, undo: ExitStack, *, wants_routes: bool = True, first_routes: bool = True
    ) -> Search:
        """Builds and compiles the model. `undo` takes the settings' changes off it again."""
        settings, clock, known, subject = self._settings, self._clock, self.known, self._subject
        with clock.phase("model"):
            model = self._parts.build(subject) if isinstance(subject, Instance) else subject
            undo.enter_context(self._parts.applied_to(model))
            clock.check()
            problem = compile_model(model)
            if not known.plain:
                problem = with_checked_premises(problem, wants_routes)
        self._problem = problem
        if self._stored is not None and self._stored.model != self.fingerprint():
            raise self._saving.refusal("is of another model")
        if self._workers is not None:
            self._workers.fingerprint = self.fingerprint()
        if self._heuristic is None and problem.takes_proposals:
            self._start_heuristic(compiled_costs(problem), problem.constant, first_routes)
        search = Search(
            problem,
            self._parts.new_backend,
            settings.tuning,
            clock,
            master_backend=self._parts.master_backend,
            branchers=self._parts.branchers,
            heuristics=[self._heuristic] if self._heuristic else [],
            listeners=[self._relay],
            upper_bound=settings.upper_bound,
            known_bound=known.early_bound,
            seed=settings.seed,
            workers=self._workers,
        )
        self._take_over(search, model)
        return search

    def fingerprint(self) -> str:
        if self._fingerprint is None:
            self._fingerprint = model_fingerprint(self._problem)
        return self._fingerprint

    # Before the search

    def _without_search(self) -> Result | None:
        instance, plain, limit = self._instance, self.known.plain, self._settings.upper_bound
        judged = instance if plain else replace(instance, fleet=Fleet())  # the model has the say
        if self._initial is not None and not (verdict := check(judged, self._initial)).feasible:
            raise InputError(f"the initial solution is not feasible: {verdict.faults[0]}")
        stored_routes = self._stored and self._stored.routes
        if stored_routes and not check(judged, stored_routes).feasible:
            raise self._saving.refusal("is damaged")
        if (reason := judged.why_infeasible()) is not None:
            return Result(instance=instance, status="infeasible", reason=reason)
        if instance.n:
            return None
        if not plain:
            raise ModelError("an instance with no clients has no links to constrain")
        if limit is not None and limit < 0:
            return Result(
                instance=instance, status="unknown", lower_bound=0, reason=none_within(limit)
            )
        return Result(
            instance=instance, status="optimal", cost=0, length=0, lower_bound=0, routes=[]
        )

    def _open(self, wants_routes: bool) -> bool:
        """Tells whether the exact search should follow."""
        known, instance, stored = self.known, self._instance, self._stored
        if wants_routes:
            known.early_bound = max(known.early_bound, degree_bound(instance))
        self._start_heuristic(
            step_costs(instance), 0.0, first_routes=stored is None or not stored.routes
        )
        if not wants_routes or self._heuristic is None or (stored and stored.open is not None):
            return True
        alone = (
            root_is_out_of_reach(instance, self._settings.time_limit)
            and self._heuristic.best is not None
        )
        open_large(known, self._heuristic, alone, self._announce)
        return not alone

    def _start_heuristic(self, costs: Floats, constant: float, first_routes: bool) -> None:
        settings, known = self._settings, self.known
        if settings.tuning.heuristic:
            share, limit = settings.tuning.heuristic_share, settings.upper_bound
            with self._clock.phase("heuristic"):
                search = RouteSearch(
                    self._instance, costs, constant, share, settings.seed, self._clock, known.early
                )
                self._heuristic = search
                if first_routes:
                    search.first(-math.inf if limit is None else limit)
        self._announce()

    def _start_workers(self, undo: ExitStack) -> None:
        settings = self._settings
        if settings.workers > 1 or settings.scheduler is not None:
            from cvrp_pyomo.run.executors import executor_for
            from cvrp_pyomo.run.workers import SearchWorkers

            executor = executor_for(settings.workers, settings.scheduler)
            assert executor is not None
            undo.callback(executor.shutdown)
            self._workers = SearchWorkers(executor, self._subject, settings)

    def _take_over(self, search: Search, model: RoutingModel) -> None:
        """Give the search what is known. Only then may it speak for the solve."""
        known, stored = self.known, self._stored
        if stored is not None and stored.routes is not None:
            search.adopt(proposal_of(model, stored.routes).values)
        search.offer(proposal_of(model, routes) for routes in reversed(known.early))
        if self._initial is not None and search.incumbent.x is None:
            _log.warning(
                "the initial solution is not used: the model or the upper bound excludes it"
            )
        self._saving.replant(search)
        known.search = search
        self._announce()

    # Telling others

    def _announce(self) -> None:
        """Report a solution from outside the search, if it is the best so far."""
        bound = self.known.bound
        bound_now = bound if math.isfinite(bound) else None
        self._relay(SolutionFound(seconds=self._clock.elapsed, lower_bound=bound_now, cost=None))

    def _relay(self, event: Event) -> None:
        if isinstance(event, SolutionFound) and self._listeners:
            routes, cost = self.known.best()
            if routes is not None and cost is not None and cost < self._announced:
                self._announced = cost
                found = replace(event, cost=cost, routes=canonical(self._instance, routes))
                for listener in self._listeners:
                    listener(found)
        else:
            for listener in self._listeners:
                listener(event)
        if self._clock.elapsed >= self._saving.saved_at + self._settings.checkpoint_seconds:
            self._saving.save(self.known, self.fingerprint)

    def _final(self) -> Result:
        result = self.known.result()
        try:
            self._saving.save(self.known, self.fingerprint)
        except InputError as error:  # the routes still have to reach the user
            _log.error("%s", error)
        return result
