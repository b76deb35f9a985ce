"""`bound`."""

import math
import sys
from contextlib import redirect_stdout
from typing import TYPE_CHECKING, Annotated

import typer

from cvrp_pyomo.cli.console import Exit, attempt, complain, print_json, route_messages, say, worst
from cvrp_pyomo.cli.files import inputs_of, refuse_overwriting
from cvrp_pyomo.cli.options import InstanceFile, Json, MethodFlags, Plot, ProblemFlags, Quiet, flag

if TYPE_CHECKING:
    from cvrp_pyomo.instance import Instance
    from cvrp_pyomo.views.report.levels import Level

Runs = dict[str, dict[str, "Level"]]
"""The levels by name, under "" or under "without" and "with"."""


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
    from cvrp_pyomo.solving.settings import Settings
    from cvrp_pyomo.views.report.files import picture_format

    route_messages(quiet)
    settings = Settings.load(**vars(method))
    refuse_overwriting(inputs_of(file, problem.matrix, method.config, settings), [("--plot", plot)])
    if plot is not None:
        picture_format(plot)
    instance = problem.read(file)

    from cvrp_pyomo.cli.progress import Progress
    from cvrp_pyomo.views.report.levels import Level, formulations, levels

    runs: Runs = {"": {}} if compare is None else {"without": {}, "with": {}}
    code, asked = Exit.DONE, {"config": settings, "formulation": method.formulation}
    try:
        with Progress(instance.name, quiet) as progress, redirect_stdout(sys.stderr):
            for word, found in runs.items():
                change = None if compare is None else {compare: {"enabled": word == "with"}}
                found.update(levels(instance, progress.stage, **asked, family=change))
    except (Exception, KeyboardInterrupt) as error:
        if not any(runs.values()):
            raise
        code = complain(error)
        names = formulations(**asked)
        for word, found in runs.items():
            runs[word] = dict.fromkeys(names, Level(None, None)) | found
    _print(instance, runs, compare, as_json)
    if plot is not None:
        from cvrp_pyomo.views.report.pictures import plot_levels, save

        drawn = runs["" if compare is None else "with"]
        code = worst(code, attempt(lambda: save(plot_levels(instance, drawn), plot)))

    values = [one.value for found in runs.values() for one in found.values()]
    if math.inf in values:
        say(f"infeasible: {instance.why_infeasible() or 'the relaxation has no solution'}")
        raise typer.Exit(worst(code, Exit.INFEASIBLE))
    raise typer.Exit(worst(code, Exit.NO_SOLUTION if None in values else Exit.DONE))


def _print(instance: "Instance", runs: Runs, compare: str | None, as_json: bool) -> None:
    from cvrp_pyomo.common.escape import plain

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
            values = (levels[name].value if name in levels else None for levels in runs.values())
            print(f"{name:4}" + "".join(f"{_text(value):>14}" for value in values))


def _text(value: float | None) -> str:
    if value is None:
        return "not reached"
    if value == math.inf:
        return "infeasible"
    return f"{value:.3f}" if abs(value) >= 1 else f"{value:.4g}"
