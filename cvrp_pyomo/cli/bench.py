"""`bench`."""

import logging
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cvrp_pyomo.cli.console import Exit, print_json, route_messages, say
from cvrp_pyomo.cli.options import Json, MethodFlags, ProblemFlags, Quiet, SearchFlags, output
from cvrp_pyomo.errors import InputError

if TYPE_CHECKING:
    from cvrp_pyomo.bench.jobs import Job
    from cvrp_pyomo.bench.rows import Row

_WORST_FIRST = {"interrupted": Exit.INTERRUPTED, "solver": Exit.FAILED, "input": Exit.BAD_INPUT}


def bench(
    paths: Annotated[
        list[str],
        typer.Argument(
            metavar="FILES...", help="Instances, or folders of them.", show_default=False
        ),
    ],
    problem: ProblemFlags,
    method: MethodFlags,
    search: SearchFlags,
    levels: Annotated[bool, output("Add the bounds L1, L2 and L3.", "--levels")] = False,
    phases: Annotated[bool, output("Add the seconds by phase.", "--phases")] = False,
    outputs: Annotated[
        list[Path] | None,
        output("Write the table here; repeatable.", "--output", "-o", metavar="FILE.csv|FILE.md"),
    ] = None,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Solve many instances, and tabulate their bounds, gaps, nodes and times."""
    from cvrp_pyomo import io
    from cvrp_pyomo.bench.preparation import check_flags, warm_up
    from cvrp_pyomo.bench.runner import run_job
    from cvrp_pyomo.bench.tables import Table, writer_for

    route_messages(quiet)
    for handler in logging.getLogger("cvrp_pyomo").handlers:
        handler.addFilter(_printable)
    jobs = _jobs(paths, problem, method, search, levels)
    writers = {file: writer_for(file) for file in outputs or ()}
    for file in writers:
        io.ensure_writable(file)
        if any(file.resolve() == Path(job.file).resolve() for job in jobs):
            raise InputError(f"{str(file)!r} is both an instance and an output")

    rows: list[Row] = []
    table = Table(rows, len(jobs), levels, phases)

    def save() -> list[str]:
        """A full disk ends neither the run nor the other outputs."""
        errors = []
        for file, writer in writers.items():
            try:
                io.write_atomically(file, writer(table))
            except InputError as error:
                errors.append(str(error))
        return errors

    failures: set[str | None] = set()
    try:
        with redirect_stdout(sys.stderr):  # a plugin's prints must not spoil the result
            check_flags(jobs[0])
            if not quiet:
                say("Warming up the kernels")
            warm_up()
            for job in jobs:
                rows.append(row := run_job(job))
                errors = save()
                if not quiet:
                    say(_progress(row, len(rows), len(jobs)))
                    for error in errors:
                        say(f"warning: {error}")
                if row.failure == "interrupted":
                    break
    except KeyboardInterrupt:
        failures.add("interrupted")
    for error in save() if rows else ():  # with no row, an earlier table is worth more
        say(f"error: {error}")
        failures.add("input")
    if as_json:
        print_json(table.to_dict())
    else:
        print(table.text(), end="")
    failures.update(row.failure for row in rows)
    raise typer.Exit(next((c for kind, c in _WORST_FIRST.items() if kind in failures), Exit.DONE))


def _jobs(
    paths: list[str], problem: ProblemFlags, method: MethodFlags, search: SearchFlags, levels: bool
) -> "list[Job]":
    from cvrp_pyomo.bench.jobs import Job, instance_files, plain_flags

    return [
        Job(
            file=file,
            problem=plain_flags(vars(problem)),
            settings=plain_flags(vars(method) | vars(search)),
            label=method.config.stem if method.config else method.preset or "default",
            levels=levels,
        )
        for file in instance_files(paths)
    ]


def _progress(row: "Row", done: int, planned: int) -> str:
    from cvrp_pyomo.export.escape import plain

    seconds = "" if row.seconds is None else f", {row.seconds:.2f} s"
    message = f" ({row.message})" if row.message else ""
    return plain(f"[{done}/{planned}] {row.instance}: {row.status}{seconds}{message}")


def _printable(record: logging.LogRecord) -> bool:
    """A warning names its file, and a folder's files can be called anything."""
    from cvrp_pyomo.export.escape import plain

    record.msg, record.args = plain(record.getMessage()), None
    return True
