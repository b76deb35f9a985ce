from __future__ import annotations

import math
import pickle
import subprocess
import sys
from dataclasses import FrozenInstanceError
from fractions import Fraction
from typing import Any

import numpy as np
import pytest

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import Fleet, Instance
from cvrp_pyomo.instance.distances import Metric, Rounding

MATRIX = [[9, 1, 2], [1, 9, 3], [2, 3, 9]]


def make(**changes: Any) -> Instance:
    return Instance(**{"demands": [0, 2, 3], "capacity": 4, "matrix": MATRIX, **changes})


def test_plain_lists_make_an_instance() -> None:
    instance = make(fleet=Fleet("exactly", 2))
    assert (instance.n, instance.ids, instance.rounding) == (2, (0, 1, 2), "given")
    assert instance.costs.tolist() == [[0, 1, 2], [1, 0, 3], [2, 3, 0]]
    assert (instance.costs.dtype.name, instance.demands.dtype.name) == ("float64", "int64")
    assert repr(instance) == "<Instance instance: 2 clients, capacity 4, fleet exactly 2>"


def test_nothing_can_be_changed() -> None:
    given = np.array(MATRIX, float)
    instance = make(matrix=given)
    given[0, 1] = 7
    assert (instance.costs[0, 1], given[0, 0]) == (1, 9)
    located = make(matrix=None, coordinates=[(0, 0), (1, 1), (2, 2)])
    for array in (instance.costs, instance.demands, located.costs, located.coordinates):
        assert array is not None
        assert not array.flags.writeable
    with pytest.raises(FrozenInstanceError):
        instance.capacity = 5  # type: ignore[misc]


def test_decimal_demands_are_exact_and_survive_copies() -> None:
    instance = make(demands=[0, 0.1, 0.2], capacity=0.3)
    for copy in (instance.replace(name="other"), pickle.loads(pickle.dumps(instance))):
        assert (copy.demands.tolist(), copy.capacity) == ([0, 0.1, 0.2], 0.3)
        assert copy.demand_unit == Fraction(1, 10)
        assert copy.demand_unit == Fraction(1, 10)


def test_replace_forgets_cached_costs() -> None:
    exact = make(matrix=None, coordinates=[(0, 0), (1, 1), (2, 2)])
    assert (exact.rounding, exact.costs[0, 1]) == ("none", math.sqrt(2))
    assert exact.replace(rounding="nearest").costs[0, 1] == 1


def test_asymmetric_and_forbidden_links_are_kept() -> None:
    instance = make(matrix=[[math.nan, 1, math.inf], [1, 0, 3], [2, 3, 0]])
    assert make().symmetric
    assert not instance.symmetric
    assert instance.costs[0].tolist() == [0, 1, math.inf]


@pytest.mark.parametrize(
    ("metric", "rounding", "point", "expected"),
    [
        ("euclidean", "nearest", (2.5, 0), 3),
        ("euclidean", "up", (1, 1), 2),
        ("euclidean", "down", (2, 2), 2),
        ("euclidean", "none", (1, 2, 2), 3),
        ("manhattan", "nearest", (1.4, -1.4), 3),
        ("maximum", "nearest", (1.4, -2.5), 3),
        ("att", "up", (10, 0), 4),
        ("att", "up", (30, 10), 10),
        ("geo", "up", (0, 1), 112),
        ("geo", "up", (-0.30, 0), 56),
        ("geo", "up", (0, 0), 1),
    ],
)
def test_distances(
    metric: Metric, rounding: Rounding, point: tuple[float, ...], expected: int
) -> None:
    points = [(0,) * len(point), point]
    instance = Instance(
        demands=[0, 1], capacity=1, coordinates=points, metric=metric, rounding=rounding
    )
    assert instance.costs.tolist() == [[0, expected], [expected, 0]]
    assert instance.link_costs([0, 1], [1, 1]).tolist() == [expected, 0]


def test_a_matrix_built_in_blocks_is_whole() -> None:
    line = np.arange(1500)
    instance = Instance(demands=[0] * 1500, capacity=1, coordinates=np.c_[line, 0 * line])
    assert np.array_equal(instance.costs, np.abs(line[:, None] - line))


def test_a_huge_matrix_is_refused_before_it_is_allocated() -> None:
    instance = Instance(demands=[0] * 20_001, capacity=1, coordinates=np.zeros((20_001, 2)))
    assert instance.symmetric
    with pytest.raises(InputError, match="too many"):
        _ = instance.costs


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"demands": []}, "depot"),
        ({"demands": 3}, "sequence"),
        ({"demands": [1, 2, 3]}, "depot"),
        ({"demands": [0, -2, 3]}, "vertex 1 is negative"),
        ({"demands": [0, math.nan, 3]}, "finite"),
        ({"demands": [0, None, 3]}, "not a number"),
        ({"demands": [0, 2**62, 3]}, "too large"),
        ({"demands": [0, 1e-18, 10**9]}, "round the demands"),
        ({"capacity": 0}, "above 0"),
        ({"capacity": "1e999999999"}, "too many digits"),
        ({"matrix": None}, "matrix or coordinates"),
        ({"matrix": [[0, 1], [1, 0]]}, "3 by 3"),
        ({"matrix": [[0, 1], [1]]}, "rectangular"),
        ({"matrix": -np.ones((3, 3))}, "vertex 0 to 1 is negative"),
        ({"matrix": np.full((3, 3), math.nan)}, "not a number"),
        ({"coordinates": [(0, 0), (1, 1)]}, "pairs"),
        ({"coordinates": [(0, 0), (1, 1), (math.inf, 0)]}, "vertex 2"),
        ({"ids": ["a", "b", "a"]}, "duplicate"),
        ({"ids": [1, 2]}, "3 ids"),
        ({"fleet": 3}, "Fleet"),
        ({"rounding": "even"}, "rounding"),
    ],
)
def test_bad_data_is_refused(changes: dict[str, Any], words: str) -> None:
    with pytest.raises(InputError, match=words):
        make(**changes)


@pytest.mark.parametrize(
    "arguments", [("exactly",), ("exactly", 0), ("at_most", 1.5), ("free", 2), ("some", 2)]
)
def test_bad_fleets_are_refused(arguments: tuple[Any, ...]) -> None:
    with pytest.raises(InputError):
        Fleet(*arguments)


def test_obvious_infeasibility_has_a_reason() -> None:
    assert "above the capacity of 2" in str(make(capacity=2).why_infeasible())
    assert "at least 2 vehicles" in str(make(fleet=Fleet("at_most", 1)).why_infeasible())
    assert "more vehicles" in str(make(fleet=Fleet("exactly", 3)).why_infeasible())
    assert make(fleet=Fleet("at_most", 3)).why_infeasible() is None
    assert make(capacity=5, fleet=Fleet("exactly", 1)).why_infeasible() is None
    assert make(demands=[0], matrix=[[0]]).why_infeasible() is None


def test_data_and_files_need_neither_numba_nor_pyomo() -> None:
    code = (
        "import sys, cvrp_pyomo.io, cvrp_pyomo.checker, cvrp_pyomo.instance.generator;"
        "assert not {'numba', 'pyomo'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
