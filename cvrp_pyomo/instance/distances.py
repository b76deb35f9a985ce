"""Costs: which are valid, and how they follow from coordinates by a metric and a rounding."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from cvrp_pyomo.common.arrays import Floats

Metric = Literal["euclidean", "manhattan", "maximum", "att", "geo", "haversine"]
Rounding = Literal["nearest", "up", "down", "dimacs", "none", "given"]

MAX_COST = 1e100

# TSPLIB's own values: its published optima depend on them.
_GEO_PI = 3.141592
_GEO_RADIUS = 6378.388

_MEAN_EARTH_RADIUS = 6371.0088  # kilometres

_BLOCK_ENTRIES = 1 << 20
_SAMPLED_POINTS = 32
_NEAR_NEIGHBOURS = 8


def between(tails: Floats, heads: Floats, metric: Metric, rounding: Rounding) -> Floats:
    """Distances between two arrays of points that broadcast; the last axis holds x, y (and z)."""
    exact = _METRICS[metric](tails, heads)
    if rounding == "nearest":
        return np.floor(exact + 0.5)  # np.round would send halves to the even neighbour
    if rounding == "up":
        return np.floor(exact + 1.0) if metric == "geo" else np.ceil(exact)
    if rounding == "down":
        return np.floor(exact)
    return one_decimal(exact) if rounding == "dimacs" else exact


def one_decimal(exact: Floats) -> Floats:
    """Cut down. The float nearest to 0.3 may lie below it, and still stands for it."""
    return np.floor(10 * exact * (1 + 1e-14)) / 10


def all_pairs(points: Floats, metric: Metric, rounding: Rounding) -> Floats:
    """The full matrix with a zero diagonal, built in blocks to keep temporaries small."""
    size = len(points)
    matrix = np.empty((size, size))
    step = max(1, _BLOCK_ENTRIES // size)
    for first in range(0, size, step):
        rows = slice(first, first + step)
        matrix[rows] = between(points[rows, None], points[None], metric, rounding)
    np.fill_diagonal(matrix, 0.0)
    return matrix


def distortion(points: Floats, metric: Metric, rounding: Rounding) -> float:
    """The share by which rounding changes short links, the ones that routes are made of."""
    change = length = 0.0
    for point in points[:: max(1, len(points) // _SAMPLED_POINTS)]:
        others = points[(points != point).any(axis=1)]
        exact = between(point, others, metric, "none")
        near = np.argsort(exact)[:_NEAR_NEIGHBOURS]
        change += np.abs(between(point, others[near], metric, rounding) - exact[near]).sum()
        length += exact[near].sum()
    return float(change / length) if length else 0.0


def valid_costs(costs: Any) -> Any:
    """For one cost, or for each of an array."""
    return ((costs >= 0) & (costs <= MAX_COST)) | (costs == np.inf)


def cost_fault(cost: float) -> str:
    """The end of a sentence about a cost that `valid_costs` rejects."""
    fault = "negative" if cost < 0 else "too large" if cost > 0 else "not a number"
    return f"is {fault} ({cost:g}); a forbidden link is written inf"


def _squared(tails: Floats, heads: Floats) -> Floats:
    """Axis by axis: numpy is slow to sum over a short one."""
    return np.asarray(sum(np.square(tails[..., k] - heads[..., k]) for k in range(tails.shape[-1])))


def _geo_radians(points: Floats) -> Floats:
    """From DDD.MM, where the two decimals are minutes."""
    degrees = np.trunc(points)
    return np.asarray(_GEO_PI * (degrees + 5.0 * (points - degrees) / 3.0) / 180.0)


def _geo(tails: Floats, heads: Floats) -> Floats:
    here, there = _geo_radians(tails), _geo_radians(heads)
    across = np.cos(np.abs(here[..., 1] - there[..., 1]))
    apart = np.cos(np.abs(here[..., 0] - there[..., 0]))
    together = np.cos(here[..., 0] + there[..., 0])
    cosine = 0.5 * ((1.0 + across) * apart - (1.0 - across) * together)
    return np.asarray(_GEO_RADIUS * np.arccos(np.clip(cosine, -1.0, 1.0)))


def _haversine(tails: Floats, heads: Floats) -> Floats:
    """From latitude and longitude in decimal degrees."""
    halves = np.square(np.sin(np.radians(np.abs(tails - heads)) / 2.0))
    shrink = np.cos(np.radians(tails[..., 0])) * np.cos(np.radians(heads[..., 0]))
    chord = np.sqrt(np.clip(halves[..., 0] + shrink * halves[..., 1], 0.0, 1.0))
    return np.asarray(2.0 * _MEAN_EARTH_RADIUS * np.arcsin(chord))


_METRICS: dict[Metric, Callable[[Floats, Floats], Floats]] = {
    "euclidean": lambda tails, heads: np.sqrt(_squared(tails, heads)),
    "manhattan": lambda tails, heads: np.abs(tails - heads).sum(axis=-1),
    "maximum": lambda tails, heads: np.abs(tails - heads).max(axis=-1),
    "att": lambda tails, heads: np.sqrt(_squared(tails, heads) / 10.0),
    "geo": _geo,
    "haversine": _haversine,
}
