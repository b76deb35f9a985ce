"""`check`."""

from pathlib import Path
from typing import Annotated

import cvrp_pyomo
from cvrp_pyomo.cli.console import Exit, show
from cvrp_pyomo.cli.options import JSON, QUIET, InstanceFile, ProblemFlags, argument
from cvrp_pyomo.common.escape import plain


def check(
    file: InstanceFile,
    solution: Annotated[Path, argument("SOLUTION", "The routes to judge, in a format of -o.")],
    problem: ProblemFlags,
    as_json: bool = JSON,
    quiet: bool = QUIET,
) -> Exit:
    """Check the feasibility and the true cost of anyone's solution."""
    from cvrp_pyomo.solving.route_summary import CostParts, left_out
    from cvrp_pyomo.solving.summary import number_text, readings, rules, vehicle_text

    instance = problem.read(file)
    routes, stated = plan = cvrp_pyomo.read_solution(solution, instance)
    verdict = cvrp_pyomo.check(instance, routes, stated, plan.vehicles)
    before = plan.cost_before_edits
    facts = {
        "format": 1,
        "instance": instance.name,
        **vars(verdict),
        "stated_cost": None if stated is None else float(stated),
        "cost_before_edits": None if before is None else float(before),
        "carried": instance.origin.carried,
        "ignored": instance.origin.ignored,
    }
    word = "feasible" if verdict.feasible else "not feasible"
    cost = "" if verdict.cost is None else f", cost {number_text(verdict.cost)}"
    lines = [f"{instance.name}: {word}{cost}", f"{len(routes)} routes, {rules(instance)}"]
    lines += readings(instance)
    if before is not None:
        lines.append(f"Before it was edited, the plan cost {number_text(float(before))}")
    if verdict.vehicles_inferred:
        chosen = "cheapest that are feasible" if verdict.feasible else "ones that fit best"
        lines.append(f"The solution names no vehicles, so the {chosen} were inferred")
    if instance.vehicles or instance.depots:
        drivers = (vehicle_text(instance, one) for one in verdict.route_vehicles)
        lines += (f"Route {number}: {one}" for number, one in enumerate(drivers, 1))
    if instance.is_mixed and (parts := CostParts.of(verdict)):
        lines += [str(parts), *left_out(instance, verdict.skipped)]
    lines += (f"Fault: {fault}" for fault in verdict.faults)
    show(facts if as_json else "\n".join(map(plain, lines)))
    return Exit.DONE if verdict.ok else Exit.FAULT_FOUND
