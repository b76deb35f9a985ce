"""The drawings of the report, as inline SVG."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.solving.history import Moment, TreeNode
from cvrp_pyomo.solving.result import Result, number_text
from cvrp_pyomo.views.report import common
from cvrp_pyomo.views.report.layout import Layout
from cvrp_pyomo.views.report.markup import Markup, tag

_WIDTH, _HEIGHT = 560, 300


def colour_class(number: int) -> str:
    """For the route with this number, counted from 1."""
    return f"c{(number - 1) % len(common.COLOURS)}"


def route_map(result: Result, places: Layout) -> Markup:
    instance = result.instance
    across, up = (np.ptp(places.points, axis=0) * 660).tolist()
    width, height = max(across + 50, 560), max(up + 50, 300)
    points = places.points * (660, -660) + (width / 2, height / 2)
    fine = common.fineness(instance)
    heaviest = max(1, int(instance.whole_demands.max()))

    def stop(client: int, where: str) -> Markup:
        (x, y), demand = points[client].tolist(), int(instance.whole_demands[client])
        name, own = common.label(instance, client), instance.ids[client]
        if not isinstance(own, str):
            name = f"Client {name}" + (f" (id {own})" if own != client else "")
        radius = fine * (5 + 3.5 * math.sqrt(demand / heaviest))
        detail = f"Demand {instance.load_text(demand)}{where}"
        return tag("circle", cx=x, cy=y, r=radius, class_="stop", data_name=name, data_tip=detail)

    lines, dots = [], []
    for number, route in enumerate(result.routes or (), 1):
        path = points[common.stops(instance, route)]
        joined = " ".join(f"{x:.1f},{y:.1f}" for x, y in path.tolist())
        parts = [tag("polyline", points=joined, class_=kind) for kind in ("reach", "line")]
        if not instance.symmetric:
            parts.append(_arrow(path[0], path[1], 8 * fine))
        shared = {"class_": f"route {colour_class(number)}", "data_route": number}
        lines.append(tag("g", *parts, **shared))
        visits = [
            stop(client, f" · route {number}, stop {k} of {len(route)}")
            for k, client in enumerate(route, 1)
        ]
        dots.append(tag("g", *visits, **shared))
    if result.routes is None:
        dots = [stop(client, "") for client in range(1, instance.n + 1)]
    x, y = (points[0] - 9).tolist()
    named = {"data_name": common.label(instance, 0), "data_tip": "Routes start here"}
    return tag(
        "svg",
        *lines,
        *dots,
        tag("rect", x=x, y=y, width=18, height=18, rx=3, class_="depot", **named),
        id="map",
        class_="dense" if fine < 0.7 else None,
        viewBox=f"0 0 {width:.0f} {height:.0f}",
        tabindex=0,
        role="application",
        aria_label="Map. The arrow keys go from stop to stop, and Enter singles out a route.",
    )


def _arrow(tail: Floats, head: Floats, size: float) -> Markup:
    (x, y), (dx, dy) = (tail + 0.6 * (head - tail)).tolist(), (head - tail).tolist()
    turn = math.degrees(math.atan2(dy, dx))
    placed = f"translate({x:.1f} {y:.1f}) rotate({turn:.0f}) scale({size:.1f})"
    return tag("path", d="M1 0L-.7 .7V-.7Z", transform=placed, class_="arrow")


def convergence(course: list[Moment]) -> Markup:
    low, high = common.value_range(course)
    end = course[-1].seconds or 1.0
    levels = {value: f"{value:.8g}" for value in _ticks(low, high)}
    left = 16 + 7 * max(map(len, levels.values()))
    right, top, bottom = _WIDTH - 20, 10, _HEIGHT - 26

    def x(seconds: float) -> float:
        return left + (right - left) * seconds / end

    def y(value: float) -> float:
        return bottom - (bottom - top) * (max(value, low) - low) / (high - low)

    parts = []
    for value, text in levels.items():
        parts.append(tag("path", d=f"M{left} {y(value):.1f}H{right}", class_="grid"))
        parts.append(tag("text", text, x=left - 8, y=y(value) + 4, text_anchor="end"))
    for seconds in _ticks(0, end):
        parts.append(tag("text", f"{seconds:g} s", x=x(seconds), y=bottom + 20, class_="middle"))
    for kind, name in (("cost", "Best cost"), ("bound", "Lower bound")):
        known = [(one.seconds, v) for one in course if (v := getattr(one, kind)) is not None]
        # Values under the axis are left out, and the line rises from its foot.
        shown = [(seconds, value) for seconds, value in known if value >= low]
        if not shown:
            continue
        start = f"M{x(shown[0][0]):.1f} {y(known[0][1]):.1f}"
        steps = "".join(f"H{x(seconds):.1f}V{y(value):.1f}" for seconds, value in shown)
        parts.append(tag("path", d=start + steps, class_=f"course {kind}"))
        changes = [one for k, one in enumerate(shown) if k == 0 or one[1] != shown[k - 1][1]]
        for seconds, value in changes if len(changes) <= 60 else (changes[0], changes[-1]):
            tip = {"data_name": f"{name} {number_text(value)}", "data_tip": f"at {seconds:.2f} s"}
            parts.append(tag("circle", cx=x(seconds), cy=y(value), r=3, class_=kind, **tip))
    return _chart(parts, _HEIGHT, "The lower bound and the best cost over time")


def _ticks(low: float, high: float) -> list[float]:
    power = 10.0 ** math.floor(math.log10((high - low) / 6))
    step = next(power * k for k in (1, 2, 5, 10, 20) if (high - low) / (power * k) <= 6)
    return [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]


def search_tree(nodes: Sequence[TreeNode]) -> Markup:
    by_number = {node.number: node for node in nodes}
    children = defaultdict(list)
    for node in nodes:
        children[node.parent if node.parent in by_number else None].append(node.number)
    order, waiting = [], children[None][::-1]
    while waiting:  # a tree can be too deep for recursion
        order.append(waiting.pop())
        waiting += children[order[-1]][::-1]
    leaves = [number for number in order if not children[number]]
    x = {number: 12 + (_WIDTH - 24) * (k + 0.5) / len(leaves) for k, number in enumerate(leaves)}
    for number in reversed(order):
        if below := children[number]:
            x[number] = (x[below[0]] + x[below[-1]]) / 2
    deepest = max(node.depth for node in nodes)
    step = min(70.0, (_HEIGHT - 30) / max(1, deepest))
    y = {node.number: (_HEIGHT - step * deepest) / 2 + step * node.depth for node in nodes}
    radius = max(1.8, min(8.0, 0.4 * _WIDTH / len(leaves), 0.4 * step))
    edges, dots = [], []
    for number in order:
        node = by_number[number]
        if node.parent is not None and node.parent in by_number:
            edges.append(f"M{x[node.parent]:.1f} {y[node.parent]:.1f}")
            edges.append(f"L{x[number]:.1f} {y[number]:.1f}")
        kind = "split" if node.branched else "closed"
        bound = f"bound {number_text(node.bound)}" if math.isfinite(node.bound) else "no bound"
        bound = "no better solution" if node.bound == math.inf else bound
        tip = {"data_name": f"Node {number}", "data_tip": f"Depth {node.depth} · {bound} · {kind}"}
        dots.append(tag("circle", cx=x[number], cy=y[number], r=radius, class_=kind, **tip))
    branches = tag("path", d="".join(edges) or None, class_="branch")
    return _chart([branches, *dots], _HEIGHT, f"A search tree of depth {deepest}")


def _chart(parts: list[Markup], height: int, description: str) -> Markup:
    box = f"0 0 {_WIDTH} {height}"
    return tag("svg", *parts, viewBox=box, class_="chart", role="img", aria_label=description)
