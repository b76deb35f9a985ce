"""`solve`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cvrp_pyomo.cli.console import Exit, leave_now, process, route_messages, say
from cvrp_pyomo.cli.delivery import Delivery
from cvrp_pyomo.cli.options import (
    InstanceFile,
    Json,
    MethodFlags,
    Plot,
    ProblemFlags,
    Quiet,
    SearchFlags,
    flag,
    output,
)
from cvrp_pyomo.errors import InputError, PluginError, SolverError

if TYPE_CHECKING:
    from cvrp_pyomo.result import Result


def solve(
    file: InstanceFile,
    problem: ProblemFlags,
    method: MethodFlags,
    search: SearchFlags,
    initial: Annotated[
        Path | None,
        flag("Search", "A solution to start from: .sol, .json or .csv.", metavar="FILE"),
    ] = None,
    checkpoint: Annotated[
        Path | None, flag("Search", "Save the search here, often and at a stop.", metavar="FILE")
    ] = None,
    resume: Annotated[
        Path | None, flag("Search", "Go on from a checkpoint.", metavar="FILE")
    ] = None,
    solution_file: Annotated[
        Path | None,
        output("Write the routes here: .sol, .json or .csv.", "--output", "-o", metavar="FILE"),
    ] = None,
    plot: Plot = None,
    report: Annotated[
        Path | None, output("Write a page with a map and charts.", "--report", metavar="FILE.html")
    ] = None,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Find optimal routes and prove it."""
    route_messages(quiet)
    delivery = Delivery(sys.stdout, as_json, quiet, solution_file, plot, report)
    delivery.check_files()
    instance = problem.read(file)

    import cvrp_pyomo
    from cvrp_pyomo.cli.progress import Progress
    from cvrp_pyomo.run.progress import on_stall

    def keep(event: cvrp_pyomo.Event) -> None:
        if isinstance(event, cvrp_pyomo.SolutionFound) and event.routes is not None:
            delivery.keep_routes(instance, event.routes)

    def give_up(result: "Result") -> None:
        """The search is in code that cannot be stopped, so the process ends from here."""
        code = Exit.INTERRUPTED if result.reason == "interrupted" else exit_code(result)
        try:
            progress.close()
            delivery.deliver(result)
        except InputError as error:
            say(f"error: {error}")
            code = Exit.BAD_INPUT
        finally:
            leave_now(code)

    progress = Progress(instance.name, quiet)
    on_stall.set(give_up if process.is_ours else None)
    try:
        with progress, redirect_stdout(sys.stderr):  # a plugin's prints must not spoil the result
            result = cvrp_pyomo.solve(
                instance,
                initial=initial,
                callback=keep,
                checkpoint=checkpoint,
                resume=resume,
                **vars(method),
                **vars(search),
            )
        code = exit_code(result)
    except (SolverError, PluginError, MemoryError, KeyboardInterrupt) as error:
        if not hasattr(error, "result"):
            raise
        result = error.result
        code = Exit.INTERRUPTED if isinstance(error, KeyboardInterrupt) else Exit.FAILED
        if code == Exit.FAILED:
            say(f"error: {str(error) or 'out of memory'}")
    delivery.deliver(result)
    raise typer.Exit(code)


def exit_code(result: "Result") -> Exit:
    if result.routes is not None:
        return Exit.DONE
    return Exit.INFEASIBLE if result.status == "infeasible" else Exit.NO_SOLUTION
