"""A routing problem as plain data."""

from __future__ import annotations

from collections.abc import Iterable, Sequence, Sized
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from numbers import Integral, Real
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from cvrp_pyomo.common.amounts import (
    Amount,
    amount_text,
    exact_loads,
    in_user_units,
    user_amount,
    whole_loads,
)
from cvrp_pyomo.common.arrays import Flags, Floats, Ints
from cvrp_pyomo.common.display import as_html
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import distances, labels
from cvrp_pyomo.instance.distances import Metric, Rounding
from cvrp_pyomo.instance.origin import Origin

MAX_COORDINATE = 1e15
MAX_COST = 1e100
MAX_MATRIX_VERTICES = 20_000  # 3.2 GB of costs

_NO_FILE = Origin()


@dataclass(frozen=True)
class Fleet:
    """How many non-empty routes a solution has."""

    rule: Literal["exactly", "at_most", "free"] = "free"
    vehicles: int | None = None

    def __post_init__(self) -> None:
        count: object = self.vehicles
        if self.rule not in ("exactly", "at_most", "free"):
            raise InputError(f"the fleet rule is 'exactly', 'at_most' or 'free', not {self.rule!r}")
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
        origin: Origin = _NO_FILE,
    ) -> None:
        if matrix is None and coordinates is None:
            raise InputError("an instance needs a cost matrix or coordinates")
        if not isinstance(fleet, Fleet):
            raise InputError(f"the fleet must be a Fleet, such as Fleet('exactly', 3): {fleet!r}")
        if not isinstance(vehicle_cost, Real) or not 0 <= float(vehicle_cost) <= MAX_COST:
            raise InputError(f"the vehicle cost must be a number from 0, not {vehicle_cost!r}")
        _require_choice("metric", metric, get_args(Metric))
        _require_choice("rounding", rounding, get_args(Rounding))
        if matrix is not None:
            rounding = "given"
        elif rounding == "given":
            rounding = "none"
        if matrix is None and metric not in ("geo", "haversine") and labels.in_degrees(coordinates):
            raise InputError("latitude and longitude are not a plane; give metric='haversine'")
        ids, demands, matrix, coordinates = labels.aligned(ids, demands, matrix, coordinates)
        amounts, room = exact_loads(demands, capacity)
        loads, limit, unit = whole_loads(amounts, room)
        size = len(loads)
        if any(len(cells) != size for _, cells in origin.texts):
            raise InputError("the carried columns are those of other stops; use Instance.replace")
        vars(self).update(
            demands=in_user_units(amounts),
            capacity=user_amount(room),
            exact_demands=amounts,
            exact_capacity=room,
            whole_demands=loads,
            whole_capacity=limit,
            matrix=None if matrix is None else _cost_matrix(matrix, size),
            coordinates=None if coordinates is None else _points(coordinates, size, metric),
            fleet=fleet,
            name=str(name),
            ids=_distinct_ids(ids, size),
            demand_unit=unit,
            metric=metric,
            rounding=rounding,
            vehicle_cost=float(vehicle_cost),
            open_routes=bool(open_routes),
            origin=origin,
        )

    def __repr__(self) -> str:
        return (
            f"<Instance {self.name}: {self.n} clients, "
            f"capacity {amount_text(self.exact_capacity)}, fleet {self.fleet}>"
        )

    def _repr_html_(self) -> str:
        return as_html("instance_html", self)

    def replace(self, **changes: Any) -> Instance:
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
        kept["origin"] = _NO_FILE
        copy = replace(self, **kept | changes)
        if "origin" not in changes:
            origin = self.origin.for_stops(self.ids, copy.ids)
            is_same = copy.fleet == self.fleet
            vars(copy)["origin"] = origin if is_same else replace(origin, fleet_source="")
        return copy

    @property
    def n(self) -> int:
        """The number of clients."""
        return len(self.whole_demands) - 1

    @cached_property
    def costs(self) -> Floats:
        """`costs[i, j]` is the cost of going from i to j; infinite where that is forbidden."""
        if not self.open_routes:
            return self._distances()
        costs = self._distances().copy()
        costs[:, 0] = 0
        costs.flags.writeable = False
        return costs

    def _distances(self) -> Floats:
        if self.matrix is not None:
            return self.matrix
        assert self.coordinates is not None
        if self.n >= MAX_MATRIX_VERTICES:
            raise InputError(
                f"{self.n:,} clients are too many: "
                f"a cost matrix is built for at most {MAX_MATRIX_VERTICES:,} vertices"
            )
        costs = distances.all_pairs(self.coordinates, self.metric, self.rounding)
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

    def load_text(self, units: int) -> str:
        """A load as the user would write it: 3 units of 1/10 are "0.3"."""
        return amount_text(int(units) * self.demand_unit)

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


def _require_choice(what: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"the {what} is one of {', '.join(choices)}; not {value!r}")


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


def valid_costs(costs: Floats) -> Flags:
    return ((costs >= 0) & (costs <= MAX_COST)) | np.isposinf(costs)


def cost_fault(cost: float) -> str:
    """The end of a sentence about a cost that `valid_costs` rejects."""
    fault = "negative" if cost < 0 else "too large" if cost > 0 else "not a number"
    return f"is {fault} ({cost:g}); a forbidden link is written inf"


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
    if not ids:
        return tuple(range(size))
    if len(ids) != size:
        raise InputError(f"{size} demands need {size} ids, not {len(ids)}")
    seen: set[int | str] = set()
    for one in ids:
        if one in seen:
            raise InputError(f"duplicate id {one!r}")
        seen.add(one)
    return ids
