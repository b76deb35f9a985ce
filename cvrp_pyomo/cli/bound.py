"""`bound`."""

import math
import sys
from contextlib import redirect_stdout

import typer

from cvrp_pyomo.cli.console import Exit, print_json, route_messages, say
from cvrp_pyomo.cli.options import InstanceFile, Json, MethodFlags, ProblemFlags, Quiet

_LEVELS = {"p1": "L1", "p2": "L2", "dwm": "L3"}


def bound(
    file: InstanceFile,
    problem: ProblemFlags,
    method: MethodFlags,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Compute the LP bounds L1, L2 and L3, or the one of --formulation."""
    import cvrp_pyomo

    route_messages(quiet)
    instance = problem.read(file)
    with redirect_stdout(sys.stderr):
        values = {
            _LEVELS.get(name.lower(), name): cvrp_pyomo.bound(
                instance, **{**vars(method), "formulation": name}
            )
            for name in ([method.formulation] if method.formulation else _LEVELS)
        }
    if as_json:
        print_json({name: None if one == math.inf else one for name, one in values.items()})
    else:
        print(f"{instance.name}: fleet {instance.fleet}, rounding {instance.rounding}")
        for name, one in values.items():
            print(f"{name} {_text(one)}")
    if math.inf in values.values():
        say(f"infeasible: {instance.why_infeasible() or 'the relaxation has no solution'}")
        raise typer.Exit(Exit.INFEASIBLE)
    raise typer.Exit(Exit.NO_SOLUTION if None in values.values() else Exit.DONE)


def _text(value: float | None) -> str:
    if value is None:
        return "not reached"
    return (
        "infeasible" if value == math.inf else f"{value:.3f}" if abs(value) >= 1 else f"{value:.4g}"
    )
