"""`check`."""

from pathlib import Path
from typing import Annotated

import typer

from cvrp_pyomo.cli.console import Exit, print_json, route_messages
from cvrp_pyomo.cli.options import InstanceFile, Json, ProblemFlags, Quiet


def check(
    file: InstanceFile,
    solution: Annotated[
        Path, typer.Argument(help="The routes to judge: .sol, .json or .csv.", show_default=False)
    ],
    problem: ProblemFlags,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Check the feasibility and the true cost of anyone's solution."""
    import cvrp_pyomo
    from cvrp_pyomo.common.escape import plain
    from cvrp_pyomo.instance.words import readings, rules
    from cvrp_pyomo.solving.result import number_text

    route_messages(quiet)
    instance = problem.read(file)
    routes, stated = cvrp_pyomo.read_solution(solution, instance)
    verdict = cvrp_pyomo.check(instance, routes, stated)
    if as_json:
        print_json(
            {
                "format": 1,
                "instance": instance.name,
                "feasible": verdict.feasible,
                "cost": verdict.cost,
                "length": verdict.length,
                "stated_cost": None if stated is None else float(stated),
                "faults": verdict.faults,
                "carried": instance.origin.carried,
                "ignored": instance.origin.ignored,
            }
        )
    else:
        cost = "" if verdict.cost is None else f", cost {number_text(verdict.cost)}"
        word = "feasible" if verdict.feasible else "not feasible"
        print(f"{plain(instance.name)}: {word}{cost}")
        print(f"{len(routes)} routes, {rules(instance)}")
        print(*map(plain, readings(instance)), sep="\n")
        for fault in verdict.faults:
            print(f"Fault: {plain(fault)}")
    raise typer.Exit(Exit.DONE if verdict.ok else Exit.FAULT_FOUND)
