"""The `cvrp-pyomo` command."""

import gc
import os
import sys
from contextlib import redirect_stderr, redirect_stdout
from typing import Annotated

import typer

from cvrp_pyomo import __version__
from cvrp_pyomo.cli.bench import bench
from cvrp_pyomo.cli.bound import bound
from cvrp_pyomo.cli.check import check
from cvrp_pyomo.cli.config import config
from cvrp_pyomo.cli.console import Exit, complain, process, stdout_verdict, worst
from cvrp_pyomo.cli.families import families
from cvrp_pyomo.cli.generate import generate
from cvrp_pyomo.cli.help import Command
from cvrp_pyomo.cli.inspect import inspect
from cvrp_pyomo.cli.options import with_groups
from cvrp_pyomo.cli.samples import samples
from cvrp_pyomo.cli.solve import solve
from cvrp_pyomo.cli.streams import ForgivingStream

app = typer.Typer(
    help="Provably optimal routes for the capacitated vehicle routing problem.",
    epilog="Each command has a --help with examples. Start with: cvrp-pyomo solve --help",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for _command in (solve, bound, inspect, check, families, bench, config, generate, samples):
    app.command(cls=Command, short_help=_command.__doc__)(with_groups(_command))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"cvrp-pyomo {__version__}")
        raise typer.Exit


@app.callback()
def _common_flags(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version and exit.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    pass


def main() -> None:
    out, err = ForgivingStream(sys.stdout), ForgivingStream(sys.stderr)
    process.stdout = out
    with redirect_stdout(out), redirect_stderr(err):
        code = worst(_run_command(), stdout_verdict())
    if process.is_ours:
        out.abandon_if_failed()
        err.abandon_if_failed()
    sys.exit(code)


def _run_command() -> Exit:
    try:
        app(prog_name="cvrp-pyomo")
    except SystemExit as stop:
        return Exit(int(stop.code or 0)) if stop.code in (None, *Exit) else complain(stop)
    except Exception as error:
        return complain(error)
    return Exit.DONE


def start() -> None:
    """`main`, for a process that does nothing else."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices here are tiny
    gc.set_threshold(200_000, 50, 100)  # imports and models make many objects, and no garbage
    process.is_ours = True
    try:
        main()
    finally:
        gc.freeze()  # spares the collections at exit
