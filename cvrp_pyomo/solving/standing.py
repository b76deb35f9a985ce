"""Where a solve stands at any moment, and the audited `Result` that follows from it."""

import math
from collections import Counter
from dataclasses import replace
from functools import partial
from typing import Any

from cvrp_pyomo.common.arrays import Kinded, kinds_of
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.common.errors import AuditError
from cvrp_pyomo.common.protocols import Solution, finite_or_none
from cvrp_pyomo.declare.routing.model import Routes
from cvrp_pyomo.declare.snapshot import snapshot
from cvrp_pyomo.engine.events import Event, Heartbeat, Listener, NodeDone, SolutionFound
from cvrp_pyomo.engine.incumbent import Incumbent
from cvrp_pyomo.engine.search import Search
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.solving.audit import audited, plain_number
from cvrp_pyomo.solving.drivers import vehicles_of
from cvrp_pyomo.solving.explanation import Explanation
from cvrp_pyomo.solving.result import FamilyStatistics, Result, Status, number_text, status_of
from cvrp_pyomo.solving.settings import Settings
from cvrp_pyomo.solving.start import Start
from cvrp_pyomo.solving.statement import Statement

_SOLVER_SLACK = 0.05  # a backend counts the time that is left by a clock of its own


class Standing:
    """Another thread may ask for the result."""

    def __init__(
        self, instance: Instance, settings: Settings, clock: Clock, listener: Listener
    ) -> None:
        self.instance, self.settings, self.clock = instance, settings, clock
        self.incumbent = Incumbent(settings.upper_bound)
        self.statement: Statement | None = None
        self.search: Search | None = None
        """Set once it has taken over all that was known, and may speak for the solve."""
        self.early_bound = -math.inf
        self.obstacle: str | None = None
        """What ended the solve, if not one of its limits."""
        self.fault: AuditError | None = None
        """With one, no bound holds."""
        self.limit: str | None = None
        """The one that ended the search, as it was seen at that moment."""
        self.start: Start | None = None
        self.explanation: Explanation | None = None
        self._listener = listener
        self._last_figures: tuple[float | None, float | None] = None, None
        self._announced, self._nodes_done = math.inf, 0

    @property
    def bound(self) -> float:
        if self.fault is not None:
            return -math.inf
        if self.search is None:
            return self.incumbent.proved(self.early_bound)
        if self.search.trails:  # such a search takes no bound on trust
            return max(self.search.lower_bound, self.incumbent.proved(self.early_bound))
        return self.search.lower_bound

    @property
    def within_gap(self) -> bool:
        """Or it is shown that nothing is within the upper bound."""
        bound = self.bound
        return self.incumbent.is_within(self.settings.gap, bound) or bound >= self.incumbent.ceiling

    def raise_bound(self, bound: float) -> None:
        self.early_bound = max(self.early_bound, bound)

    def offer(self, routes: Routes | None) -> None:
        """Before the search. That is only of use if `routing` is the whole problem."""
        assert self.statement is not None
        routing, bound = self.statement.routing, finite_or_none(self.bound)
        if routes is not None and routing.complete and not any(routing.faults(routes)):
            if self.incumbent.wants(cost := routing.cost_of(routes)):
                self.incumbent.accept(Solution(cost, routes))
            self.tell(SolutionFound(seconds=self.clock.elapsed, lower_bound=bound, cost=cost))

    def tell(self, event: Event) -> None:
        """Listeners hear of a solution once, with its routes."""
        if isinstance(event, SolutionFound):
            best = self.incumbent.best
            if best is None or best.routes is None or best.cost >= self._announced:
                return
            self._announced = best.cost
            event = replace(event, cost=plain_number(best.cost), **self._plan(best.routes))
        self._nodes_done += isinstance(event, NodeDone)
        self._last_figures = event.lower_bound, event.cost
        self._listener(event)

    def heartbeat(self) -> Heartbeat:
        """For another thread. It must not wait for the search, which may be waiting for it."""
        if self.clock.lock.acquire(blocking=False):
            try:
                self._last_figures = finite_or_none(self.bound), finite_or_none(self.incumbent.cost)
            finally:
                self.clock.lock.release()
        (bound, cost), clock = self._last_figures, self.clock
        return Heartbeat(seconds=clock.elapsed, lower_bound=bound, cost=cost, phase=clock._phase)

    def note_limit(self) -> None:
        """Right after the search: while it tidies up, the time may run out or a stop may come."""
        if self.settings.gap and self.within_gap:
            self.limit = "the requested gap was reached"
        elif self._nodes_done >= (self.settings.node_limit or math.inf):
            self.limit = "the node limit was reached"
        elif self.clock.remaining < _SOLVER_SLACK:
            self.limit = self.clock.reason
        else:
            self.limit = "a solver or a plugin reached a time limit of its own"

    def result(self) -> Result:
        with self.clock.lock:
            search, answer = self.search, None
            if (best := self.incumbent.best) is not None and self.statement is not None:
                try:
                    answer = audited(self.statement, best, self.incumbent.magnitude)
                except AuditError as error:
                    self.fault, self.obstacle, self.incumbent.best = error, str(error), None
            bound, cost = self.bound, answer and answer.cost
            if cost is not None:
                bound = cost if bound >= self.incumbent.cost else min(bound, cost)
            status, root = status_of(cost, bound), search and not self.fault and search.root_lp
            return Result(
                instance=self._declared_instance(),
                status=status,
                **(answer._asdict() if answer else {}),
                lower_bound=plain_number(bound) if math.isfinite(bound) else None,
                **(self._plan(best.routes or []) if answer and best else {}),
                edited=self.statement is not None and self.statement.is_edited,
                root_bound=root[1].value if root else None,
                nodes=search.nodes if search else 0,
                seconds=self.clock.elapsed,
                compile_seconds=self.clock.compile_seconds,
                reason=None if status == "optimal" else self._reason(status, bound),
                explanation=self.explanation if status == "infeasible" else None,
                start=self.start,
                families=_family_statistics(search) if search else {},
                phases=dict(self.clock.phases),
                counts=dict(search.context.counts) if search else {},
                _root=partial(snapshot, *root) if root else None,
            )

    def _plan(self, routes: Routes) -> dict[str, Any]:
        """Sorted, and each route from its lower end if its direction does not matter."""
        assert self.statement is not None
        instance, rules, typed = self.instance, self.statement.rules, []
        one_way = self.statement.routing.directed and self.statement.is_edited
        for route, kind in zip(routes, kinds_of(routes), strict=True):
            own = instance.kinds[kind].instance if instance.is_mixed else instance
            may_turn = own.reversible and rules[kind].reversible and not one_way
            typed.append((kind, min(route, route[::-1]) if may_turn else route))
        typed.sort()
        tidy = Kinded((list(route) for _, route in typed), (kind for kind, _ in typed))
        return {"routes": list(tidy), "route_vehicles": vehicles_of(instance, tidy)}

    def _declared_instance(self) -> Instance:
        """Loads are shown against the limit that was solved for."""
        model = self.statement
        if model is None or model.keeps_given_rules or self.instance.is_mixed:
            return self.instance
        first, given = model.rules[0].loads[0], model.given.types[0].rules.loads[0]
        if first.exact == given.exact:
            return self.instance
        return self.instance.replace(demands=first.exact[0], capacity=first.exact[1])

    def _reason(self, status: Status, bound: float) -> str:
        search, fleet = self.search, self.instance.fleet
        if self.obstacle is not None:
            return self.obstacle
        if status == "infeasible":
            if self.statement is None or self.statement.is_edited:
                return "no routes satisfy the constraints of the model"
            if self.instance.is_mixed:
                return "no routes of these vehicles serve every required client"
            vehicles = "any number of" if fleet.vehicles is None else fleet
            within = "of this capacity" if self.instance.is_plain else "within these limits"
            return f"no routes serve every client with {vehicles} vehicles {within}"
        if status == "unknown" and bound >= self.incumbent.ceiling:
            return f"no solution costs {number_text(bound)} or less"
        if search is not None and search.tree.finished:
            return "a memory cap or the LP's precision left part of the search open"
        return self.limit or self.clock.reason


def _family_statistics(search: Search) -> dict[str, FamilyStatistics]:
    lp, tiny = search.root_lp and search.root_lp[1], 1e-9 / search.incumbent.scale()
    pairs = zip(lp.rows, lp.duals, strict=True) if lp else ()
    active = Counter(row.block for row, dual in pairs if abs(dual) > tiny)
    statistics: dict[str, FamilyStatistics] = {}
    found, seconds = search.context.found, search.context.seconds
    for block, family in search.tree.context.problem.families.items():
        name = block if family.name in statistics else family.name
        statistics[name] = FamilyStatistics(found[block], active[block], seconds[block])
    return statistics
