from __future__ import annotations

import math
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest

from cvrp_pyomo.checker import Verdict, check
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import Fleet, Instance

LINE = Instance(
    demands=[0, 0.1, 0.2, 0.3], capacity=0.3, coordinates=[(0, 0), (1, 0), (2, 0), (3, 0)]
)
ARCS: list[list[float]] = [[0, 1, 5], [5, 0, 1], [1, math.inf, 0]]
ONE_WAY = Instance(demands=[0, 1, 1], capacity=2, matrix=ARCS)


def test_good_routes_have_a_whole_cost() -> None:
    verdict = check(LINE, [np.array([1, 2]), (3,)], 10)
    assert verdict == Verdict(True, 10, (), 10)
    assert verdict.ok
    assert isinstance(verdict.cost, int)
    assert "costs" not in vars(LINE)


@pytest.mark.parametrize(
    ("routes", "fault", "cost"),
    [
        ([[1, 2]], "client 3 is not visited", 4),
        ([[1, 2], [3], [1]], "client 1 is visited more than once", 12),
        ([[1, 3], [2]], "route 1 carries 0.4, above the capacity of 0.3", 10),
        ([[1, 2], [], [3]], "route 2 is empty", 10),
        ([[1, 2], [3, 0, -1, 4]], "clients -1, 0, 4 are unknown", None),
    ],
)
def test_each_fault_is_named(routes: list[list[int]], fault: str, cost: int | None) -> None:
    verdict = check(LINE, routes)
    assert (verdict.feasible, verdict.ok, verdict.cost) == (False, False, cost)
    assert len(verdict.faults) == 1
    assert verdict.faults[0].startswith(fault)


@pytest.mark.parametrize("vehicles", [1, 2, 3])
def test_fleet_rules(vehicles: int) -> None:
    routes = [[1, 2], [3]]
    assert check(replace(LINE, fleet=Fleet("exactly", vehicles)), routes).ok == (vehicles == 2)
    assert check(replace(LINE, fleet=Fleet("at_most", vehicles)), routes).ok == (vehicles >= 2)


def test_direction_matters_and_links_can_be_forbidden() -> None:
    assert check(ONE_WAY, [[1, 2]]).cost == 3
    assert check(ONE_WAY, [[2, 1]]) == Verdict(False, None, ("the link from 2 to 1 is forbidden",))


def test_one_unit_counts_among_large_numbers() -> None:
    big = 3 * 10**16
    instance = Instance(demands=[0, big, 1], capacity=big, matrix=np.full((3, 3), 1e12))
    assert not check(instance, [[1, 2]]).feasible
    assert check(instance, [[1], [2]], 4 * 10**12).ok
    assert not check(instance, [[1], [2]], 4 * 10**12 + 1).ok


@pytest.mark.parametrize(
    ("stated", "right"),
    [
        *[(stated, True) for stated in (3, 2.8, 2.83, Decimal("2.828"), 2 * math.sqrt(2))],
        *[(stated, False) for stated in (2, 2.82, Decimal("2.80"), Decimal("1e1"), math.nan)],
    ],
)
def test_a_stated_cost_is_judged_at_its_own_precision(stated: float | Decimal, right: bool) -> None:
    instance = Instance(demands=[0, 1], capacity=1, coordinates=[(0, 0), (1, 1)])
    verdict = check(instance, [[1]], stated)
    assert (verdict.feasible, verdict.ok) == (True, right)


def test_no_clients_need_no_routes() -> None:
    assert check(Instance(demands=[0], capacity=1, matrix=[[0]]), []) == Verdict(True, 0, (), 0)


def test_routes_must_hold_whole_numbers() -> None:
    with pytest.raises(InputError, match="client numbers"):
        check(LINE, [[1.5]])  # type: ignore[list-item]
