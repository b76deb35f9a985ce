"""An instance from a networkx graph, read through its methods so that networkx is not imported."""

import math
from collections.abc import Hashable
from typing import Any, Unpack

import numpy as np

from cvrp_pyomo.common.amounts import exact_amount
from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import MAX_MATRIX_VERTICES, Fleet, Instance, timing
from cvrp_pyomo.instance.distances import cost_fault, valid_costs
from cvrp_pyomo.io.assembly import assembled
from cvrp_pyomo.io.options import Capacity, GraphOptions, Options


def from_graph(
    graph: Any,
    *,
    capacity: Capacity | None = None,
    depot: Hashable | list[Hashable] | None = None,
    demand: str = "demand",
    weight: str = "weight",
    **options: Unpack[GraphOptions],
) -> Instance:
    """Every node but the depots is a client, and a missing edge is a forbidden link.

    `demand`, `weight` and `times` name the attributes to read. `depot` is a node or a list; by
    default those called "depot" or of that `type`, else the first. Of parallel edges, the cheapest
    counts. Other attributes of nodes are read as the columns of a table are; the options are
    those of `read`.
    """
    from cvrp_pyomo.io.sheets.fleet_source import open_fleet
    from cvrp_pyomo.io.sheets.nodes import Nodes
    from cvrp_pyomo.io.sheets.questions import Questions
    from cvrp_pyomo.io.sheets.roads import Roads

    chosen = Options(capacity, options, GraphOptions)
    depots, asked = _depots(graph, depot, demand), Questions(chosen)
    nodes = {node: graph.nodes[node] for node in (*depots, *graph)}
    fleet = open_fleet(asked, list({str(key): None for data in nodes.values() for key in data}))
    if fleet is not None:
        fleet.account_for_sheets(Roads(Options(None, {})), asked)
    order = list(nodes)
    if "" in chosen.capacities and not chosen.gives("demand", "pickup"):
        for node in (node for node in order[len(depots) :] if "pickup" not in nodes[node]):
            value = _attribute(nodes[node], demand, f"node {node!r}", "demand")
            exact_amount(value, f"the demand of node {node!r}")
    attributes = Nodes(nodes, len(depots), demand, asked)
    have_times = attributes.have_times or bool(fleet and fleet.has_times)
    times = chosen.times or _time_attribute(graph, weight, chosen, have_times)
    found = attributes.arguments(f"the edges' {times!r}" if times else "", fleet)
    found |= {"fleet": chosen.fleet or Fleet(), "name": graph.name or "graph", "ids": order}
    return assembled(found | _matrices(graph, order, weight, times), chosen, len(depots))


def _depots(graph: Any, given: Any, demand: str) -> list[Any]:
    if not all(hasattr(graph, name) for name in ("nodes", "edges", "is_directed")):
        raise InputError(f"expected a networkx graph, not a {type(graph).__name__}")
    if not 1 <= len(graph) <= MAX_MATRIX_VERTICES:
        raise InputError(
            f"the graph has {len(graph):,} nodes; the limits are 1 and {MAX_MATRIX_VERTICES:,}"
        )
    if given is None:
        kinds = ((node, str(data.get("type")).casefold()) for node, data in graph.nodes(data=True))
        marked = [node for node, kind in kinds if "depot" in (kind, str(node).casefold())]
        given = marked or [next(iter(graph))]
    depots = list(dict.fromkeys(given)) if isinstance(given, list) and given else [given]
    for depot in depots:
        if depot not in graph:
            raise InputError(f"the depot {depot!r} is not a node of the graph")
        if exact_amount(graph.nodes[depot].get(demand, 0), f"the demand of node {depot!r}") != 0:
            raise InputError(
                f"the depot, node {depot!r}, has a demand; "
                "make it 0, or name the right one with depot="
            )
    return depots


def _time_attribute(
    graph: Any, weight: str, options: Options, nodes_have_times: bool
) -> str | None:
    """Where times matter, the weight must not stand in for a travel time that the edges have."""
    from cvrp_pyomo.io.sheets.headers import is_travel_time

    if options.has_speed or not (nodes_have_times or "max_duration" in options.limits):
        return None
    keys = {key for _, _, data in graph.edges(data=True) for key in data}
    if "time" in keys:
        return "time"
    for key in sorted(str(key) for key in keys - {weight} if is_travel_time(str(key))):
        raise InputError(
            f"the edges have {key!r}; if it is the travel time in minutes, give times={key!r}, "
            f"and otherwise speed= or times={weight!r}"
        )
    return None


def _attribute(data: Any, name: str, owner: str, option: str) -> Any:
    if data.get(name) is None:
        raise InputError(f"{owner} has no {name!r}; set it, or name the attribute with {option}=")
    return data[name]


def _matrices(graph: Any, nodes: list[Any], weight: str, times: str | None) -> dict[str, Floats]:
    """The costs and the travel times, as arguments of `Instance`."""
    vertex = {node: place for place, node in enumerate(nodes)}
    costs = np.full((len(nodes), len(nodes)), math.inf)
    minutes = costs.copy() if times else None
    links = []
    for tail, head, data in graph.edges(data=True):
        i, j, edge = vertex[tail], vertex[head], f"edge {(tail, head)!r}"
        if i == j:
            continue
        cost = _figure(_attribute(data, weight, edge, "weight"), f"the weight of {edge}")
        costs[i, j] = min(costs[i, j], cost)
        if times:
            time = timing.minutes(_attribute(data, times, edge, "times"))
            links.append((cost, _figure(time, f"the time of {edge}"), i, j, edge))
    found = {"matrix": costs}
    if minutes is not None:
        found["times"] = minutes
        for cost, time, i, j, edge in sorted(links):
            if cost > costs[i, j] and time < minutes[i, j]:
                raise InputError(f"not supported: a choice between a cheaper and a quicker {edge}")
            minutes[i, j] = min(minutes[i, j], time)
    return found if graph.is_directed() else {k: np.minimum(one, one.T) for k, one in found.items()}


def _figure(value: Any, what: str) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} is not a number: {value!r:.60}") from None
    if not valid_costs(number):
        raise InputError(f"{what} {cost_fault(number)}")
    return number
