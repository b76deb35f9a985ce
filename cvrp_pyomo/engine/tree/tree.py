"""The tree: takes the open node with the weakest bound until none is left."""

import heapq
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from cvrp_pyomo.declare.rows import Row
from cvrp_pyomo.declare.snapshot import snapshot
from cvrp_pyomo.engine.context import Context, Steps
from cvrp_pyomo.engine.events import NodeDone
from cvrp_pyomo.engine.evidence import Bound, Trail
from cvrp_pyomo.engine.node.early import Side
from cvrp_pyomo.engine.node.node import Node, NodeSolver, Verdict
from cvrp_pyomo.engine.tree.branching import VariableBrancher, excluding, offers, splits
from cvrp_pyomo.engine.tree.strong_branching import StrongBranching

_MOST_OPEN_NODES = 2000
_MOST_POOLED = 10**6  # columns, in the pools of all waiting nodes


class Tree:
    """Best bound first. Once the open nodes take much memory, depth first: that frees it."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.is_branch = False
        """In a worker: solutions may come from outside this tree."""
        self.solver = NodeSolver(context, lambda: -math.inf if self.is_branch else self.bound)
        empty = context.master.empty()
        rows = (*empty.rows, *self.solver.separator.first_rows())
        self.root = Node(replace(empty, rows=rows))
        self.root.trail = Trail(self.root.bound) if context.notary else None
        self.nodes = 0
        self._strong = StrongBranching(context)
        self._queue: list[tuple[float, int, Node]] = []
        self._stack = [self.root]
        self._lent: list[Node] = []
        self._created = 0
        self.stuck: list[Node] = []
        """Nodes that could be neither closed nor split."""

    @property
    def bound(self) -> float:
        """On the solutions within the incumbent's target."""
        queued = self._queue[0][0] if self._queue else math.inf
        others = *self._stack, *self._lent, *self.stuck
        return min([queued, *(node.bound.value for node in others)])

    @property
    def waiting(self) -> list[Node]:
        """The open nodes, those that are next in turn first."""
        return [*reversed(self._stack), *self._lent, *(entry[-1] for entry in sorted(self._queue))]

    @property
    def open_nodes(self) -> int:
        return len(self._stack) + len(self._queue) + len(self._lent)

    @property
    def finished(self) -> bool:
        return not self._stack and not self._lent

    def replant(self, nodes: Sequence[Node]) -> None:
        """Make these the whole tree."""
        with self.context.clock.lock:
            self._stack, self._queue, self._lent, self.stuck, self.nodes = [], [], [], [], 0
            self._file(nodes)

    def lend(self) -> Node | None:
        """A node for a worker. Of a stack it is the oldest, which has the most work below it."""
        with self.context.clock.lock:
            self._file([])
            if not self._stack:
                return None
            self._lent.append(self._stack.pop(0))
            self._file([])
            return self._lent[-1]

    def take_back(self, lent: Node, left: Sequence[Node], stuck: Sequence[Node] = ()) -> None:
        with self.context.clock.lock:
            self._lent.remove(lent)
            self.stuck += stuck
            self._file(left[::-1])

    def step(self) -> Steps[None]:
        """Solve the next node. It stays on the stack meanwhile, so its bound always counts."""
        node, before = self._stack[-1], self.context.work
        node.number = self.nodes
        self.nodes += 1
        verdict = yield from self.solver.solve(node)
        node.solved = True
        work = self.context.work - before
        children = self._children(node, work) if verdict == Verdict.OPEN else []
        with self.context.clock.lock:
            self._stack.pop()
            if verdict != Verdict.CLOSED and not children:
                self.stuck.append(node)
            else:
                node.pool = node.listed = None  # the root is kept for its LP
            self._file(children)
        self.context.emit(
            NodeDone,
            node=node.number,
            parent=node.parent,
            depth=node.depth,
            bound=node.bound.value,
            branched=bool(children),
            open_nodes=self.open_nodes,
            snapshot=node.lp and partial(snapshot, self.context.problem, node.lp),
        )

    def _file(self, nodes: Sequence[Node]) -> None:
        """Add nodes, drop those that the incumbent beats, and put the next one on the stack."""
        is_crowded = len(self._queue) >= _MOST_OPEN_NODES
        if not is_crowded and any(node.pool is not None for node in nodes):
            pools = {entry[-1].pool for entry in self._queue}
            is_crowded = sum(map(len, filter(None, pools))) > _MOST_POOLED
        for node in nodes:
            if is_crowded:
                self._stack.append(node)
            else:
                self._created += 1
                heapq.heappush(self._queue, (node.bound.value, -self._created, node))
        target = self.context.incumbent.target
        self._stack = [node for node in self._stack if node.bound.value <= target]
        if self._queue and self._queue[0][0] > target:
            self._queue.clear()
        if self._queue and not self._stack:
            self._stack.append(heapq.heappop(self._queue)[-1])

    def _children(self, node: Node, node_work: float) -> list[Node]:
        context, solver = self.context, self.solver
        saved, depth = context.master.save(), node.depth + 1
        inherited: dict[str, Any] = {"pool": node.pool, "listed": node.listed, "tried": node.tried}
        child = Node(saved, depth=depth, parent=node.number, **inherited)
        with context.clock.lock:
            node.master, node.decision = child.master, None

        tried: dict[Row, Side] = {}

        def with_pricing(row: Row) -> float:
            solver.enter(replace(child, decision=row))
            value = solver.generator.estimate(solver.pricer_at(node))
            tried[row] = Side(context.master.save(), row, Bound(), is_entered=True)
            return value

        priced = solver.pricer is not None and node.pool is None
        with context.clock.phase("branching"):
            rows = (
                () if solver.split else self._decisions(node_work, with_pricing if priced else None)
            )
        context.counts["branchings"] += 1
        sides = solver.split or [tried.get(row) or Side(saved, row, Bound()) for row in rows]
        children, trails = [], []
        for master, row, bound, is_entered in sides:
            bound.value = max(bound.value, node.bound.value)
            own: dict[str, Any] = {"master": master, "decision": None if is_entered else row}
            children.append(replace(child, bound=bound, trail=node.trail and Trail(bound), **own))
            trails += [(row, trail)] if (trail := children[-1].trail) else []
        if node.trail is not None:
            node.trail.children = trails
        return children

    def _decisions(self, work: float, with_pricing: Callable[[Row], float] | None) -> Sequence[Row]:
        context, point = self.context, self.solver.point
        split = self._strong.choose(
            offers(context, context.branchers, point), point, work, with_pricing
        )
        last_resort = offers(context, [VariableBrancher()], point)
        split = split or next(splits(context, last_resort, point), None)
        if split is None:
            return excluding(context, point)
        return sorted(split.sides, key=lambda row: row is split.weaker)  # the last is next
