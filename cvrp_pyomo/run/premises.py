"""What parts of the solver take for granted, checked on a model that may have been edited."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cvrp_pyomo.declare.compiler import Problem, active_families
from cvrp_pyomo.errors import ModelError
from cvrp_pyomo.models.families.no_lone_client import NoLoneClient
from cvrp_pyomo.models.links import DEPOT, RoutingModel


def with_checked_premises(problem: Problem, wants_routes: bool) -> Problem:
    if not _visits_each_client_once(problem):
        if wants_routes:
            raise ModelError("without its degree rows a model has a bound, but no routes")
        problem = _without_partition(problem, "degree")
    elif problem.columns is not None and not problem.coupled:
        problem = _without_partition(problem, "coupling")
    if _limits_fleet(problem):
        return problem
    valid = {k: one for k, one in problem.families.items() if not isinstance(one, NoLoneClient)}
    return replace(problem, families=valid)


def _without_partition(problem: Problem, missing: str) -> Problem:
    for name, family in active_families(problem.model).items():
        if family.needs_partition:
            raise ModelError(f"{name} is not valid without the {missing} rows; deactivate it too")
    return replace(problem, partitions=False)


def _limits_fleet(problem: Problem) -> bool:
    """Whether the rows allow no more routes than the instance has vehicles."""
    vehicles = problem.model.instance.fleet.vehicles
    if vehicles is None:
        return False
    degree = problem.reader.rule(lambda m: m.cut([DEPOT]) <= 2 * vehicles, "fleet", None)
    assert degree is not None
    return (problem.coupled and problem.most_columns <= vehicles) or any(
        row.upper <= degree.upper
        and np.array_equal(row.places, degree.places)
        and min(row.values, default=1) >= 1
        for row in problem.rows
    )


def _visits_each_client_once(problem: Problem) -> bool:
    """Whether the compiled model still holds the degree rows, under whatever name."""
    model = problem.model
    held = {
        (row.places.tobytes(), row.lower / row.values[0])
        for row in problem.rows
        if row.lower == row.upper and len(row.values) and (row.values == row.values[0]).all()
    }

    def degree_rows(m: RoutingModel, i: int) -> list[Any]:
        return [m.entering(i) == 1, m.leaving(i) == 1] if m.directed else [m.cut([i]) == 2]

    return all(
        not len(row.places) or (row.places.tobytes(), row.lower) in held
        for i in model.clients
        for row in problem.reader.rules(partial(degree_rows, i=i), "degrees", i)
    )
