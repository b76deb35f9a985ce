"""What the pictures and the page must show alike."""

from __future__ import annotations

import math

from cvrp_pyomo.common.escape import plain
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.solving.history import Moment
from cvrp_pyomo.solving.result import Result, number_text

# Middle tones, which stand out from both white and near-black.
COLOURS = (
    *("#2f7ed8", "#e8792b", "#1fa67a", "#d9486e", "#8b68d8", "#c39b0b"),
    *("#1ba8c4", "#a9704a", "#d665c4", "#76a32e", "#6f86a8", "#e0483a"),
)


def stops(instance: Instance, route: list[int]) -> list[int]:
    """The vertices that a vehicle passes, the depot included."""
    return [0, *route] if instance.open_routes else [0, *route, 0]


def label(instance: Instance, vertex: int) -> str:
    """The name if it has one, else the client's number, as in the summary and a `.sol` file."""
    name = instance.ids[vertex]
    return plain(name) if isinstance(name, str) else str(vertex) if vertex else "Depot"


def fineness(instance: Instance) -> float:
    """Marks and lines shrink by this factor as a map gets crowded."""
    return min(1.0, max(0.4, math.sqrt(80 / (instance.n + 1))))


def short(text: str, most: int) -> str:
    text = plain(text)
    return text if len(text) <= most else text[: most - 1] + "…"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def outcome(result: Result) -> str:
    parts: list[str] = [result.status]
    if result.routes is not None:
        parts += [f"cost {number_text(result.cost)}", counted(len(result.routes), "route")]
    if result.status != "optimal" and result.gap is not None:
        parts.append(f"gap {result.gap:.2%}")
    return ", ".join(parts)


def moments(result: Result) -> list[Moment]:
    """The recorded course of a search, up to its result. Empty if there is nothing to draw."""
    past = result._history.moments if result._history else ()
    course = [*past, Moment(result.seconds, result.lower_bound, result.cost)]
    return [one for one in course if one.bound is not None or one.cost is not None] if past else []


def value_range(course: list[Moment]) -> tuple[float, float]:
    """The part of the value axis where the gap closes: a first bound can be far below it."""
    bounds = [one.bound for one in course if one.bound is not None]
    values = bounds + [one.cost for one in course if one.cost is not None]
    low, high = min(values), max(values)
    if bounds:
        low = max(low, max(bounds) - max(2 * (high - max(bounds)), 0.1 * abs(high)))
    margin = 0.08 * max(high - low, 1e-4 * abs(high)) or 1.0
    return low - margin, high + margin
