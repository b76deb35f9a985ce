"""The last check of an answer, by code that shares nothing with the search."""

from dataclasses import replace
from typing import Any, NamedTuple

from pyomo.core import Constraint, Objective, value
from pyomo.repn.standard_repn import generate_standard_repn

from cvrp_pyomo.checker import check
from cvrp_pyomo.common.arrays import kinds_of
from cvrp_pyomo.common.errors import AuditError
from cvrp_pyomo.common.protocols import Solution
from cvrp_pyomo.declare.problem import Problem
from cvrp_pyomo.declare.variables import own_variables
from cvrp_pyomo.instance import Fleet, Instance
from cvrp_pyomo.solving.drivers import vehicles_of
from cvrp_pyomo.solving.statement import Statement


class Answer(NamedTuple):
    cost: float
    length: float | None
    variables: dict[str, float]


def audited(statement: Statement, solution: Solution, magnitude: float) -> Answer:
    """Pyomo itself judges a model that was given or edited, and the checker an unedited problem."""
    routes, problem = solution.routes or [], statement.compiled
    instance, routing = statement.instance, statement.routing
    judged = _with_route_rules_only(instance) if statement.is_edited else instance
    verdict = check(judged, routes, vehicles=vehicles_of(instance, routes))
    own = routing.faults(routes) if statement.has_types else statement.rules[0].faults(routes)
    faults, variables = [*own], {}
    if statement.keeps_given_rules:
        faults += verdict.faults
    if faults:
        raise AuditError(f"the search's routes fail the last check: {faults[0]}")
    cost = routing.cost_of(routes)
    if problem is not None and (statement.is_given or statement.is_edited):
        _load(problem, solution, routing.own_values(routes))
        cost = _objective_if_feasible(problem)
        variables = {one.name: plain_number(one.value) for one in own_variables(problem.model)}
        variables = variables if statement.is_edited else {}
    if not statement.is_edited and verdict.cost is not None:
        cost = verdict.cost
    if abs(cost - solution.cost) > 1e-9 * magnitude + 1e-12 * abs(cost):
        raise AuditError(f"the search says {solution.cost}, and the last check {cost}")
    return Answer(plain_number(cost), verdict.length, variables)


def plain_number(number: float) -> float:
    return int(number) if float(number).is_integer() and abs(number) < 2**53 else float(number)


def _with_route_rules_only(instance: Instance) -> Instance:
    """How many routes there are, and who serves whom, is for the rows of the model to say."""
    if not instance.is_mixed:
        return instance.replace(fleet=Fleet())
    vehicles = [replace(one, count=None) for one in instance.vehicles]
    choices = {"penalties": 0, "alternatives": None, "served_by": None}
    return instance.replace(fleet=Fleet(), vehicles=vehicles, **choices)


def _load(problem: Problem, solution: Solution, own_values: list[tuple[Any, float]]) -> None:
    """Into the model's variables, where the solution stays."""
    model, routes = problem.model, solution.routes or []
    counts = [int(count) for count in model.proposal(routes).values.tolist()]
    pairs: list[tuple[Any, float]] = list(zip(model.x.values(), counts, strict=True))
    if solution.z is not None:
        pairs += zip(problem.own.variables, solution.z[problem.own.at].tolist(), strict=True)
    else:
        pairs += own_values
    for kind, (_, block, links) in enumerate(problem.columns):
        pairs += zip(block.uses.values(), (counts[link] for link in links.tolist()), strict=True)
        pairs.append((block.number, kinds_of(routes).count(kind)))
    for variable, number in pairs:
        lower, upper = (variable.value,) * 2 if variable.fixed else variable.bounds
        if (lower is not None and number < lower - 1e-9) or (
            upper is not None and number > upper + 1e-9
        ):
            raise AuditError(f"the search's solution breaks the bounds of {variable.name}")
        variable.set_value(plain_number(number), skip_validation=True)


def _objective_if_feasible(problem: Problem) -> float:
    model = problem.model
    for row in model.component_data_objects(Constraint, active=True):
        if (slack := row.slack()) < 0 and slack < -1e-7 * max(1.0, _size(row)):
            raise AuditError(f"the search's solution breaks the row {row.name}")
    return float(value(next(model.component_data_objects(Objective, active=True))))


def _size(row: Constraint) -> float:
    """That of its terms, which may cancel."""
    linear = generate_standard_repn(row.body, quadratic=False)
    terms = zip(linear.linear_coefs, linear.linear_vars, strict=True)
    return float(abs(linear.constant) + sum(abs(a) * max(1, abs(one.value)) for a, one in terms))
