from __future__ import annotations

import math
from itertools import product
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pytest

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance.generator import Demands, Depot, Layout, generate
from cvrp_pyomo.io import instance_text

INSTANCES = Path(__file__).parents[1] / "instances"


@pytest.mark.parametrize(
    ("name", "clients", "options"),
    [
        ("tiny-n9", 8, {"route_size": 3.5}),
        ("small-n21", 20, {"route_size": 5.5}),
        ("demo-n41", 40, {"layout": "mixed"}),
    ],
)
def test_shipped_instances_can_be_remade(name: str, clients: int, options: dict[str, Any]) -> None:
    made = generate(clients, seed=1, name=name, **options)
    assert instance_text(made) == (INSTANCES / f"{name}.vrp").read_text()


def test_the_seed_matters() -> None:
    assert not np.array_equal(generate(9, seed=1).costs, generate(9, seed=2).costs)


def test_every_kind_is_feasible_and_on_the_grid() -> None:
    kinds = product(get_args(Depot), get_args(Layout), get_args(Demands), (1, 30))
    for seed, (depot, layout, demands, clients) in enumerate(kinds):
        made = generate(
            clients, seed=seed, depot=depot, layout=layout, demands=demands, route_size=1
        )
        assert (made.n, made.why_infeasible()) == (clients, None)
        assert made.coordinates is not None
        assert 0 <= made.coordinates.min() <= made.coordinates.max() <= 1000


def test_route_size_sets_the_capacity() -> None:
    made = generate(60, route_size=6)
    assert math.ceil(made.demands.sum() / made.capacity) == 10


def test_clustered_clients_have_closer_neighbours() -> None:
    def spacing(layout: Layout) -> float:
        return float(np.sort(generate(100, layout=layout).costs)[:, 1].mean())

    assert spacing("clustered") < spacing("random") / 2


@pytest.mark.parametrize(
    "options",
    [{"clients": 0}, {"clients": 10**9}, {"seed": -1}, {"route_size": math.nan}, {"depot": "up"}],
)
def test_bad_options_are_refused(options: dict[str, Any]) -> None:
    with pytest.raises(InputError):
        generate(**{"clients": 5, **options})
