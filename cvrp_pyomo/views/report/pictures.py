"""Matplotlib figures. They are made without pyplot, so they need no display."""

import math
import os
from collections.abc import Iterable, Mapping
from typing import Any, Unpack

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io import PathLike, read
from cvrp_pyomo.io.plans.rows import names_of
from cvrp_pyomo.solving.result import Result, number_text
from cvrp_pyomo.solving.settings import Config, Overrides
from cvrp_pyomo.views.report import annotations, drawing
from cvrp_pyomo.views.report.drawing import BLUE, INK, LITERAL, MUTED, Picture, set_title
from cvrp_pyomo.views.report.flows import TOLERANCE, CutSet, Flows
from cvrp_pyomo.views.report.layout import Layout, layout
from cvrp_pyomo.views.report.levels import Level, levels
from cvrp_pyomo.views.wording import counted, outcome, short, shows_direction

_RED = "#d6284b"
_MEANINGS = {"L1": "capacity cuts", "L2": "q-routes", "L3": "both"}


def plot_routes(
    result: Result, *, convergence: bool = False, labels: bool | None = None
) -> Picture:
    """A map of the routes; with `convergence`, the course of the search beside it."""
    drawing.require_result(result)
    instance = result.instance
    places = layout(instance)
    is_named = not all(map(str.isdigit, names_of(instance)))
    width = 9.0 if instance.n > (25 if is_named else 80) else 7.0
    height, keys = drawing.map_height(places, width), annotations.route_keys(result)
    below = 0.5 + 0.18 * math.ceil((len(keys) + 3) / 3)
    if convergence and drawing.moments(result):
        figure = drawing.new_figure(width + 5, height + below)
        grid = figure.add_gridspec(3, 2, width_ratios=(width, 5), height_ratios=(1, 6, 1))
        axes = figure.add_subplot(grid[:, 0])
        _draw_course(figure.add_subplot(grid[1, 1]), result)
    else:
        figure = drawing.new_figure(width, height + below)
        axes = figure.add_subplot()
    fills = _draw_routes(axes, result, places)
    drawing.draw_vertices(axes, instance, places, labels, fills, (width - 0.4, height - 0.7))
    annotations.draw_scale(axes, places)
    annotations.draw_legend(axes, keys + _draw_unserved(axes, result, places))
    reason = f": {result.reason}" if result.routes is None and result.reason else ""
    set_title(axes, instance.name, short(outcome(result) + reason, 88))
    return figure


def plot_convergence(result: Result) -> Picture:
    """The lower bound and the best cost over time."""
    drawing.require_result(result)
    figure = drawing.new_figure(7, 4.2)
    _draw_course(figure.add_subplot(), result)
    return figure


def plot_fractional(
    source: Any,
    *,
    cut_set: Iterable[int] | None = None,
    labels: bool | None = None,
    instance: Instance | None = None,
) -> Picture:
    """The LP solution of a snapshot or of a result's root, with a violated capacity set marked.

    `cut_set` marks those clients instead. A snapshot that was pickled needs its `instance`.
    """
    flows = Flows.of(source.snapshot() if isinstance(source, Result) else source, instance)
    cut = flows.violated() if cut_set is None else flows.cut_set(tuple(cut_set))
    places = layout(flows.instance)
    figure = drawing.new_figure(7, drawing.map_height(places, 7.0) + 0.3)
    axes = figure.add_subplot()
    _draw_flows(axes, flows, places, cut, labels, 7.0)
    set_title(
        axes, flows.instance.name, f"LP value {number_text(flows.value)}; {_verdict(flows, cut)}"
    )
    _flow_legend(figure, cut is not None)
    return figure


def plot_bounds(
    problem: Instance | PathLike, *, config: Config = None, **settings: Unpack[Overrides]
) -> Picture:
    """Computes L1, L2 and L3, and draws their solutions side by side. Settings as for `bound`."""
    if not isinstance(problem, Instance | str | os.PathLike):
        raise InputError(f"expected an instance or a file name, not a {type(problem).__name__}")
    instance = problem if isinstance(problem, Instance) else read(problem)
    return plot_levels(instance, dict(levels(instance, config=config, **settings)))


def plot_levels(instance: Instance, found: Mapping[str, Level]) -> Picture:
    places = layout(instance)
    width = 7.0 if len(found) == 1 else 4.8
    figure = drawing.new_figure(width * len(found), drawing.map_height(places, width) + 0.7)
    figure.suptitle(short(instance.name, 60), color=INK, weight="bold", **LITERAL)
    marked = False
    for number, (name, (value, snapshot)) in enumerate(found.items(), 1):
        axes = figure.add_subplot(1, len(found), number)
        name += f" ({_MEANINGS[name]})" if name in _MEANINGS else ""
        if value is None or value == math.inf or snapshot is None:
            drawing.draw_vertices(axes, instance, places, False, MUTED, (width, width))
            state = "infeasible" if value == math.inf else number_text(value)
            set_title(axes, name, "not reached" if value is None else state)
            continue
        flows = Flows.of(snapshot(), instance)
        cut = flows.violated()
        marked |= cut is not None
        _draw_flows(axes, flows, places, cut, instance.n <= 30, width)
        set_title(axes, f"{name}: {number_text(value)}", _verdict(flows, cut))
    _flow_legend(figure, marked)
    return figure


def _draw_routes(axes: Axes, result: Result, places: Layout) -> list[str]:
    """Returns the colour of each client."""
    instance, is_directed = result.instance, shows_direction(result)
    fills = [MUTED] * (instance.n + 1)
    for number, (route, vehicle) in enumerate(result.trips):
        colour = drawing.COLOURS[number % len(drawing.COLOURS)]
        line = places.points[drawing.stops(instance, route, vehicle)]
        axes.plot(*line.T, color=colour, linewidth=1.6 * places.fineness)
        if is_directed:
            start, step = line[0], line[1] - line[0]
            arrow = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0}
            arrow["mutation_scale"] = 16 * places.fineness
            axes.annotate("", start + 0.6 * step, start + 0.59 * step, arrowprops=arrow)
        for client in route:
            fills[client] = colour
    return fills[1:]


def _draw_unserved(axes: Axes, result: Result, places: Layout) -> list[Any]:
    """Marks the stops that a plan has on no route, and returns the legend's keys for them."""
    keys, unserved = [], drawing.unserved(result)
    for fate in filter(None, dict.fromkeys(unserved.values())):
        x, y = places.points[[client for client, one in unserved.items() if one == fate]].T
        marker, colour = ("X", _RED) if fate == "left out" else ("o", "white")
        style: dict[str, Any] = {"edgecolors": INK, "linewidths": 0.5, "zorder": 3.5, "label": fate}
        keys.append(axes.scatter(x, y, s=80 * places.fineness**2, c=colour, marker=marker, **style))
    return keys


def _draw_course(axes: Axes, result: Result) -> None:
    effort = f"{counted(result.nodes, 'node')}, {result.seconds:.2f} s"
    set_title(axes, "Bound and best cost", effort)
    if course := drawing.moments(result):
        drawing.draw_course(axes, course)
    else:
        axes.text(0.5, 0.5, "No bound or cost was recorded", ha="center", color=MUTED)
        axes.set_axis_off()


def _draw_flows(
    axes: Axes, flows: Flows, places: Layout, cut: CutSet | None, labels: bool | None, width: float
) -> None:
    travel, inside = flows.drawn(), set(cut.clients if cut else ())
    for i, j in np.argwhere(travel > TOLERANCE).tolist():
        amount = float(travel[i, j])
        whole = abs(amount - round(amount)) <= TOLERANCE
        colour = _RED if (i in inside) != (j in inside) else INK if whole else BLUE
        width = (0.5 + 1.4 * amount) * places.fineness
        axes.plot(*places.points[[i, j]].T, "-" if whole else "--", color=colour, linewidth=width)
    x, y = places.points[list(inside)].T
    axes.scatter(x, y, s=330 * places.fineness**2, c="#fbd0d8", linewidths=0, zorder=0.5)
    fills = [_RED if v in inside else MUTED for v in range(1, flows.instance.n + 1)]
    inches = width - 0.3, drawing.map_height(places, width) - 0.7
    drawing.draw_vertices(axes, flows.instance, places, labels, fills, inches)


def _verdict(flows: Flows, cut: CutSet | None) -> str:
    if not flows.loads:
        return "all vehicle types together"
    if cut is None:
        return "no violated capacity row found"
    row = f"{round(cut.crossing, 4):g} {'<' if cut.violation > TOLERANCE else '≥'} {cut.needed}"
    return f"S has {counted(len(cut.clients), 'client')}: x(δ(S)) = {row} = 2k(S)"


def _flow_legend(figure: Picture, marked: bool) -> None:
    keys = [
        Line2D([], [], color=INK, label="whole"),
        Line2D([], [], color=BLUE, linestyle="dashed", label="fractional (wider is more)"),
        *[Line2D([], [], color=_RED, marker="o", label="the set S and its cut")] * marked,
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False, labelcolor=INK)
