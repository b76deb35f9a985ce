"""A routing problem as plain data."""

from collections import Counter
from collections.abc import Iterable, Sequence, Sized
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
from cvrp_pyomo.instance import distances, labels
from cvrp_pyomo.instance.distances import MAX_COST, Metric, Rounding, cost_fault, valid_costs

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
    origin: Origin

    def __init__(
        self,
        *,
        demands: Iterable[Amount] | Ints | Floats,
        capacity: Amount,
        matrix: ArrayLike | None = None,
        coordinates: ArrayLike | None = None,
        fleet: Fleet = Fleet(),
        name: str = "instance",
        ids: Iterable[int | str] = (),
        metric: Metric = "euclidean",
        rounding: Rounding = "given",
        vehicle_cost: float = 0.0,
        open_routes: bool = False,
        origin: Origin = Origin(),
    ) -> None:
        if not isinstance(fleet, Fleet):
            raise InputError(f"the fleet must be a Fleet, such as Fleet('exactly', 3): {fleet!r}")
        if not isinstance(vehicle_cost, Real) or not 0 <= float(vehicle_cost) <= MAX_COST:
            raise InputError(f"the vehicle cost must be a number from 0, not {vehicle_cost!r}")
        rounding = _rounding_in_force(matrix, coordinates, metric, rounding)
        ids, demands, matrix, coordinates = labels.aligned(ids, demands, matrix, coordinates)
        self._set_loads(*amounts.exact_loads(demands, capacity))
        size = self.n + 1
        if any(len(cells) != size for _, cells in origin.texts):
            raise InputError("the carried columns are those of other stops; use Instance.replace")
        vars(self).update(
            matrix=None if matrix is None else _cost_matrix(matrix, size),
            coordinates=None if coordinates is None else _points(coordinates, size, metric),
            fleet=fleet,
            name=str(name),
            ids=_distinct_ids(ids, size),
            metric=metric,
            rounding=rounding,
            vehicle_cost=float(vehicle_cost),
            open_routes=bool(open_routes),
            origin=origin,
        )

    def _set_loads(self, demands: tuple[Fraction, ...], capacity: Fraction) -> None:
        loads, limit, unit = amounts.whole_loads(demands, capacity)
        given, room = amounts.in_user_units(demands), amounts.user_amount(capacity)
        vars(self).update(demands=given, capacity=room)
        vars(self).update(exact_demands=demands, exact_capacity=capacity)
        vars(self).update(whole_demands=loads, whole_capacity=limit, demand_unit=unit)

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
        kept: dict[str, Any] = {"demands": self.exact_demands, "capacity": self.exact_capacity}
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

    @property
    def n(self) -> int:
        """The number of clients."""
        return len(self.whole_demands) - 1

    @cached_property
    def costs(self) -> Floats:
        """`costs[i, j]` is the cost of going from i to j; infinite where that is forbidden."""
        if self.matrix is not None:
            costs = self.matrix.copy() if self.open_routes else self.matrix
        elif self.n >= MAX_MATRIX_VERTICES:
            raise InputError(
                f"{self.n:,} clients are too many: "
                f"a cost matrix is built for at most {MAX_MATRIX_VERTICES:,} vertices"
            )
        else:
            assert self.coordinates is not None
            costs = distances.all_pairs(self.coordinates, self.metric, self.rounding)
        if self.open_routes:
            costs[:, 0] = 0
        costs.flags.writeable = False
        return costs

    @cached_property
    def symmetric(self) -> bool:
        if self.open_routes:
            return False
        return self.matrix is None or bool(np.array_equal(self.matrix, self.matrix.T))

    def link_costs(self, tails: Sequence[int] | Ints, heads: Sequence[int] | Ints) -> Floats:
        """`costs[tails, heads]`, without building the matrix."""
        i, j = np.asarray(tails, np.intp), np.asarray(heads, np.intp)
        if self.matrix is not None:
            apart = self.matrix[i, j]
        else:
            assert self.coordinates is not None
            points = self.coordinates
            apart = distances.between(points[i], points[j], self.metric, self.rounding)
        return np.where((i == j) | (self.open_routes & (j == 0)), 0.0, apart)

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


def _cost_matrix(values: ArrayLike, size: int) -> Floats:
    matrix = _float_copy(values, "the matrix", masked=np.inf)
    if matrix.shape != (size, size):
        raise InputError(f"{size} demands need a {size} by {size} matrix, not {matrix.shape}")
    np.fill_diagonal(matrix, 0.0)
    wrong = ~valid_costs(matrix)
    if wrong.any():
        i, j = divmod(int(wrong.argmax()), size)
        raise InputError(f"the cost from vertex {i} to {j} {cost_fault(matrix[i, j])}")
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
