"""Matplotlib figures. They are made without pyplot, so they need no display."""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D

from cvrp_pyomo.arrays import Floats
from cvrp_pyomo.errors import InputError, NeedsColumns
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io import read, write_atomically
from cvrp_pyomo.report import common
from cvrp_pyomo.report.files import File, picture_format
from cvrp_pyomo.report.flows import TOLERANCE, CutSet, Flows
from cvrp_pyomo.report.layout import Layout, layout
from cvrp_pyomo.report.levels import LEVELS, Level, level
from cvrp_pyomo.result import Result, number_text

_INK, _MUTED, _GRID = "#1f2733", "#667085", "#e4e7ec"
_BLUE, _ORANGE, _RED = "#2f7ed8", "#e8792b", "#d6284b"
_LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
_MOST_LABELS = 80
_MEANINGS = {"L1": "capacity cuts", "L2": "q-routes", "L3": "both"}


class _Picture(Figure):
    def _repr_png_(self) -> bytes:
        """Notebooks know how to show a figure only after pyplot has made one."""
        return _encoded(self, "png", 100)


def plot_routes(result: Result, *, convergence: bool = False, labels: bool | None = None) -> Figure:
    """A map of the routes; with `convergence`, the course of the search beside it."""
    _require_result(result)
    instance, routes = result.instance, result.routes or []
    places = layout(instance)
    height = _map_height(places, 7.0)
    if convergence and common.moments(result):
        figure = _figure(12, height)
        grid = figure.add_gridspec(3, 2, width_ratios=(7, 5), height_ratios=(1, 6, 1))
        axes = figure.add_subplot(grid[:, 0])
        _draw_course(figure.add_subplot(grid[1, 1]), result)
    else:
        axes = _figure(7, height).add_subplot()
    fills = [_MUTED] * (instance.n + 1)
    for number, route in enumerate(routes):
        colour = common.COLOURS[number % len(common.COLOURS)]
        line = places.points[common.stops(instance, route)]
        axes.plot(*line.T, color=colour, linewidth=1.8 * _fineness(instance))
        if not instance.symmetric:
            start, step = line[0], line[1] - line[0]
            arrow = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0}
            arrow["mutation_scale"] = 16 * _fineness(instance)
            axes.annotate("", start + 0.6 * step, start + 0.59 * step, arrowprops=arrow)
        for client in route:
            fills[client] = colour
    _draw_vertices(axes, instance, places, labels, fills[1:])
    _title(axes, instance.name, common.outcome(result))
    if result.routes is None:
        axes.set_xlabel(common.short(result.reason or "", 100), color=_MUTED, size=9, **_LITERAL)
    assert isinstance(axes.figure, Figure)
    return axes.figure


def plot_convergence(result: Result) -> Figure:
    """The lower bound and the best cost over time."""
    _require_result(result)
    figure = _figure(7, 4.2)
    _draw_course(figure.add_subplot(), result)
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
    figure = _figure(7, _map_height(places, 7.0) + 0.3)
    axes = figure.add_subplot()
    _draw_flows(axes, flows, places, cut, labels)
    _title(axes, flows.instance.name, f"LP value {number_text(flows.value)}; {_verdict(cut)}")
    _flow_legend(figure, cut is not None)
    return figure


def plot_bounds(problem: Instance | File, **settings: Any) -> Figure:
    """Computes L1, L2 and L3, and draws their solutions side by side. Settings as for `bound`."""
    if not isinstance(problem, Instance | str) and not hasattr(problem, "__fspath__"):
        raise InputError(f"expected an instance or a file name, not a {type(problem).__name__}")
    instance = problem if isinstance(problem, Instance) else read(problem)
    chosen = settings.pop("formulation", None)
    levels = {}
    for name in [chosen] if chosen else LEVELS:
        try:
            levels[LEVELS.get(name, str(name))] = level(instance, formulation=name, **settings)
        except NeedsColumns:
            if chosen or name != "p1":
                raise
    return plot_levels(instance, levels)


def plot_levels(instance: Instance, levels: Mapping[str, Level]) -> Figure:
    places = layout(instance)
    width = 7.0 if len(levels) == 1 else 4.8
    figure = _figure(width * len(levels), _map_height(places, width) + 0.7)
    figure.suptitle(common.short(instance.name, 60), color=_INK, weight="bold", **_LITERAL)
    marked = False
    for number, (name, (value, snapshot)) in enumerate(levels.items(), 1):
        axes = figure.add_subplot(1, len(levels), number)
        name += f" ({_MEANINGS[name]})" if name in _MEANINGS else ""
        if value is None or value == math.inf or snapshot is None:
            _draw_vertices(axes, instance, places, False, _MUTED)
            state = "infeasible" if value == math.inf else number_text(value)
            _title(axes, name, "not reached" if value is None else state)
            continue
        flows = Flows.of(snapshot(), instance)
        cut = flows.violated()
        marked |= cut is not None
        _draw_flows(axes, flows, places, cut, instance.n <= 30)
        _title(axes, f"{name}: {number_text(value)}", _verdict(cut))
    _flow_legend(figure, marked)
    return figure


def save(figure: Figure, path: File) -> None:
    write_atomically(path, _encoded(figure, picture_format(path), 150))


def _encoded(figure: Figure, kind: str, dpi: int) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(buffer, format=kind, dpi=dpi)
    return buffer.getvalue()


def _require_result(result: object) -> None:
    if not isinstance(result, Result):
        raise InputError(f"expected the result of solve, not a {type(result).__name__}")


def _figure(width: float, height: float) -> Figure:
    engine = ConstrainedLayoutEngine(w_pad=0.12, h_pad=0.1)
    return _Picture(figsize=(width, height), layout=engine, facecolor="white")


def _map_height(places: Layout, width: float) -> float:
    across, up = np.ptp(places.points, axis=0) + 0.1
    return float(width * np.clip(up / across, 0.5, 1.1)) + 0.5


def _fineness(instance: Instance) -> float:
    return min(1.0, max(0.4, math.sqrt(80 / (instance.n + 1))))


def _title(axes: Axes, title: str, detail: str) -> None:
    text = common.short(title, 55)
    axes.set_title(text, loc="left", pad=21, color=_INK, size=12, weight="bold", **_LITERAL)
    below: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
    axes.annotate(detail, (0, 1), (0, 6), color=_MUTED, size=10, **below, **_LITERAL)


def _draw_vertices(
    axes: Axes, instance: Instance, places: Layout, labels: bool | None, fills: str | list[str]
) -> None:
    points = places.points
    if instance.n:
        shares = instance.demands[1:] / max(1, instance.demands.max())
        areas = (22 + 50 * shares) * _fineness(instance) ** 2
        x, y = points[1:].T
        axes.scatter(x, y, s=areas, c=fills, edgecolors="white", linewidths=0.6, zorder=3)
    axes.scatter(
        points[0, 0], points[0, 1], s=110, c=_INK, marker="s", edgecolors="white", zorder=4
    )
    names = [common.short(common.label(instance, v), 18) for v in range(1, instance.n + 1)]
    if labels is None:
        labels = instance.n <= _MOST_LABELS and sum(map(len, names)) <= 320
    if labels:
        _draw_names(axes, names, points)
    axes.update_datalim([points.min(axis=0) - 0.01, points.max(axis=0) + 0.01])
    axes.margins(0.05)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xticks=[], yticks=[], facecolor="white")
    axes.set_xlabel(places.note, color=_MUTED, size=9)
    for spine in axes.spines.values():
        spine.set_color(_GRID)


def _draw_names(axes: Axes, names: list[str], points: Floats) -> None:
    """Each name goes on the side of its stop that is farthest from other stops and names."""
    sides = np.array([(0, 1), (1, 0), (-1, 0), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)])
    offsets = 6.5 * sides / np.linalg.norm(sides, axis=1, keepdims=True)
    taken = points * 380  # about as many typographic points as a map is wide
    backing = {"boxstyle": "round,pad=0.1", "facecolor": "white", "linewidth": 0, "alpha": 0.75}
    style: dict[str, Any] = {"textcoords": "offset points", "size": 7.5, "bbox": backing}
    for vertex, name in enumerate(names, 1):
        half = np.array([2.4 * len(name), 3.5])
        centres = taken[vertex] + offsets + sides * half
        gaps = np.abs(centres[:, None] - np.delete(taken, vertex, axis=0)) - half
        best = int(np.minimum(gaps.max(axis=2).min(axis=1), 10).argmax())
        shift = centres[best] - taken[vertex]
        style |= {"ha": "center", "va": "center_baseline", "color": _INK, "zorder": 2.5}
        axes.annotate(name, points[vertex], shift, **style, **_LITERAL)
        taken = np.vstack([taken, centres[best]])


def _draw_flows(
    axes: Axes, flows: Flows, places: Layout, cut: CutSet | None, labels: bool | None
) -> None:
    travel, fine = flows.drawn(), _fineness(flows.instance)
    inside = set(cut.clients if cut else ())
    segments, colours, widths, dashes = [], [], [], []
    for i, j in np.argwhere(travel > TOLERANCE).tolist():
        amount = float(travel[i, j])
        whole = abs(amount - round(amount)) <= TOLERANCE
        segments.append(places.points[[i, j]])
        colours.append(_RED if (i in inside) != (j in inside) else _INK if whole else _BLUE)
        widths.append((0.5 + 1.4 * amount) * fine)
        dashes.append("solid" if whole else "dashed")
    if segments:
        lines = LineCollection(segments, colors=colours, linewidths=widths, linestyles=dashes)
        axes.add_collection(lines)
    if cut:
        x, y = places.points[list(cut.clients)].T
        axes.scatter(x, y, s=330 * fine**2, c="#fbd0d8", linewidths=0, zorder=0.5)
    fills = [_RED if v in inside else _MUTED for v in range(1, flows.instance.n + 1)]
    _draw_vertices(axes, flows.instance, places, labels, fills)


def _verdict(cut: CutSet | None) -> str:
    if cut is None:
        return "no violated capacity row found"
    sign = "<" if cut.crossing < cut.needed - TOLERANCE else "≥"
    clients = common.counted(len(cut.clients), "client")
    return f"S has {clients}: x(δ(S)) = {round(cut.crossing, 4):g} {sign} {cut.needed} = 2k(S)"


def _flow_legend(figure: Figure, marked: bool) -> None:
    keys = [
        Line2D([], [], color=_INK, label="whole"),
        Line2D([], [], color=_BLUE, linestyle="dashed", label="fractional (wider is more)"),
    ]
    if marked:
        keys.append(Line2D([], [], color=_RED, marker="o", label="the set S and its cut"))
    figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False, labelcolor=_INK)


def _draw_course(axes: Axes, result: Result) -> None:
    course = common.moments(result)
    nodes = common.counted(result.nodes, "node")
    _title(axes, "Bound and best cost", f"{nodes}, {result.seconds:.2f} s")
    if not course:
        axes.text(0.5, 0.5, "No bound or cost was recorded", ha="center", color=_MUTED)
        axes.set_axis_off()
        return
    seconds, bounds, costs = np.array(course, np.float64).T
    axes.fill_between(seconds, bounds, costs, step="post", color=_BLUE, alpha=0.08, linewidth=0)
    for values, colour, name in ((costs, _ORANGE, "best cost"), (bounds, _BLUE, "lower bound")):
        if np.isfinite(values).any():
            style: dict[str, Any] = {"marker": "o", "markevery": [-1], "linewidth": 2}
            axes.step(seconds, values, where="post", color=colour, label=name, **style)
    axes.set(xlim=(0, 1.03 * seconds[-1] or 1), ylim=common.value_range(course), facecolor="white")
    axes.set_xlabel("seconds", color=_MUTED)
    axes.ticklabel_format(useOffset=False)
    axes.tick_params(colors=_MUTED, length=0)
    axes.grid(color=_GRID)
    axes.set_axisbelow(True)
    for spine in axes.spines.values():
        spine.set_color(_GRID)
    axes.legend(loc="best", frameon=False, labelcolor=_INK)
