"""`solve`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cvrp_pyomo.cli.console import Exit, print_json, route_messages, say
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
from cvrp_pyomo.errors import PluginError, SolverError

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
    from cvrp_pyomo import io
    from cvrp_pyomo.report import files

    route_messages(quiet)
    if solution_file is not None:
        io.solution_suffix(solution_file)
        io.ensure_writable(solution_file)
    if plot is not None:
        files.picture_format(plot)
    if report is not None:
        files.check_report_file(report)
    instance = problem.read(file)

    import cvrp_pyomo
    from cvrp_pyomo.cli.progress import Progress

    try:
        # A plugin's prints must not spoil the result.
        with Progress(instance.name, quiet), redirect_stdout(sys.stderr):
            result = cvrp_pyomo.solve(
                instance,
                initial=initial,
                **vars(method),
                **vars(search),
            )
        code = exit_code(result)
    except (SolverError, PluginError, KeyboardInterrupt) as error:
        if not hasattr(error, "result"):
            raise
        result = error.result
        code = Exit.INTERRUPTED if isinstance(error, KeyboardInterrupt) else Exit.FAILED
        if code == Exit.FAILED:
            say(f"error: {error}")
    if as_json:
        print_json(result.to_dict())
    else:
        print(result)
    if solution_file is not None and result.routes is not None:
        cost = cvrp_pyomo.check(instance, result.routes).cost  # the objective may be a plugin's
        io.write_solution(solution_file, result.routes, cost, instance)
    sys.stdout.flush()  # in a pipe too, the paths come after the routes
    if plot is not None:
        from cvrp_pyomo.report import pictures

        pictures.save(pictures.plot_routes(result, convergence=True), plot)
    if report is not None:
        cvrp_pyomo.write_report(result, report)
        if not quiet:
            say(f"Report: {report.absolute()}")
    raise typer.Exit(code)


def exit_code(result: "Result") -> Exit:
    if result.routes is not None:
        return Exit.DONE
    return Exit.INFEASIBLE if result.status == "infeasible" else Exit.NO_SOLUTION
