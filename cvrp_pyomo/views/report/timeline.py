"""Each vehicle's day on one axis of time, in hundredths of the axis."""

import math
from typing import NamedTuple

from matplotlib.ticker import MaxNLocator

from cvrp_pyomo.instance import Instance
from cvrp_pyomo.instance.timing import Schedule, Visit, time_text
from cvrp_pyomo.solving.result import Result

_CLOCK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720)
_MOST_STEPS = 10


class Lane(NamedTuple):
    """A stop, or the depot at either end of a route."""

    window: tuple[float, float] | None
    arrive: float
    start: float
    leave: float


class Timeline(NamedTuple):
    ticks: list[tuple[float, str]]
    routes: list[list[Lane]]


def timeline(result: Result) -> Timeline | None:
    schedules, instance = result.schedule, result.instance
    if not schedules:
        return None
    days = [
        _lanes(instance.driven_by(vehicle), route, schedule)
        for (route, vehicle), schedule in zip(result.trips, schedules, strict=True)
    ]
    times = [time for lanes in days for lane in lanes for time in lane[1:] if math.isfinite(time)]
    margin = 0.02 * (max(times) - min(times))  # or a window that opens last would not show
    ticks = _ticks(max(0, min(times) - margin), max(times) + margin, instance.clock)

    def at(time: float) -> float:
        return round(100 * min(max((time - ticks[0]) / (ticks[-1] - ticks[0]), 0), 1), 2)

    def placed(lane: Lane) -> Lane:
        window = lane.window and (at(lane.window[0]), at(lane.window[1]))
        return Lane(window, at(lane.arrive), at(lane.start), at(lane.leave))

    labels = [(at(tick), time_text(tick, instance.clock)) for tick in ticks]
    return Timeline(labels, [[placed(lane) for lane in lanes] for lanes in days])


def _lanes(own: Instance, route: list[int], schedule: Schedule) -> list[Lane]:
    depart, stops, end = schedule
    loading = 0.0 if own.service is None else float(own.service[0])
    visits = [Visit(depart, depart, depart + loading), *stops, Visit(end, end, end)]
    lanes = []
    for vertex, visit in zip([0, *route, 0], visits, strict=True):
        opens, closes = (0, math.inf) if own.windows is None else own.windows[vertex].tolist()
        lanes.append(Lane((opens, closes) if opens or closes < math.inf else None, *visit))
    return lanes[:-1] if own.open_routes else lanes


def _ticks(first: float, last: float, clock: bool) -> list[float]:
    """Round times that enclose both."""
    last = last if last > first else first + 1
    if not clock:
        return [float(one) for one in MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(first, last)]
    least = (last - first) / _MOST_STEPS
    step = next((one for one in _CLOCK_STEPS if one >= least), 1440 * math.ceil(least / 1440))
    return [k * step for k in range(math.floor(first / step), math.ceil(last / step) + 1)]
