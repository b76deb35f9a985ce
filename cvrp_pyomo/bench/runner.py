"""Turns jobs into rows, in this process or on workers, after loading what would spoil a timing."""

import gc
import math
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from cvrp_pyomo.bench.jobs import Job, JobResult
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.common.errors import InputError, NeedsColumns, NeedsFleet, explained
from cvrp_pyomo.instance import Fleet, Instance, VehicleType
from cvrp_pyomo.instance.generator import generate
from cvrp_pyomo.io import read, write_instance
from cvrp_pyomo.io.options import Options
from cvrp_pyomo.kernels.bounds.ascent import rising_bounds
from cvrp_pyomo.kernels.bounds.relaxation import Carrier, Relaxation
from cvrp_pyomo.kernels.pricing.enumeration import merge
from cvrp_pyomo.kernels.pricing.paths import new_paths
from cvrp_pyomo.solving.api import bound, solve
from cvrp_pyomo.solving.result import Result
from cvrp_pyomo.solving.summary import fleet_text
from cvrp_pyomo.solving.wiring import Parts
from cvrp_pyomo.solving.workers.executors import Cluster, LocalProcesses
from cvrp_pyomo.solving.workers.tasks import packed, unpacked
from cvrp_pyomo.views.report.levels import LEVELS

_TRIES = 3

Finished = Iterator[tuple[Job, JobResult]]
"""Each job with its row, as it ends. Callers do not rely on the order."""


def check_flags(job: Job) -> None:
    """Raise what would fail on every file. It also loads the job's backend and plugins."""
    Parts(job.settings, Clock())
    with TemporaryDirectory() as folder:
        sound = Path(folder, "flags.vrp")
        write_instance(generate(5), sound)
        # Further tables, and the names of columns, loads and depots, fit only their own instance.
        own = "matrix", "times", "column", "fleet", "fleet_column", "depot"
        flags: dict[str, Any] = job.problem | dict.fromkeys(own)
        if Options(flags.pop("capacity", None), flags).speed is None:
            flags["speed"] = 1  # in place of the travel times
        read(sound, **flags)


@cache
def warm_up() -> None:
    """Compile or load every kernel, by small solves that reach all parts of the engine."""
    instance = generate(20, seed=4, route_size=4)
    solve(instance, node_limit=3, tuning={"dense_rows": 1})
    solve(instance, node_limit=1, tuning={"enumeration": 0})
    solve(
        instance.replace(max_stops=4, max_distance=3000), node_limit=1, tuning={"pricing_work": 3e3}
    )
    merge(
        *(new_paths(1, 1, (0, 0)) for _ in range(2))
    )  # only a solve with several threads calls it
    solve(instance, node_limit=2, tuning={"rank_one_cuts": False, "enumeration": 0})
    solve(instance, node_limit=2, formulation="p1", tuning={"heuristic": False})
    solve(generate(8, seed=4, route_size=3, windows="wide"), node_limit=1)
    bound(instance, formulation="p1")
    types = [VehicleType("small", instance.capacity // 2), VehicleType("large", fixed_cost=100)]
    solve(instance.replace(vehicles=types), node_limit=1)
    solve(generate(4).replace(demands=[0, 30, 70, 40, 60], capacity=100, fleet=Fleet("at_most", 2)))
    load = instance.whole_demands, instance.whole_capacity
    relaxation = Relaxation([Carrier(instance.costs, load, (1, 20))], 1e4)
    next(rising_bounds(relaxation, 1e4, 0, Clock().flag))


def run_jobs(jobs: Iterable[Job]) -> Finished:
    for job in jobs:
        yield job, (row := run_job(job))
        if row.failure == "interrupted":
            return


def spread_jobs(jobs: Iterable[Job], executor: LocalProcesses | Cluster) -> Finished:
    """Files are read here, so workers need no shared disk. A lost job is tried again."""
    waiting = [(job, 1) for job in jobs][::-1]
    running: dict[Future[JobResult], tuple[Job, int]] = {}
    try:
        while waiting or running:
            count = executor.count  # asked every time, as that is how a lost scheduler is noticed
            while waiting and len(running) < count:
                job, tries = waiting.pop()
                try:
                    setup = packed((job, read(job.file, **job.problem)), job.settings)
                except InputError:
                    yield job, run_job(job)  # which puts the fault in a row
                else:
                    running[executor.submit(_run_there, setup)] = job, tries
            for future in wait(running, 0.5, FIRST_COMPLETED).done:
                job, tries = running.pop(future)
                if not future.cancelled() and future.exception() is None:
                    yield job, future.result()
                elif tries < _TRIES:
                    waiting.append((job, tries + 1))
                else:
                    lost = "its workers were lost"
                    yield job, _blank(job).replace(failure="solver", message=lost)
    finally:
        executor.shutdown()


def run_job(job: Job, loaded: Instance | None = None) -> JobResult:
    """It raises nothing: an error or Ctrl-C gives a row with a `failure` and what was known."""
    row = _blank(job)
    try:
        instance = loaded or read(job.file, **job.problem)
        row = row.replace(instance=instance.name, clients=instance.n)
        row = row.replace(fleet=fleet_text(instance), rounding=instance.rounding)
        gc.collect()  # the last job's model is not freed on this job's clock
        row = _with_result(row, solve(instance, config=job.settings, explain_seconds=0))
        for formulation, level in LEVELS.items() if job.levels else ():
            row = row.replace(levels={**row.levels, level: _level(instance, job, formulation)})
    except (Exception, KeyboardInterrupt) as error:
        if isinstance(result := getattr(error, "result", None), Result):
            row = _with_result(row, result)
        failure, message = explained(error)
        if failure == "interrupted" and row.status == "error":
            row = row.replace(status="unknown")
        row = row.replace(failure=failure, message=message)
    return row


def _run_there(setup: bytes) -> JobResult:
    warm_up()
    with unpacked(setup) as ((job, instance), settings):
        return run_job(replace(job, settings=settings), instance)


def _blank(job: Job) -> JobResult:
    name = Path(job.file.removesuffix(".gz")).stem or job.file
    return JobResult(file=job.file, label=job.label, instance=name)


def _with_result(row: JobResult, result: Result) -> JobResult:
    facts = result.to_dict()
    shared = "status", "cost", "lower_bound", "root_bound", "gap", "nodes", "seconds", "phases"
    return row.replace(message=result.reason, **{key: facts[key] for key in shared})


def _level(instance: Instance, job: Job, formulation: str) -> float | None:
    try:
        value = bound(instance, config=job.settings, formulation=formulation)
    except (NeedsColumns, NeedsFleet):
        return None
    return value if value is not None and math.isfinite(value) else None
