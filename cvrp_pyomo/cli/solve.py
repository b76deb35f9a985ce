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
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Find optimal routes and prove it."""
    from cvrp_pyomo import io

    route_messages(quiet)
    if solution_file is not None:
        io.solution_suffix(solution_file)
        io.ensure_writable(solution_file)
    instance = problem.read(file)

    import cvrp_pyomo
    from cvrp_pyomo.cli.progress import ProgressLog

    try:
        with redirect_stdout(sys.stderr):  # a plugin's prints must not spoil the result
            result = cvrp_pyomo.solve(
                instance,
                initial=initial,
                callback=None if quiet else ProgressLog(),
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
    raise typer.Exit(code)


def exit_code(result: "Result") -> Exit:
    if result.routes is not None:
        return Exit.DONE
    return Exit.INFEASIBLE if result.status == "infeasible" else Exit.NO_SOLUTION
