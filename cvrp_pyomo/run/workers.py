"""What a worker needs to build its own copy of a search, and how it keeps that copy."""

from __future__ import annotations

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

from cvrp_pyomo.clock import Clock
from cvrp_pyomo.declare.guard import describe
from cvrp_pyomo.engine.events import Event, NodeDone
from cvrp_pyomo.engine.parallel import Report, Task, Workers, carry_out
from cvrp_pyomo.errors import InputError, SolverError
from cvrp_pyomo.run.executors import Cluster, LocalProcesses
from cvrp_pyomo.settings import Settings

_held = threading.local()  # a Dask worker may run several threads


def packed(subject: Any, settings: Settings) -> bytes:
    """An instance or a model with its settings and plugin files, for one worker alone."""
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
    def __init__(
        self, executor: LocalProcesses | Cluster, subject: Any, settings: Settings
    ) -> None:
        self._executor = executor
        self._key = uuid.uuid4().hex
        self.fingerprint = ""
        """Of the compiled model. A worker that compiles another one must not take part."""
        self._setup = packed(subject, settings)

    @property
    def count(self) -> int:
        return self._executor.count

    def submit(self, task: Task) -> Future[Report]:
        return self._executor.submit(_work, self._key, self._setup, self.fingerprint, task)


def _work(key: str, setup: bytes, fingerprint: str, task: Task) -> Report:
    if getattr(_held, "key", None) != key:
        _held.key, _held.done = None, []
        _held.search = _build(setup, fingerprint, _held.done)
        _held.key = key
    return carry_out(_held.search.tree, task, _held.done)


def _build(setup: bytes, fingerprint: str, done: list[dict[str, Any]]) -> Any:
    from cvrp_pyomo.run.solving import Run

    def note(event: Event) -> None:
        if isinstance(event, NodeDone):
            done.append(
                {
                    name: getattr(event, name)
                    for name in ("node", "parent", "depth", "bound", "branched")
                }
            )

    with unpacked(setup) as (subject, settings):
        seed = uuid.uuid4().int % 2**32  # so that the workers' heuristics differ
        run = Run(subject, replace(settings, seed=seed), Clock(), listeners=[note])
        _held.applied = ExitStack()
        search = run.prepare(_held.applied, first_routes=False)
        if run.fingerprint() != fingerprint:
            raise SolverError(
                "a worker built another model; are the versions and plugins the same?"
            )
    return search
