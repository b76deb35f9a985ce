"""One solve, from top to bottom: settings, model, first answer, search, audit, result."""

import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from cvrp_pyomo.common.errors import AuditError, CvrpError, InputError, OutOfTime, explained, log
from cvrp_pyomo.declare.routing.model import Routes, RoutingModel
from cvrp_pyomo.engine.events import Event, Listener
from cvrp_pyomo.engine.search import Search
from cvrp_pyomo.engine.tree.parallel import Workers
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io import PathLike
from cvrp_pyomo.solving import beyond, opening, packing
from cvrp_pyomo.solving.checkpoints.file import problem_fingerprint
from cvrp_pyomo.solving.checkpoints.saving import Saving
from cvrp_pyomo.solving.escort import Cancel, Escort, stragglers
from cvrp_pyomo.solving.heuristic import ANY_COST, RouteSearch, route_search
from cvrp_pyomo.solving.history import Recorder
from cvrp_pyomo.solving.progress import OnStall
from cvrp_pyomo.solving.replanning.matching import Earlier
from cvrp_pyomo.solving.replanning.repair import repaired
from cvrp_pyomo.solving.result import Result
from cvrp_pyomo.solving.settings import Settings
from cvrp_pyomo.solving.standing import Standing
from cvrp_pyomo.solving.statement import Statement, instance_of
from cvrp_pyomo.solving.stopping import SolveClock
from cvrp_pyomo.solving.watch import watched
from cvrp_pyomo.solving.wiring import Parts

if TYPE_CHECKING:
    from cvrp_pyomo.solving.certifying import Certifying
    from cvrp_pyomo.solving.explaining.trials import Enough

_FEW = 3  # the model for so many clients is built at once


class Run:
    """`files` are the checkpoints to write and to resume. `relaxed` asks only for the LP bound."""

    _lazy: bool | None = None

    def __init__(
        self,
        subject: Instance | RoutingModel,
        settings: Settings,
        clock: SolveClock,
        listeners: Sequence[Listener] = (),
        initial: Routes | Earlier | None = None,
        files: tuple[PathLike | None, PathLike | None] = (None, None),
        relaxed: bool = False,
        certificate: PathLike | None = None,
    ) -> None:
        instance = instance_of(subject)
        self._subject, self._clock, self._relaxed = subject, clock, relaxed
        self._earlier = initial if isinstance(initial, Earlier) else None
        self._initial = None if isinstance(initial, Earlier) else initial
        self._recorder, self._listeners = Recorder(), listeners
        self._escort: Escort | None = None
        self._is_explaining = False
        self._stragglers = [] if subject is instance else list(stragglers)
        self._saving = Saving(instance, *files)
        self._parts = Parts(self._saving.restricted(settings), clock, relaxed)
        self._certifying: Certifying | None = None
        if certificate is not None:
            from cvrp_pyomo.solving import certifying

            self._certifying = certifying.Certifying(subject, self._parts, certificate, files[1])
        self.standing = Standing(instance, self._parts.settings, clock, self._tell)

    def escort(self, cancel: Cancel | None) -> None:
        """The work will get a thread of its own. The listeners stay in this one."""
        self._escort = Escort(self._clock, self._pass_on, cancel)

    def carry_out(self, work: Callable[[], None]) -> None:
        if self._escort is None:
            work()
        else:
            self._escort.run(work, self.standing.heartbeat)

    def solve(self, on_stall: OnStall | None = None) -> Result:
        """Whatever ends it after its input was accepted carries the result so far as `result`.

        `on_stall` gets the result, in another thread, if the search does not stop when it should.
        """
        standing, failure = self.standing, None
        stalled = None if on_stall is None else lambda: on_stall(*self._conclude())
        try:
            with watched(self._clock, standing.settings.memory_limit, stalled):
                self.carry_out(self._explore_and_explain)
            if self._clock.interrupted:
                raise KeyboardInterrupt
        except BaseException as error:
            if isinstance(error, InputError) and standing.incumbent.best is None:
                raise
            failure = error
            if not self._is_explaining:
                standing.obstacle = explained(error)[1]
            standing.fault = error if isinstance(error, AuditError) else None
        result, late = self._conclude()
        if failure is not None and late is not None and late is not standing.fault:
            log.error("%s", late)
        if (failure := failure or late) is not None:
            vars(failure)["result"] = result
            raise failure
        return result

    def _explore_and_explain(self) -> None:
        self.explore()
        standing, clock, settings = self.standing, self._clock, self.standing.settings
        is_infeasible = standing.incumbent.best is None and standing.bound == math.inf
        if not (is_infeasible and standing.statement and settings.explain_seconds):
            return
        from cvrp_pyomo.solving.explaining import inquiry, trials

        self._is_explaining = True
        solver = partial(_Trial.solved, settings.seed)
        asking = trials.Trials(standing.instance, solver, clock, settings.explain_seconds)
        if standing.statement.is_edited and not self._is_stock:
            found = inquiry.explanations_of_edited(asking)
        else:
            found = inquiry.explanations(asking, beyond.hardest_client(standing.statement.routing))
        try:
            with clock.phase("explaining"):
                for explanation in found if asking.seconds else ():
                    standing.explanation = explanation
        except CvrpError as error:  # the answer stands without it
            log.warning("the explanation was cut short: %s", error)

    @property
    def _is_stock(self) -> bool:
        used = self.standing.settings
        own_parts = used.plugins or used.families or used.family or used.columns
        return isinstance(self._subject, Instance) and used.formulation == "dwm" and not own_parts

    def explore(self) -> None:
        clock, settings = self._clock, self.standing.settings
        with suppress(OutOfTime), clock.running(), ExitStack() as undo:
            for thread in self._stragglers:  # one of them may still be using this model
                thread.join()
            workers = self._start_workers(undo)
            model = Statement(self._subject, self._parts, undo, lazy=self._lazy)
            self._take_on(model)
            if not self._relaxed and self._is_settled(model):
                return
            heuristic = route_search(model.routing, settings, clock)
            self._repair(model, heuristic)
            if self._open(model, heuristic):
                self._search(model, heuristic, workers)
            self.standing.note_limit()

    def _start_workers(self, undo: ExitStack) -> Workers | None:
        """They get a given model as it is before the settings are applied to it."""
        settings = self.standing.settings
        if settings.workers == 1 and settings.scheduler is None:
            return None
        from cvrp_pyomo.solving.workers.tasks import SearchWorkers

        workers = SearchWorkers(self._subject, settings)
        undo.callback(workers.shutdown)
        return workers

    def _take_on(self, model: Statement) -> None:
        """Refuses routes and checkpoints that do not belong to this problem."""
        initial = [] if self._initial is None else self._initial
        fault = self._initial is not None and next(model.routing.faults(initial), None)
        # An edit may exclude routes that are right for the file. They are left unused.
        if fault and (not model.is_edited or any(model.given_faults(initial))):
            raise InputError(f"the initial solution is not feasible: {fault}")
        self._saving.belongs_to(model)
        self.standing.statement = model

    def _is_settled(self, model: Statement) -> bool:
        """At sight, with no search."""
        standing, routing = self.standing, model.routing
        if (reason := routing.why_infeasible(model.instance.ids)) is not None:
            if not model.is_edited:  # the instance knows what its user calls each load
                reason = model.instance.why_infeasible() or reason
            standing.early_bound, standing.obstacle = math.inf, reason
        elif not routing.clients:
            standing.raise_bound(routing.constant)
            standing.offer([])
        return not routing.clients or (reason is not None and self._certifying is None)

    def _repair(self, model: Statement, heuristic: RouteSearch | None) -> None:
        def complete(start: Routes) -> Routes | None:
            seed = self.standing.settings.seed
            return (heuristic or RouteSearch(model.routing, 0, seed, self._clock)).complete(start)

        if self._earlier is not None:
            self._initial, start = repaired(model.instance, model.routing, self._earlier, complete)
            self.standing.start = start

    def _open(self, model: Statement, heuristic: RouteSearch | None) -> bool:
        """The first routes and bound. Tells whether the exact search should follow."""
        standing, routing, saving = self.standing, model.routing, self._saving
        limit = standing.settings.upper_bound
        if not self._relaxed:
            standing.raise_bound(max(opening.degree_bound(routing), saving.plain_bound))
        for routes in (self._initial, saving.routes):
            standing.offer(routes)
            if heuristic and routes is not None and not any(routing.faults(routes)):
                heuristic.keep(routes)
        alone = opening.root_is_out_of_reach(routing, standing.settings.time_limit)
        alone &= routing.complete and not (self._relaxed or saving.has_tree)
        if heuristic is not None and saving.routes is None:
            heuristic.first(-math.inf if limit is None else limit, alone)
            standing.offer(heuristic.best)
        if self._relaxed or saving.has_tree:
            return True
        alone &= routing.is_large or (heuristic is not None and heuristic.best is not None)
        plan, is_certified = heuristic.best if heuristic else None, self._certifying is not None
        found = opening.bound_large(standing, routing, plan, alone, is_certified)
        if found is not None and self._certifying is not None:
            with self._clock.phase("bounding"):
                self._certifying.take_up(*found)
        if alone:
            beyond.improve_routes(standing, routing, heuristic)
        return not alone

    def _search(
        self, model: Statement, heuristic: RouteSearch | None, workers: Workers | None
    ) -> None:
        standing, settings = self.standing, self.standing.settings
        if model.routing.complete:  # otherwise only the search can admit the routes found so far
            self._clock.check()
        problem = model.problem
        if workers is not None:
            workers.fingerprint = problem_fingerprint(model)
        certifying = self._certifying
        notary = certifying.notary(problem, standing.incumbent.ceiling) if certifying else None
        search = self._parts.search(
            problem, standing.incumbent, heuristic, notary, listener=standing.tell, workers=workers
        )
        if certifying is not None:
            certifying.follow(search)
        found = [None if heuristic is None else heuristic.best, self._initial, self._saving.routes]
        sound = [one for one in found if one is not None and not any(model.routing.faults(one))]
        bound = -math.inf if notary else standing.early_bound
        search.start_from(bound, map(problem.model.proposal, sound))
        if self._initial is not None and search.incumbent.best is None:
            log.warning("the model or the upper bound excludes the initial solution")
        self._saving.replant(search)
        standing.search = search
        prelude = opening.prelude_work(problem, model.routing, settings.tuning.long_routes)
        prelude = None if not notary and self._lists_routes(model, search) else prelude
        search.run(node_limit=settings.node_limit, gap=settings.gap, prelude=prelude)

    def _lists_routes(self, model: Statement, search: Search) -> bool:
        """Where the fleet is so full that they are few."""
        limit, routes = self.standing.settings.tuning.enumeration, None
        if model.problem.coupled and not (self._relaxed or self._saving.has_tree):
            routes = packing.every_route(
                model.routing, limit, search.incumbent.ceiling, self._clock
            )
        if routes is not None:
            search.keep_to(routes)
        return routes is not None

    def _conclude(self) -> tuple[Result, CvrpError | None]:
        """The audited result, and what went wrong in auditing or saving it."""
        used = self.standing.settings
        if not isinstance(self._subject, Instance):
            used = replace(used, formulation="a given model")
        result = replace(self.standing.result(), _history=self._recorder.history(), _settings=used)
        failure: CvrpError | None = self.standing.fault
        try:
            self._saving.save(self.standing)
        except InputError as error:
            failure = error
        try:
            if self._certifying is not None and self.standing.fault is None:
                result = self._certifying.write(result)
        except InputError as error:
            failure = error
        return result, failure

    def _tell(self, event: Event) -> None:
        self._recorder(event)
        (self._pass_on if self._escort is None else self._escort.tell)(event)
        self._saving.save_if_due(self.standing)

    def _pass_on(self, event: Event) -> None:
        for listener in self._listeners:
            listener(event)


class _Trial(Run):
    """A short solve for an explanation. Mostly the heuristic answers, and no model is built."""

    _wants_any_plan = True

    @staticmethod
    def solved(seed: int, instance: Instance, clock: SolveClock, enough: "Enough | None") -> Result:
        def listen(event: Event) -> None:
            if event.cost is not None and (
                not enough or enough(event.cost, event.lower_bound or 0)
            ):
                clock.stop("the plan is good enough")

        trial = _Trial(instance, Settings(seed=seed, time_limit=clock.remaining), clock, [listen])
        trial._wants_any_plan, trial._lazy = enough is None, instance.n > _FEW or None
        trial.explore()
        return trial.standing.result()

    def _open(self, model: Statement, heuristic: RouteSearch | None) -> bool:
        standing = self.standing
        self._clock.check()
        standing.raise_bound(opening.degree_bound(model.routing))
        if heuristic is not None:
            heuristic.first(ANY_COST if self._wants_any_plan else -math.inf)
            standing.offer(heuristic.best)
        return not opening.root_is_out_of_reach(model.routing, standing.settings.time_limit)
