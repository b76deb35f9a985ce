"""Where the report's maps put things. A picture would not do: stops and routes can be picked."""

import math
from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.solving.result import Result
from cvrp_pyomo.views.report import drawing
from cvrp_pyomo.views.report.layout import Layout, depot_places, layout

_SPAN = 660
_MOST_ARROWS = 300


class Arrow(NamedTuple):
    x: float
    y: float
    degrees: int
    room: float
    """The length of its leg."""


class RouteMap(NamedTuple):
    places: Layout
    size: Floats
    points: Floats
    """Rightwards and downwards from the corner, by vertex; the further depots follow."""
    paths: list[Floats]
    radii: Floats
    depots: list[int]

    @staticmethod
    def of(result: Result) -> "RouteMap":
        instance, places = result.instance, layout(result.instance)
        size = np.maximum(np.ptp(places.points, axis=0) * _SPAN + 70, 300).round()
        points = (places.points * (_SPAN, -_SPAN) + size / 2).round(3)
        paths = [points[drawing.stops(instance, *trip)] for trip in result.trips]
        shares = instance.whole_demands / max(1, instance.whole_demands.max())
        radii = (4.5 + 3 * np.sqrt(shares)).round(1)
        return RouteMap(places, size, points, paths, radii, depot_places(instance))

    @property
    def scale(self) -> float:
        """The true length of one step of `points`."""
        return self.places.span / _SPAN

    def arrows(self, path: Floats) -> list[Arrow]:
        """One for each leg; on a crowded map, only for the way out."""
        steps = np.diff(path if len(self.points) <= _MOST_ARROWS else path[:2], axis=0)
        return [
            Arrow(
                round(x + 0.55 * dx, 3),
                round(y + 0.55 * dy, 3),
                round(math.degrees(math.atan2(dy, dx))),
                round(math.hypot(dx, dy), 3),
            )
            for (x, y), (dx, dy) in zip(path.tolist(), steps.tolist(), strict=False)
            if dx or dy
        ]

    @staticmethod
    def sketch(path: Floats, width: int, height: int) -> Floats:
        """The path alone, to fill a box."""
        low, high = path.min(axis=0), path.max(axis=0)
        box = np.array([width, height])
        shrink = ((high - low) / (box - 30)).max() or 1.0
        placed: Floats = (path - (low + high) / 2) / shrink + box / 2
        return placed.round(1)
