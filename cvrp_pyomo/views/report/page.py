"""The report: one HTML page that needs no other file and no network."""

import base64
import hashlib
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
from markupsafe import Markup

from cvrp_pyomo import __version__
from cvrp_pyomo.common.escape import without_secrets
from cvrp_pyomo.engine.events import NodeDone
from cvrp_pyomo.io import PathLike, write_atomically
from cvrp_pyomo.io.output import checked_suffix
from cvrp_pyomo.solving.result import Result, number_text
from cvrp_pyomo.solving.settings import Settings
from cvrp_pyomo.views.html import TEMPLATES
from cvrp_pyomo.views.report import drawing
from cvrp_pyomo.views.report.layout import depot_places, layout


def write_report(result: Result, path: PathLike) -> None:
    """Write the routes, the course of the search, its statistics and its settings as one page."""
    drawing.require_result(result)
    checked_suffix(path, "a report")
    script = TEMPLATES.get_template("report.js").render()
    page = TEMPLATES.get_template("report.html").render(
        result=result,
        map=_map(result),
        colours=drawing.COLOURS,
        convergence=drawing.moments(result) and _convergence(result),
        tree=result._history and result._history.nodes and _tree(result._history.nodes),
        settings=dict(_flat(result._settings)) if result._settings else {},
        defaults=dict(_flat(Settings())),
        version=__version__,
        script=Markup(script),
        script_digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    write_atomically(path, page + "\n")


def _map(result: Result) -> dict[str, Any]:
    """Where the template puts things. A picture would not do: stops and routes can be picked."""
    instance, places = result.instance, layout(result.instance)
    size = np.maximum(np.ptp(places.points, axis=0) * 660 + 50, (560, 300))
    points, lines = (places.points * (660, -660) + size / 2).round(1), []
    for trip in result.trips:
        path = points[drawing.stops(instance, *trip)]
        (x, y), (dx, dy) = 0.4 * path[0] + 0.6 * path[1], path[1] - path[0]
        arrow = f"translate({x:.1f} {y:.1f}) rotate({math.degrees(math.atan2(dy, dx)):.0f})"
        lines.append((" ".join(map(str, path.flat)), f"{arrow} scale({8 * places.fineness:.1f})"))
    shares = instance.whole_demands / max(1, instance.whole_demands.max())
    radii = (places.fineness * (5 + 3.5 * np.sqrt(shares))).round(1)
    unserved = {client: fate and f" · {fate}" for client, fate in drawing.unserved(result).items()}
    marks = {"radii": radii, "depots": depot_places(instance), "unserved": unserved}
    return {"places": places, "size": size, "points": points, "lines": lines, **marks}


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
