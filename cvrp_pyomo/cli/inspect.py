"""`inspect`."""

import sys
from contextlib import redirect_stdout
from typing import Annotated

from cvrp_pyomo.cli.console import route_messages
from cvrp_pyomo.cli.options import InstanceFile, MethodFlags, ProblemFlags, Quiet, output


def inspect(
    file: InstanceFile,
    problem: ProblemFlags,
    method: MethodFlags,
    root: Annotated[bool, output("Solve the root, and show its LP.", "--root")] = False,
    quiet: Quiet = False,
) -> None:
    """Show the Pyomo model: as declared, or with the rows, columns and duals of the root."""
    import cvrp_pyomo

    route_messages(quiet)
    instance = problem.read(file)
    with redirect_stdout(sys.stderr):
        if root:
            model = cvrp_pyomo.solve(instance, node_limit=1, **vars(method)).snapshot()
        else:
            model = cvrp_pyomo.build_model(instance, **vars(method))
    model.pprint()
