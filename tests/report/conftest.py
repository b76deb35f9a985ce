from dataclasses import replace

import pytest

import cvrp_pyomo as cvrp
from cvrp_pyomo.engine.events import NodeDone
from cvrp_pyomo.solving.history import History, Moment


@pytest.fixture(scope="session")
def solved(instances):
    return cvrp.solve(instances / "small-n21.vrp")


@pytest.fixture(scope="session")
def hostile():
    names = ["<!--", "</script><script>alert(1)</script>", '"><img src=x>', r"$\frac{$", "&lt;東京"]
    instance = cvrp.Instance(
        coordinates=[(0, 0), (3, 4), (6, 1), (-3, 4), (-4, -2)],
        demands=[0, 1, 1, 1, 1],
        capacity=2,
        ids=names,
        name=r"</title><script>alert(1)</script>$\bad$",
        open_routes=True,
    )
    return cvrp.solve(instance)


@pytest.fixture(scope="session")
def unusual(instances):
    """Results at the edges of what can be drawn, by name."""
    one = cvrp.Instance(matrix=[[0, 5], [5, 0]], demands=[0, 1], capacity=1)
    large = cvrp.generate(1000)
    routes = [list(range(first, first + 5)) for first in range(1, 1001, 5)]
    same = {"seconds": 0.0, "lower_bound": 7.0, "cost": 11.0, "open_nodes": 1, "snapshot": None}
    chain = tuple(
        NodeDone(node=k, parent=k - 1 if k else None, depth=k, bound=7.0, branched=True, **same)
        for k in range(2000)
    )
    history = History((Moment(0.1, None, 12.0), Moment(0.5, 7.0, 11.0)), chain)
    numbers = {"cost": 9, "length": 9, "lower_bound": 8, "nodes": 5000, "seconds": 1.0}
    return {
        "one": cvrp.solve(one),
        "none": cvrp.solve(cvrp.Instance(matrix=[[0]], demands=[0], capacity=1)),
        "infeasible": cvrp.solve(replace(one, demands=[0, 2])),
        "unknown": cvrp.solve(instances / "tiny-n9.vrp", upper_bound=1),
        "large": cvrp.Result(
            instance=large, status="feasible", routes=routes, _history=history, **numbers
        ),
    }
