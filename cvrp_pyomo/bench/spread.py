"""Gives whole instances to workers. Files are read here, so workers need no shared disk."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import replace

from cvrp_pyomo.bench.jobs import Job
from cvrp_pyomo.bench.preparation import warm_up
from cvrp_pyomo.bench.rows import Row
from cvrp_pyomo.bench.runner import run_job
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.io import read
from cvrp_pyomo.solving.settings import Settings
from cvrp_pyomo.solving.workers.executors import Cluster, LocalProcesses
from cvrp_pyomo.solving.workers.tasks import packed, unpacked

_TRIES = 3


def spread_jobs(
    jobs: Iterable[Job], executor: LocalProcesses | Cluster
) -> Iterator[tuple[Job, Row]]:
    """Each job with its row, as it ends. A job whose worker is lost is tried again."""
    waiting = [(job, 1) for job in jobs][::-1]
    running: dict[Future[Row], tuple[Job, int]] = {}
    try:
        while waiting or running:
            count = executor.count  # asked every time, as that is how a lost scheduler is noticed
            while waiting and len(running) < count:
                job, tries = waiting.pop()
                try:
                    setup = packed(read(job.file, **job.problem), Settings.load(**job.settings))
                except InputError:
                    yield job, run_job(job)  # which puts the fault in a row
                else:
                    running[executor.submit(_run_there, job, setup)] = job, tries
            for future in wait(running, 0.5, FIRST_COMPLETED).done:
                job, tries = running.pop(future)
                if not future.cancelled() and future.exception() is None:
                    yield job, future.result()
                elif tries < _TRIES:
                    waiting.append((job, tries + 1))
                else:
                    lost = Row(file=job.file, label=job.label, instance=job.file, failure="solver")
                    yield job, replace(lost, message="its workers were lost")
    finally:
        executor.shutdown()


def _run_there(job: Job, setup: bytes) -> Row:
    warm_up()
    with unpacked(setup) as (instance, settings):
        return run_job(replace(job, settings={"config": settings}), instance)
