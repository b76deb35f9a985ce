"""Gives titles their roles, and finds among them the columns of the loads and of the times."""

import shlex
from collections.abc import Callable, Sequence, Set
from typing import NamedTuple

from cvrp_pyomo.common.errors import InputError, did_you_mean
from cvrp_pyomo.io.options import Options, is_among, role_key
from cvrp_pyomo.io.sheets import headers, time_cells
from cvrp_pyomo.io.sheets.missing import missing_roles
from cvrp_pyomo.io.sheets.questions import ignoring
from cvrp_pyomo.io.sheets.sheet import Cell
from cvrp_pyomo.io.source import FileError, listing

GIVEN = -1  # the rank of a column that --column names
TIMES = ("earliest", "latest", "window", "service")
CHOICES = ("penalty", "vehicles", "alternatives")

_ANY_LOAD = ("", "demand", "qty", "quantity", "amount", "load")


class LoadColumns(NamedTuple):
    name: str
    deliver: int | None
    collect: int | None

    @property
    def by_role(self) -> dict[str, int]:
        deliver, collect = _load_roles(self.name)
        both = {deliver: self.deliver, collect: self.collect}
        return {role: column for role, column in both.items() if column is not None}


def fits(titles: Sequence[Cell], options: Options) -> headers.Fits:
    given: headers.Fits = {}
    rest = [title if isinstance(title, str) else "" for title in titles]
    for column, title in enumerate(titles if options.roles else ()):
        if role := options.role_of(title):
            given.setdefault(_full_role(role, options), []).append((GIVEN, column))
            rest[column] = ""
    found = _named_loads(rest, options.load_names)
    for _, column in (fit for some in found.values() for fit in some):
        rest[column] = ""
    usual = headers.roles(rest, headers.STOPS)
    if options.load_names:  # never by position
        usual.pop("demand", None)
    found = usual | found | given
    return _pickups(rest, titles, found, options) | found


def speaks_of_orders(found: headers.Fits, options: Options) -> bool:
    roles = {*TIMES, *(role for name in options.load_names or [""] for role in _load_roles(name))}
    return bool(found.keys() & roles)


def holds_load(title: str, name: str) -> bool:
    """Whether a column of this title has the deliveries or the pickups of that load."""
    return bool(_named_loads([title], [name])) or headers.picked_up(title) == headers.title_key(
        name
    )


def require_known(options: Options) -> None:
    for name in options.load_names:
        if (key := role_key(name)) != "demand" and (
            key in headers.STOPS or key.startswith("pickup")
        ):
            raise InputError(f"a capacity cannot be called {name!r}, which is a role of its own")
    loads = [role for name in options.load_names for role in _load_roles(name)]
    known = [*(role for role in headers.STOPS if not (loads and role in _load_roles(""))), *loads]
    for title, role in options.roles.items():
        if _full_role(role, options) in known:
            continue
        if role in headers.LACKING:
            raise InputError(f"not supported: {headers.LACKING[role]} (--column {role}={title})")
        hint = did_you_mean(role, known)
        advice = "a load is a role once --capacity NAME=Q names it"
        raise InputError(
            f"--column has no role {role!r}{hint} (roles: {', '.join(known)}; {advice})"
        )


class Roles:
    """Of the columns of a table, or of the attributes of a graph's nodes."""

    def __init__(
        self,
        titles: list[str],
        filled: Set[int],
        options: Options,
        error: Callable[[str], FileError],
        captions: list[str] | None = None,
    ) -> None:
        self.titles, self._filled, self._error = titles, filled, error
        self.captions = captions or titles
        """The titles, with the units of a row under them."""
        for title in options.roles:
            if not is_among(title, titles):
                hint = did_you_mean(title, titles) or f" among {listing(titles)}"
                raise error(f"--column: no column is called {title!r}{hint}")
        self.fits = fits(["" if options.ignores(title) else title for title in titles], options)
        self.times = {role: c for role in TIMES if (c := self._filled_column(role)) is not None}
        if "window" in self.times and (ends := self.times.keys() & {"earliest", "latest"}):
            raise self._rivals([self.times[role] for role in ("window", *sorted(ends))], "window")
        self.kind = self.best("type") if "type" in self.fits else None
        self.choices = {
            role: column
            for role in CHOICES
            if role != "vehicles" or options.types or options.gives(role)
            if (column := self._filled_column(role)) is not None
        }
        self.loads = [self._load(name) for name in options.load_names or [""]]
        has_rules = self.times.keys() - {"service"} or options.limits or options.types
        if not self.loads[0].by_role and has_rules and not options.capacities:
            self.loads = []
        absent = [_load_roles(load.name)[0] for load in self.loads if not load.by_role]
        self._require(absent, ", or leave out --capacity" * bool(has_rules and absent))
        self.amounts = [column for load in self.loads for column in load.by_role.values()]

    def flag(self, role: str, column: int) -> str:
        return f"--column {shlex.quote(f'{role}={self.titles[column]}')}"

    def _require(self, absent: list[str], advice: str) -> None:
        if absent:
            taken = {column for some in self.fits.values() for _, column in some}
            spare = [self.titles[c] for c in sorted(self._filled - taken) if self._is_numeric(c)]
            raise missing_roles(absent, self.titles, spare, advice, self._error)

    def _is_numeric(self, column: int) -> bool:
        return False

    def best(self, role: str) -> int:
        # An empty "demand" must not hand its role to a "weight" beside it.
        top, first = self.fits[role][0]
        best = [c for rank, c in self.fits[role] if rank == top and c in self._filled]
        if len(best) > 1:
            raise self._rivals(best, role)
        return best[0] if best else first

    def _filled_column(self, role: str) -> int | None:
        return column if role in self.fits and (column := self.best(role)) in self._filled else None

    def _load(self, name: str) -> LoadColumns:
        delivered, collected = _load_roles(name)
        deliver = self.best(delivered) if delivered in self.fits else None
        collect = self._filled_column(collected)
        if deliver is not None and collect is not None:
            titles = [self.captions[deliver], self.captions[collect]]
            units = {time_cells.remark_in(title) for title in titles} - {""}
            if len(units) > 1 and all(map(headers.is_unit, units)):
                raise self._error(
                    f"the columns {listing(titles)} have different units, which are not converted"
                )
        return LoadColumns(name, deliver, collect)

    def _rivals(self, columns: list[int], role: str) -> InputError:
        titles, advice = [self.titles[column] for column in columns], ""
        if role == "demand":
            flags = (f"--capacity {headers.title_key(title)}=Q" for title in titles)
            advice = f"give each its capacity ({' '.join(flags)}), or "
        return self._error(
            f"the columns {listing(titles)} each give the {role}; "
            f"{advice}to use the first, add: {ignoring(titles[1:])}"
        )


def _load_roles(name: str) -> tuple[str, str]:
    """Those of its deliveries and of its pickups."""
    return role_key(name) or "demand", role_key(f"pickup {name}")


def _full_role(role: str, options: Options) -> str:
    """With one load, "demand" and "pickup" need not name it."""
    if len(options.load_names) != 1:
        return role
    return dict(zip(_load_roles(""), _load_roles(options.load_names[0]), strict=True)).get(
        role, role
    )


def _named_loads(titles: Sequence[str], names: Sequence[str]) -> headers.Fits:
    """A title that is the very name comes before one with a unit or a "demand" added."""
    found: headers.Fits = {}
    for column, title in enumerate(titles if names else ()):
        if not title or headers.picked_up(title) is not None:
            continue
        exact = [name for name in names if headers.words(name) == headers.words(title)]
        close = [name for name in names if headers.title_key(title) in _spellings(name)]
        for name in exact or close:
            found.setdefault(role_key(name), []).append((0 if exact else 1, column))
    return {role: sorted(columns) for role, columns in found.items()}


def _spellings(name: str) -> set[str]:
    key = headers.title_key(name)
    return {key, f"demand{key}", f"{key}demand", f"delivery{key}", f"total{key}"}


def _pickups(
    free: list[str], titles: Sequence[Cell], found: headers.Fits, options: Options
) -> headers.Fits:
    """A pickup goes with the load that it names. Only where there is one load, it need not."""
    keys = {name: {headers.title_key(name)} for name in options.load_names}
    if not keys:
        demands = found.get("demand", [])
        keys[""] = {
            headers.title_key(str(titles[c])) for rank, c in demands if rank == demands[0][0]
        }
    pickups: headers.Fits = {}
    for column, title in enumerate(free):
        if (key := headers.picked_up(title)) is None:
            continue
        for name, own in keys.items():
            is_only = not own and "demand" in headers.roles([key], headers.STOPS)
            if key in own or is_only or (len(keys) == 1 and (key in _ANY_LOAD)):
                pickups.setdefault(_load_roles(name)[1], []).append((0, column))
    return pickups
