"""An instance from a networkx graph, read through its methods so that networkx is not imported."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from cvrp_pyomo.common.amounts import Amount, exact_amount
from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import MAX_MATRIX_VERTICES, Fleet, Instance, cost_fault, valid_costs
from cvrp_pyomo.io.options import chosen_fleet


def from_graph(
    graph: Any,
    *,
    capacity: Amount,
    depot: Hashable | None = None,
    demand: str = "demand",
    weight: str = "weight",
    vehicles: int | None = None,
    max_vehicles: int | None = None,
    free_fleet: bool = False,
    vehicle_cost: float = 0.0,
    open_routes: bool = False,
) -> Instance:
    """Every node but the depot is a client, and a missing edge is a forbidden link.

    `demand` and `weight` name the attributes to read. The depot is by default the node called
    "depot", else the first. Of parallel edges, the cheapest counts.
    """
    if not all(hasattr(graph, name) for name in ("nodes", "edges", "is_directed")):
        raise InputError(f"expected a networkx graph, not a {type(graph).__name__}")
    if not 1 <= len(graph) <= MAX_MATRIX_VERTICES:
        raise InputError(
            f"the graph has {len(graph):,} nodes; the limits are 1 and {MAX_MATRIX_VERTICES:,}"
        )
    if depot is None:
        named = (node for node in graph if isinstance(node, str) and node.casefold() == "depot")
        depot = next(named, next(iter(graph)))
    elif depot not in graph:
        raise InputError(f"the depot {depot!r} is not a node of the graph")
    if exact_amount(graph.nodes[depot].get(demand, 0), f"the demand of node {depot!r}") != 0:
        raise InputError(
            f"the depot, node {depot!r}, has a demand; make it 0, or name the right one with depot="
        )
    nodes: list[Any] = [depot, *(node for node in graph if node != depot)]
    demands: list[Amount] = [0]
    for node in nodes[1:]:
        value = _attribute(graph.nodes[node], demand, f"node {node!r}", "demand")
        demands.append(exact_amount(value, f"the demand of node {node!r}"))
    return Instance(
        demands=demands,
        capacity=capacity,
        matrix=_matrix(graph, nodes, weight),
        fleet=chosen_fleet(vehicles, max_vehicles, free_fleet) or Fleet(),
        name=graph.name or "graph",
        ids=nodes,
        vehicle_cost=vehicle_cost,
        open_routes=open_routes,
    )


def _attribute(data: Any, name: str, owner: str, option: str) -> Any:
    if data.get(name) is None:
        raise InputError(f"{owner} has no {name!r}; set it, or name the attribute with {option}=")
    return data[name]


def _matrix(graph: Any, nodes: list[Any], weight: str) -> Floats:
    vertex = {node: place for place, node in enumerate(nodes)}
    costs = np.full((len(nodes), len(nodes)), math.inf)
    for tail, head, data in graph.edges(data=True):
        i, j, edge = vertex[tail], vertex[head], f"edge {(tail, head)!r}"
        if i == j:
            continue
        value = _attribute(data, weight, edge, "weight")
        try:
            cost = float(value)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"the weight of {edge} is not a number: {value!r:.60}") from None
        if not valid_costs(cost):
            raise InputError(f"the weight of {edge} {cost_fault(cost)}")
        costs[i, j] = min(costs[i, j], cost)
    return costs if graph.is_directed() else np.minimum(costs, costs.T)
