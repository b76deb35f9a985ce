"""Digests that tell one problem from another, for checkpoints and workers."""

import json
from dataclasses import asdict
from typing import Any

from cvrp_pyomo.common.errors import blamed_on
from cvrp_pyomo.declare.families import follows_from_resources, listed_indices
from cvrp_pyomo.declare.problem import Problem
from cvrp_pyomo.declare.rows import digest
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.solving.statement import Statement


def instance_fingerprint(instance: Instance) -> str:
    fleet = asdict(instance.fleet)
    numbers = [instance.whole_capacity, fleet, instance.vehicle_cost, instance.symmetric]
    return digest(json.dumps(numbers), instance.whole_demands, instance.costs)


def model_fingerprint(model: Statement) -> str:
    """Empty for the instance's own problem. Where it can, it leaves out the formulation."""
    if not model.is_edited:
        return ""
    return model.routing.digest if model.routing.complete else problem_fingerprint(model)


def problem_fingerprint(model: Statement) -> str:
    """Of all that is listed of which solutions there are and what they cost. Cuts are no part."""
    problem = model.problem
    parts: list[Any] = [problem.costs, problem.constant, problem.upper]
    for row in problem.rows:
        parts += [row.lower, row.upper, row.places, row.values]
    parts += [_rows_or_name(problem, one) for one in problem.families.values() if one.essential]
    parts += [] if problem.takes_proposals else ["columns that restrict the problem"]
    if problem.own.variables or problem.objective[problem.links]:
        own = problem.own
        parts += [problem.objective, own.lower, own.upper, own.integer]
    for load in model.routing.types[0].loads if model.has_own_loads else ():
        parts += [load.amounts, load.limit]
    return digest(*parts)


def is_transparent(problem: Problem) -> bool:
    """Whether the fingerprint sees all that says which solutions there are."""
    constraints = (one for one in problem.families.values() if one.essential)
    return problem.takes_proposals and all(
        follows_from_resources(one) or listed_indices(one, problem.model) is not None
        for one in constraints
    )


def _rows_or_name(problem: Problem, family: Any) -> str:
    with blamed_on(family):
        indices = None if follows_from_resources(family) else listed_indices(family, problem.model)
        if indices is None:
            return str(family.name)
        name, rule = family.name, family.rule
        rows = problem.reader.rules(lambda m: [rule(m, i) for i in indices], name, None)
    return "".join(sorted(row.digest for row in rows))
