"""`bound`."""

import math
import sys
from contextlib import redirect_stdout
from typing import Annotated, Any

import typer

from cvrp_pyomo.cli.console import Exit, print_json, route_messages, say
from cvrp_pyomo.cli.options import InstanceFile, Json, MethodFlags, Plot, ProblemFlags, Quiet, flag


def bound(
    file: InstanceFile,
    problem: ProblemFlags,
    method: MethodFlags,
    compare: Annotated[
        str | None, flag("Method", "Show the bounds without and with this family.", metavar="NAME")
    ] = None,
    plot: Plot = None,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Compute the LP bounds L1, L2 and L3, or the one of --formulation."""
    from cvrp_pyomo.export.escape import plain
    from cvrp_pyomo.report.files import picture_format

    route_messages(quiet)
    if plot is not None:
        picture_format(plot)
    instance = problem.read(file)

    from cvrp_pyomo.cli.progress import Progress
    from cvrp_pyomo.report.levels import levels as compute_levels

    with Progress(instance.name, quiet) as progress, redirect_stdout(sys.stderr):
        changes: dict[str, Any] = {"": None}
        if compare is not None:
            changes = {word: {compare: {"enabled": word == "with"}} for word in ("without", "with")}
        runs = {
            word: compute_levels(instance, progress.stage, **vars(method), family=change)
            for word, change in changes.items()
        }
    if as_json:
        finite = {
            word: {name: None if one == math.inf else one for name, (one, _) in levels.items()}
            for word, levels in runs.items()
        }
        print_json(finite[""] if compare is None else {"family": compare, **finite})
    else:
        print(f"{plain(instance.name)}: fleet {instance.fleet}, rounding {instance.rounding}")
        if compare is not None:
            print(f"{'':4}{'without':>14}{'with':>14}  {compare}")
        for name in next(iter(runs.values())):
            cells = (f"{_text(levels[name].value):>14}" for levels in runs.values())
            print(f"{name:4}" + "".join(cells))
    if plot is not None:
        from cvrp_pyomo.report import pictures

        pictures.save(pictures.plot_levels(instance, runs["" if compare is None else "with"]), plot)

    values = [one.value for levels in runs.values() for one in levels.values()]
    if math.inf in values:
        say(f"infeasible: {instance.why_infeasible() or 'the relaxation has no solution'}")
        raise typer.Exit(Exit.INFEASIBLE)
    raise typer.Exit(Exit.NO_SOLUTION if None in values else Exit.DONE)


def _text(value: float | None) -> str:
    if value is None:
        return "not reached"
    if value == math.inf:
        return "infeasible"
    return f"{value:.3f}" if abs(value) >= 1 else f"{value:.4g}"
