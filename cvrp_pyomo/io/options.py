"""What the user says about a file: values in place of its own, and the meaning of its columns."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from datetime import timedelta
from fractions import Fraction
from typing import Any, TypeAlias, TypedDict, cast

from numpy.typing import ArrayLike

from cvrp_pyomo.common.amounts import Amount, exact_amount
from cvrp_pyomo.common.errors import InputError, require_choice, unknown
from cvrp_pyomo.instance import Fleet, VehicleType, timing
from cvrp_pyomo.instance.distances import Rounding, one_decimal
from cvrp_pyomo.io.source import PathLike, as_name

Frame: TypeAlias = Any  # a pandas DataFrame; pandas is not a dependency
Capacity: TypeAlias = Amount | Mapping[str, Amount] | list[str]
"""One, or several by name: a dict, or the flag's own NAME=Q."""

_FLEET_FLAGS = {"exactly": "--vehicles", "at_most": "--max-vehicles", "free": "--free-fleet"}


class CommonOptions(TypedDict, total=False):
    vehicles: int | None
    max_vehicles: int | None
    free_fleet: bool
    vehicle_cost: float
    open_routes: bool
    max_duration: float | str | timedelta | None
    max_distance: float | None
    max_stops: int | None
    service: float | str | timedelta | None
    speed: float | None
    column: Mapping[str, str] | Iterable[str] | None
    ignore: Iterable[str] | None
    fleet: PathLike | Frame | Sequence[VehicleType] | None
    fleet_column: Mapping[str, str] | Iterable[str] | None


class GraphOptions(CommonOptions, total=False):
    times: str | None


class ReadOptions(CommonOptions, total=False):
    rounding: str | None
    matrix: PathLike | Frame | ArrayLike | None
    times: PathLike | Frame | ArrayLike | None
    hidden_rows: str | None
    depot: int | str | Iterable[int | str] | None
    depot_at: str | Iterable[float] | None


class Options:
    """Those of `known`, checked. None leaves the choice to the file."""

    def __init__(
        self, capacity: Capacity | None, given: Mapping[str, Any], known: type = ReadOptions
    ) -> None:
        for name in given.keys() - known.__annotations__:
            raise InputError(unknown("option", name, ["capacity", *known.__annotations__]))
        if (rounding := given.get("rounding")) is not None:
            require_choice("the rounding", rounding, ("nearest", "none", "dimacs"))
        if (hidden_rows := given.get("hidden_rows")) is not None:
            require_choice("--hidden-rows", hidden_rows, ("read", "skip"))
        self.fleet = _fleet(*map(given.get, ("vehicles", "max_vehicles", "free_fleet")))
        self.fleet_source = _FLEET_FLAGS[self.fleet.rule] if self.fleet else "the default"
        self.capacities = _capacities(capacity)  # the only one may have the name ""
        self.times, self.speed = given.get("times"), given.get("speed")
        for key in ("speed", "max_distance"):
            if given.get(key) != given.get(key):  # NaN would pass for no limit
                raise InputError(f"--{key.replace('_', '-')} is not a number")
        self.service = _duration(given.get("service"), "--service")
        limits = {key: given.get(key) for key in ("max_distance", "max_stops")}
        limits["max_duration"] = _duration(given.get("max_duration"), "--max-duration")
        self.limits = {key: value for key, value in limits.items() if value is not None}
        self.rounding, self.hidden_rows = cast(Rounding | None, rounding), hidden_rows
        self.matrix, self.ignore = given.get("matrix"), _listed(given.get("ignore"))
        self.costs = {key: given[key] for key in ("vehicle_cost", "open_routes") if given.get(key)}
        self.depots, self.depot_at = _listed(given.get("depot")), _point(given.get("depot_at"))
        self.fleet_table, self._fleet_column = given.get("fleet"), given.get("fleet_column")
        self.types: Sequence[VehicleType] = ()  # a fleet table's, once it is read
        self._set_roles("--column", given.get("column"))

    def for_fleet(self) -> "Options":
        """With the roles of the fleet table in place of those of the stops."""
        options = copy(self)
        options._set_roles("--fleet-column", self._fleet_column)
        return options

    @property
    def load_names(self) -> list[str]:
        return list(filter(None, self.capacities))

    @property
    def has_speed(self) -> bool:
        return self.speed is not None or any(one.speed is not None for one in self.types)

    def over(self, found: Mapping[str, Any], depots: int = 1) -> dict[str, Any]:
        """The arguments of `Instance` that a file gave, with these options in place of its own."""
        arguments = {**found, **self.costs, **self.limits, "speed": self.speed}
        if self.service is not None:
            loading = (found.get("service") or [0] * depots)[:depots]
            arguments["service"] = [*loading, *[self.service] * (len(found["ids"]) - depots)]
        if self.fleet == Fleet():
            arguments["vehicles"] = [replace(one, count=None) for one in found.get("vehicles", ())]
        for key in ("matrix", "times") if self.rounding == "dimacs" else ():
            if found.get(key) is not None:
                arguments[key] = one_decimal(found[key])
        return arguments

    def _set_roles(self, flag: str, given: object) -> None:
        self.flag = flag
        self.roles: dict[str, str] = {}  # by the title, as it was typed
        if isinstance(given, Mapping):
            given = [f"{role}={title}" for role, title in given.items()]
        for text in _listed(given):
            role, _, title = text.partition("=")
            role = role_key(role)
            if not title.strip():
                example = "demand=Crates" if flag == "--column" else "capacity=Payload"
                raise InputError(f"{flag} takes ROLE=TITLE, such as {example}, not {text!r}")
            if self.role_of(title) not in (None, role) or self.ignores(title):
                raise InputError(f"the column {title!r} is named twice by {flag} and --ignore")
            if role != "note" and self.gives(role) and self.role_of(title) is None:
                raise InputError(f"{flag} gives the role {role} twice")
            self.roles[title] = role

    def role_of(self, title: object) -> str | None:
        return next((role for one, role in self.roles.items() if is_among(title, [one])), None)

    def gives(self, *roles: str) -> bool:
        return any(role in roles for role in self.roles.values())

    def ignores(self, title: object) -> bool:
        """By name: "*" covers only what would be questioned."""
        return is_among(title, self.ignore)


def role_key(role: str) -> str:
    return " ".join(role.replace("_", " ").casefold().split())


def is_among(title: object, titles: Iterable[object]) -> bool:
    return any(str(as_name(title)).casefold() == str(as_name(one)).casefold() for one in titles)


def _capacities(given: Capacity | None) -> dict[str, Fraction]:
    pairs: list[tuple[str, object]]
    if isinstance(given, Mapping):
        pairs = [(str(name).strip(), amount) for name, amount in given.items()]
    elif isinstance(given, str | list | tuple):
        parts = (text.rpartition("=") for text in _listed(given))
        pairs = [(name.strip(), amount) for name, _, amount in parts]
    else:
        pairs = [] if given is None else [("", given)]
    names = [role_key(name) for name, _ in pairs]
    if len(names) > 1 and ("" in names or len(set(names)) < len(names)):
        raise InputError(
            "several capacities each need a name of their own, "
            "as in --capacity weight=900 --capacity volume=8"
        )
    found = {name: exact_amount(one, f"the capacity {name}".strip()) for name, one in pairs}
    for name in (name for name, amount in found.items() if not amount):
        raise InputError(f"{f'the capacity {name}'.strip()} must be above 0")
    return found


def _duration(given: object, flag: str) -> object:
    """A number, or a time with its unit. The latter stays as it is, since it asks for a pace."""
    if isinstance(given, str) and not timing.has_unit(given):
        try:
            given = float(given)
        except ValueError:
            raise InputError(
                f"{flag} takes a time such as 90, 1:30 or 1.5h, not {given!r}"
            ) from None
    if given != given:
        raise InputError(f"{flag} is not a number")
    timing.limit(timing.minutes(given), flag)
    return given


def _point(given: object) -> tuple[float, float] | None:
    """With decimal commas, a semicolon or a space stands between the two."""
    if given is None:
        return None
    words = _listed(given)
    if isinstance(given, str):
        text = given.replace("\N{MINUS SIGN}", "-").strip("()[] ")
        words = re.split(r"\s*;\s*|\s*,\s+|\s+,?" if re.search(r"[;\s]", text) else ",", text)
    try:
        first, second = (float(word.replace(",", ".")) for word in words)
    except ValueError:
        first = second = math.nan
    if not math.isfinite(first + second):
        raise InputError(f"--depot-at takes x,y or lat,lon, such as 53.95,-1.59, not {given!r}")
    return first, second


def _fleet(vehicles: int | None, max_vehicles: int | None, free: object) -> Fleet | None:
    if (vehicles is not None) + (max_vehicles is not None) + bool(free) > 1:
        raise InputError("give only one of --vehicles, --max-vehicles and --free-fleet")
    if vehicles is not None:
        return Fleet("exactly", vehicles)
    if max_vehicles is not None:
        return Fleet("at_most", max_vehicles)
    return Fleet() if free else None


def _listed(values: object) -> list[str]:
    if isinstance(values, Iterable) and not isinstance(values, str):
        return list(map(str, values))
    return [] if values is None else [str(values)]
