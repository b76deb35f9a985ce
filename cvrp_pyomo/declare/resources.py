"""The rules of a single route. They are declared as data, and compile to arrays."""

import math
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from pyomo.core.base.block import ScalarBlock

from cvrp_pyomo.common.amounts import Amount, exact_amount, exact_loads, whole_loads
from cvrp_pyomo.common.arrays import Floats, Ints
from cvrp_pyomo.common.errors import InputError, ModelError, blamed_on
from cvrp_pyomo.common.on_demand import Steps
from cvrp_pyomo.common.tracks import Gauge, Move, Track
from cvrp_pyomo.declare.levels import Profile
from cvrp_pyomo.declare.resource_arrays import as_steps, as_visits, as_windows

_ARRAYS = {"step": as_steps, "visit": as_visits, "window": as_windows}

_BOUNDLESS = 1000  # times all amounts together

Limit = Amount | Mapping[str, Amount]
Types = Iterable[str] | None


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


class _ByType(dict[Any, Any]):
    """An edit in place would pass unnoticed."""

    def __setitem__(self, *_: Any) -> None:
        raise ModelError("to change a limit by type, assign the whole dict anew")

    def __reduce__(self) -> tuple[Any, ...]:
        return _ByType, (dict(self),)


class Compiled(NamedTuple):
    """What one component says to one type of vehicle."""

    source: "RouteLimit"
    loads: tuple[WholeLoad, ...] = ()
    """About sums over a route's clients. These get capacity rows."""
    gauge: Gauge | None = None
    """About anything else."""


class RouteLimit(ScalarBlock):  # type: ignore[misc]
    """Its fields may be assigned anew. One that is deactivated no longer counts.

    In a model with vehicle types it binds those in `types`, by default all. A `limit` may then be a
    dict by type, and binds only those that it names.
    """

    kind = "resource"
    fields: tuple[str, ...] = ()

    def __init__(self, **given: Any) -> None:
        super().__init__(concrete=True)
        self._vertices = self.edits = 0
        self._is_large = False
        self._compiled: dict[str | None, Compiled] = {}
        for name, value in given.items():
            setattr(self, name, value)
        self._is_made = True

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "types":
            value = value if value is None else (value,) if isinstance(value, str) else tuple(value)
            self.__dict__.update(types=value, edits=self.edits + 1)
        elif name in self.fields:
            self.__dict__.update(
                {name: self._kept(name, value)}, edits=self.edits + 1, _compiled={}
            )
        elif "_is_made" in self.__dict__ and not name.startswith("_") and name not in self.__dict__:
            *others, last = (f"`{field}`" for field in self.fields)
            known = f"{', '.join(others)} and {last}" if others else last
            raise ModelError(f"a {self.kind} has {known}, but no `{name}`")
        else:
            super().__setattr__(name, value)

    def fit(self, vertices: int, is_large: bool) -> None:
        """To the model that it was put on. Functions and dicts become arrays then."""
        self._vertices, self._is_large = vertices, is_large
        for name in self.fields:
            setattr(self, name, vars(self)[name])

    def _kept(self, name: str, value: Any) -> Any:
        if name == "limit" and isinstance(value, Mapping):
            return _ByType({vehicle: self._kept(name, one) for vehicle, one in value.items()})
        if name == "limit" and not isinstance(value, Amount | Real):
            raise ModelError(
                f"the limit of a {self.kind} is a number, not a {type(value).__name__}"
            )
        return value

    @property
    def named_types(self) -> list[str]:
        return [*(self.types or ()), *(self.limit if self._is_by_type else ())]

    def applies_to(self, vehicle: str) -> bool:
        is_named = self.types is None or vehicle in self.types
        return is_named and not (self._is_by_type and vehicle not in self.limit)

    def limit_for(self, vehicle: str | None) -> Any:
        """A fraction, or infinity. With no type, the largest."""
        given = self.limit
        if self._is_by_type:
            if vehicle is None:
                return max(map(self.limit_for, given), default=math.inf)
            given = given.get(vehicle)
        if given is None or given == math.inf:
            return math.inf
        try:
            return exact_amount(given, f"the limit of {self.name}")
        except InputError as error:
            raise ModelError(str(error)) from None

    def compiled(self, vehicle: str | None = None) -> Compiled:
        key = vehicle if self._is_by_type else None
        if key not in self._compiled:
            self._compiled[key] = self._compile(key)
        return self._compiled[key]

    def _compile(self, vehicle: str | None) -> Compiled:
        return Compiled(self)

    def _at_limit_of(self, vehicle: str) -> tuple[WholeLoad, ...]:
        """The loads of the largest type, in the same units."""
        limit, loads = self.limit_for(vehicle), self.compiled().loads
        return tuple(one._replace(limit=min(one.limit, int(limit / one.unit))) for one in loads)

    @property
    def _is_by_type(self) -> bool:
        return isinstance(self.__dict__.get("limit"), Mapping)


class Load(RouteLimit):
    """What a route has on board is at most `limit`, at the start and after every stop.

    `deliver` has what each vertex gets from the depot, and `collect` what it sends there.
    """

    kind = "load"
    fields = "deliver", "collect", "limit"

    def __init__(
        self,
        *,
        deliver: Iterable[Any],
        limit: Limit,
        collect: Iterable[Any] | None = None,
        types: Types = None,
    ) -> None:
        super().__init__(deliver=deliver, collect=collect, limit=limit, types=types)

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
        return self.compiled().loads[0]

    def _compile(self, vehicle: str | None) -> Compiled:
        loads = self._whole_loads() if vehicle is None else self._at_limit_of(vehicle)
        return Compiled(self, loads, self._with_pickups(*loads) if len(loads) > 1 else None)

    def _whole_loads(self) -> tuple[WholeLoad, ...]:
        largest = self.limit_for(None) if self._is_by_type else self.limit
        given = [self.deliver, *[self.collect] * (self.collect is not None)]
        if any(len(one) != self._vertices for one in given):
            raise ModelError(f"the load {self.name} needs an amount for each vertex from 0")
        try:
            exact = [exact_loads(one, largest) for one in given]
            every, most = [a for one, _ in exact for a in one], exact[0][1]
            if self._is_by_type and most > _BOUNDLESS * sum(every) > 0:
                most = sum(every, Fraction())  # or it would leave the smaller types too few digits
            amounts, limit, unit = whole_loads(every, most)
        except InputError as error:
            raise ModelError(f"in the load {self.name}, {error}") from None
        deliver, *others = (WholeLoad(one, limit, unit) for one in np.split(amounts, len(given)))
        return deliver, *(one for one in others if one.amounts.any())

    def _with_pickups(self, deliveries: WholeLoad, pickups: WholeLoad) -> Gauge:
        """The highest load so far rises with each delivery, and is at least what is collected."""
        (deliver, limit, unit), collect = deliveries, pickups.amounts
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
        limit: Limit | None = None,
        types: Types = None,
        clock: bool = False,
        together: Iterable[int] = (),
        balanced: bool = False,
    ) -> None:
        """With `clock`, messages show levels as times of day. `together` is a hint for the
        heuristic: clients that this resource ties to one route. If `balanced`, a route's visits
        also have to add up to 0 or more.
        """
        self.__dict__.update(clock=clock, together=tuple(together), balanced=balanced)
        super().__init__(step=step, visit=visit, window=window, limit=limit, types=types)

    def _kept(self, name: str, value: Any) -> Any:
        if name == "limit":
            return None if value is None or value == math.inf else super()._kept(name, value)
        if not self._vertices or (value is None and name != "visit"):
            return value
        if self._is_large and isinstance(value, Steps) and len(value) == self._vertices:
            if not value.may_have_placeholders:
                return value
            value = np.asarray(value)
        try:
            with blamed_on(self):
                array = _ARRAYS[name](value, self._vertices)
        except ModelError as error:
            raise ModelError(f"the `{name}` of {self.name} {error}") from None
        return _frozen(array)

    @property
    def step(self) -> Floats | None:
        """As a matrix, also where a large model keeps none."""
        kept = vars(self)["step"]
        return _frozen(np.asarray(kept)) if isinstance(kept, Steps) else kept

    def profile(self, vehicle: str | None = None) -> Profile:
        blank = np.tile((0.0, math.inf), (self._vertices, 1))
        low, high = (blank if self.window is None else self.window).T
        high = high.clip(max=float(self.limit_for(vehicle)))
        return Profile(vars(self)["step"], self.visit, low, high)

    @property
    def _is_a_load(self) -> bool:
        by_visits = vars(self)["step"] is None and self.window is None
        by_visits &= 0 < self.limit_for(None) < math.inf
        if not (by_visits and self.visit[0] == 0 and self.visit.min() >= 0):
            return False
        # A load would take two thirds for the decimal above it.
        return all(f"{one:.13g}" == f"{one:.15g}" for one in set(self.visit.tolist()))

    def _compile(self, vehicle: str | None) -> Compiled:
        if not self._is_a_load:
            return Compiled(self, (), self._gauge(self.profile(vehicle)))
        if vehicle is not None:
            return Compiled(self, self._at_limit_of(vehicle))
        try:
            exact = exact_loads(self.visit.tolist(), self.limit_for(None))
            return Compiled(self, (WholeLoad(*whole_loads(*exact)),))
        except InputError as error:
            raise ModelError(f"in the resource {self.name}, {error}") from None

    def _gauge(self, profile: Profile) -> Gauge | None:
        gauge = _gauge(self.name, profile)
        if self.balanced and (other := _gauge(self.name, profile.opposite())) is not None:
            gauge = other if gauge is None else gauge._replace(tracks=gauge.tracks + other.tracks)
        together = tuple(one for one in self.together if 0 < one < self._vertices)
        return gauge and gauge._replace(
            clock=self.clock and not profile.is_a_sum, together=together
        )


class Duration(RouteLimit):
    """`time` rises by at most `limit` on a route, waiting included. The start may be put off."""

    kind = "duration"
    fields = "time", "limit"

    def __init__(self, time: Resource, *, limit: Limit, types: Types = None) -> None:
        super().__init__(time=time, limit=limit, types=types)

    def _kept(self, name: str, value: Any) -> Any:
        if name == "time" and not isinstance(value, Resource):
            raise ModelError(f"a duration is that of a Resource, not of a {type(value).__name__}")
        return super()._kept(name, value)

    def applies_to(self, vehicle: str) -> bool:
        is_timed = self.time.types is None or vehicle in self.time.types
        return is_timed and super().applies_to(vehicle)

    def compiled(self, vehicle: str | None = None) -> Compiled:
        """It follows each change of its resource, so nothing is kept."""
        return Compiled(self, (), self._gauge(vehicle))

    def _gauge(self, vehicle: str | None) -> Gauge | None:
        """A resource that does not bind has no windows to wait for."""
        if self.time.parent_block() is not self.parent_block():
            raise ModelError(f"{self.name} is the duration of a resource that is not on the model")
        profile, limit = self.time.profile(vehicle), float(self.limit_for(vehicle))
        binds = self.time.active and (vehicle is None or self.time.applies_to(vehicle))
        if not profile.never_falls:
            raise ModelError(f"{self.name} is the duration of {self.time.name}, which can fall")
        if not binds or np.all(profile.low <= profile.low[0]):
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

    def __init__(self, allows: Callable[[tuple[int, ...]], bool], *, types: Types = None) -> None:
        super().__init__(allows=allows, types=types)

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


def _frozen(array: Floats) -> Floats:
    array.flags.writeable = False
    return array


def _gauge(name: str, given: Profile) -> Gauge | None:
    """None if it can never bind."""
    if np.all(given.high == math.inf) and not given.closes_links:
        return None
    profile = given.without_placeholders()[0].bounded()
    scale = profile.scale(name)
    if not profile.is_a_sum or profile.high[0] < profile.low[0]:
        return Gauge(name, profile.tracks(scale), 1 / scale.levels)
    visits, _, links = profile.move(scale)
    limit = int(scale.up(profile.high[0]) - scale.down(profile.low[0]))
    return Gauge.of_sum(name, visits, links, limit, 1 / scale.levels)
