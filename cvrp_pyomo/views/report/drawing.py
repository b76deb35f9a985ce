"""The parts of which the pictures are made."""

import io
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io import PathLike, write_atomically
from cvrp_pyomo.io.output import checked_suffix
from cvrp_pyomo.io.plans.rows import Plan
from cvrp_pyomo.solving.history import Moment
from cvrp_pyomo.solving.result import Result
from cvrp_pyomo.views.report.layout import Layout, depot_places
from cvrp_pyomo.views.wording import counted, depot_labels, short, stop_label

# Middle tones, which stand out from both white and near-black.
COLOURS = (
    *("#2f7ed8", "#e8792b", "#1fa67a", "#d9486e", "#8b68d8", "#c39b0b"),
    *("#1ba8c4", "#a9704a", "#d665c4", "#76a32e", "#6f86a8", "#e0483a"),
)
INK, MUTED, GRID = "#1f2733", "#667085", "#e4e7ec"
BLUE, _ORANGE = COLOURS[:2]
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
_SIDES = np.array([(0, 1), (1, 0), (-1, 0), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_MOST_LABELS = 200
_LETTER, _DOT = 4.5, 3.5  # an average width and a radius, in typographic points


class Picture(Figure):
    def encoded(self, kind: str, **options: Any) -> bytes:
        buffer = io.BytesIO()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            self.savefig(buffer, format=kind, **options)
        return buffer.getvalue()

    def write(self, path: PathLike) -> None:
        write_atomically(path, self.encoded(checked_suffix(path, "a picture")[1:], dpi=150))

    def _repr_png_(self) -> bytes:
        """Notebooks know how to show a figure only after pyplot has made one."""
        return self.encoded("png", dpi=100)


def new_figure(width: float, height: float) -> Picture:
    engine = ConstrainedLayoutEngine(w_pad=0.12, h_pad=0.1)
    return Picture(figsize=(width, height), layout=engine, facecolor="white")


def map_height(places: Layout, width: float) -> float:
    across, up = np.ptp(places.points, axis=0) + 0.1
    return float(width * np.clip(up / across, 0.5, 1.1)) + 0.5


def set_title(axes: Axes, title: str, detail: str) -> None:
    text = short(title, 55)
    axes.set_title(text, loc="left", pad=21, color=INK, size=12, weight="bold", **LITERAL)
    below: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
    axes.annotate(detail, (0, 1), (0, 6), color=MUTED, size=10, **below, **LITERAL)


def draw_vertices(
    axes: Axes,
    instance: Instance,
    places: Layout,
    labels: bool | None,
    fills: str | list[str],
    inches: tuple[float, float],
) -> None:
    """`inches` is about the size that the axes will have."""
    points = places.points
    if instance.n:
        shares = instance.whole_demands[1:] / max(1, instance.whole_demands.max())
        areas = (22 + 50 * shares) * places.fineness**2
        x, y = points[1 : instance.n + 1].T
        axes.scatter(x, y, s=areas, c=fills, edgecolors="white", linewidths=0.6, zorder=3)
    x, y = points[depot_places(instance)].T
    axes.scatter(x, y, s=110, c=INK, marker="s", edgecolors="white", zorder=4)
    note = places.note
    if names := _names(instance, labels):
        paper = 72 * np.array(inches)
        if missing := len(names) - _draw_names(axes, names, points, paper, bool(labels)):
            note = ". ".join(filter(None, [note, f"No room for {counted(missing, 'name')}"]))
    axes.update_datalim([points.min(axis=0) - 0.01, points.max(axis=0) + 0.01])
    axes.margins(0.05)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xticks=[], yticks=[], facecolor="white")
    axes.set_xlabel(note, color=MUTED, size=8, loc="right")
    axes.spines[:].set_color(GRID)


def _names(instance: Instance, labels: bool | None) -> dict[int, str]:
    """By point, the depots first."""
    if labels is False:
        return {}
    names = dict(zip(depot_places(instance), depot_labels(instance), strict=True))
    if names == {0: "Depot"}:
        names = {}  # the square says as much
    if labels or instance.n <= _MOST_LABELS:
        names |= {one.client: stop_label(one) for one in Plan.of(instance, []).left_out}
    return {point: short(name, 22) for point, name in names.items()}


def _draw_names(
    axes: Axes, names: Mapping[int, str], at: Floats, paper: Floats, forced: bool
) -> int:
    """Those that cover no stop and no earlier name, or all if `forced`. Returns how many.

    `paper` is the width and the height of the axes, in typographic points.
    """
    points = at * (paper / (1.1 * (np.ptp(at, axis=0) + 0.02))).min()  # within their margins
    centres, halves = points, np.full(points.shape, _DOT)
    reach = (_DOT + 3.5) * _SIDES / np.linalg.norm(_SIDES, axis=1, keepdims=True)
    backing = {"boxstyle": "round,pad=0.1", "facecolor": "white", "linewidth": 0, "alpha": 0.75}
    style: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "va": "center_baseline"}
    style |= {"size": 7.5, "color": INK, "bbox": backing, "zorder": 2.5}
    for vertex, name in names.items():
        half = np.array([_LETTER * len(name) / 2, 4])
        spots = points[vertex] + reach + _SIDES * half
        gaps = (np.abs(spots[:, None] - centres) - halves - half).max(axis=2)
        gaps[:, vertex] = np.inf
        room = np.minimum(gaps.min(axis=1), 4)
        room[(np.abs(spots) + half > paper / 2).any(axis=1)] = -np.inf
        best = int(room.argmax())
        if room[best] >= 0 or forced:
            axes.annotate(name, at[vertex], spots[best] - points[vertex], **style, **LITERAL)
            centres, halves = np.vstack([centres, spots[best]]), np.vstack([halves, half])
    return len(centres) - len(points)


def stops(instance: Instance, route: list[int], vehicle: int) -> list[int]:
    """The points that a vehicle passes, its depot included."""
    home = depot_places(instance)[instance.depot_of(vehicle)]
    return [home, *route] if instance.open_routes else [home, *route, home]


def unserved(result: Result) -> dict[int, str]:
    """The clients on no route, and why if there is a solution."""
    served = {client for route, _ in result.trips for client in route}
    fates = dict.fromkeys(result.skipped or (), "left out")
    other = "" if result.routes is None else "alternative not chosen"
    return {i: fates.get(i, other) for i in range(1, result.instance.n + 1) if i not in served}


def require_result(result: object) -> None:
    if not isinstance(result, Result):
        raise InputError(f"expected the result of solve, not a {type(result).__name__}")


def moments(result: Result) -> list[Moment]:
    """The recorded course of a search, up to its result. Empty if there is nothing to draw."""
    past = result._history.moments if result._history else ()
    course = [*past, Moment(result.seconds, result.lower_bound, result.cost)]
    return [one for one in course if one.bound is not None or one.cost is not None] if past else []


def draw_course(axes: Axes, course: list[Moment]) -> None:
    seconds, bounds, costs = np.array(course, np.float64).T
    axes.fill_between(seconds, bounds, costs, step="post", color=BLUE, alpha=0.08, linewidth=0)
    for values, colour, name in ((costs, _ORANGE, "best cost"), (bounds, BLUE, "lower bound")):
        if np.isfinite(values).any():
            style: dict[str, Any] = {"marker": "o", "markevery": [-1], "linewidth": 2}
            axes.step(seconds, values, where="post", color=colour, label=name, **style)
    low, high = np.nanmin([bounds, costs]), np.nanmax([bounds, costs])
    if np.isfinite(bounds).any():  # show where the gap closes: a first bound can be far below it
        best = np.nanmax(bounds)
        low = max(low, best - max(2 * (high - best), 0.1 * abs(high)))
    margin = 0.08 * max(high - low, 1e-4 * abs(high)) or 1.0
    axes.set(xlim=(0, 1.03 * seconds[-1] or 1), ylim=(low - margin, high + margin))
    axes.set(facecolor="white", axisbelow=True)
    axes.set_xlabel("seconds", color=MUTED)
    axes.ticklabel_format(useOffset=False)
    axes.tick_params(colors=MUTED, length=0)
    axes.grid(color=GRID)
    axes.spines[:].set_color(GRID)
    axes.legend(loc="best", frameon=False, labelcolor=INK)
