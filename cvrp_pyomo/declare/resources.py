"""The rules of a single route. They are declared as data, and compile to arrays."""

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from pyomo.core.base.block import ScalarBlock

from cvrp_pyomo.common.amounts import Amount, exact_amount, exact_loads, whole_loads
from cvrp_pyomo.common.arrays import Floats, Ints
from cvrp_pyomo.common.errors import InputError, ModelError, blamed_on
from cvrp_pyomo.common.tracks import Gauge, Move, Track
from cvrp_pyomo.declare.levels import Profile

_LARGEST = 1e100


class WholeLoad(NamedTuple):
    """A load in whole multiples of `unit`."""

    amounts: Ints
    """By vertex."""
    limit: int
    unit: Fraction

    @property
    def exact(self) -> tuple[list[Fraction], Fraction]:
        """The amounts and the limit in the user's units."""
        return [one * self.unit for one in self.amounts.tolist()], self.limit * self.unit

    def of(self, vertices: Any) -> int:
        return int(self.amounts[vertices].sum())

    def vehicles_needed(self, vertices: Any) -> int:
        return max(1, -(-self.of(vertices) // self.limit))

    def gauge(self) -> Gauge:
        limit = min(self.limit, int(self.amounts.sum()))
        return Gauge.of_sum("load", self.amounts, None, limit, float(self.unit))


class RouteLimit(ScalarBlock):  # type: ignore[misc]
    """Its fields may be assigned anew. One that is deactivated no longer counts."""

    kind = "resource"
    fields: tuple[str, ...] = ()

    def __init__(self, **given: Any) -> None:
        super().__init__(concrete=True)
        self._vertices = self.edits = 0
        for name, value in given.items():
            setattr(self, name, value)
        self._is_made = True

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self.fields:
            for cached in ("whole", "loads", "gauge"):
                self.__dict__.pop(cached, None)
            self.__dict__.update({name: self._kept(name, value)}, edits=self.edits + 1)
        elif "_is_made" in self.__dict__ and not name.startswith("_") and name not in self.__dict__:
            *others, last = (f"`{field}`" for field in self.fields)
            known = f"{', '.join(others)} and {last}" if others else last
            raise ModelError(f"a {self.kind} has {known}, but no `{name}`")
        else:
            super().__setattr__(name, value)

    def fit(self, vertices: int) -> None:
        """To the model that it was put on. Functions and dicts become arrays then."""
        self._vertices = vertices
        for name in self.fields:
            setattr(self, name, getattr(self, name))

    def _kept(self, name: str, value: Any) -> Any:
        if name == "limit" and not isinstance(value, Amount | Real):
            raise ModelError(
                f"the limit of a {self.kind} is a number, not a {type(value).__name__}"
            )
        return value

    @cached_property
    def loads(self) -> tuple[WholeLoad, ...]:
        """What it says about sums over a route's clients. These get capacity rows."""
        return ()

    @cached_property
    def gauge(self) -> Gauge | None:
        """What else it says."""
        return None


class Load(RouteLimit):
    """What a route has on board is at most `limit`, at the start and after every stop.

    `deliver` has what each vertex gets from the depot, and `collect` what it sends there.
    """

    kind = "load"
    fields = "deliver", "collect", "limit"

    def __init__(
        self, *, deliver: Iterable[Any], limit: Amount, collect: Iterable[Any] | None = None
    ) -> None:
        super().__init__(deliver=deliver, collect=collect, limit=limit)

    def _kept(self, name: str, value: Any) -> Any:
        if name == "limit" or value is None:
            return super()._kept(name, value)
        if hasattr(value, "keys"):  # a dict, a Series, a Param
            if set(value.keys()) != set(range(len(value))):
                raise ModelError(f"the keys of `{name}` must be the vertices 0, 1, 2 and so on")
            value = [value[vertex] for vertex in range(len(value))]
        return tuple(value)

    @property
    def whole(self) -> WholeLoad:
        return self.loads[0]

    @cached_property
    def loads(self) -> tuple[WholeLoad, ...]:
        given = [self.deliver, *[self.collect] * (self.collect is not None)]
        if any(len(one) != self._vertices for one in given):
            raise ModelError(f"the load {self.name} needs an amount for each vertex from 0")
        try:
            exact = [exact_loads(one, self.limit) for one in given]
            amounts, limit, unit = whole_loads([a for one, _ in exact for a in one], exact[0][1])
        except InputError as error:
            raise ModelError(f"in the load {self.name}, {error}") from None
        deliver, *others = (WholeLoad(one, limit, unit) for one in np.split(amounts, len(given)))
        return deliver, *(one for one in others if one.amounts.any())

    @cached_property
    def gauge(self) -> Gauge | None:
        """The highest load so far rises with each delivery, and is at least what is collected."""
        if len(self.loads) == 1:
            return None
        (deliver, limit, unit), (collect, *_) = self.loads
        zero, limit = np.zeros_like(deliver), min(limit, int(deliver.sum() + collect.sum()))
        highest = Track(Move(zero, deliver), zero, zero + limit, limit, Move(zero, collect), 1)
        collected = Track(Move(zero, collect), zero, zero + limit, limit)
        return Gauge(self.name, (highest, collected), float(unit))


class Resource(RouteLimit):
    """A level that each route keeps track of, such as the time or the energy used.

    A link adds its `step`. On arrival the level is raised to the low end of the vertex's `window`,
    and must be within its high end and `limit`. Then the vertex adds its `visit`. It starts at the
    low end of the depot's window, and never falls below 0.

    `step` is a number, a matrix or a function of i and j. `visit` and `window` are a sequence by
    vertex, a dict of some vertices, or a function; one number or one pair stands for every client.
    """

    fields = "step", "visit", "window", "limit"

    def __init__(
        self,
        *,
        step: Any = None,
        visit: Any = 0,
        window: Any = None,
        limit: Amount | None = None,
        clock: bool = False,
        together: Iterable[int] = (),
    ) -> None:
        """With `clock`, messages show levels as times of day. `together` is a hint for the
        heuristic: clients that this resource ties to one route.
        """
        self.__dict__.update(clock=clock, together=tuple(together))
        super().__init__(step=step, visit=visit, window=window, limit=limit)

    def _kept(self, name: str, value: Any) -> Any:
        if name == "limit":
            return None if value is None or value == math.inf else super()._kept(name, value)
        if not self._vertices or (value is None and name != "visit"):
            return value
        try:
            with blamed_on(self):
                array = _ARRAYS[name](value, self._vertices)
        except ModelError as error:
            raise ModelError(f"the `{name}` of {self.name} {error}") from None
        array.flags.writeable = False
        return array

    @property
    def profile(self) -> Profile:
        blank = np.tile((0.0, math.inf), (self._vertices, 1))
        low, high = (blank if self.window is None else self.window).T
        return Profile(self.step, self.visit, low, high.clip(max=_limit_of(self)))

    @property
    def _is_a_load(self) -> bool:
        by_visits = self.step is None and self.window is None and 0 < _limit_of(self) < math.inf
        if not (by_visits and self.visit[0] == 0 and self.visit.min() >= 0):
            return False
        # A load would take two thirds for the decimal above it.
        return all(f"{one:.13g}" == f"{one:.15g}" for one in set(self.visit.tolist()))

    @cached_property
    def loads(self) -> tuple[WholeLoad, ...]:
        if not self._is_a_load:
            return ()
        try:
            return (WholeLoad(*whole_loads(*exact_loads(self.visit.tolist(), self.limit))),)
        except InputError as error:
            raise ModelError(f"in the resource {self.name}, {error}") from None

    @cached_property
    def gauge(self) -> Gauge | None:
        if self._is_a_load:
            return None
        gauge = _gauge(self.name, self.profile)
        clock = self.clock and not self.profile.is_a_sum
        together = tuple(one for one in self.together if 0 < one < self._vertices)
        return gauge and gauge._replace(clock=clock, together=together)


class Duration(RouteLimit):
    """`time` rises by at most `limit` on a route, waiting included. The start may be put off."""

    kind = "duration"
    fields = "time", "limit"

    def __init__(self, time: Resource, *, limit: Amount) -> None:
        super().__init__(time=time, limit=limit)

    def _kept(self, name: str, value: Any) -> Any:
        if name == "time" and not isinstance(value, Resource):
            raise ModelError(f"a duration is that of a Resource, not of a {type(value).__name__}")
        return super()._kept(name, value)

    @property
    def gauge(self) -> Gauge | None:
        """It follows each change of its resource. A deactivated one has no windows to wait for."""
        if self.time.parent_block() is not self.parent_block():
            raise ModelError(f"{self.name} is the duration of a resource that is not on the model")
        profile, limit = self.time.profile, _limit_of(self)
        if not profile.never_falls:
            raise ModelError(f"{self.name} is the duration of {self.time.name}, which can fall")
        if not self.time.active or np.all(profile.low <= profile.low[0]):
            zero = np.zeros(self._vertices)
            return _gauge(self.name, profile._replace(low=zero, high=zero + limit))
        if limit >= profile.high[0] - profile.low[0]:
            return None
        profile, limit = profile.without_placeholders(limit)
        profile = profile.bounded(limit)
        scale = profile.scale(self.name)
        return Gauge(self.name, profile.duration_tracks(scale, limit), 1 / scale.levels)


class RouteRule(RouteLimit):
    """`allows(route)` says whether a route may be driven. It gets a tuple of clients, in order."""

    kind = "route rule"
    fields = ("allows",)

    def __init__(self, allows: Callable[[tuple[int, ...]], bool]) -> None:
        super().__init__(allows=allows)

    def _kept(self, name: str, value: Any) -> Any:
        if not callable(value):
            raise ModelError(f"a route rule needs a function, not a {type(value).__name__}")
        return value

    def judge(self, route: tuple[int, ...]) -> bool:
        try:
            verdict = self.allows(route)
            if not isinstance(verdict, bool | np.bool_):
                raise TypeError(f"it must return True or False, and gave {verdict!r} for {route}")
        except Exception:
            with blamed_on(self):
                raise
        return bool(verdict)


def _gauge(name: str, given: Profile) -> Gauge | None:
    """None if it can never bind."""
    if np.all(given.high == math.inf) and (given.step is None or np.isfinite(given.step).all()):
        return None
    profile = given.without_placeholders()[0].bounded()
    scale = profile.scale(name)
    if not profile.is_a_sum or profile.high[0] < profile.low[0]:
        return Gauge(name, profile.tracks(scale), 1 / scale.levels)
    visits, _, links = profile.move(scale)
    limit = int(scale.up(profile.high[0]) - scale.down(profile.low[0]))
    return Gauge.of_sum(name, visits, links, limit, 1 / scale.levels)


def _limit_of(resource: RouteLimit) -> float:
    if resource.limit is None or resource.limit == math.inf:
        return math.inf
    try:
        return float(exact_amount(resource.limit, f"the limit of {resource.name}"))
    except InputError as error:
        raise ModelError(str(error)) from None


def _by_vertex(given: Any, vertices: int, blank: Any, is_one: bool) -> list[Any]:
    if callable(given) and not hasattr(given, "keys"):
        return [given(vertex) for vertex in range(vertices)]
    if hasattr(given, "keys"):
        keys = set(given.keys())
        for key in keys - set(range(vertices)):
            raise ModelError(f"names {key!r}, but the vertices are 0 to {vertices - 1}")
        return [given[vertex] if vertex in keys else blank for vertex in range(vertices)]
    return [blank, *[given] * (vertices - 1)] if is_one else list(given)


def _numbers(values: Any, shape: tuple[int, ...], what: str) -> Floats:
    try:
        array = np.array(values, np.float64)
    except (TypeError, ValueError):
        raise ModelError(f"must be {what}") from None
    if array.shape != shape:
        raise ModelError(f"must be {what}: its shape is {array.shape}, and not {shape}")
    return array


def _require(valid: Any, values: Floats, fault: str) -> Floats:
    for place in np.argwhere(~valid)[:1].tolist():
        raise ModelError(f"at {', '.join(map(str, place))} is {values[tuple(place)]}: {fault}")
    return values


def _steps(given: Any, vertices: int) -> Floats:
    everyone = range(vertices)
    if callable(given):
        given = [[0 if i == j else given(i, j) for j in everyone] for i in everyone]
    elif isinstance(given, Real):
        given = np.full((vertices, vertices), given)
    steps = _numbers(given, (vertices, vertices), "a number for each pair of vertices")
    np.fill_diagonal(steps, 0.0)
    valid = (np.abs(steps) <= _LARGEST) | (steps == math.inf)
    return _require(valid, steps, "it must be a number, or inf for a closed link")


def _visits(given: Any, vertices: int) -> Floats:
    listed = _by_vertex(given, vertices, 0, not np.iterable(given))
    visits = _numbers(listed, (vertices,), "a number for each vertex from 0")
    return _require(np.abs(visits) <= _LARGEST, visits, "it must be a finite number")


def _windows(given: Any, vertices: int) -> Floats:
    is_pair = isinstance(given, tuple | list) and any(isinstance(end, Real) for end in given)
    listed = [
        (None, None) if one is None else one for one in _by_vertex(given, vertices, None, is_pair)
    ]
    windows = _numbers(listed, (vertices, 2), "a pair of numbers for each vertex from 0")
    windows = np.where(np.isnan(windows), (0.0, math.inf), windows)
    low, high = windows.T
    valid = (low >= 0) & (low <= _LARGEST) & (low <= high)
    return _require(valid, windows, "it must start at 0 or more, and not end before that")


_ARRAYS = {"step": _steps, "visit": _visits, "window": _windows}
