"""`solve`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cvrp_pyomo.cli.console import Exit, complain, leave_now, process, route_messages, worst
from cvrp_pyomo.cli.delivery import Delivery
from cvrp_pyomo.cli.files import inputs_of, refuse_overwriting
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

if TYPE_CHECKING:
    from cvrp_pyomo.solving.result import Result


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
    solutions: Annotated[
        list[Path] | None,
        output(
            "Write the routes here; repeatable.", "--output", "-o", metavar="R.sol|R.json|R.csv"
        ),
    ] = None,
    plot: Plot = None,
    report: Annotated[
        Path | None, output("Write a page with a map and charts.", "--report", metavar="FILE.html")
    ] = None,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Find optimal routes and prove it."""
    import cvrp_pyomo

    route_messages(quiet)
    settings = cvrp_pyomo.Settings.load(**vars(method), **vars(search))
    inputs = [*inputs_of(file, problem.matrix, method.config, settings)]
    plans, saved = [("-o", one) for one in solutions or ()], ("--checkpoint", checkpoint)
    views = [("--plot", plot), ("--report", report)]
    # A plan may replace the initial one, and a checkpoint the one that is resumed.
    refuse_overwriting([*inputs, ("the initial solution", initial)], [saved, *views])
    refuse_overwriting([*inputs, ("the checkpoint to resume", resume)], [*plans, *views])
    refuse_overwriting([], [*plans, saved, *views])
    delivery = Delivery(sys.stdout, as_json, quiet, solutions or (), plot, report)
    delivery.check_files()
    instance = problem.read(file)

    from cvrp_pyomo.cli.progress import Progress
    from cvrp_pyomo.solving.progress import on_stall

    def keep(event: cvrp_pyomo.Event) -> None:
        if isinstance(event, cvrp_pyomo.SolutionFound) and event.routes is not None:
            delivery.keep_routes(instance, event.routes)

    def give_up(result: "Result", failure: Exception | None) -> None:
        """The search is in code that cannot be stopped, so the process ends from here."""
        code = Exit.INTERRUPTED if result.reason == "interrupted" else exit_code(result)
        try:
            progress.close()
            code = worst(code, complain(failure) if failure else code, delivery.deliver(result))
        finally:
            leave_now(code)

    progress = Progress(instance.name, quiet)
    on_stall.set(give_up if process.is_ours else None)
    try:
        with progress, redirect_stdout(sys.stderr):  # a plugin's prints must not spoil the result
            result = cvrp_pyomo.solve(
                instance,
                config=settings,
                initial=initial,
                callback=keep,
                checkpoint=checkpoint,
                resume=resume,
            )
        code = exit_code(result)
    except BaseException as error:
        so_far = getattr(error, "result", None)
        if not isinstance(so_far, cvrp_pyomo.Result):
            raise
        result, code = so_far, complain(error)
    raise typer.Exit(worst(code, delivery.deliver(result)))


def exit_code(result: "Result") -> Exit:
    if result.routes is not None:
        return Exit.DONE
    return Exit.INFEASIBLE if result.status == "infeasible" else Exit.NO_SOLUTION
