"""`bound`."""

import math
import sys
from contextlib import redirect_stdout
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cvrp_pyomo.cli.console import Exit, print_json, route_messages, say
from cvrp_pyomo.cli.options import InstanceFile, Json, MethodFlags, ProblemFlags, Quiet, flag

if TYPE_CHECKING:
    from cvrp_pyomo.instance import Instance

_LEVELS = {"p1": "L1", "p2": "L2", "dwm": "L3"}

Levels = dict[str, float | None]


def bound(
    file: InstanceFile,
    problem: ProblemFlags,
    method: MethodFlags,
    compare: Annotated[
        str | None, flag("Method", "Show the bounds without and with this family.", metavar="NAME")
    ] = None,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Compute the LP bounds L1, L2 and L3, or the one of --formulation."""
    route_messages(quiet)
    instance = problem.read(file)
    with redirect_stdout(sys.stderr):
        if compare is None:
            runs = {"": _levels(instance, method)}
        else:
            runs = {
                word: _levels(instance, method, family={compare: {"enabled": word == "with"}})
                for word in ("without", "with")
            }
    if as_json:
        finite = {
            word: {name: None if one == math.inf else one for name, one in levels.items()}
            for word, levels in runs.items()
        }
        print_json(finite[""] if compare is None else {"family": compare, **finite})
    else:
        print(f"{instance.name}: fleet {instance.fleet}, rounding {instance.rounding}")
        if compare is not None:
            print(f"{'':4}{'without':>14}{'with':>14}  {compare}")
        for name in next(iter(runs.values())):
            print(f"{name:4}" + "".join(f"{_text(levels[name]):>14}" for levels in runs.values()))

    values = [one for levels in runs.values() for one in levels.values()]
    if math.inf in values:
        say(f"infeasible: {instance.why_infeasible() or 'the relaxation has no solution'}")
        raise typer.Exit(Exit.INFEASIBLE)
    raise typer.Exit(Exit.NO_SOLUTION if None in values else Exit.DONE)


def _levels(instance: "Instance", method: MethodFlags, **settings: Any) -> Levels:
    import cvrp_pyomo
    from cvrp_pyomo.errors import NeedsColumns

    levels = {}
    for name in [method.formulation] if method.formulation else _LEVELS:
        try:
            value = cvrp_pyomo.bound(instance, **{**vars(method), "formulation": name}, **settings)
        except NeedsColumns:
            if method.formulation or name != "p1":
                raise
        else:
            levels[_LEVELS.get(name.lower(), name)] = value
    return levels


def _text(value: float | None) -> str:
    if value is None:
        return "not reached"
    if value == math.inf:
        return "infeasible"
    return f"{value:.3f}" if abs(value) >= 1 else f"{value:.4g}"
