"""An instance from a networkx graph, read through its methods so that networkx is not imported."""

import math
import re
from collections.abc import Hashable
from typing import Any, Unpack

import numpy as np

from cvrp_pyomo.common.amounts import Amount, exact_amount
from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import MAX_MATRIX_VERTICES, Fleet, Instance, Origin
from cvrp_pyomo.instance.distances import cost_fault, valid_costs
from cvrp_pyomo.io.options import GraphOptions, Options
from cvrp_pyomo.io.source import Source

# Attributes that only say where and how a node is drawn
_DRAWING = r"pos(ition)?|coord(inate)?s?|loc(ation)?|point|geometry|display|xy|z|.*colou?r|viz"


def from_graph(
    graph: Any,
    *,
    capacity: Amount,
    depot: Hashable | None = None,
    demand: str = "demand",
    weight: str = "weight",
    **options: Unpack[GraphOptions],
) -> Instance:
    """Every node but the depot is a client, and a missing edge is a forbidden link.

    `demand` and `weight` name the attributes to read. The depot is by default the node called
    "depot", else the first. Of parallel edges, the cheapest counts. Other attributes of nodes
    are judged as the columns of a table are; the options are those of `read`.
    """
    chosen = Options(capacity, options, GraphOptions)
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
        fleet=chosen.fleet or Fleet(),
        name=graph.name or "graph",
        ids=nodes,
        origin=_other_attributes([graph.nodes[node] for node in nodes], demand, chosen),
        **chosen.costs,
    )


def _other_attributes(nodes: list[dict[Any, Any]], demand: str, options: Options) -> Origin:
    """Each is carried, ignored or questioned. The depot comes first."""
    from cvrp_pyomo.io.sheets import contents, headers, questions

    asked, texts = questions.Questions(options), []
    for key in dict.fromkeys(key for node in nodes for key in node if key != demand):
        title, values = str(key), [node.get(key) for node in nodes]
        role = next(iter(headers.roles([title], headers.STOPS)), "")
        if role in ("x", "y", "lat", "lon") or re.fullmatch(_DRAWING, headers.words(title)):
            asked.consider("attribute ", title, None)
            continue
        cells = tuple("" if one is None else str(one) for one in values)
        doubt = contents.doubt(title, cells)
        if role == "depot" and not any(map(contents.YES.fullmatch, map(str.lower, cells[1:]))):
            doubt = contents.several_depots(cells)
        if not doubt and any(isinstance(one, dict | list | set | tuple) for one in values):
            doubt = "holds several values for a node"
        is_label = role in ("id", "name") and not contents.pickups_among(cells)
        if asked.consider("attribute ", title, None if is_label else doubt) and role != "depot":
            texts.append((title, cells))
    asked.settle(Source("the graph"))
    asked.require_known_titles()
    return Origin(tuple(texts), tuple(title for title, _ in texts), tuple(asked.ignored))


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
