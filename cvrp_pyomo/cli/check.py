"""`check`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import cvrp_pyomo
from cvrp_pyomo.cli.console import Exit, attempt, inform, show, worst
from cvrp_pyomo.cli.files import check_outputs, problem_files
from cvrp_pyomo.cli.options import JSON, QUIET, InstanceFile, ProblemFlags, argument, output
from cvrp_pyomo.common.escape import plain

if TYPE_CHECKING:
    from cvrp_pyomo.checker import Verdict
    from cvrp_pyomo.instance import Instance
    from cvrp_pyomo.io.plans.stated import Solution


def check(
    file: InstanceFile,
    solution: Annotated[Path, argument("SOLUTION", "The routes to judge, in a format of -o.")],
    problem: ProblemFlags,
    copies: list[Path] | None = output(
        "FILE", "Write a plan that passes anew, with fresh figures; repeatable.", "--output", "-o"
    ),
    as_json: bool = JSON,
    quiet: bool = QUIET,
) -> Exit:
    """Check the feasibility and the true cost of anyone's solution."""
    from cvrp_pyomo.io.plans.solutions import require_fit, write_solution

    copies, inputs = copies or [], [*problem_files([file], problem), ("the solution", solution)]
    check_outputs(inputs, [("-o", "a solution", one) for one in copies])
    instance = problem.read(file)
    for path in copies:
        require_fit(path, instance)
    plan = cvrp_pyomo.read_solution(solution, instance)
    verdict = cvrp_pyomo.check(instance, *plan, plan.vehicles)

    def write(path: Path) -> None:
        if not verdict.ok:
            inform(f"The plan has faults, so {path} is not written")
            return
        found = plan.routes, verdict.cost, instance, verdict.route_vehicles
        write_solution(path, *found, facts={"status": "feasible"})

    shown = (_facts if as_json else _summary)(instance, plan, verdict)
    steps = [partial(show, shown), *(partial(write, path) for path in copies)]
    return worst(Exit.DONE if verdict.ok else Exit.FAULT_FOUND, *map(attempt, steps))


def _facts(instance: "Instance", plan: "Solution", verdict: "Verdict") -> dict[str, object]:
    costs = {"stated_cost": plan.cost, "cost_before_edits": plan.cost_before_edits}
    return {
        "format": 1,
        "instance": instance.name,
        **vars(verdict),
        **{key: None if cost is None else float(cost) for key, cost in costs.items()},
        "carried": instance.origin.carried,
        "ignored": instance.origin.ignored,
    }


def _summary(instance: "Instance", plan: "Solution", verdict: "Verdict") -> str:
    from cvrp_pyomo.solving.route_summary import CostParts, left_out
    from cvrp_pyomo.solving.summary import number_text, readings, rules, vehicle_text

    word = "feasible" if verdict.feasible else "not feasible"
    cost = "" if verdict.cost is None else f", cost {number_text(verdict.cost)}"
    lines = [f"{instance.name}: {word}{cost}", f"{len(plan.routes)} routes, {rules(instance)}"]
    lines += readings(instance)
    if (before := plan.cost_before_edits) is not None:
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
    return "\n".join(map(plain, lines))
