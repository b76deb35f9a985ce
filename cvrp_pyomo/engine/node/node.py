"""Solves one node: price, bound, look for solutions, reduce, cut; until it is closed or split."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import partial

import numpy as np

from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.common.protocols import Point
from cvrp_pyomo.declare.families import ColumnCutFamily
from cvrp_pyomo.declare.rows import Row
from cvrp_pyomo.declare.snapshot import SolvedLp, snapshot
from cvrp_pyomo.engine.context import Context, Steps
from cvrp_pyomo.engine.events import LpSolved
from cvrp_pyomo.engine.evidence import Bound, Trail
from cvrp_pyomo.engine.master.master import Saved
from cvrp_pyomo.engine.master.pool import Pool
from cvrp_pyomo.engine.node import early
from cvrp_pyomo.engine.node.cleaning import clean, drop_dear_links
from cvrp_pyomo.engine.node.generation import Generator, Proof
from cvrp_pyomo.engine.node.intake import Intake, new_point
from cvrp_pyomo.engine.node.pace import Care, Pace, levels_of
from cvrp_pyomo.engine.node.panel import Panel
from cvrp_pyomo.engine.node.reduction import Attempts, Reducer
from cvrp_pyomo.engine.node.separation import Schedule, Separator

_LIGHT_SHARE = 0.3  # of `pricing_work`: beyond it, the columns are not tightened further
_DEAR_SHARE = 0.15  # and beyond this, cuts over columns should spare pricing
_TRIAL_SHARE = 0.1  # and beyond this, a split may come before the cuts are exhausted
_FRACTIONAL, _SLIGHTLY_FRACTIONAL = 0.1, 0.01
_NARROW_GAP = 0.03  # of the cost
_REAL_PROGRESS = 1e-4  # of the cost, at a root that is cut to the end


@dataclass(eq=False)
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
    listed: Pool | None = None
    """The lists of some families, until those of all make a pool."""
    tried: Attempts = field(default_factory=Attempts)
    lp: SolvedLp | None = None
    """The last converged LP whose value was a valid bound."""
    trail: Trail | None = None


class Verdict(Enum):
    CLOSED = auto()
    OPEN = auto()
    STUCK = auto()
    """A limit or the LP's precision leaves neither a proof nor anything to branch on."""
    AGAIN = auto()
    """The LP has changed, or has to be solved with more care."""


@dataclass(eq=False)
class _Visit:
    """What one round of a node hands to the next."""

    node: Node
    prune: bool
    """False at a root that is cut to the end, whatever its bound."""
    schedule: Schedule
    hasty: bool
    """Whether pricing may stop early. Until a root LP exists for the result, it may not."""
    care: Care = Care.ROUGH
    magnitude: float = 0.0
    """The incumbent's, when the round began."""
    fallback: Saved | None = None
    """The master before the last cuts over columns, in case pricing cannot bear them."""
    cleaned_at: float = -math.inf
    counted: set[int] = field(default_factory=set)
    """The coordinates on which an early split has been tried."""


class NodeSolver:
    """`bound` gives what is proved for all solutions within the incumbent's target."""

    def __init__(self, context: Context, bound: Callable[[], float]) -> None:
        self.pricer = Panel(context) if context.problem.columns else None
        self.generator = Generator(context)
        self.separator = Separator(context)
        self.reducer = Reducer(context)
        self.intake = Intake(context, self.separator, bound)
        self.point: Point
        self.split: list[early.Side] = []
        """The sides on which the last node is to be split, if that was settled in solving it."""
        self._context = context
        self._master = context.master

    def enter(self, node: Node) -> None:
        master, problem = self._master, self._context.problem
        master.load(node.master)
        if (row := node.decision) is not None:
            master.add_rows([self.separator.thinned(row)])
            if row.upper <= 0 and np.all((row.values > 0) & (row.places < problem.own.at.start)):
                links = np.zeros(problem.size, np.bool_)
                links[row.places] = True
                master.forbid(links[problem.x])

    def pricer_at(self, node: Node) -> Panel | Pool | None:
        return (
            node.pool if node.pool is not None else self.pricer and self.pricer.beside(node.listed)
        )

    def solve(self, node: Node) -> Steps[Verdict]:
        """Each step gives a verdict, or None to let the next one have its turn."""
        self.enter(node)
        prune = node.depth > 0 or not self._context.tuning.finish_root
        hasty = prune and (node.depth > 0 or bool(self.generator.centre))
        schedule = Schedule(self._context, self.separator, node.depth, patient=not prune)
        visit = _Visit(node, prune, schedule, hasty)
        self.split, self.reducer.trail = [], node.trail
        if self._splits_at_sight(visit):
            return Verdict.OPEN
        if node.depth and self._beaten(node):
            return Verdict.CLOSED
        while True:
            proof = yield from self._price(visit)
            verdict = (
                self._bound(visit, proof)
                or self._seek_solutions(visit, proof)
                or self._narrow(visit, proof)
                or self._cut(visit, proof)
            )
            if verdict != Verdict.AGAIN:
                return verdict

    def _price(self, visit: _Visit) -> Steps[Proof | None]:
        node, tuning = visit.node, self._context.tuning
        visit.magnitude = self._context.incumbent.magnitude
        if visit.prune:
            drop_dear_links(self._context)
        may_hurry = visit.hasty or (visit.prune and node.lp is not None)
        care, visit.care = visit.care if may_hurry else Care.FULL, Care.ROUGH
        pricer = self.pricer_at(node)
        near_below = node.tried.next_gap if node.pool is None else math.inf
        pace = Pace(self._context, levels_of(pricer), care, near_below)
        budget = tuning.rollback * tuning.pricing_work if visit.fallback else math.inf
        return self.generator.converge(pricer, node.bound, pace, budget, prune=node.depth > 0)

    def _bound(self, visit: _Visit, proof: Proof | None) -> Verdict | None:
        """Closes the node by its bound, or takes note of the LP's point."""
        node, master = visit.node, self._master
        if node.bound.value == math.inf or (node.depth and self._beaten(node)):
            return Verdict.CLOSED
        if proof is None and visit.fallback is not None:
            master.load(visit.fallback)
            visit.fallback, visit.schedule.spare_pricing = None, True
            self._context.counts["rollbacks"] += 1
            return Verdict.AGAIN
        if master.needs_artificials:
            return Verdict.CLOSED if self._beaten(node) else Verdict.STUCK
        self.point = self._point(node, master.point())
        if proof is not None and self.generator.reached == Care.FULL:
            self._record(node, self.point)
        return None

    def _seek_solutions(self, visit: _Visit, proof: Proof | None) -> Verdict | None:
        """The heuristics start from a fractional point. A whole one is cut off or judged."""
        node, context = visit.node, self._context
        if not self.point.integral:
            self.intake.ask_heuristic(node.bound.value, self.point)
            return Verdict.CLOSED if visit.prune and self._beaten(node) else None
        point = self._point(node, context.problem.rounded(self.point.coordinates))
        if rows := self.separator.cuts(self.separator.constraints, point):
            return self._add(visit, proof, point, rows)
        self.intake.consider(point.coordinates, point)
        if self._beaten(node):
            return Verdict.CLOSED
        if self.generator.reached < Care.FULL:
            visit.care = Care.FULL
            return Verdict.AGAIN
        # With a new magnitude the LP gets a better scale, and with it a sharper bound.
        return Verdict.OPEN if context.incumbent.magnitude == visit.magnitude else Verdict.AGAIN

    def _narrow(self, visit: _Visit, proof: Proof | None) -> Verdict | None:
        """A wide gap rules out little, so a split that halves it is tried first."""
        incumbent = self._context.incumbent
        if incumbent.target - visit.node.bound.value < _NARROW_GAP * incumbent.magnitude:
            return self._reduce(visit, proof) or self._splits_early(visit, proof, False)
        return self._splits_early(visit, proof, False) or self._reduce(visit, proof)

    def _reduce(self, visit: _Visit, proof: Proof | None) -> Verdict | None:
        """Fixing, and enumeration. A node that has just got its pool starts over."""
        node = visit.node
        if proof is None or not visit.prune:
            return None
        self.reducer.fix_explicit(proof)
        if node.pool is not None:
            node.pool = self.reducer.shrink(node.pool, proof)
        elif self.pricer is not None:
            listed = None if node.listed is None else self.reducer.shrink(node.listed, proof)
            node.listed, node.tried = self.reducer.reduce(
                self.pricer.beside(listed), proof, node.tried
            )
            if node.listed is not None and node.listed.is_complete:
                node.pool, node.listed = node.listed, None
                self.reducer.move_to(node.pool)
                visit.schedule = Schedule(self._context, self.separator, node.depth, patient=False)
                visit.fallback = None
                return Verdict.AGAIN
        return None

    def _cut(self, visit: _Visit, proof: Proof | None) -> Verdict:
        node, tuning = visit.node, self._context.tuning
        if proof is None or proof.work > tuning.pricing_work:
            visit.schedule.spare_pricing |= node.pool is None and visit.prune
        if self._splits_early(visit, proof, True):
            return Verdict.OPEN
        if rows := visit.schedule.rows(self.point):
            return self._add(visit, proof, self.point, rows)
        final = Care.NEAR if node.depth else Care.FULL  # users inspect the root's last LP
        if self.generator.reached < final:
            visit.care = final
            return Verdict.AGAIN
        if node.pool and len(node.pool) <= tuning.mip_finish:
            z, bound = self.reducer.finish_by_mip(node.pool)
            if z is not None:
                self.intake.consider(z)
            node.bound.value = max(node.bound.value, bound)
        return Verdict.CLOSED if self._beaten(node) else Verdict.OPEN

    def _splits_at_sight(self, visit: _Visit) -> bool:
        """With several families and dear pricing, quick pricing is enough to choose a split."""
        context, pricer = self._context, self.pricer_at(visit.node)
        is_dear = self.generator.exact_work > _TRIAL_SHARE * context.tuning.pricing_work
        is_priced = visit.node.depth > 0 and visit.node.pool is None
        if not (is_dear and is_priced and len(context.problem.columns) > 1):
            return False
        self.generator.estimate(pricer, max(1, levels_of(pricer) - 1), visit.node.bound)
        if self._master.needs_artificials or self._master.value > context.incumbent.target:
            return False
        self.point = self._point(visit.node, self._master.point())
        self.intake.ask_heuristic(visit.node.bound.value, self.point)
        return self._splits_better(visit, _SLIGHTLY_FRACTIONAL)

    def _splits_early(self, visit: _Visit, proof: Proof | None, is_cut: bool) -> Verdict | None:
        """With one family, cuts come first: its number is seldom the crux."""
        context, is_alone = self._context, len(self._context.problem.columns) == 1
        is_dear = proof is not None and proof.work > _TRIAL_SHARE * context.tuning.pricing_work
        is_due = is_cut and visit.schedule.has_called_all if is_alone else not is_cut
        is_priced = self.pricer is not None and visit.node.pool is None
        if not (is_dear and is_due and is_priced and visit.prune):
            return None
        least = _FRACTIONAL if is_alone else _SLIGHTLY_FRACTIONAL
        return Verdict.OPEN if self._splits_better(visit, least) else None

    def _splits_better(self, visit: _Visit, least: float) -> bool:
        z, pricer = self.point.coordinates, self.pricer_at(visit.node)
        places = [k for k in early.candidates(self._context, z, least) if k not in visit.counted]
        visit.counted.update(places)
        self.split = early.decisive_split(self._context, self.generator, pricer, z, places)
        return bool(self.split)

    def _add(self, visit: _Visit, proof: Proof | None, point: Point, rows: list[Row]) -> Verdict:
        node, context, master = visit.node, self._context, self._master
        # Only after progress, or the same rows could come and go for ever.
        progress = 0 if visit.prune else _REAL_PROGRESS * context.incumbent.magnitude
        step = master.tolerance + progress
        if context.tuning.clean_master and master.value > visit.cleaned_at + step:
            visit.cleaned_at = master.value
            clean(master, point.coordinates)
        if (left_over := self.generator.left_over) is not None:
            master.add_columns(left_over.avoiding(master.forbidden))
        with context.clock.lock:  # a checkpoint then goes on from here
            node.master, node.decision = master.save(), None
        priced = visit.prune and node.pool is None
        over_columns = any(isinstance(row.family, ColumnCutFamily) for row in rows)
        visit.fallback = node.master if priced and over_columns else None
        master.add_rows(rows)
        context.counts["cut_rounds"] += 1
        context.counts["rough_rounds"] += self.generator.reached == Care.ROUGH
        if priced and proof is not None and proof.work < _LIGHT_SHARE * context.tuning.pricing_work:
            self._tighten(point)
        return Verdict.AGAIN

    def _beaten(self, node: Node) -> bool:
        return node.bound.value > self._context.incumbent.target

    def _tighten(self, point: Point) -> None:
        if self.pricer is not None and point.depth == 0:
            with self._context.counting(self.pricer):
                allowed = self.pricer.tighten(
                    point.columns, point.weights, self._master.columns.items
                )
            if allowed is not None:
                self._context.counts["tightenings"] += 1
                self._master.retire(~allowed)

    def _record(self, node: Node, point: Point) -> None:
        master, problem, incumbent = self._master, self._context.problem, self._context.incumbent
        # What was ruled out by its cost may have been the optimum, unless that lies below.
        reduced = node.pool is not None or np.any(master.forbidden & (problem.upper > 0))
        if reduced and node.depth == 0 and master.value > incumbent.ceiling + master.tolerance:
            return
        node.lp = SolvedLp(
            rows=master.table.rows,
            duals=master.duals().rows,
            columns=master.columns.items,
            weights=master.weights,
            x=point.values,
            own=point.coordinates[problem.own.at],
            forbidden=master.forbidden,
            value=master.value,
        )
        size = {"rows": len(master.table), "columns": len(master.columns)}
        lp = {"value": master.value, "snapshot": partial(snapshot, problem, node.lp)}
        self._context.emit(LpSolved, node=node.number, depth=node.depth, **size, **lp)

    def _point(self, node: Node, z: Floats) -> Point:
        master, bearable = self._master, _DEAR_SHARE * self._context.tuning.pricing_work
        used = np.flatnonzero(master.weights > 1e-9)
        return new_point(
            self._context,
            z,
            columns=master.columns.items.take(used),
            weights=master.weights[used],
            node=node.number,
            depth=node.depth,
            enumerated=node.pool is not None,
            pricing_is_dear=self.generator.exact_work > bearable,
            known=self.separator.known(),
        )
