"""What the user says about a file: values in place of its own, and the meaning of its columns."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias, TypedDict, cast

from cvrp_pyomo.common.amounts import Amount, exact_amount
from cvrp_pyomo.common.errors import InputError, unknown
from cvrp_pyomo.instance import Fleet, require_choice
from cvrp_pyomo.instance.distances import Rounding
from cvrp_pyomo.io.source import PathLike, as_name

Frame: TypeAlias = Any  # a pandas DataFrame; pandas is not a dependency

_FLEET_FLAGS = {"exactly": "--vehicles", "at_most": "--max-vehicles", "free": "--free-fleet"}


class GraphOptions(TypedDict, total=False):
    vehicles: int | None
    max_vehicles: int | None
    free_fleet: bool
    vehicle_cost: float
    open_routes: bool
    ignore: Iterable[str] | None


class ReadOptions(GraphOptions, total=False):
    rounding: str | None
    matrix: PathLike | Frame | None
    column: Mapping[str, str] | Iterable[str] | None
    hidden_rows: str | None


class Options:
    """Those of `known`, checked. None leaves the choice to the file."""

    def __init__(
        self, capacity: Amount | None, given: Mapping[str, Any], known: type = ReadOptions
    ) -> None:
        for name in given.keys() - known.__annotations__:
            raise InputError(unknown("option", name, ["capacity", *known.__annotations__]))
        if (rounding := given.get("rounding")) is not None:
            require_choice("the rounding", rounding, ("nearest", "none"))
        if (hidden_rows := given.get("hidden_rows")) is not None:
            require_choice("--hidden-rows", hidden_rows, ("read", "skip"))
        self.fleet = _fleet(*map(given.get, ("vehicles", "max_vehicles", "free_fleet")))
        self.fleet_source = _FLEET_FLAGS[self.fleet.rule] if self.fleet else "the default"
        self.capacity = None if capacity is None else exact_amount(capacity, "the capacity")
        self.rounding, self.hidden_rows = cast(Rounding | None, rounding), hidden_rows
        self.matrix, self.ignore = given.get("matrix"), _listed(given.get("ignore"))
        self.costs = {key: given[key] for key in ("vehicle_cost", "open_routes") if given.get(key)}
        self.roles: dict[str, str] = {}  # by the title, as it was typed
        if isinstance(column := given.get("column"), Mapping):
            column = [f"{role}={title}" for role, title in column.items()]
        for text in _listed(column):
            self._add_role(text)

    def _add_role(self, text: str) -> None:
        role, _, title = text.partition("=")
        role = role.strip().casefold()
        if not title.strip():
            raise InputError(f"--column takes ROLE=TITLE, such as demand=Crates, not {text!r}")
        if self.role_of(title) not in (None, role) or self.ignores(title):
            raise InputError(f"the column {title!r} is named twice by --column and --ignore")
        if role != "note" and self.gives(role) and self.role_of(title) is None:
            raise InputError(f"--column gives the role {role} twice")
        self.roles[title] = role

    def role_of(self, title: object) -> str | None:
        return next((role for one, role in self.roles.items() if is_among(title, [one])), None)

    def gives(self, *roles: str) -> bool:
        return any(role in roles for role in self.roles.values())

    def ignores(self, title: object) -> bool:
        """By name: "*" covers only what would be questioned."""
        return is_among(title, self.ignore)


def is_among(title: object, titles: Iterable[object]) -> bool:
    return any(str(as_name(title)).casefold() == str(as_name(one)).casefold() for one in titles)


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
