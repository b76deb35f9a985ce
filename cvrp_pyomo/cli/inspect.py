"""`inspect`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cvrp_pyomo.cli.console import (
    Exit,
    attempt,
    print_json,
    route_messages,
    say,
    say_old_file_stays,
    worst,
)
from cvrp_pyomo.cli.files import inputs_of, refuse_overwriting
from cvrp_pyomo.cli.options import (
    InstanceFile,
    Json,
    MethodFlags,
    Plot,
    ProblemFlags,
    Quiet,
    flag,
    output,
)
from cvrp_pyomo.common.errors import InputError

if TYPE_CHECKING:
    from cvrp_pyomo.instance import Instance
    from cvrp_pyomo.solving.settings import Settings


def inspect(
    file: InstanceFile,
    problem: ProblemFlags,
    method: MethodFlags,
    upper_bound: Annotated[
        float | None, flag("Search", "As in solve; needs --root.", metavar="U")
    ] = None,
    initial: Annotated[
        Path | None, flag("Search", "As in solve; needs --root.", metavar="FILE.sol")
    ] = None,
    root: Annotated[bool, output("Solve the root, and show its LP.", "--root")] = False,
    write: Annotated[
        Path | None, output("Write the model here.", "--write", metavar="M.lp|M.mps|M.tex")
    ] = None,
    plot: Plot = None,
    everything: Annotated[bool, output("Cut no list short.", "--all")] = False,
    pprint: Annotated[bool, output("Print Pyomo's own listing.", "--pprint")] = False,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Show the Pyomo model: as declared, or with the rows, columns and duals of the root."""
    import cvrp_pyomo
    from cvrp_pyomo.views.model.facts import report
    from cvrp_pyomo.views.model.files import checked_suffix
    from cvrp_pyomo.views.report.files import picture_format

    route_messages(quiet)
    if pprint and as_json:
        raise InputError("give --pprint or --json, not both")
    if not root and (upper_bound is not None or initial is not None):
        raise InputError("--upper-bound and --initial need --root")
    settings = cvrp_pyomo.Settings.load(**vars(method), upper_bound=upper_bound)
    inputs = inputs_of(file, problem.matrix, method.config, settings)
    refuse_overwriting(
        [*inputs, ("the initial solution", initial)], [("--write", write), ("--plot", plot)]
    )
    if write is not None:
        checked_suffix(write, root)
    if plot is not None:
        if not root:
            raise InputError("--plot needs --root: a model as declared has no solution to draw")
        picture_format(plot)
    instance = problem.read(file)
    stdout = sys.stdout

    def show() -> None:
        if as_json:
            print_json(report(model, everything) | facts, stdout)
        elif pprint:
            model.pprint(ostream=stdout)
        else:
            print(cvrp_pyomo.describe(model, everything=everything), file=stdout)

    with redirect_stdout(sys.stderr):  # a plugin's prints must not spoil the result
        if root:
            model, facts = _root(instance, settings, initial)
        else:
            model, facts = cvrp_pyomo.build_model(instance, config=settings), {}
        if model is not None:
            steps = [lambda: cvrp_pyomo.write_model(model, write)] if write else []
            steps += [show, lambda: _draw(model, plot)] if plot else [show]
            raise typer.Exit(worst(*map(attempt, steps)))
    if as_json:
        print_json(facts)
    infeasible = facts["status"] == "infeasible"
    say(f"{'infeasible' if infeasible else 'the root was not solved'}: {facts['reason']}")
    for path in filter(None, (write, plot)):
        say_old_file_stays(path, "file")
    raise typer.Exit(Exit.INFEASIBLE if infeasible else Exit.NO_SOLUTION)


def _draw(model: Any, path: Path) -> None:
    from cvrp_pyomo.views.report import pictures

    pictures.save(pictures.plot_fractional(model), path)


def _root(
    instance: "Instance", settings: "Settings", initial: Path | None
) -> tuple[Any, dict[str, Any]]:
    """The root's snapshot, or None if it was not reached; and what JSON says about it."""
    import cvrp_pyomo

    events: list[type] = []
    settings = cvrp_pyomo.Settings.load(settings, node_limit=1)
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
