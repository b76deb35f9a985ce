"""What the user says about a table: `--column`, `--ignore` and `--hidden-rows`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.common.spelling import did_you_mean
from cvrp_pyomo.io.sheets.headers import STOPS
from cvrp_pyomo.io.sheets.table import as_name

ColumnOption = Mapping[str, str] | Iterable[str] | None
IgnoreOption = Iterable[str] | None


class Choices(NamedTuple):
    columns: tuple[tuple[str, str], ...] = ()
    """Each role, and its title."""
    ignore: tuple[str, ...] = ()
    hidden_rows: str | None = None

    def role_of(self, title: object) -> str | None:
        return next((role for role, one in self.columns if same_title(one, title)), None)

    def gives(self, *roles: str) -> bool:
        return any(role in roles for role, _ in self.columns)

    def ignores(self, title: object) -> bool:
        """By name: "*" covers only what would be questioned."""
        return any(same_title(one, title) for one in self.ignore)


def same_title(one: object, other: object) -> bool:
    return str(as_name(one)).casefold() == str(as_name(other)).casefold()


def choices(column: ColumnOption, ignore: IgnoreOption, hidden_rows: str | None) -> Choices:
    if hidden_rows not in (None, "read", "skip"):
        raise InputError(f"--hidden-rows is read or skip, not {hidden_rows!r}")
    if isinstance(column, Mapping):
        column = [f"{role}={title}" for role, title in column.items()]
    pairs = tuple(dict.fromkeys(map(_pair, _listed(column))))
    chosen = Choices(pairs, _listed(ignore), hidden_rows)
    for role, title in pairs:
        if chosen.role_of(title) != role or chosen.ignores(title):
            raise InputError(f"the column {title!r} is named twice by --column and --ignore")
        if role != "note" and sum(role == other for other, _ in pairs) > 1:
            raise InputError(f"--column gives the role {role} twice")
    return chosen


def _listed(values: object) -> tuple[str, ...]:
    if isinstance(values, Iterable) and not isinstance(values, str):
        return tuple(map(str, values))
    return () if values is None else (str(values),)


def _pair(text: str) -> tuple[str, str]:
    role, _, title = text.partition("=")
    role = role.strip().casefold()
    if not title.strip():
        raise InputError(f"--column takes ROLE=TITLE, such as demand=Crates, not {text!r}")
    if role not in STOPS:
        known = [name for name, one in STOPS.items() if not one.lacking]
        raise InputError(
            f"--column has no role {role!r}{did_you_mean(role, known)} (roles: {', '.join(known)})"
        )
    if lacking := STOPS[role].lacking:
        raise InputError(f"not supported: {lacking} (--column {text})")
    return role, title
