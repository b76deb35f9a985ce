"""Takes a solve up from a checkpoint, and writes checkpoints as it goes."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from cvrp_pyomo.engine.search import Search
from cvrp_pyomo.errors import InputError, PluginError
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io import PathLike, ensure_writable
from cvrp_pyomo.run.checkpoint import Checkpoint, instance_fingerprint
from cvrp_pyomo.run.knowledge import Knowledge
from cvrp_pyomo.settings import Settings

_DAMAGE = ValueError, KeyError, TypeError, IndexError, AttributeError, PluginError


class Saving:
    """Either file may be None. `stored` is the content of `resume`."""

    def __init__(
        self, instance: Instance, checkpoint: PathLike | None, resume: PathLike | None
    ) -> None:
        self.stored = None if resume is None else Checkpoint.read(resume, instance)
        self.saved_at = 0.0
        self._checkpoint, self._resume = checkpoint, resume
        if checkpoint is not None:
            ensure_writable(checkpoint)

    def refusal(self, fault: str) -> InputError:
        return InputError(f"the checkpoint {self._resume} {fault}")

    def restricted(self, settings: Settings) -> Settings:
        if self.stored is None or self.stored.upper_bound is None:
            return settings
        asked = math.inf if settings.upper_bound is None else settings.upper_bound
        return replace(settings, upper_bound=min(asked, self.stored.upper_bound))

    def recall(self, known: Knowledge) -> None:
        """What holds before a model is built."""
        if (stored := self.stored) is None:
            return
        if known.plain and stored.model:
            raise self.refusal("is of another model")
        if stored.routes is not None:
            known.early.append(stored.routes)
        if stored.lower_bound is not None and known.plain:
            known.early_bound = stored.lower_bound

    def replant(self, search: Search) -> None:
        if (stored := self.stored) is not None and stored.open is not None:
            try:
                search.resume(stored.open, stored.pricer, stored.nodes)
            except _DAMAGE as error:
                raise self.refusal(f"is damaged: {error}") from error

    def save(self, known: Knowledge, fingerprint: Callable[[], str]) -> None:
        if self._checkpoint is None:
            return
        with known.clock.lock:
            search, bound, stored = known.search, known.bound, self.stored
            if search is not None or (known.plain and (stored is None or stored.open is None)):
                nodes, pricer = search.save() if search else (None, None)
                Checkpoint(
                    instance=instance_fingerprint(known.instance),
                    model=fingerprint(),
                    routes=known.best()[0],
                    lower_bound=bound if math.isfinite(bound) else None,
                    upper_bound=known.settings.upper_bound,
                    nodes=search.tree.nodes if search else 0,
                    open=nodes,
                    pricer=pricer,
                ).write(self._checkpoint)
            elif stored is not None:
                stored.write(self._checkpoint)  # its tree has not been taken up yet
            else:
                return
        self.saved_at = known.clock.elapsed
