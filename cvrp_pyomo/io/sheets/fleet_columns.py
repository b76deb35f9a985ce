"""Which column of a fleet table holds what."""

import re
import shlex
from collections.abc import Iterable, Sequence

from cvrp_pyomo.common.errors import did_you_mean
from cvrp_pyomo.io.options import Options, is_among, role_key
from cvrp_pyomo.io.sheets import contents, headers, roles, time_cells
from cvrp_pyomo.io.sheets.questions import Questions, ignoring
from cvrp_pyomo.io.sheets.roles import GIVEN
from cvrp_pyomo.io.sheets.sheet import Cell, Sheet, SheetRow
from cvrp_pyomo.io.sheets.units import Units
from cvrp_pyomo.io.source import listing, quoted

_MOST = "(max|maximum)(route)?"
# As `headers.STOPS`.
_ROLES = {
    "vehicle": ["(vehicle|truck|van)(type|name|id)?|fahrzeug(typ)?", "name", "type|id"],
    "count": ["count|(number|no|num)(of)?vehicles|vehiclecount|(num|number)available|anzahl"],
    "capacity": ["(vehicle|truck|load)?capacity|payload|maxload|kapazitat"],
    "depot": ["(home)?(depot|warehouse)(id|name)?"],
    "fixed cost": ["fixedcosts?|costper(route|vehicle)|fixkosten"],
    "distance cost": ["(unit)?distancecosts?|costper(km|distance)|variablecosts?"],
    "earliest": [*headers.STOPS["earliest"], "shiftstart|earliestdeparture|availablefrom"],
    "latest": [*headers.STOPS["latest"], "shiftend|latestreturn|availableuntil"],
    "window": [*headers.STOPS["window"], "workinghours|shifthours"],
    "max duration": [f"{_MOST}duration|durationlimit"],
    "max distance": [f"{_MOST}(distance|km)|distancelimit"],
    "max stops": [f"{_MOST}(stops|clients)"],
    "speed": ["(average|avg)?speed(kmh|kph)?"],
    "note": [],
}
_TIMES = ("earliest", "latest", "window", "max duration")
_ONLY_IN_FLEETS = {
    *("count", "fixed cost", "distance cost", "speed"),
    *("max duration", "max distance", "max stops"),
}
_CAPACITY_WORDS = r"\b(capacity|max|maximum|limit)\b"
_KILOMETRES = r"(\w+ )?(in |per )?(km|kilomet(er|re)s?)( ?h| per hour)?|kph|eur|usd|gbp|chf"


def is_header(row: SheetRow, options: Options, stop_titles: Sequence[str], alone: bool) -> bool:
    """Among other sheets, it must have what a table of stops has not. `alone`, any role will do."""
    found, loads = _fits(row.cells, options, stop_titles)
    if alone:
        return len(found) + len(loads) >= min(2, len(row.filled())) and bool(found or loads)
    of_stops = headers.roles(row.cells, headers.STOPS)
    has_demand = any(rank == 0 for rank, _ in of_stops.get("demand", ()))
    is_placed = of_stops.keys() & {"x", "y", "lat", "lon"}
    if is_placed or (has_demand and "vehicle" not in map(headers.words, row.cells[:1])):
        return False
    if len(found) + len(loads) < 2:
        return False
    is_led = any(rank <= 0 and at == row.filled()[0] for rank, at in found.get("vehicle", ()))
    has_room = "capacity" in found and "demand" not in of_stops
    return has_room or bool(found.keys() & _ONLY_IN_FLEETS or (is_led and loads))


def find_fleet_header(
    sheet: Sheet, options: Options, stop_titles: Sequence[str], alone: bool
) -> SheetRow | None:
    rows = [row for row in sheet.head if is_header(row, options, stop_titles, alone)]
    return max(rows, key=lambda row: role_count(row, options, stop_titles), default=None)


def role_count(row: SheetRow, options: Options, stop_titles: Sequence[str]) -> int:
    return sum(map(len, _fits(row.cells, options, stop_titles)))


def _fits(
    titles: Sequence[Cell], options: Options, stop_titles: Sequence[str]
) -> tuple[headers.Fits, headers.Fits]:
    """Those of the roles, and those of the named capacities."""
    found: headers.Fits = {}
    loads: headers.Fits = {}
    for column, title in enumerate(titles):
        if not isinstance(title, str) or not title or options.ignores(title):
            continue
        if given := options.role_of(title):
            name = given.removeprefix("capacity ")
            (found if given in _ROLES else loads).setdefault(name, []).append((GIVEN, column))
            continue
        role, rank = _role(title)
        if role in ("", "capacity") and (load := _load_name(title, stop_titles)):
            loads.setdefault(load, []).append((0, column))
        elif role:
            found.setdefault(role, []).append((rank, column))
    return found, loads


def _role(title: str) -> tuple[str, int]:
    keys = headers.bare_words(title).replace(" ", ""), headers.title_key(title)
    fits = (
        (role, rank)
        for role, patterns in _ROLES.items()
        for rank, pattern in enumerate(patterns)
        if any(re.fullmatch(pattern, key) for key in keys)
    )
    return next(fits, ("", 0))


def _load_name(title: str, stop_titles: Sequence[str]) -> str | None:
    """As "weight" in "Max weight (kg)", if the stops have such a column."""
    for form in headers.bare_words(title), headers.spaced_words(title):
        words = re.sub(_CAPACITY_WORDS, " ", form).split()
        name = " ".join(words[:-1] if words[1:] and headers.is_unit(words[-1]) else words)
        is_free = headers.roles([name], headers.STOPS).keys() <= {"demand"}
        is_free &= name[:1].isalpha() and headers.picked_up(name) is None
        if is_free and any(roles.holds_load(one, name) for one in stop_titles):
            return name
    return None


def unit_in(title: str) -> str:
    last = headers.spaced_words(title).split()[1:][-1:]
    return time_cells.remark_in(title) or "".join(filter(headers.is_unit, last))


class FleetColumns:
    def __init__(
        self,
        units: Units,
        rows: Sequence[SheetRow],
        options: Options,
        stop_titles: Sequence[str],
    ) -> None:
        header = units.header
        self._header, self._rows, self._options = header, rows, options
        self._filled = {column for row in rows for column in row.filled()}
        self.titles = header.titles(max(self._filled) + 1)
        self.captions = units.captions(len(self.titles))
        found, loads = _fits(self.titles, options, stop_titles)
        self._require_known(loads, stop_titles)
        self._notes = [column for _, column in found.pop("note", ())]
        self.roles = {role: self._best(role, fits) for role, fits in found.items()}
        self.loads = {name: self._best(name, fits) for name, fits in loads.items()}
        # By name; that of an only load may be "".
        for name, column in list(self.loads.items()):
            if loads[name][0][0] != GIVEN and not self._doubt(column):  # both have a postcode
                del self.loads[name]
        if self.is_filled("capacity"):
            self.loads = {"demand" * bool(self.loads): self.roles["capacity"]} | self.loads
        self.times = {role: self.roles[role] for role in _TIMES if self.is_filled(role)}
        if "window" in self.times and (ends := self.times.keys() & {"earliest", "latest"}):
            self._best("hours", [(0, self.times[role]) for role in ("window", *sorted(ends))])

    def is_filled(self, role: str) -> bool:
        return self.roles.get(role) in self._filled

    def flag(self, role: str, column: int) -> str:
        return f"--fleet-column {shlex.quote(f'{role}={self.titles[column]}')}"

    def _require_known(self, loads: Iterable[str], stop_titles: Sequence[str]) -> None:
        for title in self._options.roles:
            if not is_among(title, self.titles):
                hint = did_you_mean(title, self.titles)
                raise self._header.error(f"--fleet-column: no column is called {title!r}{hint}")
        for name in loads:
            if not any(roles.holds_load(title, name) for title in stop_titles):
                raise self._header.error(
                    f"--fleet-column has no role {name!r}{did_you_mean(name, _ROLES)} "
                    f"(roles: {', '.join(_ROLES)}, and the titles of the stops' loads)"
                )

    def _best(self, role: str, fits: list[tuple[int, int]]) -> int:
        top, first = min(fits)
        best = [column for rank, column in fits if rank == top and column in self._filled]
        if len(best) > 1:
            titles = [self.titles[column] for column in best]
            advice = "name each load, as in --fleet-column weight=TITLE, or " * (role == "capacity")
            raise self._header.error(
                f"the columns {listing(titles)} each give the {role}; "
                f"{advice}to use the first, add: {ignoring(titles[1:])}"
            )
        return best[0] if best else first

    def account_for_all(self, questions: Questions) -> None:
        used = {column: role for role, column in (self.loads | self.roles).items()}
        numbers = [column for column, role in used.items() if role not in ("vehicle", "depot")]
        for column, title in enumerate(self.titles):
            doubt = None
            if column in used and column in self._filled:
                self._require_plain_unit(role_key(used[column]), column)
            elif column in self._filled and column not in self._notes:
                doubt = contents.with_spill(
                    self._doubt(column), self._header, self._rows, column, numbers
                )
            questions.consider("column ", title, doubt)

    def _doubt(self, column: int) -> str | None:
        """Here it is no surprise that a make or a driver's name speaks of vehicles."""
        title, cells = self.titles[column], [row.at(column) for row in self._rows]
        if re.fullmatch(
            r"driver( name)?|make|model|(licen[cs]e |number )?plate|reg(istration)?",
            headers.words(title),
        ):
            return None
        return contents.doubt(title, cells)

    def _require_plain_unit(self, role: str, column: int) -> None:
        title = self.captions[column]
        if self._options.role_of(self.titles[column]) or not (unit := unit_in(title)):
            return
        is_length = role in ("speed", "max distance", "distance cost")
        is_hourly = role == "fixed cost" and re.search(r"\b(h|hr|hour|min|km)\b", unit)
        if is_hourly or (is_length and not re.fullmatch(_KILOMETRES, unit)):
            raise self._header.error(
                f"the unit of the column {quoted(title)} is not converted; "
                f"if it fits that of the distances, {self.flag(role, column)} says so"
                if is_length
                else f"not supported: costs per hour, or other than for a route ({quoted(title)})"
            )
