"""`solve`."""

from pathlib import Path

import cvrp_pyomo
from cvrp_pyomo.cli import options
from cvrp_pyomo.cli.console import Exit
from cvrp_pyomo.cli.files import check_outputs, inputs_of
from cvrp_pyomo.cli.options import JSON, PLOT, QUIET, flag, output


def solve(
    file: options.InstanceFile,
    problem: options.ProblemFlags,
    method: options.MethodFlags,
    search: options.SearchFlags,
    initial: Path | None = flag("Search", "FILE", "Start from this plan, repaired by its names."),
    checkpoint: Path | None = flag("Search", "FILE", "Save the search here, often and at a stop."),
    resume: Path | None = flag("Search", "FILE", "Go on from a checkpoint."),
    solutions: list[Path] | None = output(
        "FILE",
        "Write the plan: .xlsx, .csv, .geojson, .json or .sol; repeatable.",
        "--output",
        "-o",
    ),
    certificate: Path | None = output("FILE", "Write a proof of the bound, for `certify`."),
    plot: Path | None = PLOT,
    report: Path | None = output("FILE.html", "Write a page with a map and charts."),
    as_json: bool = JSON,
    quiet: bool = QUIET,
) -> Exit:
    """Find optimal routes and prove it."""
    from cvrp_pyomo.cli.delivery import Delivery

    settings = cvrp_pyomo.Settings.load(**vars(method), **vars(search))
    starts = [("the initial solution", initial), ("the checkpoint to resume", resume)]
    plans = [("-o", "a solution", one) for one in solutions or ()]
    views = [("--plot", "a picture", plot), ("--report", "a report", report)]
    inputs = inputs_of([file], problem, method.config, settings)
    records = [("--checkpoint", "", checkpoint), ("--certificate", "", certificate)]
    check_outputs([*inputs, *starts], [*plans, *records, *views])
    delivery = Delivery(as_json, solutions or (), plot, report)
    files = {"initial": initial, "checkpoint": checkpoint, "resume": resume}
    return delivery.solve(
        problem.read(file), quiet, config=settings, certificate=certificate, **files
    )
