"""Where each vertex goes on the page."""

from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ints
from cvrp_pyomo.instance import Instance

_KM_IN_A_DEGREE = 111.195
_LANDMARKS = 150
_JUMP = 20.0  # costs beyond such a step in their sorted order stand for "forbidden"


class Layout(NamedTuple):
    points: Floats
    """Rightwards and upwards, on one scale: centred on 0, and the longer side spans 1.

    They go by vertex, and the further depots follow.
    """
    note: str
    """What a reader must know about the positions; may be empty."""
    span: float
    """The true length of the longer side. It is 0 where the map has no scale."""
    unit: str
    """How a length is written, with {} for the number."""
    is_estimate: bool

    @property
    def fineness(self) -> float:
        """Marks and lines shrink by this factor as a map gets crowded."""
        return float(np.clip(np.sqrt(80 / len(self.points)), 0.4, 1.0))


def layout(instance: Instance) -> Layout:
    given, unit, is_estimate = instance.coordinates, "{}", False
    if given is not None:
        further = [one.at for one in instance.depots if one.at is not None]
        given = np.vstack([given, *further]) if len(further) == len(instance.depots) else None
    if given is None or (instance.matrix is not None and not np.ptp(given, axis=0).any()):
        (points, step), unit, is_estimate = _from_costs(_all_costs(instance)), "about {}", True
        note = "Positions are estimated from the costs"
    elif instance.metric in ("geo", "haversine"):
        points, note = _flattened(given, minutes=instance.metric == "geo"), "North is up"
        step, unit = _KM_IN_A_DEGREE, "{} km"
    else:
        points, step = given[:, :2], 1.0
        note = "The third coordinate is not shown" if given.shape[1] > 2 else ""
    low, high = points.min(axis=0), points.max(axis=0)
    side = float((high - low).max())
    return Layout((points - (low + high) / 2) / (side or 1.0), note, side * step, unit, is_estimate)


def depot_places(instance: Instance) -> list[int]:
    """Where each is among the points."""
    return [0, *range(instance.n + 1, instance.n + 1 + len(instance.depots))]


def _all_costs(instance: Instance) -> Floats:
    assert instance.matrix is not None
    if not instance.depots:
        return instance.matrix
    costs = np.pad(instance.matrix, (0, len(instance.depots)), constant_values=np.inf)
    for at, one in zip(depot_places(instance)[1:], instance.depots, strict=True):
        costs[at, 1 : instance.n + 1], costs[at, at] = one.costs_out or np.inf, 0
        costs[1 : instance.n + 1, at] = one.costs_back or one.costs_out or np.inf
    return costs


def _flattened(degrees: Floats, minutes: bool) -> Floats:
    """From latitude and longitude, true to scale at the middle latitude."""
    if minutes:
        degrees = np.trunc(degrees) + (degrees - np.trunc(degrees)) * 5 / 3
    north, east = degrees[:, 0], degrees[:, 1] % 360
    ordered = np.sort(east)  # cut the globe at the widest gap, not at the date line
    westmost = ordered[np.diff(ordered, prepend=ordered[-1] - 360).argmax()]
    shrink = max(0.05, abs(float(np.cos(np.radians((north.min() + north.max()) / 2)))))
    return np.column_stack([(east - westmost) % 360 * shrink, north])


def _from_costs(matrix: Floats) -> tuple[Floats, float]:
    """The points by classical scaling, and the cost of one step between them.

    In a large instance it places some landmarks, and the rest from them.
    """
    size = len(matrix)
    apart = _without_huge(np.minimum(matrix, matrix.T))
    marks = np.linspace(0, size - 1, min(size, _LANDMARKS)).round().astype(np.intp)
    rows = apart[marks] if np.isfinite(apart).all() else _shortest_paths(apart, marks)
    reached = np.isfinite(rows)
    longest = rows[reached].max()
    if longest == 0:
        angles = np.linspace(0, 2 * np.pi, size - 1, endpoint=False)
        return np.vstack([[0.0, 0.0], np.column_stack([np.cos(angles), np.sin(angles)])]), 0.0
    squares = np.square(np.where(reached, rows / longest, 1.2))
    means = squares[:, marks].mean(axis=1, keepdims=True)
    values, vectors = np.linalg.eigh((means + means.T - means.mean() - squares[:, marks]) / 2)
    points = np.zeros((size, 2))
    for axis in (0, 1):
        value, vector = values[-1 - axis], vectors[:, -1 - axis]
        if value > 1e-9 * values[-1]:
            line = vector @ (means - squares) / (2 * np.sqrt(value))
            points[:, axis] = line if line[np.abs(line).argmax()] > 0 else -line
    return points, float(longest)


def _without_huge(apart: Floats) -> Floats:
    """Files often write a forbidden link as 999999, which would squeeze the rest into a dot."""
    usable = np.where(apart > 0, apart, np.inf)
    nearest = usable.min(axis=1)
    nearest = nearest[np.isfinite(nearest)]
    if not len(nearest):
        return apart
    values = np.unique(usable[np.isfinite(usable) & (usable >= np.percentile(nearest, 75))])
    jumps = np.flatnonzero(values[1:] > _JUMP * values[:-1])
    return np.where(apart > values[jumps[0]], np.inf, apart) if len(jumps) else apart


def _shortest_paths(apart: Floats, sources: Ints) -> Floats:
    """Dijkstra's algorithm, from all sources in step."""
    rows = apart[sources]
    each, settled = np.arange(len(sources)), np.zeros_like(rows)
    for _ in range(len(apart)):
        nearest = (rows + settled).argmin(axis=1)
        settled[each, nearest] = np.inf
        np.minimum(rows, rows[each, nearest][:, None] + apart[nearest], out=rows)
    return rows
