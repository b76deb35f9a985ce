"""A whole search: its limits, its listeners, and the trees that it grows."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from cvrp_pyomo.common import crew
from cvrp_pyomo.common.arrays import Floats, Ragged
from cvrp_pyomo.common.errors import OutOfTime
from cvrp_pyomo.common.protocols import Pricer, Proposal, finite_or_none
from cvrp_pyomo.declare.families import ColumnFamily
from cvrp_pyomo.declare.problem import Problem
from cvrp_pyomo.declare.snapshot import SolvedLp
from cvrp_pyomo.engine.context import Context, Steps
from cvrp_pyomo.engine.events import Event, Listener, LpSolved, SolutionFound
from cvrp_pyomo.engine.evidence import Trail
from cvrp_pyomo.engine.master.pool import Pool
from cvrp_pyomo.engine.master.table import Columns
from cvrp_pyomo.engine.node.node import Node
from cvrp_pyomo.engine.tree.parallel import (
    BackgroundHeuristic,
    Coordinator,
    RemoteHeuristic,
    Workers,
)
from cvrp_pyomo.engine.tree.portable import Stored, restore, store, stored_columns
from cvrp_pyomo.engine.tree.prelude import Prelude, without_columns
from cvrp_pyomo.engine.tree.tree import Tree

_WARM_NODES = 20  # a checkpoint keeps the cuts and columns of this many


class Search:
    """Branch-cut-and-price on a compiled model. Its results are valid whenever it stops."""

    def __init__(
        self, context: Context, listener: Listener | None = None, workers: Workers | None = None
    ) -> None:
        self.context, self.incumbent, context.emit = context, context.incumbent, self._emit
        self.incumbent.measure(context.problem)
        if not context.problem.takes_proposals:
            context.heuristic = None
        elif (heuristic := context.heuristic) is not None and workers is not None:
            if workers.hands == 1:
                context.heuristic = RemoteHeuristic(context, heuristic, workers, self._adopt)
            elif heuristic.is_thread_safe:
                context.heuristic = BackgroundHeuristic(heuristic)
        self._listener, self._workers = listener, workers
        self._resumed, self._gap = False, 0.0
        self._first: Tree | None = None
        self._main = self.tree = Tree(context)
        """That of the prelude, while it runs alone and once it has the proof."""

    @property
    def lower_bound(self) -> float:
        return self.incumbent.proved(self.tree.bound)

    @property
    def nodes(self) -> int:
        """A prelude counts as part of the root."""
        return max(self._main.nodes, 0 if self._first is None else 1)

    @property
    def root_lp(self) -> tuple[Problem, SolvedLp] | None:
        """The last root LP whose value was a valid bound, and the problem that it belongs to."""
        for tree in (self.tree, self._first):
            if tree is not None and tree.root.lp is not None:
                return tree.context.problem, tree.root.lp
        return None

    @property
    def trails(self) -> list[Trail]:
        """With a notary, those of the roots. Each tree stands for the whole problem."""
        return [one.root.trail for one in (self._main, self._first) if one and one.root.trail]

    @property
    def pricers(self) -> list[Pricer]:
        return [] if (panel := self._main.solver.pricer) is None else panel.pricers

    @property
    def within_gap(self) -> bool:
        return bool(self._gap) and self.incumbent.is_within(self._gap, self.lower_bound)

    @property
    def relaxation(self) -> float | None:
        """The root's final LP value: infinite if it is infeasible, None if it was not reached."""
        root = self.tree.root
        if root.bound.value == math.inf:
            return math.inf
        if root.lp is None or not root.solved:
            return None
        proved = root.lp.value <= root.bound.value + 1e-6 * self.incumbent.magnitude
        return root.lp.value if proved else None

    def start_from(self, bound: float, proposals: Iterable[Proposal]) -> None:
        """An incumbent from before the search stays only if it is among these, and admitted."""
        self.tree.root.bound.value = bound
        self.tree.solver.intake.offer(proposals)
        if self.incumbent.z is None:
            self.incumbent.best = None

    def keep_to(self, columns: Ragged) -> None:
        """Before the search. The caller vouches that an optimal solution needs no others."""
        problem, root = self.context.problem, self.tree.root
        listed = Columns.of(problem, columns).avoiding(root.master.forbidden)
        root.pool = Pool(problem, listed, [0], self.context.tuning.exact_columns)
        root.master = replace(
            root.master, forbidden=root.master.forbidden | root.pool.unused_links()
        )

    def save(self) -> tuple[list[Stored] | None, Any]:
        """The open nodes, or None before the main tree is started; and the pricer's state."""
        tree = self.tree
        if tree is self._first or not (tree.nodes or self._resumed):
            return None, None
        nodes = [*tree.waiting, *tree.stuck]
        stored = [store(tree.context.problem, n, warm=k < _WARM_NODES) for k, n in enumerate(nodes)]
        return stored, tree.solver.pricer and tree.solver.pricer.save()

    def resume(self, stored: list[Stored], pricer_state: Any, nodes_done: int) -> None:
        tree, known = self.tree, self.tree.root.bound.value
        if tree.solver.pricer is not None:
            tree.solver.pricer.restore(pricer_state)
        problem = self.context.problem
        nodes: list[Node] = []
        for one in stored:
            columns = stored_columns(problem, one)
            for kind, (family, *_) in enumerate(problem.columns):
                own = columns.take(columns.places_of(kind))
                ColumnFamily.project_all(family, problem.model, own)  # refuses what is no column
            nodes.append(restore(tree, one, nodes[0].master if nodes else None))
            nodes[-1].bound.value = max(nodes[-1].bound.value, known)
        if len(nodes) == 1 and nodes[0].depth == 0:
            tree.root, nodes_done = nodes[0], 0
        tree.replant(nodes)
        tree.nodes, self._resumed = nodes_done, True

    def run(
        self, *, node_limit: int | None = None, gap: float = 0.0, prelude: float | None = None
    ) -> None:
        """Search until the tree is empty or a limit is reached.

        With `prelude`, that much work first goes to the model without its columns. The caller
        vouches that its rows alone define the problem.
        """
        self._gap = gap
        with suppress(OutOfTime), crew.hired(self._workers.hands if self._workers else 1):
            for _ in self._steps(node_limit, None if self._resumed else prelude):
                if self.within_gap:
                    return

    def _steps(self, node_limit: int | None, allowance: float | None) -> Steps[None]:
        main, prelude = self._main, None
        if not self._resumed:
            self._warm_start()
        if allowance is not None:
            self.tree = self._first = self._tree_without_columns()
            prelude = Prelude(self.tree, allowance)
            yield from prelude.open()
            if prelude.has_proof:
                return
            prelude.hand_over(main)
            self.tree = main
        for _ in self._grow(None if node_limit is None else node_limit + main.nodes):
            yield
            if prelude is not None:
                yield from prelude.keep_up_with(main)
                if prelude.has_proof:
                    self.tree = prelude.tree
                    return

    def _grow(self, last: int | None) -> Steps[None]:
        tree = self._main
        # A trail does not leave its process, so with one only threads help.
        shared = None if self._workers is None or self.trails else Coordinator(tree, self._workers)
        while not tree.finished and tree.nodes != last and not self.within_gap:
            if shared and shared.is_due:
                shared.run(last, lambda: self.within_gap)
            else:
                yield from tree.step()

    def _adopt(self, z: Floats) -> None:
        self.tree.solver.intake.consider(z)

    def _warm_start(self) -> None:
        problem, heuristic, root = self.context.problem, self.context.heuristic, self.tree.root
        if heuristic is not None and problem.columns and root.pool is None:
            columns = Columns.of(problem, heuristic.columns()).avoiding(root.master.forbidden)
            root.master = replace(root.master, columns=root.master.columns + columns)

    def _tree_without_columns(self) -> Tree:
        def emit(kind: type[Event], **fields: Any) -> None:
            if kind is SolutionFound or (kind is LpSolved and self.tree is not self._main):
                self._emit(kind, **fields)

        problem = without_columns(self.context.problem)
        first = Tree(replace(self.context, problem=problem, emit=emit))
        first.root.bound.value = self._main.root.bound.value
        return first

    def _emit(self, kind: Callable[..., Event], **fields: Any) -> None:
        if self._listener is not None:
            bound, cost = finite_or_none(self.lower_bound), finite_or_none(self.incumbent.cost)
            seconds = self.context.clock.elapsed
            self._listener(kind(seconds=seconds, lower_bound=bound, cost=cost, **fields))
