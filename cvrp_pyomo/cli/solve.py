"""`solve`."""

from pathlib import Path

import cvrp_pyomo
from cvrp_pyomo.cli import options
from cvrp_pyomo.cli.console import Exit
from cvrp_pyomo.cli.files import inputs_of, refuse_overwriting
from cvrp_pyomo.cli.options import JSON, PLOT, QUIET, flag, output


def solve(
    file: options.InstanceFile,
    problem: options.ProblemFlags,
    method: options.MethodFlags,
    search: options.SearchFlags,
    initial: Path | None = flag("Search", "FILE", "A solution to start from: .sol, .json or .csv."),
    checkpoint: Path | None = flag("Search", "FILE", "Save the search here, often and at a stop."),
    resume: Path | None = flag("Search", "FILE", "Go on from a checkpoint."),
    solutions: list[Path] | None = output(
        "R.sol|R.json|R.csv", "Write the routes here; repeatable.", "--output", "-o"
    ),
    plot: Path | None = PLOT,
    report: Path | None = output("FILE.html", "Write a page with a map and charts."),
    as_json: bool = JSON,
    quiet: bool = QUIET,
) -> Exit:
    """Find optimal routes and prove it."""
    from cvrp_pyomo.cli.delivery import Delivery

    settings = cvrp_pyomo.Settings.load(**vars(method), **vars(search))
    inputs = [*inputs_of([file], problem, method.config, settings)]
    plans, saved = [("-o", one) for one in solutions or ()], ("--checkpoint", checkpoint)
    views = [("--plot", plot), ("--report", report)]
    # A plan may replace the initial one, and a checkpoint the one that is resumed.
    refuse_overwriting([*inputs, ("the initial solution", initial)], [saved, *views])
    refuse_overwriting([*inputs, ("the checkpoint to resume", resume)], [*plans, *views])
    refuse_overwriting([], [*plans, saved, *views])
    delivery = Delivery(as_json, solutions or (), plot, report)
    files = {"initial": initial, "checkpoint": checkpoint, "resume": resume}
    return delivery.solve(problem.read(file), quiet, config=settings, **files)
