"""What a solve knows at any moment, and the checked `Result` that follows from it."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field
from functools import partial

from cvrp_pyomo.checker import canonical, check
from cvrp_pyomo.clock import Clock
from cvrp_pyomo.declare.snapshot import snapshot
from cvrp_pyomo.engine.search import Search
from cvrp_pyomo.errors import ModelError
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.result import FamilyStatistics, Result, Status, number_text, status_of
from cvrp_pyomo.run.solutions import Routes, audit_edited, routes_of
from cvrp_pyomo.settings import Settings


@dataclass(eq=False)
class Knowledge:
    instance: Instance
    settings: Settings
    clock: Clock
    plain: bool
    """Whether the model says just what the instance says. Only then is anything known before it."""
    early: list[Routes] = field(default_factory=list)
    """Solutions from before the search."""
    early_bound: float = -math.inf
    search: Search | None = None
    obstacle: str | None = None
    """What ended the solve, if not one of its limits."""

    @property
    def bound(self) -> float:
        return self.early_bound if self.search is None else self.search.lower_bound

    def best(self) -> tuple[Routes | None, float | None]:
        """The best routes and their cost, unchecked."""
        search, limit = self.search, self.settings.upper_bound
        if search is not None and search.incumbent.x is not None:
            routes = routes_of(search.context.problem.model, search.incumbent.x)
            return routes, search.incumbent.cost
        verdicts = [(check(self.instance, routes), routes) for routes in self.early if self.plain]
        costs = [(v.cost, routes) for v, routes in verdicts if v.feasible and v.cost is not None]
        cost, routes = min(costs, default=(math.inf, []))
        return (
            (routes, cost) if cost < math.inf and (limit is None or cost <= limit) else (None, None)
        )

    def result(self) -> Result:
        with self.clock.lock:
            search, bound, (routes, claimed) = self.search, self.bound, self.best()
            cost = length = None
            if routes is not None and claimed is not None:
                cost, length = self._checked(routes, claimed)
                bound = cost if bound >= claimed else min(bound, cost)
            status, root = status_of(cost, bound), search and search.root_lp
            return Result(
                instance=self.instance,
                status=status,
                cost=cost,
                length=length,
                lower_bound=_plain_number(bound) if math.isfinite(bound) else None,
                routes=None if routes is None else canonical(self.instance, routes),
                root_bound=root[1].value if root else None,
                nodes=search.tree.nodes if search else 0,
                seconds=self.clock.elapsed,
                reason=self._reason(status, bound),
                families=_family_statistics(search) if search else {},
                phases=dict(self.clock.phases),
                counts=dict(search.context.counts) if search else {},
                _root=partial(snapshot, *root) if root else None,
            )

    def _checked(self, routes: Routes, claimed: float) -> tuple[float, float | None]:
        """The objective and the length, by code that shares nothing with the search."""
        length: float | None
        if self.plain or self.search is None:
            verdict = check(self.instance, routes)
            if not verdict.feasible or verdict.cost is None:
                fault = verdict.faults[0]
                raise ModelError(f"the model allows routes that the instance does not: {fault}")
            cost, length = verdict.cost, verdict.length
        else:
            cost, length = audit_edited(self.search.context.problem, routes)
        size = self.search.incumbent.magnitude if self.search else 0.0
        if abs(cost - claimed) > 1e-9 * size + 1e-12 * abs(cost):
            raise AssertionError(f"the search says {claimed}, the check {cost}")
        return _plain_number(cost), length

    def _reason(self, status: Status, bound: float) -> str | None:
        search, fleet = self.search, self.instance.fleet
        if status == "optimal":
            return None
        if status == "infeasible":
            if not self.plain:
                return "no routes satisfy the constraints of the model"
            vehicles = "any number of" if fleet.vehicles is None else fleet
            return f"no routes serve every client with {vehicles} vehicles of this capacity"
        if self.obstacle is not None:
            return self.obstacle
        if search is not None and search.tree.finished:
            if search.tree.stuck:
                return "a memory cap or the LP's precision left part of the search open"
            return none_within(bound)
        if self.clock.remaining <= 0:
            return self.clock.reason
        if search is None or search.within_gap:
            return "the requested gap was reached"
        return "the node limit was reached"


def none_within(limit: float) -> str:
    return f"no solution costs {number_text(limit)} or less"


def _plain_number(number: float) -> float:
    return int(number) if float(number).is_integer() and abs(number) < 2**53 else float(number)


def _family_statistics(search: Search) -> dict[str, FamilyStatistics]:
    lp, tiny = search.root_lp and search.root_lp[1], 1e-9 / search.incumbent.scale()
    pairs = zip(lp.rows, lp.duals, strict=True) if lp else ()
    active = Counter(row.block for row, dual in pairs if abs(dual) > tiny)
    statistics: dict[str, FamilyStatistics] = {}
    for source in search.tree.solver.separator.sources:
        name = source.block if source.family.name in statistics else source.family.name
        record = source.record
        statistics[name] = FamilyStatistics(record.found, active[source.block], record.seconds)
    return statistics
