"""Instances from graphs and arrays."""

import json
import math
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

from cvrp_pyomo import Fleet, InputError, Instance, from_graph, solve

INF = math.inf


def ring(kind=nx.Graph):
    graph = kind()
    graph.add_nodes_from(["a", (1, 2)], demand=0.1)
    graph.add_weighted_edges_from([("a", (1, 2), 1), ((1, 2), "Depot", 2), ("Depot", "a", 4)])
    return graph


def test_a_missing_arc_is_forbidden_and_labels_become_ids():
    instance = from_graph(ring(nx.DiGraph), capacity=0.2, max_vehicles=2, vehicle_cost=10)
    assert instance.costs.tolist() == [[0, 4, INF], [INF, 0, 1], [2, INF, 0]]
    assert instance.fleet == Fleet("at_most", 2)
    result = json.loads(json.dumps(solve(instance).to_dict(), allow_nan=False))
    assert (result["cost"], result["route_ids"]) == (17, [["a", "(1, 2)"]])


@pytest.mark.parametrize(("kind", "back"), [(nx.MultiGraph, 3), (nx.MultiDiGraph, INF)])
def test_the_cheapest_parallel_edge_counts_and_loops_do_not(kind, back):
    graph = ring(kind)
    graph.add_weighted_edges_from([("Depot", "a", 3), ("Depot", "a", 9), ("a", "a", None)])
    costs = from_graph(graph, capacity=1).costs
    assert (costs[0, 1], costs[1, 0]) == (3, back)


def test_other_attributes_and_a_depot_that_is_not_first():
    graph = nx.Graph([(np.int64(5), 0, {"km": np.float32(2)})])
    graph.nodes[5]["kg"] = np.int64(1)
    instance = from_graph(graph, capacity=1, depot=0, demand="kg", weight="km")
    assert json.dumps(instance.ids) == "[0, 5]"


def test_a_client_with_no_edge_is_infeasible():
    graph = ring()
    graph.add_node("island", demand=0)
    assert solve(from_graph(graph, capacity=1)).status == "infeasible"


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda graph: graph.add_node("b"), "node 'b' has no 'demand'"),
        (lambda graph: graph.add_node("a", demand=math.nan), "node 'a' is not a finite"),
        (lambda graph: graph.add_node("Depot", demand=1), "depot, node 'Depot', has a demand"),
        (lambda graph: graph.add_node("(1, 2)", demand=1), "duplicate id"),
        (lambda graph: graph.edges["a", "Depot"].clear(), "'a', 'Depot'. has no 'weight'"),
        (lambda graph: graph.add_edge("a", "Depot", weight=-1), "'Depot'. is negative"),
        (lambda graph: graph.add_edge("a", "Depot", weight=math.nan), "'Depot'. is not a number"),
        (lambda graph: graph.add_edge("a", "Depot", weight="far"), "'Depot'. is not a number"),
        (nx.Graph.clear, "0 nodes"),
    ],
)
def test_refusals_name_the_node_or_edge(spoil, words):
    graph = ring()
    spoil(graph)
    with pytest.raises(InputError, match=words):
        from_graph(graph, capacity=1)


def test_networkx_is_not_imported():
    code = "from cvrp_pyomo import from_graph; import sys; sys.exit('networkx' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True, timeout=60)


def test_arrays_mean_what_lists_do():
    instance = Instance(
        demands=np.array([0, 0.1, 0.2], np.float32),
        capacity=np.float64(0.3),
        matrix=np.ones((3, 3), np.int8),
        ids=np.array(["d", "a", "b"]),
    )
    assert (instance.demands.tolist(), instance.capacity) == ([0, 0.1, 0.2], 0.3)
    assert json.dumps(instance.ids) == '["d", "a", "b"]'


@pytest.mark.parametrize("hole", [None, math.nan])
def test_a_hole_in_an_array_is_named(hole):
    for fields, words in [
        ({"demands": [0, hole]}, "demand of vertex 1"),
        ({"capacity": hole}, "capacity"),
        ({"matrix": [[0, math.nan], [hole, 0]]}, "from vertex 0 to 1 is not a number"),
        ({"coordinates": [[0, 0], [hole, 1]]}, "coordinates of vertex 1"),
    ]:
        with pytest.raises(InputError, match=words):
            Instance(**{"demands": [0, 1], "capacity": 1, "matrix": np.ones((2, 2)), **fields})


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("visit_hours", (8, 12)),
        ("slots", {"from": 8}),
        ("returns", 2),
        ("cages", 3),
        ("frozen", True),
        ("is_depot", True),
        ("access", "small van only"),
    ],
)
def test_an_attribute_that_may_bind_is_questioned(name, value):
    graph = ring()
    graph.nodes["a"][name] = value
    with pytest.raises(InputError, match=f"attribute '{name}'"):
        from_graph(graph, capacity=1)
    for ignore in ([name], "*"):
        assert from_graph(graph, capacity=1, ignore=ignore).origin.ignored == (name,)


def test_positions_labels_and_the_attributes_of_edges_are_not_questioned():
    graph = ring()
    for k, (node, data) in enumerate(graph.nodes.items()):
        data.update(pos=np.array([k, 0.5]), coord=(k, 1), x=k, y=2.5, lat=48.1, lon=11.5, label=k)
        data.update(is_depot=node == "Depot", color="#112233", address=f"{k} High Street")
    nx.set_edge_attributes(graph, 7, "time")
    instance = from_graph(graph, capacity=1)
    assert instance.costs.tolist() == from_graph(ring(), capacity=1).costs.tolist()
    assert dict(instance.origin.texts)["label"] == ("2", "0", "1")
    assert instance.origin.carried == ("label", "address")


@pytest.mark.parametrize("options", [{"ignore": "nowhere"}, {"vehicle": 2}, {"rounding": "none"}])
def test_an_option_that_would_do_nothing_is_refused(options):
    with pytest.raises(InputError, match=r"no column|unknown option"):
        from_graph(ring(), capacity=1, **options)
