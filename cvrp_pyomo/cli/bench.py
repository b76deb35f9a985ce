"""`bench`."""

import logging
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cvrp_pyomo.cli.console import (
    EXIT_OF,
    Exit,
    attempt,
    complain,
    print_json,
    route_messages,
    say,
    worst,
)
from cvrp_pyomo.cli.files import Named, inputs_of, refuse_overwriting
from cvrp_pyomo.cli.options import Json, MethodFlags, ProblemFlags, Quiet, SearchFlags, flag, output
from cvrp_pyomo.common.errors import InputError

if TYPE_CHECKING:
    from cvrp_pyomo.bench.jobs import Job
    from cvrp_pyomo.bench.record import Record
    from cvrp_pyomo.bench.rows import Row


@dataclass(frozen=True)
class ComparedFlags(MethodFlags):
    config: Annotated[
        list[Path] | None,
        flag("Method", "A file of settings; repeat it to compare.", metavar="FILE.toml"),
    ] = None  # type: ignore[assignment]


def bench(
    paths: Annotated[
        list[str],
        typer.Argument(
            metavar="FILES...", help="Instances, or folders of them.", show_default=False
        ),
    ],
    problem: ProblemFlags,
    method: ComparedFlags,
    search: SearchFlags,
    levels: Annotated[bool, output("Add the bounds L1, L2 and L3.", "--levels")] = False,
    phases: Annotated[bool, output("Add the seconds by phase.", "--phases")] = False,
    outputs: Annotated[
        list[Path] | None,
        output("Write the table here; repeatable.", "--output", "-o", metavar="FILE.csv|FILE.md"),
    ] = None,
    journal: Annotated[
        Path | None, output("Keep finished solves here, and skip them.", metavar="FILE.json")
    ] = None,
    profile: Annotated[
        Path | None, output("Draw a performance profile.", metavar="FILE.png|FILE.svg")
    ] = None,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Solve many instances, and tabulate their bounds, gaps, nodes and times."""
    from cvrp_pyomo.bench.preparation import check_flags
    from cvrp_pyomo.bench.record import Record

    route_messages(quiet)
    for handler in logging.getLogger("cvrp_pyomo").handlers:
        handler.addFilter(_printable)
    jobs = _jobs(paths, problem, method, replace(search, workers=None, scheduler=None), levels)
    tables = [("-o", file) for file in outputs or ()]
    refuse_overwriting(_inputs(jobs), [*tables, ("--journal", journal), ("--profile", profile)])
    record = Record(jobs, phases=phases, tables=outputs or (), journal=journal, picture=profile)

    codes = [Exit.DONE]
    try:
        with redirect_stdout(sys.stderr):  # a plugin's prints must not spoil the result
            for job in {job.label: job for job in jobs}.values():
                check_flags(job)
            tell = (lambda line: None) if quiet else say
            _run(record, search, tell, compared=len(method.config or ()) > 1)
    except (Exception, KeyboardInterrupt) as error:
        if isinstance(error, Exception) and not record.rows:
            raise
        codes.append(complain(error))
    codes += map(attempt, record.writes(final=True))
    if as_json:
        print_json(record.table.to_dict())
    else:
        print(record.table.text(), end="")
    codes += (EXIT_OF[row.failure] for row in record.rows.values() if row.failure)
    raise typer.Exit(worst(*codes))


def _inputs(jobs: "list[Job]") -> Iterator[Named]:
    from cvrp_pyomo.solving.settings import Settings

    yield from (("an instance", job.file) for job in jobs)
    for job in {job.label: job for job in jobs}.values():
        config, matrix = job.settings.get("config"), job.problem.get("matrix")
        yield from inputs_of(job.file, matrix, config, Settings.load(**job.settings))


def _jobs(
    paths: list[str],
    problem: ProblemFlags,
    method: ComparedFlags,
    search: SearchFlags,
    levels: bool,
) -> "list[Job]":
    """Instance by instance, so that a run that is cut short is still a fair comparison."""
    from cvrp_pyomo.bench.jobs import Job, instance_files, labelled, plain_flags

    configs: Mapping[str, Path | None] = labelled(method.config or ())
    configs = configs or {method.preset or "default": None}
    return [
        Job(
            file=file,
            problem=plain_flags(vars(problem)),
            settings=plain_flags(vars(method) | vars(search) | {"config": config}),
            label=label,
            levels=levels,
        )
        for file in instance_files(paths)
        for label, config in configs.items()
    ]


def _run(
    record: "Record", search: SearchFlags, tell: Callable[[str], None], compared: bool
) -> None:
    from cvrp_pyomo.bench.preparation import warm_up
    from cvrp_pyomo.bench.runner import run_jobs
    from cvrp_pyomo.bench.spread import spread_jobs
    from cvrp_pyomo.solving.settings import Settings
    from cvrp_pyomo.solving.workers.executors import executor_for

    planned = record.table.planned
    executor = executor_for(Settings.load(workers=search.workers).workers, search.scheduler)
    if record.rows:
        tell(f"The journal has {len(record.rows)} of {planned} solves")
    if record.missing:
        tell("Warming up the kernels")
        warm_up()
    for job, row in spread_jobs(record.missing, executor) if executor else run_jobs(record.missing):
        record.add(job, row)
        for write in record.writes():
            try:
                write()
            except InputError as error:  # a full disk does not end the run
                tell(f"warning: {error}")
        tell(f"[{len(record.rows)}/{planned}] {_progress(row, compared)}")


def _progress(row: "Row", compared: bool) -> str:
    from cvrp_pyomo.common.escape import plain

    label = f" with {row.label}" if compared else ""
    seconds = "" if row.seconds is None else f", {row.seconds:.2f} s"
    message = f" ({row.message})" if row.message else ""
    return plain(f"{row.instance}{label}: {row.status}{seconds}{message}")


def _printable(record: logging.LogRecord) -> bool:
    """A warning names its file, and a folder's files can be called anything."""
    from cvrp_pyomo.common.escape import plain

    record.msg, record.args = plain(record.getMessage()), None
    return True
