"""The tree: takes the open node with the weakest bound until none is left."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cvrp_pyomo.backend import Backend
from cvrp_pyomo.clock import Clock, OutOfTime
from cvrp_pyomo.declare.compiler import Problem
from cvrp_pyomo.declare.guard import blamed_on
from cvrp_pyomo.declare.rows import Row
from cvrp_pyomo.declare.snapshot import snapshot
from cvrp_pyomo.engine.branching import VariableBrancher, excluding, splits
from cvrp_pyomo.engine.context import Context
from cvrp_pyomo.engine.events import Event, Listener, LpSolved, NodeDone, SolutionFound
from cvrp_pyomo.engine.generation import Bound
from cvrp_pyomo.engine.incumbent import Incumbent
from cvrp_pyomo.engine.master import Master
from cvrp_pyomo.engine.node import Node, NodeSolver, Verdict
from cvrp_pyomo.engine.strong_branching import StrongBranching
from cvrp_pyomo.engine.table import Columns
from cvrp_pyomo.protocols import Brancher, Heuristic, Proposal
from cvrp_pyomo.tuning import Tuning


class Search:
    """Branch-cut-and-price on a compiled model. Its results are valid whenever it stops."""

    def __init__(
        self,
        problem: Problem,
        new_backend: Callable[[], Backend],
        tuning: Tuning,
        clock: Clock,
        *,
        branchers: Sequence[Brancher] = (),
        heuristics: Sequence[Heuristic] = (),
        listeners: Sequence[Listener] = (),
        upper_bound: float | None = None,
        known_bound: float = -math.inf,
        seed: int = 0,
    ) -> None:
        self.incumbent = Incumbent(problem, upper_bound)
        self.context = Context(
            problem=problem,
            master=Master(problem, new_backend(), clock),
            incumbent=self.incumbent,
            tuning=tuning,
            clock=clock,
            rng=np.random.default_rng(seed),
            new_backend=new_backend,
        )
        pricer = None
        if problem.columns is not None:
            with blamed_on(problem.columns):
                pricer = problem.columns.pricer(problem.model, problem.costs, tuning, clock)
        self.solver = NodeSolver(
            self.context, pricer, heuristics, partial(self._emit, SolutionFound), self._emit_lp
        )
        self.root = Node(master=self.context.master.empty(), bound=Bound(known_bound))
        self.nodes = 0
        self._branchers = branchers or [VariableBrancher()]
        self._strong = StrongBranching(self.context, self.solver.separator.thinned)
        self._heuristics = heuristics
        self._listeners = listeners
        self._open: list[tuple[float, int, Node]] = []
        self._created = 0
        self._current: Node | None = self.root
        self._stuck = math.inf
        self._gap = 0.0

    @property
    def lower_bound(self) -> float:
        bounds = [self._stuck, self._open[0][0] if self._open else math.inf]
        if self._current is not None:
            bounds.append(self._current.bound.value)
        return self.incumbent.proved(min(bounds))

    @property
    def finished(self) -> bool:
        return self._current is None and not self._open

    @property
    def within_gap(self) -> bool:
        cost = self.incumbent.cost
        return (
            bool(self._gap) and cost < math.inf and cost - self.lower_bound <= self._gap * abs(cost)
        )

    @property
    def relaxation(self) -> float | None:
        """The root's final LP value: infinite if it is infeasible, None if it was not reached."""
        if self.root.bound.value == math.inf:
            return math.inf
        lp = self.root.lp
        solved = lp is not None and self._current is not self.root
        close = 1e-6 * self.incumbent.magnitude
        return lp.value if lp and solved and lp.value <= self.root.bound.value + close else None

    def offer(self, proposals: Iterable[Proposal]) -> None:
        self.solver.offer(proposals)

    def run(self, *, node_limit: int | None = None, gap: float = 0.0) -> None:
        """Search until the tree is empty or a limit is reached."""
        self._gap = gap
        try:
            self._prepare_root()
            while self._current is not None and self.nodes != node_limit:
                self._stop_within_gap()
                self._process(self._current)
                self._current = self._next_node()
        except OutOfTime:
            pass

    def _prepare_root(self) -> None:
        problem, master = self.context.problem, self.context.master
        master.load(self.root.master)
        for heuristic in self._heuristics if problem.columns is not None else ():
            columns = Columns.of(problem, heuristic.columns())
            master.add_columns(columns.take(np.flatnonzero(master.usable(columns))))
        self.root.master = master.save()

    def _next_node(self) -> Node | None:
        if self._open and self._open[0][0] <= self.incumbent.target:
            return heapq.heappop(self._open)[-1]
        self._open.clear()
        return None

    def _process(self, node: Node) -> None:
        node.number = self.nodes
        self.nodes += 1
        before = self.context.work
        verdict = self.solver.solve(node)
        children = self._children(node, self.context.work - before) if verdict == Verdict.OPEN else []
        if verdict != Verdict.CLOSED and not children:
            self._stuck = min(self._stuck, node.bound.value)
            self.context.counts["stuck_nodes"] += 1
        for child in children:
            self._created += 1
            heapq.heappush(self._open, (child.bound.value, -self._created, child))
        self._current = None
        self._emit(
            NodeDone,
            node=node.number,
            parent=node.parent,
            depth=node.depth,
            bound=node.bound.value,
            branched=bool(children),
            open_nodes=len(self._open),
            snapshot=node.lp and partial(snapshot, self.context.problem, node.lp),
        )

    def _children(self, node: Node, node_work: float) -> list[Node]:
        context, point = self.context, self.solver.point
        child = Node(
            master=context.master.save(),
            depth=node.depth + 1,
            parent=node.number,
            pool=node.pool,
            tried=node.tried,
        )

        def with_pricing(row: Row) -> float:
            self.solver.enter(replace(child, decision=row))
            return self.solver.generator.estimate(self.solver.pricer_of(node))

        priced = self.solver.pricer is not None and node.pool is None
        with context.clock.phase("branching"):
            candidates = splits(context, self._branchers, point)
            split = self._strong.choose(candidates, node_work, with_pricing if priced else None)
            split = split or next(splits(context, [VariableBrancher()], point), None)
            decisions = split.sides if split else excluding(context, point)
        context.counts["branchings"] += 1
        return [replace(child, decision=row, bound=Bound(node.bound.value)) for row in decisions]

    def _stop_within_gap(self) -> None:
        if self.within_gap:
            raise OutOfTime

    def _emit_lp(self, node: Node) -> None:
        assert node.lp is not None
        self._emit(
            LpSolved,
            node=node.number,
            depth=node.depth,
            value=node.lp.value,
            rows=len(node.lp.rows),
            columns=len(node.lp.columns),
            snapshot=partial(snapshot, self.context.problem, node.lp),
        )
        self._stop_within_gap()

    def _emit(self, kind: Callable[..., Event], **fields: Any) -> None:
        if not self._listeners:
            return
        bound, cost = self.lower_bound, self.incumbent.cost
        event = kind(
            seconds=self.context.clock.elapsed,
            lower_bound=bound if math.isfinite(bound) else None,
            cost=cost if math.isfinite(cost) else None,
            **fields,
        )
        for listener in self._listeners:
            listener(event)
