import pytest


@pytest.fixture
def small_is_large(monkeypatch):
    """The limits on size are lowered, so that small instances take the ways of large ones."""
    for name, value in {
        "common.on_demand.MOST_LINKED": 5,
        "solving.statement._SKETCHED_FROM": 1,
        "solving.opening.USUAL_SECONDS": 0.1,
        "solving.beyond.USUAL_SECONDS": 0.02,
        "kernels.bounds.radial._CELL": 3,
        "kernels.heuristic.first_plan._CELL": 4,
        "kernels.heuristic.regions.SIZE": 6,
        "kernels.heuristic.fleet.regions.SIZE": 6,
    }.items():
        monkeypatch.setattr(f"cvrp_pyomo.{name}", value)


@pytest.fixture
def no_matrix(monkeypatch):
    monkeypatch.delattr("cvrp_pyomo.instance.distances.all_pairs")
    monkeypatch.setattr("cvrp_pyomo.common.on_demand.OnDemand.__array__", None)
