import os
from dataclasses import replace

import pytest
from browser import CHROMIUM, Browser

import cvrp_pyomo as cvrp
from cvrp_pyomo.engine.events import NodeDone
from cvrp_pyomo.instance.origin import Origin, TableReading
from cvrp_pyomo.solving.history import History, Moment


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    if not CHROMIUM or os.name != "posix":
        pytest.skip("needs Chromium")
    browser = Browser(tmp_path_factory.mktemp("profile"))
    yield browser
    browser.close()


@pytest.fixture
def show(browser, tmp_path):
    def show(result, **options):
        cvrp.write_report(result, tmp_path / "report.html")
        browser.open(tmp_path / "report.html", **options)
        return browser

    yield show
    assert browser.problems == []


@pytest.fixture(scope="session")
def day():
    """Planned by hand. Distances are minutes, and the van waits at the pier."""
    texts = (("address", ("1 Quay", "2 <b>High</b> St", "3 Shore", "4 Hill", "5 Moor")),)
    instance = cvrp.Instance(
        name="Monday",
        ids=["Yard", "Inn", "Pier", "Mill", "Farm"],
        coordinates=[(0, 0), (30, 0), (30, 40), (-60, 0), (-60, 80)],
        demands={"weight": [0, 30, 45, 399, 5], "volume": [0, 0.1, 0.2, 1, 1]},
        pickups={"weight": [0, 50, 0, 0, 0]},
        vehicles=[
            cvrp.VehicleType(
                "van", {"weight": 100, "volume": 0.3}, 2, fixed_cost=10, max_duration=400
            ),
            cvrp.VehicleType("truck", {"weight": 400, "volume": 4}, 1, fixed_cost=20),
        ],
        windows=[("08:00", "18:00"), ("08:00", "08:30"), ("10:00", "11:00"), None, None],
        service=10,
        speed=60,
        penalties={"Farm": 7},
        origin=Origin(
            table=TableReading("day.csv", (("name", "name"),)),
            texts=texts,
            carried=("address",),
            ignored=("<i>Rank",),
        ),
    )
    plan = {"routes": [[1, 2], [3]], "route_vehicles": [1, 2]}
    return cvrp.Result(instance=instance, status="feasible", cost=277, lower_bound=250, **plan)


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
        "idle": cvrp.Result(
            instance=one.replace(penalties=1, service=2), status="optimal", cost=1, routes=[]
        ),
        "together": cvrp.Result(
            instance=cvrp.Instance(
                coordinates=[(1, 1)] * 3, demands=[0] * 3, capacity=1, service=0
            ),
            status="optimal",
            cost=0,
            routes=[[1, 2]],
        ),
        "large": cvrp.Result(
            instance=large, status="feasible", routes=routes, _history=history, **numbers
        ),
    }
