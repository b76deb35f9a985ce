"""`inspect`."""

from pathlib import Path
from typing import Any

import cvrp_pyomo
from cvrp_pyomo.cli import options
from cvrp_pyomo.cli.console import Exit, attempt, process, say, say_old_file_stays, show, worst
from cvrp_pyomo.cli.files import check_outputs, inputs_of
from cvrp_pyomo.cli.options import JSON, PLOT, QUIET, flag, output, switch
from cvrp_pyomo.common.errors import InputError


def inspect(
    file: options.InstanceFile,
    problem: options.ProblemFlags,
    method: options.MethodFlags,
    upper_bound: float | None = flag("Search", "U", "As in solve; needs --root."),
    initial: Path | None = flag("Search", "FILE.sol", "As in solve; needs --root."),
    root: bool = switch("Solve the root, and show its LP.", "--root"),
    write: Path | None = output("M.lp|M.mps|M.tex", "Write the model here."),
    plot: Path | None = PLOT,
    everything: bool = switch("Cut no list short.", "--all"),
    pprint: bool = switch("Print Pyomo's own listing.", "--pprint"),
    as_json: bool = JSON,
    quiet: bool = QUIET,
) -> Exit:
    """Show the Pyomo model: as declared, or with the rows, columns and duals of the root."""
    from cvrp_pyomo.views.model.facts import report
    from cvrp_pyomo.views.model.files import model_suffix

    if pprint and as_json:
        raise InputError("give --pprint or --json, not both")
    if not root and (upper_bound, initial, plot) != (None, None, None):
        raise InputError("each of --upper-bound, --initial and --plot needs --root")
    settings = cvrp_pyomo.Settings.load(**vars(method), upper_bound=upper_bound)
    inputs = *inputs_of([file], problem, method.config, settings), ("the initial solution", initial)
    check_outputs(inputs, [("--write", "a model", write), ("--plot", "a picture", plot)])
    if write is not None:
        model_suffix(write, root)
    instance = problem.read(file)
    if root:
        model, facts = _root(instance, settings, initial)
    else:
        model, facts = cvrp_pyomo.build_model(instance, config=settings), {}
    if model is None:
        return _without_root(facts, as_json, [write, plot])

    def show_model() -> None:
        if pprint:
            model.pprint(ostream=process.stdout)
        elif as_json:
            show(report(model, everything) | facts)
        else:
            show(cvrp_pyomo.describe(model, everything=everything))

    writing = [lambda: cvrp_pyomo.write_model(model, write)] if write else []
    drawing = [lambda: cvrp_pyomo.plot_fractional(model).write(plot)] if plot else []
    return worst(*map(attempt, [*writing, show_model, *drawing]))


def _root(
    instance: "cvrp_pyomo.Instance", settings: "cvrp_pyomo.Settings", initial: Path | None
) -> tuple[Any, dict[str, Any]]:
    """The root's snapshot, or None if it was not reached; and what JSON says about it."""
    events: list[type] = []
    settings = cvrp_pyomo.Settings.load(settings, node_limit=1, explain_seconds=0)
    result = cvrp_pyomo.solve(
        instance, config=settings, initial=initial, callback=lambda one: events.append(type(one))
    )
    late = settings.time_limit is not None and result.seconds >= settings.time_limit
    cut_short = late and cvrp_pyomo.NodeDone not in events
    if result.status != "infeasible" and result.root_bound is not None and not cut_short:
        return result.snapshot(), {"root_bound": result.root_bound}
    if instance.n == 0 and result.status == "optimal":
        raise InputError("an instance without clients has no LP")
    return None, {
        "format": 1,
        "instance": instance.name,
        "status": "infeasible" if result.status == "infeasible" else "unknown",
        "root_bound": None,
        "reason": "the time limit was reached" if cut_short else result.reason,
    }


def _without_root(facts: dict[str, Any], as_json: bool, unwritten: list[Path | None]) -> Exit:
    if as_json:
        show(facts)
    infeasible = facts["status"] == "infeasible"
    say(f"{'infeasible' if infeasible else 'the root was not solved'}: {facts['reason']}")
    for path in filter(None, unwritten):
        say_old_file_stays(path, "file")
    return Exit.INFEASIBLE if infeasible else Exit.NO_SOLUTION
