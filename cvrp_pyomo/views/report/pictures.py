"""Matplotlib figures. They are made without pyplot, so they need no display."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

from matplotlib.figure import Figure

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io import PathLike, read, write_atomically
from cvrp_pyomo.solving.result import Result, number_text
from cvrp_pyomo.views.report import common
from cvrp_pyomo.views.report.drawing import (
    INK,
    LITERAL,
    MUTED,
    draw_course,
    draw_flows,
    draw_vertices,
    encoded,
    flow_legend,
    map_height,
    new_figure,
    set_title,
    verdict,
)
from cvrp_pyomo.views.report.files import picture_format
from cvrp_pyomo.views.report.flows import Flows
from cvrp_pyomo.views.report.layout import layout
from cvrp_pyomo.views.report.levels import Level, levels

_MEANINGS = {"L1": "capacity cuts", "L2": "q-routes", "L3": "both"}


def plot_routes(result: Result, *, convergence: bool = False, labels: bool | None = None) -> Figure:
    """A map of the routes; with `convergence`, the course of the search beside it."""
    _require_result(result)
    instance, routes = result.instance, result.routes or []
    places = layout(instance)
    height = map_height(places, 7.0)
    if convergence and common.moments(result):
        figure = new_figure(12, height)
        grid = figure.add_gridspec(3, 2, width_ratios=(7, 5), height_ratios=(1, 6, 1))
        axes = figure.add_subplot(grid[:, 0])
        draw_course(figure.add_subplot(grid[1, 1]), result)
    else:
        axes = new_figure(7, height).add_subplot()
    fills = [MUTED] * (instance.n + 1)
    for number, route in enumerate(routes):
        colour = common.COLOURS[number % len(common.COLOURS)]
        line = places.points[common.stops(instance, route)]
        axes.plot(*line.T, color=colour, linewidth=1.8 * common.fineness(instance))
        if not instance.symmetric:
            start, step = line[0], line[1] - line[0]
            arrow = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0}
            arrow["mutation_scale"] = 16 * common.fineness(instance)
            axes.annotate("", start + 0.6 * step, start + 0.59 * step, arrowprops=arrow)
        for client in route:
            fills[client] = colour
    draw_vertices(axes, instance, places, labels, fills[1:])
    set_title(axes, instance.name, common.outcome(result))
    if result.routes is None:
        axes.set_xlabel(common.short(result.reason or "", 100), color=MUTED, size=9, **LITERAL)
    assert isinstance(axes.figure, Figure)
    return axes.figure


def plot_convergence(result: Result) -> Figure:
    """The lower bound and the best cost over time."""
    _require_result(result)
    figure = new_figure(7, 4.2)
    draw_course(figure.add_subplot(), result)
    return figure


def plot_fractional(
    source: Any,
    *,
    cut_set: Iterable[int] | None = None,
    labels: bool | None = None,
    instance: Instance | None = None,
) -> Figure:
    """The LP solution of a snapshot or of a result's root, with a violated capacity set marked.

    `cut_set` marks those clients instead. A snapshot that was pickled needs its `instance`.
    """
    flows = Flows.of(source.snapshot() if isinstance(source, Result) else source, instance)
    cut = flows.violated() if cut_set is None else flows.cut_set(tuple(cut_set))
    places = layout(flows.instance)
    figure = new_figure(7, map_height(places, 7.0) + 0.3)
    axes = figure.add_subplot()
    draw_flows(axes, flows, places, cut, labels)
    set_title(axes, flows.instance.name, f"LP value {number_text(flows.value)}; {verdict(cut)}")
    flow_legend(figure, cut is not None)
    return figure


def plot_bounds(problem: Instance | PathLike, **settings: Any) -> Figure:
    """Computes L1, L2 and L3, and draws their solutions side by side. Settings as for `bound`."""
    if not isinstance(problem, Instance | str) and not hasattr(problem, "__fspath__"):
        raise InputError(f"expected an instance or a file name, not a {type(problem).__name__}")
    instance = problem if isinstance(problem, Instance) else read(problem)
    return plot_levels(instance, dict(levels(instance, **settings)))


def plot_levels(instance: Instance, found: Mapping[str, Level]) -> Figure:
    places = layout(instance)
    width = 7.0 if len(found) == 1 else 4.8
    figure = new_figure(width * len(found), map_height(places, width) + 0.7)
    figure.suptitle(common.short(instance.name, 60), color=INK, weight="bold", **LITERAL)
    marked = False
    for number, (name, (value, snapshot)) in enumerate(found.items(), 1):
        axes = figure.add_subplot(1, len(found), number)
        name += f" ({_MEANINGS[name]})" if name in _MEANINGS else ""
        if value is None or value == math.inf or snapshot is None:
            draw_vertices(axes, instance, places, False, MUTED)
            state = "infeasible" if value == math.inf else number_text(value)
            set_title(axes, name, "not reached" if value is None else state)
            continue
        flows = Flows.of(snapshot(), instance)
        cut = flows.violated()
        marked |= cut is not None
        draw_flows(axes, flows, places, cut, instance.n <= 30)
        set_title(axes, f"{name}: {number_text(value)}", verdict(cut))
    flow_legend(figure, marked)
    return figure


def save(figure: Figure, path: PathLike) -> None:
    write_atomically(path, encoded(figure, picture_format(path), 150))


def _require_result(result: object) -> None:
    if not isinstance(result, Result):
        raise InputError(f"expected the result of solve, not a {type(result).__name__}")
