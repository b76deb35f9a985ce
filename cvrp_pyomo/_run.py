"""One solve, from the first heuristic routes to the checked result."""

from __future__ import annotations

import logging
import math
import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from cvrp_pyomo._checkpoint import Checkpoint, instance_fingerprint, model_fingerprint
from cvrp_pyomo._incumbents import RouteSearch
from cvrp_pyomo._knowledge import Knowledge, none_within
from cvrp_pyomo._opening import degree_bound, open_large, root_is_out_of_reach, step_costs
from cvrp_pyomo._premises import with_checked_premises
from cvrp_pyomo._solutions import Routes, proposal_of
from cvrp_pyomo._watch import watched
from cvrp_pyomo._wiring import Parts
from cvrp_pyomo.arrays import Floats
from cvrp_pyomo.checker import canonical, check
from cvrp_pyomo.clock import Clock, OutOfTime
from cvrp_pyomo.declare.compiler import Problem, compile_model
from cvrp_pyomo.engine.events import Event, Listener, SolutionFound
from cvrp_pyomo.engine.search import Search
from cvrp_pyomo.errors import InputError, ModelError, PluginError, SolverError
from cvrp_pyomo.instance import Fleet, Instance
from cvrp_pyomo.io import ensure_writable
from cvrp_pyomo.models.links import RoutingModel
from cvrp_pyomo.result import Result
from cvrp_pyomo.settings import Settings

if TYPE_CHECKING:
    from cvrp_pyomo._workers import SearchWorkers

File = str | os.PathLike[str]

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
        checkpoint: File | None = None,
        resume: File | None = None,
    ) -> None:
        instance = subject if isinstance(subject, Instance) else subject.instance
        self._subject, self._instance, self._initial = subject, instance, initial
        self._clock, self._listeners = clock, listeners
        self._parts = Parts(settings, clock)
        self._resume, self._stored = (
            resume,
            None if resume is None else Checkpoint.read(resume, instance),
        )
        if self._stored is not None and self._stored.upper_bound is not None:
            asked = math.inf if settings.upper_bound is None else settings.upper_bound
            settings = replace(settings, upper_bound=min(asked, self._stored.upper_bound))
        self._settings = settings
        self.known = Knowledge(
            instance, settings, clock, subject is instance and self._parts.is_plain
        )
        self._checkpoint, self._saved_at = checkpoint, 0.0
        if checkpoint is not None:
            ensure_writable(checkpoint)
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
            self._recall()
            if self.known.plain and not self._open(wants_routes):
                return
            clock.check()
            self._start_workers(undo)
            search = self.prepare(undo, wants_routes=wants_routes)
            prelude = self._prelude(search.context.problem)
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
            raise InputError(f"the checkpoint {self._resume} is of another model")
        if self._workers is not None:
            self._workers.fingerprint = self.fingerprint()
        if self._heuristic is None and problem.takes_proposals:
            self._start_heuristic(_step_costs_of(problem), problem.constant, first_routes)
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
        if (
            self._stored is not None
            and not check(judged, self._stored.routes or []).feasible
            and self._stored.routes
        ):
            raise InputError(f"the checkpoint {self._resume} is damaged")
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

    def _recall(self) -> None:
        known, stored = self.known, self._stored
        if stored is not None and known.plain and stored.model:
            raise InputError(f"the checkpoint {self._resume} is of another model")
        known.early += [
            r for r in (self._initial, stored.routes if stored else None) if r is not None
        ]
        if stored is not None and stored.lower_bound is not None and known.plain:
            known.early_bound = stored.lower_bound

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
            from cvrp_pyomo._executors import executor_for
            from cvrp_pyomo._workers import SearchWorkers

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
        if stored is not None and stored.open is not None:
            try:
                search.resume(stored.open, stored.pricer, stored.nodes)
            except (
                ValueError,
                KeyError,
                TypeError,
                IndexError,
                AttributeError,
                PluginError,
            ) as error:
                raise InputError(f"the checkpoint {self._resume} is damaged: {error}") from error
        known.search = search
        self._announce()

    def _prelude(self, problem: Problem) -> float | None:
        """The work for P1 alone. Labeling grows steeply with the clients on a route."""
        instance, shortest = self._instance, self._settings.tuning.long_routes
        routes = max(1, -(-int(instance.demands.sum()) // max(1, instance.capacity)))
        if instance.fleet.rule == "exactly":
            routes = instance.fleet.vehicles or routes
        typical = float(np.median(instance.demands[1:]))  # many small clients make long walks too
        length = instance.n / routes
        length = max(length, min(1.5 * length, instance.capacity / max(typical, 1e-9)))
        if not self.known.plain or problem.explicit or not 0 < shortest <= length:
            return None
        return 1.5e6 * (instance.n / 75) ** 2 * (min(length, 25) / 15) ** 2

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
        if self._clock.elapsed >= self._saved_at + self._settings.checkpoint_seconds:
            self._save()

    def _final(self) -> Result:
        result = self.known.result()
        try:
            self._save()
        except InputError as error:  # the routes still have to reach the user
            _log.error("%s", error)
        return result

    def _save(self) -> None:
        known, stored = self.known, self._stored
        if self._checkpoint is None or (
            known.search is None and not known.plain and stored is None
        ):
            return
        with self._clock.lock:
            search, bound = known.search, known.bound
            if (
                search is None
                and stored is not None
                and (stored.open is not None or not known.plain)
            ):
                checkpoint = stored  # its tree has not been taken up yet
            else:
                nodes, pricer = search.save() if search else (None, None)
                checkpoint = Checkpoint(
                    instance=instance_fingerprint(self._instance),
                    model=self.fingerprint(),
                    routes=known.best()[0],
                    lower_bound=bound if math.isfinite(bound) else None,
                    upper_bound=self._settings.upper_bound,
                    nodes=search.tree.nodes if search else 0,
                    open=nodes,
                    pricer=pricer,
                )
            checkpoint.write(self._checkpoint)
        self._saved_at = self._clock.elapsed


def _step_costs_of(problem: Problem) -> Floats:
    """The compiled objective as a matrix over the vertices."""
    model = problem.model
    costs = np.full(model.link_at.shape, math.inf)
    np.fill_diagonal(costs, 0.0)
    costs[model.tails, model.heads] = np.where(problem.upper > 0, problem.costs, math.inf)
    return costs if model.directed else np.minimum(costs, costs.T)
