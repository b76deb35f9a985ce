"""The report's details of the search: its course, its tree and its settings."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
from markupsafe import Markup

from cvrp_pyomo.common.escape import without_secrets
from cvrp_pyomo.engine.events import NodeDone
from cvrp_pyomo.solving.result import Result, number_text
from cvrp_pyomo.solving.settings import Settings
from cvrp_pyomo.views.report import drawing


def search_details(result: Result) -> dict[str, Any]:
    return {
        "convergence": drawing.moments(result) and _convergence(result),
        "tree": result._history and result._history.nodes and _tree(result._history.nodes),
        "settings": dict(_flat(result._settings)) if result._settings else {},
        "defaults": dict(_flat(Settings())),
    }


def _convergence(result: Result) -> Markup:
    """Matplotlib's chart, in the colours of the page's theme. It holds no text of a user's."""
    figure = drawing.new_figure(5.8, 3.3)
    drawing.draw_course(figure.add_subplot(), drawing.moments(result))
    svg = figure.encoded("svg", transparent=True, metadata={"Date": None}).decode()
    for colour, name in ((drawing.INK, "ink"), (drawing.MUTED, "muted"), (drawing.GRID, "rule")):
        svg = svg.replace(colour, f"var(--{name})")
    return Markup(svg[svg.index("<svg") :])


def _tree(nodes: Sequence[NodeDone]) -> dict[str, Any]:
    """Leaves are spread evenly over 560 by 300, and a node stands midway over its children."""
    numbers, children = {node.node for node in nodes}, defaultdict(list)
    for node in nodes:
        children[node.parent if node.parent in numbers else None].append(node.node)
    order, waiting = [], children[None][::-1]
    while waiting:  # a tree can be too deep for recursion
        order.append(waiting.pop())
        waiting += children[order[-1]][::-1]
    leaves = [number for number in order if not children[number]]
    x = {number: 12 + 536 * (k + 0.5) / len(leaves) for k, number in enumerate(leaves)}
    for number in reversed(order):
        if below := children[number]:
            x[number] = (x[below[0]] + x[below[-1]]) / 2
    deepest = max(node.depth for node in nodes)
    step = min(70.0, 270 / max(1, deepest))
    at = {n.node: np.round([x[n.node], 150 + step * (n.depth - deepest / 2)], 1) for n in nodes}
    infinite = {math.inf: "no better solution", -math.inf: "no bound"}
    bounds = {n.node: infinite.get(n.bound, f"bound {number_text(n.bound)}") for n in nodes}
    radius = round(max(1.8, min(8.0, 224 / len(leaves), 0.4 * step)), 1)
    return {"nodes": nodes, "at": at, "bounds": bounds, "radius": radius}


def _flat(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    if is_dataclass(value) and key.split(".")[0] in ("", "tuning", "family"):
        value = {one.name: getattr(value, one.name) for one in fields(value)}
    if isinstance(value, Mapping):
        for name, one in (without_secrets(value) if key.startswith("solver_") else value).items():
            yield from _flat(one, f"{key}.{name}" if key else name)
    elif value is not None or not key.startswith("family."):
        yield key, _text(value)


def _text(value: Any) -> str:
    if isinstance(value, tuple | list):
        return ", ".join(map(_text, value)) or "none"
    if value is None or isinstance(value, bool):
        return {None: "not set", True: "true", False: "false"}[value]
    if isinstance(value, str | int | float) or hasattr(value, "__fspath__"):
        return str(value)
    return str(getattr(value, "__name__", type(value).__name__))
