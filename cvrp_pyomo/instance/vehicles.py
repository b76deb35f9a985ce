"""Types of vehicles and further depots, as records."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

from cvrp_pyomo.common.amounts import Amount, exact_amount
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import timing
from cvrp_pyomo.instance.distances import MAX_COST


@dataclass(frozen=True)
class Depot:
    """A depot besides vertex 0. With a matrix it needs its own lines of it, by client from 1."""

    name: int | str
    at: Sequence[float] | None = None
    """Its coordinates."""
    _: KW_ONLY
    earliest: Any = None
    latest: Any = None
    service: Any = None
    """The loading at the start of each route."""
    costs_out: Sequence[float | None] | None = None
    costs_back: Sequence[float | None] | None = None
    times_out: Sequence[float | None] | None = None
    times_back: Sequence[float | None] | None = None
    """A way back that is not given is as the way out. None closes a link."""

    def __post_init__(self) -> None:
        for name in ("at", "costs_out", "costs_back", "times_out", "times_back"):
            if (given := getattr(self, name)) is not None:
                try:
                    listed = (math.inf if one is None and name != "at" else one for one in given)
                    object.__setattr__(self, name, tuple(map(float, listed)))
                except (TypeError, ValueError):
                    raise InputError(f"`{name}` of the depot {self.name} must be numbers") from None

    @property
    def is_timed(self) -> bool:
        return any(one is not None for one in (self.earliest, self.latest, self.service))


@dataclass(frozen=True)
class VehicleType:
    """What is left at None is as in the instance: its capacity, its limits and its speed."""

    name: str
    capacity: Amount | Mapping[str, Amount] | None = None
    count: int | None = None
    """At most so many; None for any number."""
    _: KW_ONLY
    depot: int | str | None = None
    """Its name. It is needed where there are several."""
    fixed_cost: float = 0.0
    distance_cost: float = 1.0
    earliest: Any = None
    latest: Any = None
    """These two bound its first departure and its last return."""
    max_duration: Any = None
    max_distance: float | None = None
    max_stops: int | None = None
    speed: float | None = None

    def __post_init__(self) -> None:
        count: object = self.count
        if count is not None and (not isinstance(count, Integral) or int(count) < 0):
            raise InputError(f"the count of {self.name} must be a whole number from 0: {count!r}")
        for name in ("fixed_cost", "distance_cost"):
            cost = getattr(self, name)
            if not isinstance(cost, Real) or not 0 <= float(cost) <= MAX_COST:
                what = name.replace("_", " ")
                raise InputError(f"the {what} of {self.name} must be a number from 0: {cost!r}")
            object.__setattr__(self, name, float(f"{float(cost):.15g}"))
        object.__setattr__(self, "name", str(self.name))

    @property
    def most(self) -> float:
        return math.inf if self.count is None else int(self.count)

    @property
    def is_timed(self) -> bool:
        given = self.earliest, self.latest, self.max_duration, self.speed
        return any(one is not None for one in given)

    def with_capacities(self, defaults: Mapping[str, Fraction | None]) -> "VehicleType":
        """Exact, and by the names of the instance's loads. The name of an only load may be ""."""
        given = self.capacity
        if given is not None and not isinstance(given, Mapping):
            if len(defaults) > 1:
                raise InputError(f"{self.name} needs a capacity for each of {', '.join(defaults)}")
            given = dict.fromkeys(defaults, given)
        capacities = dict(defaults)
        for load, amount in (given or {}).items():
            if load not in defaults:
                raise InputError(f"{self.name} has a capacity {load!r}, which no demands have")
            capacities[load] = exact_amount(amount, f"the capacity of {self.name}")
        for load, found in capacities.items():
            if found is None:
                raise InputError(f"{self.name} has no capacity{f' for {load}' * bool(load)}")
        return replace(self, capacity={k: one for k, one in capacities.items() if one is not None})


def hours(depot: Sequence[Any], vehicle: VehicleType) -> tuple[float, float]:
    """Those that both keep."""
    opens = max(
        timing.quantity(one, "its earliest time", 0) for one in (depot[0], vehicle.earliest)
    )
    ends = (timing.quantity(one, "its latest time", math.inf) for one in (depot[1], vehicle.latest))
    return opens, min(ends)
