"""Vehicle types from a table with one in each row."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from typing import Any

from cvrp_pyomo.common.amounts import exact_amount
from cvrp_pyomo.common.errors import InputError, unknown
from cvrp_pyomo.instance import VehicleType, timing
from cvrp_pyomo.instance.origin import TableReading
from cvrp_pyomo.io.names import StopNames
from cvrp_pyomo.io.options import Options, role_key
from cvrp_pyomo.io.sheets import contents, headers, units
from cvrp_pyomo.io.sheets.fleet_columns import FleetColumns, unit_in
from cvrp_pyomo.io.sheets.numbers import Numbers
from cvrp_pyomo.io.sheets.questions import Questions, ignoring
from cvrp_pyomo.io.sheets.roads import Roads
from cvrp_pyomo.io.sheets.roles import Roles
from cvrp_pyomo.io.sheets.sheet import Sheet, SheetRow, refuse_totals
from cvrp_pyomo.io.sheets.timetable import Timetable
from cvrp_pyomo.io.source import quoted

MAX_TYPES = 1_000

_WHOLE = ("count", "max stops")
_LIMITS = (*_WHOLE, "max distance")
_FIGURES = (*_LIMITS, "fixed cost", "distance cost", "speed")
_NO_LIMIT = ("any", "unlimited", "inf", "infinity", "∞")


class FleetRecords:
    """Types that were given as records. It tells the `options` of them and their capacities."""

    sheet: Sheet | None = None
    other_sheets: Sequence[Sheet] = ()
    unitless: str | None = None
    clock = False
    reading: TableReading | None = None

    def __init__(self, types: Sequence[VehicleType], options: Options) -> None:
        self._options = options
        self.has_times = any(one.is_timed for one in types)
        largest: dict[str, Fraction] = {}
        for one in types:
            own = one.capacity if isinstance(one.capacity, Mapping) else {"": one.capacity}
            for name, amount in own.items():
                if amount is not None:
                    exact = exact_amount(amount, f"the capacity of {one.name}")
                    largest[name] = max(exact, largest.get(name, exact))
        options.types, options.capacities = types, largest | options.capacities

    def account_for_sheets(self, roads: Roads, questions: Questions) -> None:
        """For the others in its file, unless a matrix is among them."""
        if self.sheet is not None and not roads.take_other_sheets(self.sheet):
            questions.consider_sheets(self.other_sheets)
            questions.settle(self.sheet.source)

    def require_same_units(self, stops: Roles) -> None:
        """Records have no titles."""

    def arguments(
        self, found: Mapping[str, Any], depots: Sequence[StopNames], in_minutes: bool
    ) -> dict[str, Any]:
        """For `Instance`, beside those `found` for the stops. `depots` are ways to call them."""
        return {"vehicles": [self._within_flags(one) for one in self._options.types]}

    def _within_flags(self, one: VehicleType) -> VehicleType:
        """A limit that is given for all routes holds beside a type's own."""
        changes: dict[str, Any] = {}
        for key, limit in self._options.limits.items():
            own, most = (timing.limit(timing.minutes(v), key) for v in (getattr(one, key), limit))
            if own is not None and most is not None and most < own:
                changes[key] = None
        return replace(one, **changes)


class FleetTable(FleetRecords):
    def __init__(
        self,
        header: SheetRow,
        questions: Questions,
        stop_titles: Sequence[str],
        other_sheets: Sequence[Sheet] = (),
    ) -> None:
        self.sheet, self._header, self._own = header.sheet, header, questions.options.for_fleet()
        self.other_sheets = other_sheets
        stated = units.under(header)
        rows = list(islice(header.below(stated.last), MAX_TYPES + 1))
        if not 1 <= len(rows) <= MAX_TYPES:
            raise header.error(f"there must be from 1 to {MAX_TYPES:,} vehicles below the header")
        self._columns = columns = FleetColumns(stated, rows, self._own, stop_titles)
        self._rows = questions.without_hidden(rows, "vehicles", spare=0)
        questions.consider_headings(header, of_stops=False)
        columns.account_for_all(questions)
        questions.settle(header.sheet, "--fleet-column")
        if not self._rows:
            raise header.error("all the vehicles are hidden")
        used = columns.roles | {name or "capacity": c for name, c in columns.loads.items()}
        self.reading = stated.reading(used, columns.captions)
        self._names = [self._name(at, row) for at, row in enumerate(self._rows, 1)]
        self._times = Timetable(self._rows, self._names, columns, self._own, 0)
        self.clock, self.unitless = self._times.clock, self._times.unitless
        super().__init__(self._types(questions.options), questions.options)
        self.has_times = bool(columns.times)

    def _name(self, number: int, row: SheetRow) -> str:
        if not self._columns.is_filled("vehicle"):
            return f"type {number}"
        refuse_totals(
            row._replace(cells=[row.at(column := self._columns.roles["vehicle"])]), kind="vehicle"
        )
        if (name := row.name(column)) == "":
            raise row.error(
                "the name is missing; remove the row if it holds totals or notes", column
            )
        return str(name)

    def _types(self, options: Options) -> list[VehicleType]:
        """With no times yet, and with the depots as they are spelled here."""
        roles, types = self._columns.roles, []
        figures = {role: self._figures(role, roles[role]) for role in _FIGURES if role in roles}
        capacities = self._capacities(options)
        if options.speed is not None and None not in figures.get("speed", [None]):
            raise self._unused("--speed", roles["speed"])
        for at, row in enumerate(self._rows):
            fields: dict[str, Any] = {} if "count" in roles else {"count": 1}
            for role, values in figures.items():
                if (value := values[at]) is not None:
                    fields[role.replace(" ", "_")] = int(value) if role in _WHOLE else float(value)
            if "depot" in roles and row.at(roles["depot"]) != "":
                fields["depot"] = row.name(roles["depot"])
            own = {name: one for name, some in capacities.items() if (one := some[at]) is not None}
            with row.blame():
                types.append(VehicleType(self._names[at], own or None, **fields))
        return types

    def _capacities(self, options: Options) -> dict[str, list[Fraction | None]]:
        """--capacity fills the cells that are empty."""
        found, loads = {}, self._columns.loads
        names = {*loads, *options.capacities}
        if "" in names and len(names) > 1:
            if len(loads) > 1 or len(options.capacities) > 1:
                raise self._header.error("of several capacities, each needs the name of its load")
            loads = {max(names): column for column in loads.values()}
            options.capacities = {max(names): one for one in options.capacities.values()}
        spellings = {role_key(name): name for name in options.capacities}
        for key, column in loads.items():
            name = spellings.get(key, key)
            found[name] = values = self._figures(name or "capacity", column)
            given = options.capacities.get(name)
            if given is not None and None not in values and set(values) != {given}:
                raise self._unused("--capacity", column)
            if given is None and None in values:
                at, what = values.index(None), f"capacity for {name}" if name else "capacity"
                raise self._rows[at].error(f"{quoted(self._names[at])} has no {what}", column)
        return found

    def _unused(self, flag: str, column: int) -> InputError:
        title = self._columns.titles[column]
        advice = f"drop the flag, or add {ignoring([title])}"
        return self._header.error(f"the column {quoted(title)} leaves {flag} unused; {advice}")

    def _figures(self, role: str, column: int) -> list[Fraction | None]:
        title, sheet = self._columns.titles[column], self._header.sheet
        numbers = Numbers(sheet, below_thousand=role == "speed", option=self._own.flag)

        def read(row: SheetRow, name: str) -> Fraction | None:
            cell = row.at(column)
            is_endless = role in _LIMITS and str(cell).casefold() in _NO_LIMIT
            # A rate of "n/a" is no ground for taking 1.
            is_blank = cell == "" if role == "distance cost" else contents.is_blank(cell)
            if is_endless or is_blank:
                return None
            what = f"the {role} of {quoted(name)}"
            with row.blame(column):
                return exact_amount(numbers.read(row, column, what), what)

        values = list(map(read, self._rows, self._names))
        if numbers.find_thousands(bool(self._own.role_of(title)), flag=f"{role}={title}"):
            values = list(map(read, self._rows, self._names))
        for row, name, value in zip(self._rows, self._names, values, strict=True):
            if value is not None and role in _WHOLE and value.denominator > 1:
                raise row.error(f"the {role} of {quoted(name)} must be a whole number", column)
            if value == 0 and role in ("speed", "max stops", "max distance"):
                fault = f"the {role} of {quoted(name)} is 0; leave it empty if there is none"
                raise row.error(fault, column)
        return values

    def require_same_units(self, stops: Roles) -> None:
        own = {role_key(name): column for name, column in self._columns.loads.items()}
        for load in stops.loads:
            column = own.get(role_key(load.name), own.get(""))
            if column is None or self._own.role_of(self._columns.titles[column]):
                continue
            title = self._columns.captions[column]
            for other in (stops.captions[one] for one in load.by_role.values()):
                units = {unit_in(one) or headers.words(one) for one in (title, other)}
                if len({one.rstrip("s") for one in units if headers.is_unit(one)}) > 1:
                    raise self._header.error(
                        f"{quoted(title)} and the stops' {quoted(other)} have different units, "
                        f"which are not converted; if they agree, add "
                        f"{self._columns.flag(load.name or 'capacity', column)}"
                    )

    def arguments(
        self, found: Mapping[str, Any], depots: Sequence[StopNames], in_minutes: bool
    ) -> dict[str, Any]:
        day, stops_day = self._times.first_day, found["origin"].first_day
        if day and day != stops_day:
            raise self._header.error(
                f"the vehicles' times count from {day}, unlike the stops'; leave out the dates"
            )
        in_minutes = in_minutes or found.get("clock", False)
        times = self._times.arguments(in_minutes, found.get("times") is not None)
        durations, types = times.get("max_duration", [math.inf] * len(self._rows)), []
        for at, one in enumerate(self._options.types):
            (opens, closes), longest = times["windows"][at], durations[at]
            if longest == 0:
                fault = (
                    f"the max duration of {quoted(one.name)} is 0; leave it empty if there is none"
                )
                raise self._rows[at].error(fault)
            one = replace(
                one,
                depot=self._home(at, one, depots),
                earliest=opens or None,
                latest=None if closes == math.inf else closes,
                max_duration=None if longest == math.inf else longest,
            )
            types.append(self._within_flags(one))
        return {"vehicles": types, "clock": found.get("clock", False) or self.clock}

    def _home(self, at: int, one: VehicleType, depots: Sequence[StopNames]) -> str | None:
        ids, row = depots[0].all, self._rows[at]
        if one.depot is None and len(ids) > 1:
            raise row.error(
                f"there are several depots, so {quoted(one.name)} needs one in a column `depot`"
            )
        if one.depot is None:
            return None
        for naming in depots:
            if (place := naming.find(one.depot)) is not None:
                return ids[place]
        fault = f"{quoted(one.name)} has an {unknown('depot', str(one.depot)[:60], ids)}"
        raise row.error(f"{fault}; --depot NAME makes a stop a depot", self._columns.roles["depot"])
