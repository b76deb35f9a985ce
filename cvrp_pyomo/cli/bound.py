"""`bound`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

import cvrp_pyomo
from cvrp_pyomo.cli import options
from cvrp_pyomo.cli.console import Exit, attempt, complain, say, show, worst
from cvrp_pyomo.cli.files import check_outputs, inputs_of
from cvrp_pyomo.cli.options import JSON, PLOT, QUIET, flag
from cvrp_pyomo.common.escape import plain

if TYPE_CHECKING:
    from cvrp_pyomo.views.report.levels import Level

Runs = dict[str, dict[str, "Level"]]
"""The levels by name, under "with" or under "without" and "with"."""


def bound(
    file: options.InstanceFile,
    problem: options.ProblemFlags,
    method: options.MethodFlags,
    compare: str | None = flag("Method", "NAME", "Show the bounds without and with this family."),
    plot: Path | None = PLOT,
    as_json: bool = JSON,
    quiet: bool = QUIET,
) -> Exit:
    """Compute the LP bounds L1, L2 and L3, or the one of --formulation."""
    from cvrp_pyomo.cli.progress import Progress
    from cvrp_pyomo.views.report.levels import Level, formulations, levels

    settings = cvrp_pyomo.Settings.load(**vars(method))
    inputs = inputs_of([file], problem, method.config, settings)
    check_outputs(inputs, [("--plot", "a picture", plot)])
    instance = problem.read(file)
    runs: Runs = {"with": {}} if compare is None else {"without": {}, "with": {}}
    code, asked = Exit.DONE, {"config": settings, "formulation": method.formulation}
    try:
        with Progress(instance.name, quiet) as progress:
            for word, found in runs.items():
                change = None if compare is None else {compare: {"enabled": word == "with"}}
                found.update(levels(instance, progress.stage, **asked, family=change))
    except (Exception, KeyboardInterrupt) as error:
        if not any(runs.values()):
            raise
        code, unreached = complain(error), dict.fromkeys(formulations(**asked), Level(None, None))
        runs = {word: unreached | found for word, found in runs.items()}
    show(_facts(runs, compare) if as_json else _text(instance, runs, compare))
    if plot is not None:
        from cvrp_pyomo.views.report.pictures import plot_levels

        code = worst(code, attempt(lambda: plot_levels(instance, runs["with"]).write(plot)))
    values = [one.value for found in runs.values() for one in found.values()]
    if math.inf in values:
        say(f"infeasible: {instance.why_infeasible() or 'the relaxation has no solution'}")
        return worst(code, Exit.INFEASIBLE)
    return worst(code, Exit.NO_SOLUTION if None in values else Exit.DONE)


def _facts(runs: Runs, compare: str | None) -> object:
    finite = {
        word: {name: None if one == math.inf else one for name, (one, _) in levels.items()}
        for word, levels in runs.items()
    }
    return finite["with"] if compare is None else {"family": compare, **finite}


def _text(instance: "cvrp_pyomo.Instance", runs: Runs, compare: str | None) -> str:
    from cvrp_pyomo.solving.summary import fleet_text

    lines = [f"{plain(instance.name)}: fleet {fleet_text(instance)}, rounding {instance.rounding}"]
    if compare is not None:
        lines.append(f"{'':4}{'without':>14}{'with':>14}  {compare}")
    for name in next(iter(runs.values())):
        values = (levels[name].value if name in levels else None for levels in runs.values())
        lines.append(f"{name:4}" + "".join(f"{_number(value):>14}" for value in values))
    return "\n".join(lines)


def _number(value: float | None) -> str:
    if value is None or value == math.inf:
        return "not reached" if value is None else "infeasible"
    return f"{value:.3f}" if abs(value) >= 1 else f"{value:.4g}"
