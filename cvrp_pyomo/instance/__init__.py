"""A routing problem as plain data."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cvrp_pyomo.common.amounts import Amount, amount_text
from cvrp_pyomo.common.arrays import Floats, Ints
from cvrp_pyomo.common.display import as_html
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import copies, distances, kinds, places, staffing, timing
from cvrp_pyomo.instance.cargo import Cargo
from cvrp_pyomo.instance.distances import Metric, Rounding
from cvrp_pyomo.instance.filling import Filling, Loads
from cvrp_pyomo.instance.fleet import Fleet as Fleet
from cvrp_pyomo.instance.fleet import why_infeasible as why_infeasible
from cvrp_pyomo.instance.kinds import Choice, Kind
from cvrp_pyomo.instance.origin import Origin as Origin
from cvrp_pyomo.instance.places import MAX_COORDINATE as MAX_COORDINATE
from cvrp_pyomo.instance.timing import Schedule
from cvrp_pyomo.instance.vehicles import Depot as Depot
from cvrp_pyomo.instance.vehicles import VehicleType as VehicleType

MAX_MATRIX_VERTICES = 20_000  # 3.2 GB of costs


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Instance:
    """Vertex 0 is the depot, and the clients are 1..n in file order.

    Costs come from `matrix` if there is one, else from `coordinates`, `metric` and `rounding`.
    The search counts loads in whole multiples of `demand_unit`: demands of 0.1 and 0.25 are
    2 and 5 units of 1/20. Series, frames and dicts are matched by their labels.

    With several loads, `capacity`, `demands` and `pickups` are given as dicts by the loads' names.
    The attributes then hold the first, and `loads` has them all.

    With `vehicles`, each capacity is the largest type's, and `kinds` has an instance for each.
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
    vehicles: tuple[VehicleType, ...]
    depots: tuple[Depot, ...]
    """Those besides vertex 0."""
    penalties: Floats | None
    """By vertex, what leaving it out costs; infinite where it is required."""
    alternatives: tuple[str | None, ...] | None
    """By vertex. Of the clients with one label, one is served."""
    served_by: tuple[frozenset[str] | None, ...] | None
    """By vertex, the names of the types that may serve it; None for all."""
    origin: Origin

    def __init__(
        self,
        *,
        demands: Iterable[Any] | Ints | Floats,
        capacity: Amount | Mapping[str, Amount] | None = None,
        matrix: ArrayLike | None = None,
        coordinates: ArrayLike | None = None,
        fleet: Fleet = Fleet(),  # noqa: B008 (it is frozen)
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
        vehicles: Iterable[VehicleType] = (),
        depots: Iterable[Depot] = (),
        penalties: Iterable[Any] | float | None = None,
        alternatives: Iterable[Any] | None = None,
        served_by: Iterable[Any] | None = None,
        origin: Origin = Origin(),  # noqa: B008
    ) -> None:
        fill = Filling(self, name, origin)
        fill.distances(matrix, coordinates, metric, rounding)
        fill.fleet(fleet, vehicle_cost, open_routes)
        loads = capacity, load_name, tuple(other_loads)
        vehicles, capacity, other_loads = staffing.with_capacities(vehicles, *loads)
        fill.stops(
            ids, matrix, coordinates, Loads(load_name, demands, capacity, pickups), other_loads
        )
        fill.limits(max_duration, max_distance, max_stops)
        fill.vehicles(vehicles, depots)
        fill.stop_times(windows, service, clock)
        fill.pace(times, speed, timing.has_unit(max_duration) or timing.has_unit(service))
        fill.choices(penalties, alternatives, served_by)

    def __repr__(self) -> str:
        if not self.is_mixed:
            terms = f"capacity {amount_text(self.exact_capacity)}, fleet {self.fleet}"
        else:
            terms = ", ".join(
                [*staffing.census(self), *[f"fleet {self.fleet}"] * (self.fleet != Fleet())]
            )
        return f"<Instance {self.name}: {self.n} clients, {terms}>"

    def _repr_html_(self) -> str:
        return as_html("instance_html", self)

    def replace(self, **changes: Any) -> "Instance":
        """A copy with other values for some arguments of the constructor."""
        return copies.changed(self, changes)

    @property
    def loads(self) -> tuple[Cargo, ...]:
        first = Cargo(self.load_name, self.exact_demands, self.exact_capacity, self.exact_pickups)
        return first, *self.other_loads

    @property
    def is_timed(self) -> bool:
        """Whether its routes have a schedule."""
        given = self.windows, self.service, self.times, self.speed, self.max_duration
        records: list[Any] = [*self.vehicles, *self.depots]
        return any(one is not None for one in given) or any(one.is_timed for one in records)

    @property
    def has_choices(self) -> bool:
        """Whether some clients may go unserved."""
        return self.penalties is not None or self.alternatives is not None

    @property
    def is_mixed(self) -> bool:
        """Whether it has vehicle types, several depots or optional stops."""
        return bool(self.vehicles or self.depots or self.has_choices or self.served_by)

    @cached_property
    def types(self) -> tuple[VehicleType, ...]:
        """Results number them from 1. With no `vehicles`, there is one for each depot."""
        capacity = {one.name: one.capacity for one in self.loads}
        return self.vehicles or tuple(
            VehicleType(str(name) if self.depots else "vehicle", capacity, depot=name)
            for name in self.depot_names
        )

    @cached_property
    def kinds(self) -> tuple[Kind, ...]:
        return kinds.kinds_of(self)

    @cached_property
    def choices(self) -> tuple[Choice, ...]:
        """One for each group of alternatives, and one for each other client."""
        return kinds.choices_of(self)

    def kind_of(self, vehicle: int) -> Kind:
        """For the number of a type, from 1."""
        return next(kind for kind in self.kinds if vehicle - 1 in kind.members)

    def driven_by(self, vehicle: int) -> "Instance":
        """As the type of this number sees it: with its depot, capacities, hours and limits."""
        return self.kind_of(vehicle).instance if self.is_mixed else self

    def depot_of(self, vehicle: int) -> int:
        """Its place in `depot_names`, for the number of a type."""
        return self.depot_names.index(self.types[vehicle - 1].depot)

    @property
    def names(self) -> tuple[int | str, ...]:
        """By vertex. The `ids`, but without what tells apart the stops that share a name."""
        shared = dict(self.origin.namesakes)
        return tuple(shared.get(one, one) for one in self.ids)

    @property
    def depot_names(self) -> tuple[int | str, ...]:
        return self.ids[0], *(one.name for one in self.depots)

    def skipped(self, routes: Iterable[Iterable[int]]) -> list[int]:
        """The clients left out, rising, but for alternatives to one that is served."""
        served = {client for route in routes for client in route}
        return sorted(
            i for one in self.choices if served.isdisjoint(one.clients) for i in one.clients
        )

    @property
    def is_plain(self) -> bool:
        """Whether one capacity for deliveries is all that limits a route."""
        limits = self.windows, self.pickups, self.max_duration, self.max_distance, self.max_stops
        return not (self.other_loads or self.is_mixed) and all(one is None for one in limits)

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
        return (
            not self.open_routes
            and places.is_symmetric(self.matrix)
            and places.is_symmetric(closed)
        )

    @cached_property
    def reversible(self) -> bool:
        """Whether each route is as good driven the other way."""
        has_hours = self.windows is not None and bool(np.any(self.windows[1:] != (0, np.inf)))
        has_pickups = any(one.collect for one in self.loads)
        return self.symmetric and places.is_symmetric(self.times) and not (has_hours or has_pickups)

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

    def link_times(self, tails: Sequence[int] | Ints, heads: Sequence[int] | Ints) -> Floats:
        """`travel[tails, heads]`, without building the matrix."""
        if self.times is None:
            return self._minutes(self.link_costs(tails, heads))
        i, j = np.asarray(tails, np.intp), np.asarray(heads, np.intp)
        return np.where((i == j) | (self.open_routes & (j == 0)), 0.0, self.times[i, j])

    def schedule(self, route: Sequence[int]) -> Schedule:
        """The earliest of the shortest ones. It may show a stop late: `check` is the judge."""
        tails, heads = timing.legs(route)
        travel = self.link_times(tails, heads)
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
        if self.is_mixed:
            return None
        reasons = (
            why_infeasible(self.ids, amounts, load.capacity, *self.fleet.counts, what.strip())
            for load in self.loads
            for what, amounts in [
                (load.name or "demand", load.deliver),
                (f"pickup {load.name}", load.collect),
            ]
            if amounts
        )
        return next(filter(None, reasons), None)
