"""An instance from a networkx graph, read through its methods so that networkx is not imported."""

from __future__ import annotations

import math
from collections.abc import Hashable
from fractions import Fraction
from typing import Any

import numpy as np

from cvrp_pyomo.common.amounts import Amount, exact_amount
from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import MAX_COST, MAX_MATRIX_VERTICES, Fleet, Instance, cost_fault
from cvrp_pyomo.io.overrides import chosen_fleet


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
    depot = _depot(graph, depot)
    if exact_amount(graph.nodes[depot].get(demand, 0), f"the demand of node {depot!r}") != 0:
        raise InputError(
            f"the depot, node {depot!r}, has a demand; make it 0, or name the right one with depot="
        )
    nodes = [depot, *(node for node in graph if node != depot)]
    return Instance(
        demands=[0, *(_demand(graph, node, demand) for node in nodes[1:])],
        capacity=capacity,
        matrix=_matrix(graph, nodes, weight),
        fleet=chosen_fleet(vehicles, max_vehicles, free_fleet) or Fleet(),
        name=graph.name or "graph",
        ids=nodes,
        vehicle_cost=vehicle_cost,
        open_routes=open_routes,
    )


def _depot(graph: Any, given: Hashable | None) -> Any:
    if given is None:
        named = (node for node in graph if isinstance(node, str) and node.casefold() == "depot")
        return next(named, next(iter(graph)))
    if given not in graph:
        raise InputError(f"the depot {given!r} is not a node of the graph")
    return given


def _demand(graph: Any, node: Hashable, attribute: str) -> Fraction:
    value = graph.nodes[node].get(attribute)
    if value is None:
        raise InputError(
            f"node {node!r} has no {attribute!r}; set it, or name the attribute with demand="
        )
    return exact_amount(value, f"the demand of node {node!r}")


def _matrix(graph: Any, nodes: list[Any], attribute: str) -> Floats:
    vertex = {node: place for place, node in enumerate(nodes)}
    costs = np.full((len(nodes), len(nodes)), math.inf)
    for tail, head, data in graph.edges(data=True):
        i, j = vertex[tail], vertex[head]
        if i != j:
            costs[i, j] = min(costs[i, j], _weight((tail, head), data.get(attribute), attribute))
    return costs if graph.is_directed() else np.minimum(costs, costs.T)


def _weight(edge: tuple[Any, Any], value: Any, attribute: str) -> float:
    if value is None:
        raise InputError(
            f"edge {edge!r} has no {attribute!r}; set it, or name the attribute with weight="
        )
    try:
        cost = float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"the weight of edge {edge!r} is not a number: {value!r:.60}") from None
    if not (0 <= cost <= MAX_COST or cost == math.inf):
        raise InputError(f"the weight of edge {edge!r} {cost_fault(cost)}")
    return cost
