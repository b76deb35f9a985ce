"""Takes a solve up from a checkpoint, and writes checkpoints as it goes.

A stored tree was cut by rows and pruned by a solution. It is taken up only if the model still
gives those rows and admits that solution.
"""

import math
import os
from dataclasses import replace
from typing import Any

import numpy as np

from cvrp_pyomo.common.arrays import Kinded, kinds_of
from cvrp_pyomo.common.errors import AuditError, InputError, PluginError, log
from cvrp_pyomo.common.protocols import finite_or_none
from cvrp_pyomo.declare.families import has_separator
from cvrp_pyomo.declare.routing.model import Routes
from cvrp_pyomo.engine.node.intake import new_point
from cvrp_pyomo.engine.search import Search
from cvrp_pyomo.engine.tree.portable import index_from, plain_index
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io import PathLike, ensure_writable
from cvrp_pyomo.solving.checkpoints import file
from cvrp_pyomo.solving.checkpoints.file import Checkpoint
from cvrp_pyomo.solving.settings import Settings
from cvrp_pyomo.solving.standing import Standing
from cvrp_pyomo.solving.statement import Statement

_DAMAGE = ValueError, KeyError, TypeError, IndexError, AttributeError, PluginError


class Saving:
    """Either file may be None."""

    def __init__(
        self, instance: Instance, checkpoint: PathLike | None, resume: PathLike | None
    ) -> None:
        self._checkpoint, self._resume = checkpoint, resume
        self._stored = None if resume is None else Checkpoint.read(resume, instance)
        self._replaced = None
        self._fingerprint = ""
        self._instance_fingerprint = file.instance_fingerprint(instance) if checkpoint else ""
        self._saved_at, self._failed = 0.0, False
        if checkpoint is not None:
            ensure_writable(checkpoint)
            if os.path.isfile(checkpoint) and os.path.getsize(checkpoint):
                try:
                    self._replaced = Checkpoint.read(checkpoint, instance)
                except InputError as error:
                    raise InputError(f"{error}, so it is not replaced") from None

    @property
    def routes(self) -> Routes | None:
        return None if self._stored is None else _routes_of(self._stored)

    @property
    def has_tree(self) -> bool:
        return self._stored is not None and self._stored.open is not None

    @property
    def plain_bound(self) -> float:
        """The stored one, if it rests on nothing that has to be checked first."""
        stored = self._stored
        if stored is None or stored.rows or stored.lower_bound is None or stored.model:
            return -math.inf
        return stored.lower_bound

    def restricted(self, settings: Settings) -> Settings:
        if self._stored is None or self._stored.upper_bound is None:
            return settings
        asked = math.inf if settings.upper_bound is None else settings.upper_bound
        return replace(settings, upper_bound=min(asked, self._stored.upper_bound))

    def belongs_to(self, model: Statement) -> None:
        """Raises an error if either file is of another problem."""
        if self._stored is not None:
            if not _is_of(self._stored, model):
                raise self._refusal("is of another model")
            if self.routes is not None and _is_unsound(self.routes, model):
                # No fingerprint shows that a route rule's function has changed.
                raise self._refusal("is of another model" if model.routing.tests else "is damaged")
            blocks = {block for block, *_ in self._stored.rows or ()}
            if blocks and (missing := blocks - model.problem.families.keys()):
                raise self._refusal(f"rests on rows of {min(missing)}: add that family again")
        if self._replaced is not None and not _is_of(self._replaced, model):
            raise InputError(f"{self._checkpoint} is of another model, so it is not replaced")
        if self._checkpoint is not None:
            self._fingerprint = file.model_fingerprint(model)

    def replant(self, search: Search) -> None:
        if (stored := self._stored) is None:
            return
        try:
            if (doubt := _take_up(stored, search)) is not None:
                log.warning("the search starts again, since %s", doubt)
        except AuditError:
            raise
        except _DAMAGE as error:
            raise self._refusal(f"is damaged, or needs its own formulation: {error}") from error

    def save_if_due(self, standing: Standing) -> None:
        """A failure stops nothing: the next attempt may succeed, and the last one has to."""
        if standing.clock.elapsed >= self._saved_at + standing.settings.checkpoint_seconds:
            try:
                self.save(standing)
            except InputError as error:
                if not self._failed:
                    log.warning("%s; the search goes on", error)
                self._failed = True
            self._saved_at = standing.clock.elapsed

    def save(self, standing: Standing) -> None:
        if self._checkpoint is None or standing.statement is None:
            return
        with standing.clock.lock:
            stored = self._stored
            # Until the search has taken it up, the stored state is the more complete one.
            if stored is None or standing.search or not (self.has_tree or stored.model):
                stored = self._state(standing)
            stored.write(self._checkpoint)

    def _state(self, standing: Standing) -> Checkpoint:
        routes = None if (best := standing.incumbent.best) is None else best.routes
        state = Checkpoint(
            instance=self._instance_fingerprint,
            model=self._fingerprint,
            routes=None if routes is None else list(routes),
            kinds=routes.kinds if isinstance(routes, Kinded) else None,
            lower_bound=finite_or_none(standing.bound),
            upper_bound=standing.settings.upper_bound,
            nodes=0,
            open=None,
            rows=[],
        )
        if (search := standing.search) is None or standing.fault is not None:
            return state
        problem, (nodes, pricer) = search.context.problem, search.save()
        # A constraint with no rows but those that it lists is in the fingerprint.
        listed = {k for k, f in problem.families.items() if f.essential and not has_separator(f)}
        rows = [
            (block, plain_index(index), *origin)
            for (block, index), origin in list(search.context.used_rows.items())
            if block not in listed
        ]
        z = search.incumbent.z
        values = [] if z is None else z[problem.own.at].tolist()
        return replace(state, nodes=search.nodes, open=nodes, pricer=pricer, rows=rows, own=values)

    def _refusal(self, fault: str) -> InputError:
        return InputError(f"the checkpoint {self._resume} {fault}")


def _routes_of(stored: Checkpoint) -> Routes | None:
    if stored.routes is None or stored.kinds is None:
        return stored.routes
    return Kinded(stored.routes, stored.kinds)


def _is_unsound(routes: Routes, model: Statement) -> bool:
    kinds, known = kinds_of(routes), range(len(model.routing.types))
    is_typed = len(kinds) == len(routes) and all(kind in known for kind in kinds)
    return not is_typed or any(model.routing.faults(routes))


def _is_of(stored: Checkpoint, model: Statement) -> bool:
    """With no `rows`, only the routes of an opaque model's checkpoint are used, so any will do."""
    if stored.model == file.model_fingerprint(model):
        return True
    return bool(stored.model) and (
        stored.model == file.problem_fingerprint(model)
        or (stored.rows is None and not file.is_transparent(model.problem))
    )


def _take_up(stored: Checkpoint, search: Search) -> str | None:
    """Returns why the tree cannot be trusted, if it cannot."""
    problem, pruned_by = search.context.problem, math.inf
    # Routes from before the search have no own values, and pruned nothing.
    if (routes := _routes_of(stored)) is not None and (stored.own or not problem.own.variables):
        proposal = problem.model.proposal(routes)._replace(own=np.array(stored.own, np.float64))
        search.tree.solver.intake.offer([proposal])
        pruned_by = search.incumbent.cost_of(search.tree.solver.intake.coordinates(proposal))
    elif routes is not None and stored.open is not None:
        return "the stored routes lack the values of the model's variables"
    opaque = stored.rows is None and not file.is_transparent(problem)
    if opaque or not problem.takes_proposals or any(one.rules.tests for one in problem.model.ways):
        return "what the stored bounds rest on cannot be checked"
    rows = {(row[0], row[1] and index_from(row[1])): row[2:] for row in stored.rows or ()}
    if not _finds_again(search, rows):
        return "the families do not give the rows that the stored bounds rest on"
    if search.incumbent.ceiling > pruned_by:
        return "the model no longer admits the stored routes"
    search.tree.solver.separator.take_over(rows)
    if stored.lower_bound is not None and stored.open is None:
        search.tree.root.bound.value = max(search.tree.root.bound.value, stored.lower_bound)
    if stored.open is not None:
        search.resume(stored.open, stored.pricer, stored.nodes)
    return None


def _finds_again(search: Search, rows: dict[tuple[str, Any], tuple[str, Any]]) -> bool:
    """Each row where it was found. That `rule` still makes it does not show that it belongs."""
    problem, separator = search.context.problem, search.tree.solver.separator
    found = {(row.key, row.digest) for row in separator.first_rows()}
    for key, (digest, where) in rows.items():
        if (key, digest) not in found and where is not None:
            z, (depth, links, values, others) = np.zeros(problem.size), where
            z[problem.x][links], z[np.r_[problem.numbers, problem.own.at]] = values, others
            point = new_point(search.context, z, depth=depth)
            found |= {(row.key, row.digest) for row in separator.sources[key[0]].violated(point)}
        if (key, digest) not in found:
            return False
    return True
