"""Hands open nodes to workers, a few nodes' worth of work at a time, and merges what returns.

A node counts as open here until its results are in. So the bound and checkpoints stay valid
whatever happens to a worker.
"""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from typing import Any

from cvrp_pyomo.common import crew
from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.common.errors import AuditError, CvrpError, OutOfTime, SolverError, explained, log
from cvrp_pyomo.common.protocols import Heuristic, Outlook, Point, Proposal
from cvrp_pyomo.engine.context import Context
from cvrp_pyomo.engine.events import Event, NodeDone
from cvrp_pyomo.engine.node.intake import new_point
from cvrp_pyomo.engine.node.node import Node
from cvrp_pyomo.engine.tree.portable import Stored, restore, store
from cvrp_pyomo.engine.tree.tree import Tree

_QUANTUM_SECONDS = 1.0
_HEURISTIC_WORK = 3e5
_MOST_LOSSES = 5
_FEWEST_NODES = 4  # with fewer, one process soon waits for the other
_REST_SECONDS = 1.0  # before a worker that declined is asked again


@dataclass(frozen=True, kw_only=True)
class Task:
    """With a node, to search below it; with a point, to run the heuristics from there."""

    best: Floats | None
    work: float = 0.0
    """For the heuristics."""
    quantum: float = 0.0
    """No further node is started after so many seconds."""
    seconds: float = math.inf
    node: Stored | None = None
    node_limit: int | None = None
    pricer_state: Any = None
    point: dict[str, Any] | None = None
    bound: float = -math.inf


@dataclass(frozen=True, kw_only=True)
class Report:
    best: Floats | None = None
    open: list[Stored] = field(default_factory=list)
    stuck: list[Stored] = field(default_factory=list)
    done: list[NodeDone] = field(default_factory=list)
    """Its nodes are numbered from 0."""
    counts: Counter[str] = field(default_factory=Counter)
    found: Counter[str] = field(default_factory=Counter)
    seconds: dict[str, float] = field(default_factory=dict)
    phases: dict[str, float] = field(default_factory=dict)
    used_rows: dict[tuple[str, Hashable], Any] = field(default_factory=dict)
    """Those that this worker had not used before."""
    declined: bool = False
    """The worker is not ready yet, and has done nothing."""


class Workers(ABC):
    """Processes, here or elsewhere, each of which holds its own copy of the search."""

    fingerprint = ""
    """Of the compiled model. A worker that compiles another one must not take part."""

    hands = 1
    """The threads that this process may use, while it has no nodes to hand out."""

    @property
    @abstractmethod
    def count(self) -> int:
        """How many tasks can run at once."""

    @abstractmethod
    def submit(self, task: Task) -> Future[Report]: ...


class RemoteHeuristic(Heuristic):
    """While the root is solved here, idle workers run the heuristics."""

    def __init__(
        self, context: Context, local: Heuristic, workers: Workers, adopt: Callable[[Floats], None]
    ) -> None:
        self._context, self._local, self._workers, self._adopt = context, local, workers, adopt
        self._running: list[Future[Report]] = []
        self._answered = self._woken = False

    def columns(self) -> Any:
        return self._local.columns()

    def propose(self, point: Point, outlook: Outlook) -> Iterable[Proposal]:
        for future in [future for future in self._running if future.done()]:
            self._running.remove(future)
            error = future.cancelled() or future.exception()
            if isinstance(error, AuditError):
                raise error
            if not error and not future.result().declined:
                self._answered = True
                if (z := future.result().best) is not None:
                    self._adopt(z)
        if self._context.wants_workers:
            data = {"z": point.coordinates, "columns": point.columns, "weights": point.weights}
            best = None if outlook.best is None else outlook.best.z
            task = Task(best=best, work=_HEURISTIC_WORK, point=data, bound=outlook.bound)
            idle = max(1, self._workers.count - 1) - len(self._running)
            self._running += [self._workers.submit(task) for _ in range(idle)]
            if not self._woken:  # the last worker too should be ready when the nodes come
                self._woken = True
                self._workers.submit(Task(best=None))
        return () if self._answered else self._local.propose(point, outlook)


class BackgroundHeuristic(Heuristic):
    """A helper of the crew runs it, so what it proposes comes a call late."""

    def __init__(self, heuristic: Heuristic) -> None:
        self._heuristic = heuristic
        self._running: Future[list[Proposal]] | None = None

    def columns(self) -> Any:
        return self._heuristic.columns()

    def propose(self, point: Point, outlook: Outlook) -> Iterable[Proposal]:
        if self._running is not None and not self._running.done():
            return ()
        found = [] if self._running is None else self._running.result()
        self._running = crew.meanwhile(lambda: list(self._heuristic.propose(point, outlook)))
        return found


class Coordinator:
    def __init__(self, tree: Tree, workers: Workers) -> None:
        self._tree, self._workers = tree, workers
        self._running: dict[Future[Report], Node] = {}
        self._reserved: dict[Future[Report], int] = {}
        self._losses = self._most_running = 0
        self._declined_at: list[float] = []
        self._split_at = math.inf

    @property
    def is_due(self) -> bool:
        """Threads help with each node, so a small tree does not repay the start of processes."""
        context = self._tree.context
        if self._tree.open_nodes < 2:
            return False
        self._split_at = min(self._split_at, context.clock.elapsed)
        has_threads, patience = self._workers.hands > 1, context.tuning.parallel_seconds
        if has_threads and patience and self._tree.open_nodes < _FEWEST_NODES:
            return False
        return context.clock.elapsed - has_threads * self._split_at >= patience and self.places > 0

    @property
    def places(self) -> int:
        """For tasks. With none, the caller had better solve a node itself than wait."""
        recently = self._tree.context.clock.elapsed - _REST_SECONDS
        self._declined_at = [moment for moment in self._declined_at if moment > recently]
        return max(0, self._workers.count - len(self._declined_at))

    def run(self, node_limit: int | None, enough: Callable[[], bool]) -> None:
        tree, clock = self._tree, self._tree.context.clock
        try:
            while not tree.finished and not enough():
                clock.check()
                if not self._running and tree.open_nodes == 1:
                    return
                self._hand_out(node_limit)
                if not self._running:
                    return
                with clock.phase("waiting"):
                    ready = wait(self._running, 0.1, FIRST_COMPLETED).done
                for future in ready:
                    self._merge(future)
        finally:
            for future, node in self._running.items():
                future.cancel()
                tree.take_back(node, [node])
            self._running, self._reserved = {}, {}

    def _hand_out(self, node_limit: int | None) -> None:
        tree, context, count = self._tree, self._tree.context, self.places
        while len(self._running) < count:
            spent = tree.nodes + sum(self._reserved.values())
            left = None if node_limit is None else node_limit - spent
            if left == 0 or (node := tree.lend()) is None:
                return
            pricer = tree.solver.pricer
            task = Task(
                best=context.incumbent.z,
                # While nodes are scarce, each comes back sooner, so that no worker idles.
                quantum=_QUANTUM_SECONDS * min(1, max(0, tree.open_nodes / count - 1) / 4),
                seconds=context.clock.remaining,
                node=store(context.problem, node, warm=True, with_pool=True),
                node_limit=None if left is None else max(1, left // count),
                pricer_state=pricer and pricer.save(),
            )
            future = self._workers.submit(task)
            self._running[future], self._reserved[future] = node, task.node_limit or 0
            self._most_running = max(self._most_running, len(self._running))

    def _merge(self, future: Future[Report]) -> None:
        tree, node, first = self._tree, self._running[future], self._tree.nodes

        def parent_of(depth: int, parent: int | None) -> int | None:
            return node.parent if depth == node.depth else first + (parent or 0)

        def restored(nodes: list[Stored]) -> list[Node]:
            numbered = (one | {"parent": parent_of(one["depth"], one["parent"])} for one in nodes)
            return [restore(tree, one) for one in numbered]

        report = self._outcome(future) or Report()
        if report.best is not None:
            tree.solver.intake.consider(report.best)
        tree.solver.separator.take_over(report.used_rows)
        if report.declined:
            self._declined_at.append(tree.context.clock.elapsed)
        left = [node] if self._losses or report.declined else restored(report.open)
        tree.take_back(node, left, restored(report.stuck))
        del self._running[future], self._reserved[future]
        self._book(report)
        for done in report.done:
            place = {"node": first + done.node, "parent": parent_of(done.depth, done.parent)}
            tree.context.emit(partial(replace, done), **place, open_nodes=tree.open_nodes)

    def _outcome(self, future: Future[Report]) -> Report | None:
        """None if the worker was lost. `_losses` counts how often that happened in a row."""
        try:
            report, self._losses = future.result(), 0
        except CvrpError:
            raise
        except Exception as error:
            self._losses += 1
            self._tree.context.counts["lost_tasks"] += 1
            if self._losses > _MOST_LOSSES + self._most_running:  # all may be lost at once
                raise SolverError(f"the workers keep failing: {explained(error)[1]}") from error
            log.warning("a worker was lost; its node will be solved again")
            return None
        return report

    def _book(self, report: Report) -> None:
        tree, context = self._tree, self._tree.context
        tree.nodes += len(report.done)
        context.counts.update(report.counts, remote_nodes=len(report.done))
        context.found.update(report.found)
        for own, spent in (context.clock.phases, report.phases), (context.seconds, report.seconds):
            for name, seconds in spent.items():
                own[name] += seconds


def carry_out(tree: Tree, task: Task, events: list[Event]) -> Report:
    """A worker's side. `events` is the list to which its listener appends."""
    context, solver = tree.context, tree.solver
    context.clock.restart(task.seconds)
    for tally in (context.counts, context.found, context.seconds, events):
        tally.clear()
    tree.is_branch = True
    if task.best is not None:
        solver.intake.consider(task.best)
    if task.point is not None:
        solver.intake.ask_heuristic(task.bound, new_point(context, **task.point), task.work)
    if task.node is None:
        return Report(best=context.incumbent.z)

    if solver.pricer is not None:
        solver.pricer.restore(task.pricer_state)
    tree.replant([restore(tree, task.node)])
    reported = len(context.used_rows)
    with context.clock.running(), suppress(OutOfTime):
        while not tree.finished and tree.nodes != task.node_limit:
            for _ in tree.step():
                pass
            if context.clock.elapsed >= task.quantum:
                break

    stored = partial(store, context.problem, warm=True, with_pool=True)
    return Report(
        best=context.incumbent.z,
        open=list(map(stored, tree.waiting)),
        stuck=list(map(stored, tree.stuck)),
        done=[replace(one, snapshot=None) for one in events if isinstance(one, NodeDone)],
        counts=Counter(context.counts),
        found=Counter(context.found),
        seconds=dict(context.seconds),
        phases=dict(context.clock.phases),
        used_rows=dict(islice(context.used_rows.items(), reported, None)),
    )
