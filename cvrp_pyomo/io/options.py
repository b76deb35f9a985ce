"""What the user says about a file: values in place of its own, and the meaning of its columns."""

from collections.abc import Iterable, Mapping
from typing import cast

from cvrp_pyomo.common.amounts import Amount, exact_amount
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import Fleet, require_choice
from cvrp_pyomo.instance.distances import Rounding
from cvrp_pyomo.io.source import as_name

ColumnOption = Mapping[str, str] | Iterable[str] | None

_FLEET_FLAGS = {"exactly": "--vehicles", "at_most": "--max-vehicles", "free": "--free-fleet"}


class Options:
    """None leaves the choice to the file."""

    def __init__(
        self,
        fleet: Fleet | None,
        capacity: Amount | None,
        rounding: str | None,
        column: ColumnOption,
        ignore: Iterable[str] | None,
        hidden_rows: str | None,
    ) -> None:
        if rounding is not None:
            require_choice("the rounding", rounding, ("nearest", "none"))
        if hidden_rows is not None:
            require_choice("--hidden-rows", hidden_rows, ("read", "skip"))
        self.fleet = fleet
        self.fleet_source = "the default" if fleet is None else _FLEET_FLAGS[fleet.rule]
        self.capacity = None if capacity is None else exact_amount(capacity, "the capacity")
        self.rounding = cast(Rounding | None, rounding)
        self.hidden_rows = hidden_rows
        self.ignore = _listed(ignore)
        self.roles: dict[str, str] = {}  # by the title, as it was typed
        if isinstance(column, Mapping):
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


def chosen_fleet(vehicles: int | None, max_vehicles: int | None, free: bool) -> Fleet | None:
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
