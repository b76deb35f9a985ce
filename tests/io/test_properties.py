from __future__ import annotations

import contextlib
import math
import re
from decimal import Decimal
from pathlib import Path
from typing import get_args

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from cvrp_pyomo.checker import check
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import Fleet, Instance
from cvrp_pyomo.instance.distances import Metric, Rounding
from cvrp_pyomo.instance.generator import generate
from cvrp_pyomo.io import instance_text, read, read_solution

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=200)
FLEETS = [Fleet(), Fleet("exactly", 2), Fleet("at_most", 3)]
SAMPLES = [
    instance_text(generate(3)),
    instance_text(Instance(demands=[0, 1.5], capacity=2, matrix=np.eye(2)[::-1], fleet=FLEETS[2])),
]
SOLUTIONS = [
    "Route #1: 1 2\nRoute #2: 3\nCost 12.5\n",
    '{"routes": [[1, 2], [3]], "cost": 12}',
    "route,position,id,client\n1,1,2,1\n1,2,3,2\n1,,1,0\n2,1,4,3\n",
]
ODD_WORDS = [
    *["", "\n", "#", ":", "-1", "0", "2", "nan", "inf", "1e400", "1e-400", "1e999999999", "1,5"],
    *["9" * 5000, "²", "\0", "EOF", "GEO", "EXPLICIT", "LOWER_ROW", "\nDEPOT_SECTION\n", "null"],
]


@pytest.fixture(scope="module")
def path(tmp_path_factory: pytest.TempPathFactory) -> Path:
    return tmp_path_factory.mktemp("properties") / "file"


@st.composite
def instances(draw: st.DrawFn) -> Instance:
    size = draw(st.integers(1, 5))

    def table(values: st.SearchStrategy[float], width: int) -> list[list[float]]:
        return [[draw(values) for _ in range(width)] for _ in range(size)]

    loads = st.integers(0, 10**12) | st.decimals(0, 100, places=3)
    metric = draw(st.sampled_from(get_args(Metric)))
    axes = 2 if metric in ("att", "geo", "haversine") else draw(st.integers(2, 3))
    has_matrix, has_points = draw(st.sampled_from([(True, False), (False, True), (True, True)]))
    ids = sorted(draw(st.sets(st.integers(1, 99), min_size=size, max_size=size)))
    ids.insert(0, ids.pop(draw(st.integers(0, size - 1))))
    return Instance(
        demands=[0, *(draw(loads) for _ in range(size - 1))],
        capacity=draw(loads) + Decimal("0.5"),
        matrix=table(st.floats(0, 1e12) | st.just(math.inf), size) if has_matrix else None,
        coordinates=table(st.floats(-1e6, 1e6), axes) if has_points else None,
        fleet=draw(st.sampled_from(FLEETS)),
        name=draw(st.sampled_from(["a", "Köln north", "EOF"])),
        ids=ids,
        metric=metric,
        rounding=draw(st.sampled_from(get_args(Rounding))),
    )


@st.composite
def mutants(draw: st.DrawFn, samples: list[str]) -> bytes:
    """A sample with a few words or lines replaced, dropped or repeated, or cut short."""
    text = draw(st.sampled_from(samples))
    for _ in range(draw(st.integers(1, 3))):
        pieces = re.findall(draw(st.sampled_from([r"[\w.]+|\W", r".*\n?"])), text) or [""]
        place = draw(st.integers(0, len(pieces) - 1))
        pieces[place] = draw(st.sampled_from(ODD_WORDS) | st.sampled_from(pieces))
        text = "".join(pieces)
    data = text.encode(draw(st.sampled_from(["utf-8", "utf-16"])))
    return data[: draw(st.none() | st.integers(0, len(data)))]


@SEEDED
@given(instances())
def test_write_then_read_is_the_identity(path: Path, instance: Instance) -> None:
    path.write_bytes(instance_text(instance).encode())
    try:
        copy = read(path)
    except InputError as error:
        assume("degrees" not in str(error))  # such points are questioned, whoever wrote them
        raise
    for field in ("name", "ids", "fleet", "capacity", "demand_unit"):
        assert getattr(copy, field) == getattr(instance, field)
    for field in ("demands", "costs", "coordinates"):
        assert np.array_equal(getattr(copy, field), getattr(instance, field))


@SEEDED
@given(mutants(SAMPLES))
def test_a_mutated_instance_is_read_or_refused(path: Path, data: bytes) -> None:
    path.write_bytes(data)
    with contextlib.suppress(InputError):
        assert (read(path).costs >= 0).all()


@SEEDED
@given(mutants(SOLUTIONS))
def test_a_mutated_solution_is_judged_or_refused(path: Path, data: bytes) -> None:
    path.write_bytes(data)
    with contextlib.suppress(InputError):
        check(generate(3), *read_solution(path, generate(3)))
