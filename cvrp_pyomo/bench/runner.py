"""Turns a job into a row."""

from __future__ import annotations

import gc
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from cvrp_pyomo.bench.jobs import Job
from cvrp_pyomo.bench.rows import Row
from cvrp_pyomo.common.errors import NeedsColumns
from cvrp_pyomo.common.failures import explained
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io import read
from cvrp_pyomo.solving.api import bound, solve
from cvrp_pyomo.solving.result import Result
from cvrp_pyomo.views.report.levels import LEVELS


def run_jobs(jobs: Iterable[Job]) -> Iterator[tuple[Job, Row]]:
    """Each job with its row, as it ends, until Ctrl-C. Callers do not rely on the order."""
    for job in jobs:
        yield job, (row := run_job(job))
        if row.failure == "interrupted":
            return


def run_job(job: Job, loaded: Instance | None = None) -> Row:
    """It raises nothing: an error or Ctrl-C gives a row with a `failure` and what was known."""
    name = Path(job.file.removesuffix(".gz")).stem or job.file
    row = Row(file=job.file, label=job.label, instance=name)
    try:
        instance = loaded or read(job.file, **job.problem)
        row = replace(
            row,
            instance=instance.name,
            clients=instance.n,
            fleet=str(instance.fleet),
            rounding=instance.rounding,
        )
        gc.collect()  # the last job's model is not freed on this job's clock
        row = _with_result(row, solve(instance, **job.settings))
        for formulation, level in LEVELS.items() if job.levels else ():
            row = replace(row, levels={**row.levels, level: _level(instance, job, formulation)})
    except (Exception, KeyboardInterrupt) as error:
        if isinstance(result := getattr(error, "result", None), Result):
            row = _with_result(row, result)
        failure, message = explained(error)
        if failure == "interrupted" and row.status == "error":
            row = replace(row, status="unknown")
        row = replace(row, failure=failure, message=message)
    return row


def _with_result(row: Row, result: Result) -> Row:
    facts = result.to_dict()
    shared = "status", "cost", "lower_bound", "root_bound", "gap", "nodes", "seconds", "phases"
    return replace(row, message=result.reason, **{key: facts[key] for key in shared})


def _level(instance: Instance, job: Job, formulation: str) -> float | None:
    try:
        value = bound(instance, **{**job.settings, "formulation": formulation})
    except NeedsColumns:
        return None
    return value if value is not None and math.isfinite(value) else None
