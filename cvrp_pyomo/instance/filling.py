"""Checks the arguments of `Instance`, and fills its fields with them."""

from collections.abc import Iterable, Mapping, Sequence, Sized
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from cvrp_pyomo.common import amounts
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import cargo, kinds, labels, places, staffing, timing
from cvrp_pyomo.instance.cargo import Cargo
from cvrp_pyomo.instance.distances import MAX_COST, Metric, Rounding
from cvrp_pyomo.instance.fleet import Fleet
from cvrp_pyomo.instance.origin import Origin
from cvrp_pyomo.instance.vehicles import Depot, VehicleType

if TYPE_CHECKING:
    from cvrp_pyomo.instance import Instance


class Loads(NamedTuple):
    """As they were given: one, or several in dicts by their names."""

    name: str
    demands: Any
    capacity: Any
    pickups: Any


class Filling:
    """Each step reads the fields of those above it."""

    def __init__(self, instance: "Instance", name: str, origin: Origin) -> None:
        self._instance, self._set = instance, vars(instance).update
        self._set(name=str(name), origin=origin)

    def distances(self, matrix: Any, points: Any, metric: Metric, rounding: Rounding) -> None:
        self._set(
            metric=metric, rounding=places.rounding_in_force(matrix, points, metric, rounding)
        )

    def fleet(self, fleet: Fleet, vehicle_cost: float, open_routes: bool) -> None:
        if not isinstance(fleet, Fleet):
            raise InputError(f"the fleet must be a Fleet, such as Fleet('exactly', 3): {fleet!r}")
        if not isinstance(vehicle_cost, Real) or not 0 <= float(vehicle_cost) <= MAX_COST:
            raise InputError(f"the vehicle cost must be a number from 0, not {vehicle_cost!r}")
        self._set(fleet=fleet, vehicle_cost=float(vehicle_cost), open_routes=bool(open_routes))

    def stops(
        self,
        ids: Iterable[int | str],
        matrix: Any,
        points: Any,
        loads: Loads,
        others: Iterable[Cargo],
    ) -> None:
        """Their order, their places and their loads."""
        is_named = isinstance(loads.capacity, Mapping)
        named = cargo.by_name(*loads[1:]) if is_named else [loads]
        name, demands, limit, pickups = named[0]
        given = ids if isinstance(ids, Sized) else list(ids)
        ids, demands, matrix, points = labels.aligned(given, demands, matrix, points)
        first = Cargo.of(name, demands, limit, None)
        self._set_places(len(first.deliver), ids, matrix, points)
        self._stops = stops = labels.Stops(given, self._instance.ids)
        if pickups is not None:
            first = Cargo.of(name, first.deliver, limit, stops.values(pickups, "the pickups"))
        self._set_loads(first, cargo.others(named[1:], stops.values) if is_named else others)

    def _set_places(self, size: int, ids: Iterable[object], matrix: Any, points: Any) -> None:
        if any(len(cells) != size for _, cells in self._instance.origin.texts):
            raise InputError("the carried columns are those of other stops; use Instance.replace")
        self._set(
            matrix=None if matrix is None else places.checked_matrix(matrix, size, "cost"),
            coordinates=None
            if points is None
            else places.checked_points(points, size, self._instance.metric),
            ids=places.distinct_ids(ids, size),
        )

    def _set_loads(self, first: Cargo, others: Iterable[Cargo]) -> None:
        loads, limit, unit = amounts.whole_loads(first.deliver, first.capacity)
        given, room = amounts.in_user_units(first.deliver), amounts.user_amount(first.capacity)
        self._set(demands=given, capacity=room, load_name=first.name)
        self._set(exact_demands=first.deliver, exact_capacity=first.capacity)
        self._set(whole_demands=loads, whole_capacity=limit, demand_unit=unit)
        pickups = None if first.collect is None else amounts.in_user_units(first.collect)
        self._set(pickups=pickups, exact_pickups=first.collect, other_loads=tuple(others))
        for one in self._instance.other_loads:
            if not isinstance(one, Cargo) or len(one.deliver) != len(loads):
                raise InputError("the further loads are those of other stops; give all by name")
            amounts.whole_loads(one.deliver, one.capacity)  # refuses what cannot be counted

    def limits(self, duration: object, distance: object, stops: object) -> None:
        if (most := timing.limit(stops, "the most stops")) is not None and (most % 1 or not most):
            raise InputError(f"the most stops must be a whole number from 1, not {stops!r}")
        self._set(
            max_duration=timing.limit(timing.minutes(duration), "the longest duration"),
            max_distance=timing.limit(distance, "the longest distance"),
            max_stops=None if most is None else int(most),
        )

    def vehicles(self, vehicles: Sequence[VehicleType], depots: Iterable[Depot]) -> None:
        depots = staffing.checked_depots(depots, self._instance.ids)
        names = [self._instance.ids[0], *(one.name for one in depots)]
        self._set(vehicles=staffing.at_their_depots(vehicles, names), depots=depots)

    def stop_times(self, windows: Any, service: Any, clock: bool) -> None:
        clock = clock or staffing.has_clock(self._instance.vehicles, self._instance.depots)
        if windows is not None:
            listed = self._stops.values(labels.earliest_first(windows), "the windows")
            windows, has_clock = timing.checked_windows(listed, self._instance.ids)
            clock = clock or has_clock
        if service is not None:
            is_one = isinstance(service, str) or not np.iterable(service)
            listed = (
                [0, *[service] * self._instance.n]
                if is_one
                else self._stops.values(service, "the services")
            )
            service = timing.checked_service(listed, self._instance.ids)
        self._set(windows=windows, service=service, clock=bool(clock))

    def pace(self, times: Any, speed: object, in_minutes: bool) -> None:
        times = None if times is None else self._stops.square(times, "the time matrix")
        if (pace := timing.limit(speed, "the speed")) == 0:
            raise InputError("the speed must be above 0")
        times = (
            None
            if times is None
            else places.checked_matrix(times, self._instance.n + 1, "travel time")
        )
        self._set(times=times, speed=pace)
        self._require_pace(in_minutes)

    def _require_pace(self, in_minutes: bool) -> None:
        causes = {
            "clock times": self._instance.clock,
            "latitude and longitude": self._instance.metric == "haversine",
            "durations in hours or minutes": in_minutes,
        }
        paced = [one.speed is not None for one in self._instance.vehicles]
        causes["a speed for some vehicles"] = any(paced)
        if (
            self._instance.is_timed
            and self._instance.times is None
            and self._instance.speed is None
            and not all(paced or [0])
        ):
            for cause in filter(causes.get, causes):
                raise InputError(
                    f"with {cause}, a distance is no travel time: "
                    "give --speed (distance an hour) or --times (a matrix of minutes)"
                )

    def choices(self, penalties: Any, labels: Any, names: Any) -> None:
        if penalties is not None:
            each = [None, *[penalties] * self._instance.n]
            listed = (
                self._stops.values(penalties, "the penalties") if np.iterable(penalties) else each
            )
            penalties = staffing.checked_penalties(listed, self._instance.ids)
        if labels is not None:
            labels = staffing.checked_alternatives(self._stops.values(labels, "the alternatives"))
        if names is not None:
            listed = self._stops.values(names, "the types that serve the stops")
            names = staffing.checked_served_by(listed, self._instance.ids, self._instance.types)
        self._set(penalties=penalties, alternatives=labels, served_by=names)
        if self._instance.is_mixed:  # what is wrong with a type or a group shows now
            self._set(
                choices=kinds.choices_of(self._instance), kinds=kinds.kinds_of(self._instance)
            )
