"""Seeded random instances, with the kinds of variety that the X and XML benchmarks have."""

import math
from collections.abc import Callable
from random import Random
from typing import Literal, get_args

from cvrp_pyomo.common.errors import InputError, require_choice
from cvrp_pyomo.instance import Instance

Depot = Literal["central", "corner", "random"]
Layout = Literal["random", "clustered", "mixed"]
Demands = Literal["unit", "small", "varied", "large", "few-large"]
Windows = Literal["none", "tight", "wide"]

MAX_CLIENTS = 99_999
_SIDE = 1000
_CLUSTER_RADIUS = 150
_SERVICE = 50
_USUAL_LEG = 200
_WIDTHS = {"tight": (5, 15), "wide": (25, 50)}  # hundredths of the day

_Point = tuple[int, int]


def generate(
    clients: int,
    *,
    seed: int = 0,
    depot: Depot = "central",
    layout: Layout = "random",
    demands: Demands = "varied",
    route_size: float = 7.0,
    name: str | None = None,
    windows: Windows = "none",
) -> Instance:
    """An instance on a grid from 0 to 1000, with rounded distances and a free fleet.

    The capacity holds `route_size` clients of mean demand, and at least the largest demand.
    `windows` adds times to the same places and demands, and keeps every client within reach.
    The same arguments give the same instance with any version of Python or numpy.
    """
    if not 1 <= clients <= MAX_CLIENTS:
        raise InputError(f"the number of clients must be from 1 to {MAX_CLIENTS:,}, not {clients}")
    if not 1 <= route_size <= MAX_CLIENTS:
        raise InputError(f"the route size must be from 1 to {MAX_CLIENTS:,}, not {route_size}")
    if seed < 0:  # Random would drop the sign, and two seeds would give one instance
        raise InputError(f"the seed must be 0 or more, not {seed}")
    require_choice("the depot", depot, get_args(Depot))
    require_choice("the layout", layout, get_args(Layout))
    require_choice("the kind of demands", demands, get_args(Demands))
    require_choice("the kind of windows", windows, get_args(Windows))

    rng = Random(int(seed))
    home = {"central": (_SIDE // 2, _SIDE // 2), "corner": (0, 0), "random": _anywhere(rng)}[depot]
    places = _places(rng, clients, layout)
    loads = [_DEMANDS[demands](rng) for _ in range(clients)]
    instance = Instance(
        demands=[0, *loads],
        capacity=max(math.ceil(route_size * sum(loads) / clients), *loads),
        coordinates=[home, *places],
        rounding="nearest",
        name=name or f"random-n{clients + 1}-s{seed}",
        ids=range(1, clients + 2),
    )
    return instance if windows == "none" else _timed(rng, instance, route_size, _WIDTHS[windows])


def _timed(rng: Random, instance: Instance, route_size: float, widths: tuple[int, int]) -> Instance:
    """Each window holds a moment at which a vehicle could serve that client alone."""
    clients = range(1, instance.n + 1)
    ways = [int(way) for way in instance.link_costs([0] * instance.n, clients)]
    day = 2 * max(ways) + math.ceil(route_size * (_SERVICE + _USUAL_LEG))
    windows = [(0, day)]
    for way in ways:
        moment, half = _whole(rng, way, day - way - _SERVICE), day * _whole(rng, *widths) // 200
        windows.append((max(0, moment - half), min(day, moment + half)))
    return instance.replace(windows=windows, service=_SERVICE)


def _whole(rng: Random, low: int, high: int) -> int:
    """Python promises a stable stream for `random()` only, not for `randint`."""
    return low + int(rng.random() * (high - low + 1))


def _anywhere(rng: Random) -> _Point:
    return _whole(rng, 0, _SIDE), _whole(rng, 0, _SIDE)


def _near(rng: Random, centre: _Point) -> _Point:
    """A point of the grid, the likelier the closer it is to the centre."""
    while True:
        reach = _whole(rng, _CLUSTER_RADIUS // 5, _CLUSTER_RADIUS)
        dx, dy = _whole(rng, -reach, reach), _whole(rng, -reach, reach)
        x, y = centre[0] + dx, centre[1] + dy
        if dx * dx + dy * dy <= reach * reach and 0 <= x <= _SIDE and 0 <= y <= _SIDE:
            return x, y


def _places(rng: Random, clients: int, layout: Layout) -> list[_Point]:
    scattered = {"random": clients, "mixed": clients // 2, "clustered": 0}[layout]
    places = [_anywhere(rng) for _ in range(scattered)]
    centres = [_anywhere(rng) for _ in range(_whole(rng, 3, 6))]
    return places + [_near(rng, centres[k % len(centres)]) for k in range(clients - scattered)]


_DEMANDS: dict[Demands, Callable[[Random], int]] = {
    "unit": lambda rng: 1,
    "small": lambda rng: _whole(rng, 1, 10),
    "varied": lambda rng: _whole(rng, 1, 100),
    "large": lambda rng: _whole(rng, 50, 100),
    "few-large": lambda rng: _whole(rng, 50, 100) if rng.random() < 0.2 else _whole(rng, 1, 10),
}
