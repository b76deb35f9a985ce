"""The `cvrp-pyomo` command."""

import functools
import gc
import os
import sys
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import is_dataclass
from importlib import import_module
from inspect import Parameter, Signature, signature
from typing import Any

import typer

from cvrp_pyomo import __version__
from cvrp_pyomo.cli import console
from cvrp_pyomo.cli.console import Exit, ForgivingStream, complain, process, worst
from cvrp_pyomo.cli.help import EXAMPLES, Command
from cvrp_pyomo.cli.options import switch

app = typer.Typer(
    help="Provably optimal routes for the capacitated vehicle routing problem.",
    epilog="Each command has a --help with examples. Start with: cvrp-pyomo solve --help",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


def _add(command: Callable[..., Exit | None]) -> None:
    """Spreads its groups into flags, honours its --quiet, and exits with the code it returns."""
    groups: dict[str, Any] = {}
    flags: list[Parameter] = []
    for one in signature(command).parameters.values():
        if is_dataclass(one.annotation):
            groups[one.name] = one.annotation
        flags += signature(one.annotation).parameters.values() if one.name in groups else [one]

    @functools.wraps(command)
    def run(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{key: given.pop(key) for key in signature(group).parameters})
        console.route_messages(given.get("quiet", False))
        with redirect_stdout(sys.stderr):  # a plugin's prints must not spoil the result
            raise typer.Exit(command(**given) or Exit.DONE)

    keywords = [one.replace(kind=Parameter.KEYWORD_ONLY) for one in flags]
    run.__signature__ = Signature(keywords)  # type: ignore[attr-defined]
    run.__annotations__ = {one.name: one.annotation for one in flags}
    app.command(cls=Command, short_help=command.__doc__)(run)


for _name in EXAMPLES:
    _add(getattr(import_module(f"cvrp_pyomo.cli.{_name}"), _name))


@app.callback(invoke_without_command=True, subcommand_metavar="COMMAND [ARGS]...")
def _common_flags(version: bool = switch("Print the version and exit.", "--version")) -> None:
    if version:
        print(f"cvrp-pyomo {__version__}")
        raise typer.Exit


def main() -> None:
    out, err = ForgivingStream(sys.stdout), ForgivingStream(sys.stderr)
    process.stdout = out
    with redirect_stdout(out), redirect_stderr(err):
        code = worst(_run_command(), console.stdout_verdict())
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
