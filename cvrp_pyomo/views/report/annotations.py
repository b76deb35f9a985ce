"""What makes a picture of routes readable: a scale and a legend."""

import math
from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar  # type: ignore[import-untyped]

from cvrp_pyomo.solving.result import Result
from cvrp_pyomo.solving.summary import vehicle_text
from cvrp_pyomo.views.report.drawing import COLOURS, INK, LITERAL, MUTED
from cvrp_pyomo.views.report.layout import Layout
from cvrp_pyomo.views.wording import counted, short


def draw_scale(axes: Axes, places: Layout) -> None:
    """A round length, of at most a quarter of the map."""
    if not places.span:
        return
    power = 10.0 ** math.floor(math.log10(places.span / 4))
    length = power * max(
        digit for digit in (1, 2, 5) if digit == 1 or digit * power <= places.span / 4
    )
    text = places.unit.format(f"{length:,.12g}")
    below: dict[str, Any] = {"bbox_to_anchor": (0, 0), "bbox_transform": axes.transAxes}
    below |= {
        "frameon": False,
        "color": INK,
        "sep": 3,
        "borderpad": 0.6,
        "fontproperties": {"size": 8},
    }
    axes.add_artist(
        AnchoredSizeBar(axes.transData, length / places.span, text, "upper left", **below)
    )


def route_keys(result: Result) -> list[Line2D]:
    """One for each route, while colours tell them apart."""
    instance = result.instance
    if len(result.trips) > len(COLOURS):
        return [Line2D([], [], color=MUTED, label=f"{len(result.trips):,} routes; colours repeat")]
    keys = []
    for number, ((route, vehicle), colour) in enumerate(
        zip(result.trips, COLOURS, strict=False), 1
    ):
        is_typed = instance.vehicles or instance.depots
        name = f"{number}: {vehicle_text(instance, vehicle)}" if is_typed else f"Route {number}"
        text = f"{short(name, 26)}, {counted(len(route), 'stop')}"
        keys.append(Line2D([], [], color=colour, marker="o", markersize=4, label=text))
    return keys


def draw_legend(axes: Axes, keys: list[Any]) -> None:
    depot = Line2D([], [], color=INK, marker="s", linestyle="none", label="depot")
    below: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": 3}
    below |= {"borderaxespad": 3.6, "frameon": False, "fontsize": 8, "labelcolor": INK}
    for text in axes.legend(handles=[*keys, depot], **below).get_texts():
        text.set(**LITERAL)
