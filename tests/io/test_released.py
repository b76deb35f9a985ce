"""Solution files that release 0.1.0 wrote for the samples still open."""

from pathlib import Path

import pytest

from cvrp_pyomo import check, read, read_solution

RELEASED = Path(__file__).parents[1] / "released"
ROUTES = [[2, 8, 7], [3], [4, 6, 1, 5]]


@pytest.mark.parametrize("suffix", [".sol", ".json", ".csv"])
def test_each_kind_gives_the_same_routes(instances, suffix):
    instance, path = read(instances / "tiny-n9.vrp"), RELEASED / f"tiny-n9{suffix}"
    routes, cost = read_solution(path, instance)
    assert routes == read_solution(path).routes == ROUTES
    assert cost == (None if suffix == ".csv" else 3892)
    assert check(instance, routes, cost).ok
