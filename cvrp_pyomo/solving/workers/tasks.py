"""What a worker needs to build its own copy of a search, and how it keeps that copy."""

import sys
import threading
import uuid
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import cloudpickle
from loky import cpu_count

from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.common.errors import InputError, SolverError, describe
from cvrp_pyomo.engine.events import Listener
from cvrp_pyomo.engine.incumbent import Incumbent
from cvrp_pyomo.engine.tree.parallel import Report, Task, Workers, carry_out
from cvrp_pyomo.kernels import compiling
from cvrp_pyomo.solving.checkpoints.file import problem_fingerprint
from cvrp_pyomo.solving.heuristic import route_search
from cvrp_pyomo.solving.settings import Settings
from cvrp_pyomo.solving.statement import Statement
from cvrp_pyomo.solving.wiring import Parts, with_formulation
from cvrp_pyomo.solving.workers.executors import executor_for

_MOST_HANDS = 8  # a step of labeling has too little work for more
_held = threading.local()  # a Dask worker may run several threads


def packed(subject: Any, settings: Settings) -> bytes:
    """An instance or a model with its settings and plugin files, for one worker alone."""
    if settings.python_files != settings.plugins:
        _, settings = with_formulation(settings)
    for name, module in list(sys.modules.items()):
        if name.startswith("cvrp_pyomo_plugin_"):
            cloudpickle.register_pickle_by_value(module)
    plugins = [(Path(file).name, Path(file).read_bytes()) for file in settings.plugins]
    alone = replace(settings, plugins=(), workers=1, scheduler=None)
    try:
        return bytes(cloudpickle.dumps((subject, alone, plugins)))
    except Exception as error:
        raise InputError(f"the model cannot be sent to workers: {describe(error)}") from error


@contextmanager
def unpacked(setup: bytes) -> Iterator[tuple[Any, Settings]]:
    subject, settings, plugins = cloudpickle.loads(setup)
    with TemporaryDirectory() as folder:
        files = [Path(folder, str(k), name) for k, (name, _) in enumerate(plugins)]
        for file, (_, source) in zip(files, plugins, strict=True):
            file.parent.mkdir()
            file.write_bytes(source)
        yield subject, replace(settings, plugins=tuple(files))


class SearchWorkers(Workers):
    def __init__(self, subject: Any, settings: Settings) -> None:
        self._setup = packed(subject, settings)
        self._key = uuid.uuid4().hex
        executor = executor_for(settings.workers, settings.scheduler)
        assert executor is not None
        self._executor, self.shutdown = executor, executor.shutdown
        if settings.scheduler is None:
            self.hands = min(settings.workers, cpu_count(), _MOST_HANDS)

    @property
    def count(self) -> int:
        return self._executor.count

    def submit(self, task: Task) -> Future[Report]:
        search = self._key, self._setup, self.fingerprint
        return self._executor.submit(_work, *search, compiling.in_use(), task)


def _work(key: str, setup: bytes, fingerprint: str, kernels: Any, task: Task) -> Report:
    if not compiling.are_ready(*kernels):
        return Report(declined=True)
    if getattr(_held, "key", None) != key:
        _held.key, _held.events = None, []
        _held.search = _build(setup, fingerprint, _held.events.append)
        _held.key = key
    return carry_out(_held.search.tree, task, _held.events)


def _build(setup: bytes, fingerprint: str, listener: Listener) -> Any:
    with unpacked(setup) as (subject, settings):
        seed = uuid.uuid4().int % 2**32  # so that the workers' heuristics differ
        clock, _held.applied = Clock(), ExitStack()
        parts = Parts(settings := replace(settings, seed=seed), clock)
        model = Statement(subject, parts, _held.applied, lazy=False)
        if problem_fingerprint(model) != fingerprint:
            raise SolverError(
                "a worker built another model; are the versions and plugins the same?"
            )
        heuristic = route_search(model.routing, settings, clock)
        incumbent = Incumbent(settings.upper_bound)
        return parts.search(model.problem, incumbent, heuristic, listener=listener)
