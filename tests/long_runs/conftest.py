import pytest

from cvrp_pyomo.common.on_demand import MOST_LINKED, OnDemand
from cvrp_pyomo.instance import distances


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
    """An explanation may build those of a part that is not large."""

    def only_small(build):
        def guarded(places, *rest, **options):
            assert len(places) <= 1 + MOST_LINKED, "a large matrix was built"
            return build(places, *rest, **options)

        return guarded

    monkeypatch.setattr(distances, "all_pairs", only_small(distances.all_pairs))
    monkeypatch.setattr(OnDemand, "__array__", only_small(OnDemand.__array__))
