"""The parts of which the pictures are made."""

from __future__ import annotations

import io
import warnings
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D

from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.solving.result import Result
from cvrp_pyomo.views.report import common
from cvrp_pyomo.views.report.flows import TOLERANCE, CutSet, Flows
from cvrp_pyomo.views.report.layout import Layout

INK, MUTED, _GRID = "#1f2733", "#667085", "#e4e7ec"
_BLUE, _ORANGE, _RED = "#2f7ed8", "#e8792b", "#d6284b"
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
_MOST_LABELS = 80


class _Picture(Figure):
    def _repr_png_(self) -> bytes:
        """Notebooks know how to show a figure only after pyplot has made one."""
        return encoded(self, "png", 100)


def encoded(figure: Figure, kind: str, dpi: int) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(buffer, format=kind, dpi=dpi)
    return buffer.getvalue()


def new_figure(width: float, height: float) -> Figure:
    engine = ConstrainedLayoutEngine(w_pad=0.12, h_pad=0.1)
    return _Picture(figsize=(width, height), layout=engine, facecolor="white")


def map_height(places: Layout, width: float) -> float:
    across, up = np.ptp(places.points, axis=0) + 0.1
    return float(width * np.clip(up / across, 0.5, 1.1)) + 0.5


def set_title(axes: Axes, title: str, detail: str) -> None:
    text = common.short(title, 55)
    axes.set_title(text, loc="left", pad=21, color=INK, size=12, weight="bold", **LITERAL)
    below: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
    axes.annotate(detail, (0, 1), (0, 6), color=MUTED, size=10, **below, **LITERAL)


def draw_vertices(
    axes: Axes, instance: Instance, places: Layout, labels: bool | None, fills: str | list[str]
) -> None:
    points = places.points
    if instance.n:
        shares = instance.whole_demands[1:] / max(1, instance.whole_demands.max())
        areas = (22 + 50 * shares) * common.fineness(instance) ** 2
        x, y = points[1:].T
        axes.scatter(x, y, s=areas, c=fills, edgecolors="white", linewidths=0.6, zorder=3)
    axes.scatter(points[0, 0], points[0, 1], s=110, c=INK, marker="s", edgecolors="white", zorder=4)
    names = [common.short(common.label(instance, v), 18) for v in range(1, instance.n + 1)]
    if labels is None:
        labels = instance.n <= _MOST_LABELS and sum(map(len, names)) <= 320
    if labels:
        _draw_names(axes, names, points)
    axes.update_datalim([points.min(axis=0) - 0.01, points.max(axis=0) + 0.01])
    axes.margins(0.05)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xticks=[], yticks=[], facecolor="white")
    axes.set_xlabel(places.note, color=MUTED, size=9)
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
        style |= {"ha": "center", "va": "center_baseline", "color": INK, "zorder": 2.5}
        axes.annotate(name, points[vertex], shift, **style, **LITERAL)
        taken = np.vstack([taken, centres[best]])


def draw_flows(
    axes: Axes, flows: Flows, places: Layout, cut: CutSet | None, labels: bool | None
) -> None:
    travel, fine = flows.drawn(), common.fineness(flows.instance)
    inside = set(cut.clients if cut else ())
    segments, colours, widths, dashes = [], [], [], []
    for i, j in np.argwhere(travel > TOLERANCE).tolist():
        amount = float(travel[i, j])
        whole = abs(amount - round(amount)) <= TOLERANCE
        segments.append(places.points[[i, j]])
        colours.append(_RED if (i in inside) != (j in inside) else INK if whole else _BLUE)
        widths.append((0.5 + 1.4 * amount) * fine)
        dashes.append("solid" if whole else "dashed")
    if segments:
        lines = LineCollection(segments, colors=colours, linewidths=widths, linestyles=dashes)
        axes.add_collection(lines)
    if cut:
        x, y = places.points[list(cut.clients)].T
        axes.scatter(x, y, s=330 * fine**2, c="#fbd0d8", linewidths=0, zorder=0.5)
    fills = [_RED if v in inside else MUTED for v in range(1, flows.instance.n + 1)]
    draw_vertices(axes, flows.instance, places, labels, fills)


def verdict(cut: CutSet | None) -> str:
    if cut is None:
        return "no violated capacity row found"
    sign = "<" if cut.crossing < cut.needed - TOLERANCE else "≥"
    clients = common.counted(len(cut.clients), "client")
    return f"S has {clients}: x(δ(S)) = {round(cut.crossing, 4):g} {sign} {cut.needed} = 2k(S)"


def flow_legend(figure: Figure, marked: bool) -> None:
    keys = [
        Line2D([], [], color=INK, label="whole"),
        Line2D([], [], color=_BLUE, linestyle="dashed", label="fractional (wider is more)"),
    ]
    if marked:
        keys.append(Line2D([], [], color=_RED, marker="o", label="the set S and its cut"))
    figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False, labelcolor=INK)


def draw_course(axes: Axes, result: Result) -> None:
    course = common.moments(result)
    nodes = common.counted(result.nodes, "node")
    set_title(axes, "Bound and best cost", f"{nodes}, {result.seconds:.2f} s")
    if not course:
        axes.text(0.5, 0.5, "No bound or cost was recorded", ha="center", color=MUTED)
        axes.set_axis_off()
        return
    seconds, bounds, costs = np.array(course, np.float64).T
    axes.fill_between(seconds, bounds, costs, step="post", color=_BLUE, alpha=0.08, linewidth=0)
    for values, colour, name in ((costs, _ORANGE, "best cost"), (bounds, _BLUE, "lower bound")):
        if np.isfinite(values).any():
            style: dict[str, Any] = {"marker": "o", "markevery": [-1], "linewidth": 2}
            axes.step(seconds, values, where="post", color=colour, label=name, **style)
    axes.set(xlim=(0, 1.03 * seconds[-1] or 1), ylim=common.value_range(course), facecolor="white")
    axes.set_xlabel("seconds", color=MUTED)
    axes.ticklabel_format(useOffset=False)
    axes.tick_params(colors=MUTED, length=0)
    axes.grid(color=_GRID)
    axes.set_axisbelow(True)
    for spine in axes.spines.values():
        spine.set_color(_GRID)
    axes.legend(loc="best", frameon=False, labelcolor=INK)
