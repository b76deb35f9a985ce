"""A routing problem as plain data."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from numbers import Integral, Real
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from cvrp_pyomo.common import amounts
from cvrp_pyomo.common.amounts import Amount, amount_text
from cvrp_pyomo.common.arrays import Floats, Ints
from cvrp_pyomo.common.display import as_html
from cvrp_pyomo.common.errors import InputError, did_you_mean
from cvrp_pyomo.instance import cargo, distances, labels, timing
from cvrp_pyomo.instance.cargo import Cargo
from cvrp_pyomo.instance.distances import MAX_COST, Metric, Rounding, cost_fault, valid_costs
from cvrp_pyomo.instance.timing import Schedule

MAX_COORDINATE = 1e15
MAX_MATRIX_VERTICES = 20_000  # 3.2 GB of costs


def require_choice(what: str, value: object, choices: Sequence[str]) -> None:
    if value not in choices:
        known = f"{', '.join(choices[:-1])} or {choices[-1]}"
        raise InputError(f"{what} is {known}, not {value!r}{did_you_mean(value, choices)}")


@dataclass(frozen=True)
class Fleet:
    """How many non-empty routes a solution has."""

    rule: Literal["exactly", "at_most", "free"] = "free"
    vehicles: int | None = None

    def __post_init__(self) -> None:
        count: object = self.vehicles
        require_choice("the fleet rule", self.rule, ("exactly", "at_most", "free"))
        if self.rule == "free":
            if count is not None:
                raise InputError("a free fleet has no number of vehicles")
        elif isinstance(count, Integral) and not isinstance(count, bool) and int(count) >= 1:
            object.__setattr__(self, "vehicles", int(count))
        else:
            raise InputError(f"the number of vehicles must be a whole number from 1, not {count!r}")

    @property
    def counts(self) -> tuple[int, float]:
        """The fewest and the most routes."""
        return (self.vehicles or 0) * (self.rule == "exactly"), self.vehicles or np.inf

    def __str__(self) -> str:
        return "free" if self.rule == "free" else f"{self.rule.replace('_', ' ')} {self.vehicles}"


@dataclass(frozen=True)
class Origin:
    """What an instance remembers of the file that it came from. None of it changes the problem."""

    texts: tuple[tuple[str, tuple[str, ...]], ...] = ()
    """The columns to copy into a plan: each title, and its cell for each vertex."""
    carried: tuple[str, ...] = ()
    """The titles of those that have no role."""
    ignored: tuple[str, ...] = ()
    """The columns and sheets that the user said do not matter."""
    fleet_source: str = ""
    """The flag or the field that gave the fleet rule."""


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Instance:
    """Vertex 0 is the depot, and the clients are 1..n in file order.

    Costs come from `matrix` if there is one, else from `coordinates`, `metric` and `rounding`.
    The search counts loads in whole multiples of `demand_unit`: demands of 0.1 and 0.25 are
    2 and 5 units of 1/20. Series, frames and dicts are matched by their labels.

    With several loads, `capacity`, `demands` and `pickups` are given as dicts by the loads' names.
    The attributes then hold the first, and `loads` has them all.
    """

    demands: Ints | Floats
    """By vertex, as they were given."""
    capacity: float
    exact_demands: tuple[Fraction, ...] = field(init=False)
    exact_capacity: Fraction = field(init=False)
    whole_demands: Ints = field(init=False)
    whole_capacity: int = field(init=False)
    demand_unit: Fraction = field(init=False)
    matrix: Floats | None
    coordinates: Floats | None
    fleet: Fleet
    name: str
    ids: tuple[int | str, ...]
    """What the user calls each vertex."""
    metric: Metric
    rounding: Rounding
    """The rounding in force: "given" with a matrix, and "none" by default with coordinates."""
    vehicle_cost: float
    """Added to the cost for each route."""
    open_routes: bool
    """Routes end at their last client, so the way back to the depot costs nothing."""
    pickups: Ints | Floats | None
    """By vertex: what is collected there and taken to the depot."""
    exact_pickups: tuple[Fraction, ...] | None = field(init=False)
    load_name: str
    other_loads: tuple[Cargo, ...]
    windows: Floats | None
    """By vertex, the earliest and the latest start of service. The depot's are its hours."""
    service: Floats | None
    """By vertex. The depot's is the loading at the start of each route."""
    times: Floats | None
    """The matrix of travel times, if one was given."""
    speed: float | None
    """Distance an hour, which makes times minutes."""
    clock: bool
    """Whether times are shown as times of day. They count minutes from midnight."""
    max_duration: float | None
    max_distance: float | None
    max_stops: int | None
    origin: Origin

    def __init__(
        self,
        *,
        demands: Iterable[Any] | Ints | Floats,
        capacity: Amount | Mapping[str, Amount],
        matrix: ArrayLike | None = None,
        coordinates: ArrayLike | None = None,
        fleet: Fleet = Fleet(),
        name: str = "instance",
        ids: Iterable[int | str] = (),
        metric: Metric = "euclidean",
        rounding: Rounding = "given",
        vehicle_cost: float = 0.0,
        open_routes: bool = False,
        pickups: Iterable[Any] | None = None,
        load_name: str = "",
        other_loads: Iterable[Cargo] = (),
        windows: Iterable[Any] | None = None,
        service: Iterable[Any] | float | None = None,
        times: ArrayLike | None = None,
        speed: float | None = None,
        clock: bool = False,
        max_duration: float | None = None,
        max_distance: float | None = None,
        max_stops: int | None = None,
        origin: Origin = Origin(),
    ) -> None:
        rounding = _rounding_in_force(matrix, coordinates, metric, rounding)
        vars(self).update(name=str(name), metric=metric, rounding=rounding, origin=origin)
        self._set_fleet(fleet, vehicle_cost, open_routes)
        named = cargo.by_name(demands, capacity, pickups) if isinstance(capacity, Mapping) else []
        load_name, demands, limit, pickups = (named or [(load_name, demands, capacity, pickups)])[0]
        given = ids if isinstance(ids, Sized) else list(ids)
        ids, demands, matrix, coordinates = labels.aligned(given, demands, matrix, coordinates)
        first = Cargo.of(load_name, demands, limit, None)
        self._set_places(len(first.deliver), ids, matrix, coordinates)
        stops = labels.Stops(given, self.ids)
        if pickups is not None:
            first = Cargo.of(load_name, first.deliver, limit, stops.values(pickups, "the pickups"))
        self._set_loads(first, cargo.others(named[1:], stops.values) if named else other_loads)
        self._set_limits(max_duration, max_distance, max_stops)
        self._set_stop_times(stops, windows, service, clock)
        self._set_pace(None if times is None else stops.square(times, "the time matrix"), speed)

    def _set_fleet(self, fleet: Fleet, vehicle_cost: float, open_routes: bool) -> None:
        if not isinstance(fleet, Fleet):
            raise InputError(f"the fleet must be a Fleet, such as Fleet('exactly', 3): {fleet!r}")
        if not isinstance(vehicle_cost, Real) or not 0 <= float(vehicle_cost) <= MAX_COST:
            raise InputError(f"the vehicle cost must be a number from 0, not {vehicle_cost!r}")
        vars(self).update(
            fleet=fleet, vehicle_cost=float(vehicle_cost), open_routes=bool(open_routes)
        )

    def _set_places(self, size: int, ids: Iterable[object], matrix: Any, points: Any) -> None:
        if any(len(cells) != size for _, cells in self.origin.texts):
            raise InputError("the carried columns are those of other stops; use Instance.replace")
        vars(self).update(
            matrix=None if matrix is None else _matrix(matrix, size, "cost"),
            coordinates=None if points is None else _points(points, size, self.metric),
            ids=_distinct_ids(ids, size),
        )

    def _set_loads(self, first: Cargo, others: Iterable[Cargo]) -> None:
        loads, limit, unit = amounts.whole_loads(first.deliver, first.capacity)
        given, room = amounts.in_user_units(first.deliver), amounts.user_amount(first.capacity)
        vars(self).update(demands=given, capacity=room, load_name=first.name)
        vars(self).update(exact_demands=first.deliver, exact_capacity=first.capacity)
        vars(self).update(whole_demands=loads, whole_capacity=limit, demand_unit=unit)
        pickups = None if first.collect is None else amounts.in_user_units(first.collect)
        vars(self).update(pickups=pickups, exact_pickups=first.collect, other_loads=tuple(others))
        for one in self.other_loads:
            if not isinstance(one, Cargo) or len(one.deliver) != len(loads):
                raise InputError("the further loads are those of other stops; give all by name")
            amounts.whole_loads(one.deliver, one.capacity)  # refuses what cannot be counted

    def _set_limits(self, duration: object, distance: object, stops: object) -> None:
        if (most := timing.limit(stops, "the most stops")) is not None and (most % 1 or not most):
            raise InputError(f"the most stops must be a whole number from 1, not {stops!r}")
        vars(self).update(
            max_duration=timing.limit(duration, "the longest duration"),
            max_distance=timing.limit(distance, "the longest distance"),
            max_stops=None if most is None else int(most),
        )

    def _set_stop_times(self, stops: labels.Stops, windows: Any, service: Any, clock: bool) -> None:
        if windows is not None:
            listed = stops.values(windows, "the windows")
            windows, has_clock = timing.checked_windows(listed, self.ids)
            clock = clock or has_clock
        if service is not None:
            is_one = isinstance(service, str) or not np.iterable(service)
            listed = [0, *[service] * self.n] if is_one else stops.values(service, "the services")
            service = timing.checked_service(listed, self.ids)
        vars(self).update(windows=windows, service=service, clock=bool(clock))

    def _set_pace(self, times: Any, speed: object) -> None:
        if (pace := timing.limit(speed, "the speed")) == 0:
            raise InputError("the speed must be above 0")
        times = None if times is None else _matrix(times, self.n + 1, "travel time")
        vars(self).update(times=times, speed=pace)
        needs_pace = self.clock or self.metric == "haversine"
        if self.is_timed and needs_pace and times is None and pace is None:
            raise InputError(
                f"with {'clock times' if self.clock else 'latitude and longitude'}, a distance is "
                "no travel time: give --speed (distance an hour) or --times (a matrix of minutes)"
            )

    def __repr__(self) -> str:
        return (
            f"<Instance {self.name}: {self.n} clients, "
            f"capacity {amount_text(self.exact_capacity)}, fleet {self.fleet}>"
        )

    def _repr_html_(self) -> str:
        return as_html("instance_html", self)

    def replace(self, **changes: Any) -> "Instance":
        """A copy with other values for some arguments of the constructor."""
        stale = sorted(changes.keys() & {"coordinates", "metric", "rounding"})
        if stale and self.matrix is not None and "matrix" not in changes:
            raise InputError(
                f"the costs come from the matrix, and would not follow the new {stale[0]}; "
                "give matrix=None too, or the matrix to use"
            )
        kept = self._loads_for(changes.get("capacity"))
        if self.ids == tuple(range(self.n + 1)) and changes.keys() >= {"demands"}:
            demands = changes["demands"]
            if isinstance(demands, Sized) and len(demands) != self.n + 1:
                kept["ids"] = ()  # nobody chose them
        kept["origin"] = Origin()
        copy = replace(self, **kept | changes)
        if "origin" not in changes:
            vertex = {one: at for at, one in enumerate(self.ids)}  # a stop's texts follow its id
            texts = tuple(
                (title, tuple(cells[vertex[one]] if one in vertex else "" for one in copy.ids))
                for title, cells in self.origin.texts
            )
            source = self.origin.fleet_source if copy.fleet == self.fleet else ""
            vars(copy)["origin"] = replace(self.origin, texts=texts, fleet_source=source)
        return copy

    def _loads_for(self, capacity: object) -> dict[str, Any]:
        """As arguments of the constructor, in the form that goes with a new capacity."""
        if not isinstance(capacity, Mapping):
            exact = self.exact_demands, self.exact_capacity, self.exact_pickups
            return dict(zip(("demands", "capacity", "pickups"), exact, strict=True))
        pickups = {one.name: one.collect for one in self.loads if one.collect}
        return {"demands": {one.name: one.deliver for one in self.loads}, "pickups": pickups}

    @property
    def loads(self) -> tuple[Cargo, ...]:
        first = Cargo(self.load_name, self.exact_demands, self.exact_capacity, self.exact_pickups)
        return first, *self.other_loads

    @property
    def is_timed(self) -> bool:
        """Whether its routes have a schedule."""
        given = self.windows, self.service, self.times, self.speed, self.max_duration
        return any(one is not None for one in given)

    @property
    def is_plain(self) -> bool:
        """Whether one capacity for deliveries is all that limits a route."""
        limits = self.windows, self.pickups, self.max_duration, self.max_distance, self.max_stops
        return not self.other_loads and all(one is None for one in limits)

    @property
    def n(self) -> int:
        """The number of clients."""
        return len(self.ids) - 1

    @cached_property
    def costs(self) -> Floats:
        """`costs[i, j]` is the cost of going from i to j; infinite where that is forbidden."""
        if self.matrix is not None:
            is_final = not self.open_routes and self.times is None
            costs = self.matrix if is_final else self.matrix.copy()
        elif self.n >= MAX_MATRIX_VERTICES:
            raise InputError(
                f"{self.n:,} clients are too many: "
                f"a cost matrix is built for at most {MAX_MATRIX_VERTICES:,} vertices"
            )
        else:
            assert self.coordinates is not None
            costs = distances.all_pairs(self.coordinates, self.metric, self.rounding)
        if self.times is not None:
            costs[np.isinf(self.times)] = np.inf
        if self.open_routes:
            costs[:, 0] = 0
        costs.flags.writeable = False
        return costs

    @cached_property
    def travel(self) -> Floats:
        """`travel[i, j]` is the time from i to j: from `times`, or `speed`, or else the cost."""
        travel = self._minutes(self.costs) if self.times is None else self.times
        if self.open_routes:
            travel = np.column_stack((np.zeros(len(travel)), travel[:, 1:]))
        travel.flags.writeable = False
        return travel

    @cached_property
    def symmetric(self) -> bool:
        """Whether the costs are."""
        closed = None if self.times is None else np.isinf(self.times)
        return not self.open_routes and _is_symmetric(self.matrix) and _is_symmetric(closed)

    @cached_property
    def reversible(self) -> bool:
        """Whether each route is as good driven the other way."""
        has_hours = self.windows is not None and bool(np.any(self.windows[1:] != (0, np.inf)))
        has_pickups = any(one.collect for one in self.loads)
        return self.symmetric and _is_symmetric(self.times) and not (has_hours or has_pickups)

    def link_costs(self, tails: Sequence[int] | Ints, heads: Sequence[int] | Ints) -> Floats:
        """`costs[tails, heads]`, without building the matrix."""
        i, j = np.asarray(tails, np.intp), np.asarray(heads, np.intp)
        if self.matrix is not None:
            apart = self.matrix[i, j]
        else:
            assert self.coordinates is not None
            points = self.coordinates
            apart = distances.between(points[i], points[j], self.metric, self.rounding)
        if self.times is not None:
            apart = np.where(np.isinf(self.times[i, j]), np.inf, apart)
        return np.where((i == j) | (self.open_routes & (j == 0)), 0.0, apart)

    def schedule(self, route: Sequence[int]) -> Schedule:
        """The earliest of the shortest ones. It may show a stop late: `check` is the judge."""
        tails, heads = timing.legs(route)
        if self.times is None:
            travel = self._minutes(self.link_costs(tails, heads))
        else:
            travel = self.times[tails, heads]
            travel[-1] = 0 if self.open_routes else travel[-1]
        blank = np.tile((0.0, np.inf), (len(tails), 1))
        windows = blank if self.windows is None else self.windows[tails]
        service = np.zeros(len(tails)) if self.service is None else self.service[tails]
        return timing.shortest(windows, service, travel)

    def _minutes(self, lengths: Floats) -> Floats:
        if self.speed is None:
            return lengths
        minutes = lengths * 60 / self.speed
        return distances.one_decimal(minutes) if self.rounding == "dimacs" else minutes

    def load(self, clients: Iterable[int]) -> Fraction:
        """Their demands together, exactly."""
        return sum((self.exact_demands[client] for client in clients), Fraction())

    def why_infeasible(self) -> str | None:
        """A reason that takes no search to see. None does not mean that there is a solution."""
        return why_infeasible(self.ids, self.exact_demands, self.exact_capacity, *self.fleet.counts)


def why_infeasible(
    ids: Sequence[object], demands: Sequence[Fraction], limit: Fraction, fewest: int, most: float
) -> str | None:
    heaviest, total = demands.index(max(demands)), sum(demands, Fraction())
    capacity, clients = amount_text(limit), len(demands) - 1
    if demands[heaviest] > limit:
        return (
            f"the demand of client {heaviest} (id {ids[heaviest]}) is "
            f"{amount_text(demands[heaviest])}, above the capacity of {capacity}"
        )
    if total / limit > most:
        return (
            f"the total demand of {amount_text(total)} needs at least {-(-total // limit)} "
            f"vehicles of capacity {capacity}, and the fleet has {most}"
        )
    if fewest > clients:
        return (
            f"each vehicle must serve a client, but there are more vehicles ({fewest}) "
            f"than clients ({clients})"
        )
    return "the fleet allows no number of routes" if most < max(fewest, clients > 0) else None


def _rounding_in_force(matrix: Any, points: Any, metric: Metric, rounding: Rounding) -> Rounding:
    require_choice("the metric", metric, get_args(Metric))
    require_choice("the rounding", rounding, get_args(Rounding))
    if matrix is not None:
        return "given"
    if points is None:
        raise InputError("an instance needs a cost matrix or coordinates")
    if metric not in ("geo", "haversine") and labels.in_degrees(points):
        raise InputError("latitude and longitude are not a plane; give metric='haversine'")
    return "none" if rounding == "given" else rounding


def _float_copy(values: ArrayLike, what: str, masked: float) -> Floats:
    try:
        return np.asarray(np.ma.array(values, np.float64, copy=True, order="C").filled(masked))
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be a rectangular table of numbers") from None


def _is_symmetric(matrix: Any) -> bool:
    return matrix is None or bool(np.array_equal(matrix, matrix.T))


def _matrix(values: ArrayLike, size: int, entry: str) -> Floats:
    what = "matrix" if entry == "cost" else "time matrix"
    matrix = _float_copy(values, f"the {what}", masked=np.inf)
    if matrix.shape != (size, size):
        raise InputError(f"{size} demands need a {size} by {size} {what}, not {matrix.shape}")
    np.fill_diagonal(matrix, 0.0)
    wrong = ~valid_costs(matrix)
    if wrong.any():
        i, j = divmod(int(wrong.argmax()), size)
        raise InputError(f"the {entry} from vertex {i} to {j} {cost_fault(matrix[i, j])}")
    matrix.flags.writeable = False
    return matrix


def _points(values: ArrayLike, size: int, metric: Metric) -> Floats:
    points = _float_copy(values, "the coordinates", masked=np.nan)
    axes = (2,) if metric in ("att", "geo", "haversine") else (2, 3)
    if points.ndim != 2 or len(points) != size or points.shape[1] not in axes:
        raise InputError(f"{size} demands need {size} pairs of coordinates, not {points.shape}")
    wrong = ~(np.abs(points) <= MAX_COORDINATE).all(axis=1)
    if wrong.any():
        raise InputError(
            f"the coordinates of vertex {wrong.argmax()} must be unmasked, finite "
            f"and within {MAX_COORDINATE:g} of 0"
        )
    points.flags.writeable = False
    return points


def _distinct_ids(given: Iterable[object], size: int) -> tuple[int | str, ...]:
    ids = tuple(int(one) if isinstance(one, Integral) else str(one) for one in given)
    if ids and len(ids) != size:
        raise InputError(f"{size} demands need {size} ids, not {len(ids)}")
    for one, count in Counter(ids).most_common(1):
        if count > 1:
            raise InputError(f"duplicate id {one!r}")
    return ids or tuple(range(size))
