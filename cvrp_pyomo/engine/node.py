"""Solves one node: columns, then rows, and again, until it is closed or has to be split."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from cvrp_pyomo.arrays import Floats, Ragged
from cvrp_pyomo.declare.families import ColumnCutFamily
from cvrp_pyomo.declare.rows import Row
from cvrp_pyomo.declare.snapshot import SolvedLp
from cvrp_pyomo.engine.cleaning import clean, drop_dear_links
from cvrp_pyomo.engine.context import Context
from cvrp_pyomo.engine.generation import Bound, Generator, Proof
from cvrp_pyomo.engine.intake import Intake, new_point
from cvrp_pyomo.engine.master import Saved
from cvrp_pyomo.engine.mip_finish import finish_by_mip
from cvrp_pyomo.engine.pace import Care
from cvrp_pyomo.engine.pool import Pool
from cvrp_pyomo.engine.reduction import Attempts, Reducer
from cvrp_pyomo.engine.schedule import Schedule
from cvrp_pyomo.engine.separation import Separator
from cvrp_pyomo.protocols import Heuristic, Point, Pricer

_LIGHT_SHARE = 0.3  # of `pricing_work`: beyond it, the columns are not tightened further
_DEAR_SHARE = 0.15  # and beyond this, cuts over columns should spare pricing
_REAL_PROGRESS = 1e-4  # of the cost, at a root that is cut to the end


@dataclass(eq=False, kw_only=True)
class Node:
    """The parent's master, and the decision that makes this node differ from it."""

    master: Saved
    decision: Row | None = None
    bound: Bound = field(default_factory=Bound)
    depth: int = 0
    parent: int | None = None
    number: int = -1
    solved: bool = False
    pool: Pool | None = None
    tried: Attempts = field(default_factory=Attempts)
    lp: SolvedLp | None = None
    """The last converged LP whose value was a valid bound."""


class Verdict(Enum):
    CLOSED = auto()
    OPEN = auto()
    STUCK = auto()
    """A limit or the LP's precision leaves neither a proof nor anything to branch on."""


class NodeSolver:
    def __init__(
        self,
        context: Context,
        pricer: Pricer | None,
        heuristics: Sequence[Heuristic],
        on_solution: Callable[[], None],
        on_lp: Callable[[Node], None],
    ) -> None:
        self.generator = Generator(context)
        self.separator = Separator(context)
        self.reducer = Reducer(context)
        self.intake = Intake(context, self.separator, heuristics, on_solution)
        self.pricer = pricer
        self.point: Point
        self._context = context
        self._master = context.master
        self._on_lp = on_lp

    def enter(self, node: Node) -> None:
        master = self._master
        master.load(node.master)
        if (row := node.decision) is not None:
            master.add_rows([self.separator.thinned(row)])
            if row.upper <= 0 and np.all(row.values > 0):
                links = np.zeros(self._context.problem.size, np.bool_)
                links[row.places] = True
                master.forbid(links[self._context.problem.x])

    def solve(self, node: Node) -> Verdict:
        context, master, incumbent = self._context, self._master, self._context.incumbent
        self.enter(node)
        prune = node.depth > 0 or not context.tuning.finish_root
        schedule = Schedule(context, self.separator.tiers(node.depth), patient=not prune)
        cleaned_at, fallback, care = -math.inf, None, Care.ROUGH
        reported = node.depth > 0 or bool(self.generator.centre)  # a root LP exists for the result
        while True:
            magnitude = incumbent.magnitude
            if prune:
                drop_dear_links(context)
            budget = context.tuning.rollback * context.tuning.pricing_work if fallback else math.inf
            proof = self.generator.converge(
                self.pricer_of(node),
                node.bound,
                prune=node.depth > 0,
                budget=budget,
                care=care if prune and (reported or node.lp is not None) else Care.FULL,
                near_below=node.tried.next_gap if node.pool is None else math.inf,
            )
            care, reached = Care.ROUGH, self.generator.reached
            if node.bound.value == math.inf or (node.depth and self._beaten(node)):
                return Verdict.CLOSED
            if proof is None and fallback is not None:
                master.load(fallback)
                fallback, schedule.spare_pricing = None, True
                context.counts["rollbacks"] += 1
                continue
            if master.needs_artificials:
                return Verdict.CLOSED if self._beaten(node) else Verdict.STUCK
            z = master.point()
            self.point = point = self._point(node, z)
            if proof is not None and reached == Care.FULL:
                self._record(node, point)

            if point.integral:
                z = np.rint(z)
                point = self._point(node, z)
                rows = self.separator.constraints(point, z)
                if not rows:
                    self.intake.consider(z, point)
                    if self._beaten(node):
                        return Verdict.CLOSED
                    if reached < Care.FULL:
                        care = Care.FULL
                        continue
                    if incumbent.magnitude != magnitude:
                        continue  # the LP gets a better scale, and with it a sharper bound
                    return Verdict.OPEN
            else:
                self.intake.ask_heuristics(node.bound.value, point)
                if prune and self._beaten(node):
                    return Verdict.CLOSED
                if prune and proof is not None and self._reduce(node, proof):
                    fallback = None
                    schedule = Schedule(context, self.separator.tiers(node.depth), patient=False)
                    continue
                if proof is None or proof.work > context.tuning.pricing_work:
                    schedule.spare_pricing |= node.pool is None and prune
                rows = schedule.rows(point, z, self.separator)
                final = Care.NEAR if node.depth else Care.FULL  # users inspect the root's last LP
                if not rows and reached < final:
                    care = final
                    continue
                if not rows and node.pool and len(node.pool) <= context.tuning.mip_finish:
                    self._finish_by_mip(node, node.pool)
                if not rows:
                    return Verdict.CLOSED if self._beaten(node) else Verdict.OPEN

            # Only after progress, or the same rows could come and go for ever.
            step = master.tolerance + (0 if prune else _REAL_PROGRESS * incumbent.magnitude)
            if context.tuning.clean_master and master.value > cleaned_at + step:
                cleaned_at = master.value
                clean(master, z)
            if (left_over := self.generator.left_over) is not None:
                master.add_columns(left_over.avoiding(master.forbidden))
            risky = prune and node.pool is None and any(map(_is_over_columns, rows))
            with context.clock.lock:  # a checkpoint then goes on from here
                node.master, node.decision = master.save(), None
            fallback = node.master if risky else None
            master.add_rows(rows)
            context.counts["cut_rounds"] += 1
            context.counts["rough_rounds"] += reached == Care.ROUGH
            light = proof is not None and proof.work < _LIGHT_SHARE * context.tuning.pricing_work
            if node.pool is None and prune and light:
                self._tighten(point)

    def pricer_of(self, node: Node) -> Pricer | None:
        return self.pricer if node.pool is None else node.pool

    def _beaten(self, node: Node) -> bool:
        return node.bound.value > self._context.incumbent.target

    def _reduce(self, node: Node, proof: Proof) -> bool:
        """Tells whether the node has just got a pool."""
        self.reducer.fix_explicit(proof)
        if node.pool is not None:
            node.pool = self.reducer.shrink(node.pool, proof)
        elif self.pricer is not None:
            node.pool, node.tried = self.reducer.reduce(self.pricer, proof, node.tried)
            if node.pool is not None:
                self.reducer.move_to(node.pool)
                return True
        return False

    def _finish_by_mip(self, node: Node, pool: Pool) -> None:
        z, bound = finish_by_mip(self._context, pool)
        node.bound.value = max(node.bound.value, bound)
        if z is not None:
            self.intake.consider(z)

    def _tighten(self, point: Point) -> None:
        if self.pricer is not None and point.depth == 0:
            with self._context.counting(self.pricer):
                tightened = self.pricer.tighten(point.columns, point.weights)
                allowed = self.pricer.allows(self._master.columns.items) if tightened else None
            if allowed is not None:
                self._context.counts["tightenings"] += 1
                self._master.retire(~allowed)

    def _record(self, node: Node, point: Point) -> None:
        master, incumbent = self._master, self._context.incumbent
        # What was ruled out by its cost may have been the optimum, unless that lies below.
        reduced = node.pool is not None or np.any(
            master.forbidden & (self._context.problem.upper > 0)
        )
        if reduced and node.depth == 0 and master.value > incumbent.ceiling + master.tolerance:
            return
        node.lp = SolvedLp(
            rows=master.table.rows,
            duals=master.duals().rows,
            columns=master.columns.items,
            weights=master.weights,
            x=point.values,
            forbidden=master.forbidden,
            value=master.value,
        )
        self._on_lp(node)

    def _point(self, node: Node, z: Floats) -> Point:
        master, bearable = self._master, _DEAR_SHARE * self._context.tuning.pricing_work
        used = np.flatnonzero(master.weights > 1e-9)
        columns: Ragged = master.columns.items.take(used)
        return new_point(
            self._context,
            values=np.maximum(z[self._context.problem.x], 0.0),
            columns=columns,
            weights=master.weights[used],
            costs=self._context.problem.costs,
            node=node.number,
            depth=node.depth,
            enumerated=node.pool is not None,
            pricing_is_dear=self.generator.exact_work > bearable,
            known=self.separator.known(),
        )


def _is_over_columns(row: Row) -> bool:
    return isinstance(row.family, ColumnCutFamily)
