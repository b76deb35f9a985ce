"""Builds an instance from a table with one stop in each row."""

import re
from typing import Any

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import MAX_COORDINATE, Fleet, Instance, Origin
from cvrp_pyomo.io.assembly import assembled
from cvrp_pyomo.io.degrees import question_points
from cvrp_pyomo.io.names import StopNames
from cvrp_pyomo.io.options import Options
from cvrp_pyomo.io.sheets import roles, units
from cvrp_pyomo.io.sheets.choices import Choices
from cvrp_pyomo.io.sheets.depot import find_depots, marked_depots, require_in_reach, without_row
from cvrp_pyomo.io.sheets.fleet_source import open_fleet
from cvrp_pyomo.io.sheets.fleet_table import FleetRecords
from cvrp_pyomo.io.sheets.loads import Loads
from cvrp_pyomo.io.sheets.naming import Kind, Label, Naming
from cvrp_pyomo.io.sheets.numbers import Numbers
from cvrp_pyomo.io.sheets.questions import Questions, ignoring
from cvrp_pyomo.io.sheets.roads import Roads, Stops
from cvrp_pyomo.io.sheets.sheet import Sheet, SheetRow, not_found, refuse_totals, text
from cvrp_pyomo.io.sheets.stop_columns import Columns, find_header, guess_header
from cvrp_pyomo.io.sheets.stop_ids import distinct_ids, names_in
from cvrp_pyomo.io.sheets.timetable import Timetable
from cvrp_pyomo.io.source import MAX_VERTICES, as_name, listing, quoted

MAX_CELLS = 5_000_000

_DEGREES = re.compile(r"([^°]{1,40}?) ?°? ?([NSEW]?)")
_HEMISPHERES = ({"N": 1, "S": -1}, {"E": 1, "W": -1})


def read_stops(sheets: list[Sheet], options: Options) -> Instance:
    questions = Questions(options)
    fleet = open_fleet(questions, beside=sheets)
    roads = Roads(options)
    roles.require_known(options)
    if fleet is not None:
        sheets = [one for one in sheets if one is not fleet.sheet]
        fleet.account_for_sheets(roads, questions)
    header = _header(sheets, options)
    sheet, stops = header.sheet, _Stops(header, questions)
    if not roads.take_other_sheets(sheet):  # else they ask about the rest
        questions.consider_sheets(one for one in sheets if one is not sheet)
    questions.settle(sheet)
    instance = stops.instance(roads, fleet)
    questions.require_known_titles()
    if options.rounding is None and not options.gives("x", "y", "lat", "lon"):
        question_points(instance)
    return instance


def _header(sheets: list[Sheet], options: Options) -> SheetRow:
    shown = [sheet for sheet in sheets if not (sheet.hidden or options.ignores(sheet.title))]
    found = [header for sheet in shown if (header := find_header(sheet, options))]
    if not found and (guess := guess_header(shown, options)):
        return guess
    if not found:
        titles = [sheet.title for sheet in shown if sheet.title]
        raise not_found(
            sheets,
            f"no header was found{f' in the sheets {listing(titles)}' if titles else ''}; "
            "name the columns name (or id), x and y (or lat and lon), and demand, "
            "or give each its role, as in --column demand=TITLE",
        )
    top = max(header.score for header in found)
    best = [header.row for header in found if header.score == top]
    if top > 2 and len(titles := [row.sheet.title for row in best if row.sheet.title]) > 1:
        raise InputError(
            f"the sheets {listing(titles)} each hold stops; "
            f"to use the first, add: {ignoring(titles[1:])}"
        )
    return best[0]


class _Stops:
    def __init__(self, header: SheetRow, questions: Questions) -> None:
        """Finds the rows and the columns, and raises the questions about them."""
        self.sheet, self.questions, self.options = header.sheet, questions, questions.options
        self.added: list[Label] = []  # the name of a depot that has no row
        self.added_depots: list[int] = []
        self.units = units.under(header)
        self.rows = _rows_below(header, self.units.last)
        self.columns = Columns(self.units, self.rows, self.options)
        questions.consider_headings(header, of_stops=True)
        self._decide_on_hidden_rows()
        self.columns.refuse_pushed_cells(self.rows)
        if self.options.depot_at is not None:
            row, name, further = without_row(self.rows, self.columns, self.options)
            self.rows, self.added = [row, *self.rows], [name]
            self.added_depots = [0, *(stop + 1 for stop in further)]
        depots = [] if self.columns.depot is None else self._depots()
        self.copied = self.columns.account_for_others(self.rows, depots, questions)

    def instance(self, roads: Roads, fleet: FleetRecords | None) -> Instance:
        rows, columns, options = self.rows, self.columns, self.options
        unplaced = [row for row in rows if any(row.at(axis) == "" for axis in columns.axes)]
        refuse_totals(*unplaced)
        depots = self._depots()
        ids = self._ids(depots)
        places = list(dict.fromkeys([*depots, *range(len(rows))]))
        rows[:], ids = [rows[place] for place in places], [ids[place] for place in places]
        table = rows, ids, columns, options, len(depots)
        has_points = bool(columns.axes) and not (unplaced and options.matrix is not None)
        found = self._loads_and_points(Loads(*table), has_points) | Choices(*table).arguments()
        times = Timetable(*table)
        namings = self._namings(ids, places) if roads.are_given else []
        degrees = found["coordinates"] if columns.on_globe else None
        if self.added and degrees is not None:
            require_in_reach(degrees[0], degrees[1:])
        unitless = times.unitless or (fleet.unitless if fleet else None)
        stops = Stops(namings, places, degrees, unitless, times.is_within_a_day)
        found |= roads.read(stops, self.questions)
        found |= times.arguments(roads.are_minutes or bool(fleet and fleet.clock), "times" in found)
        found |= {
            "fleet": options.fleet or Fleet(),
            "name": self.sheet.source.stem,
            "ids": ids,
            "metric": "haversine" if columns.on_globe else "euclidean",
            "rounding": options.rounding or "none",
            "origin": self._origin(ids, roads, fleet, times.first_day),
        }
        if fleet is not None:
            fleet.require_same_units(columns)
            homes = rows[: len(depots)]
            names = ([as_name(row.at(column)) for row in homes] for column in columns.names[1:2])
            called = [StopNames(one) for one in (ids[: len(depots)], *names)]
            found |= fleet.arguments(found, called, roads.are_minutes)
        return assembled(found, options, len(depots))

    def _depots(self) -> list[int]:
        return self.added_depots or find_depots(self.rows, self.columns, self.options)

    def _namings(self, ids: list[Label], positions: list[int]) -> list[Naming]:
        """The last is by the ids. A stop with no place of its own goes by its id."""
        columns, found = self.columns, []
        given = [] if columns.place is None else [columns.place]
        others = [] if self.options.gives("place") else [*columns.names, *self.copied]
        for column in dict.fromkeys([*given, *others]):
            labels = [as_name(row.at(column)) for row in self.rows]
            for at in range(len(ids) if column == columns.place else len(self.added)):
                labels[at] = ids[at] if labels[at] == "" else labels[at]
            kind: Kind = "place" if columns.is_place(column) else "label"
            if columns.has_index and column == columns.names[0] and labels == positions:
                kind = "number"
            title = columns.titles[column]
            is_given = column in given or self.options.role_of(title) in ("id", "name")
            found.append(Naming(title, labels, kind, is_given))
        is_named = bool(columns.names) and not columns.has_index
        return [*found, Naming("id" * is_named, ids, "label" if is_named else "number")]

    def _loads_and_points(self, loads: Loads, has_points: bool) -> dict[str, Any]:
        points = self._points(loads) if has_points else None
        if points is None:
            loads.settle_thousands(set())
        for demands, _ in loads.amounts.values():
            if len(self.rows) > 2 and 0 < 2 * demands[-1] == sum(demands):
                refuse_totals(self.rows[-1])
        return loads.arguments() | {"coordinates": points}

    def _origin(
        self, ids: list[Label], roads: Roads, fleet: FleetRecords | None, first_day: str
    ) -> Origin:
        titles, rows, columns = self.columns.titles, self.rows, self.columns
        names = names_in(rows, columns.names[0]) if columns.names else ids
        return Origin(
            texts=tuple((titles[c], tuple(text(row.at(c)) for row in rows)) for c in self.copied),
            carried=tuple(titles[column] for column, carried in self.copied.items() if carried),
            ignored=tuple(self.questions.ignored),
            fleet_source=self.options.fleet_source,
            times_source=roads.times_source,
            costs_source=roads.costs_source,
            table=self.units.reading(columns.used(), columns.captions),
            fleet_table=fleet.reading if fleet else None,
            namesakes=tuple(pair for pair in zip(ids, names, strict=False) if pair[0] != pair[1]),
            depot_at=self.options.depot_at,
            first_day=first_day,
        )

    def _decide_on_hidden_rows(self) -> None:
        """A filter may hide the depots too, and they are kept."""
        rows, shown = self.rows, self.questions.without_hidden(self.rows, "stops", spare=1)
        if len(shown) < len(rows):
            kept = {row.number for row in shown}
            is_named = self.options.depots or self.options.types
            if self.options.depot_at is None and (
                is_named or not marked_depots(shown, self.columns)
            ):
                kept |= {rows[depot].number for depot in self._depots()}
            self.rows = [row for row in rows if row.number in kept]

    def _ids(self, depots: list[int]) -> list[Label]:
        if not self.columns.names:
            return [*self.added, *range(1, len(self.rows) + 1 - len(self.added))]
        return distinct_ids(self.rows, self.columns, depots, list(self.copied))

    def _points(self, loads: Loads) -> list[list[float]]:
        """Their decimal marks and those of the loads help to settle each other."""
        options, columns = self.options, self.columns
        numbers = Numbers(self.sheet, below_thousand=columns.on_globe)

        def read() -> list[list[float]]:
            return [[self._coordinate(numbers, row, k) for k in range(2)] for row in self.rows]

        points = read()
        loads.settle_thousands(numbers.marks)
        settled = options.gives("x", "y") or options.rounding is not None
        settled = settled or (numbers.are_three_decimals() and "," not in loads.marks)
        flag = f"x={columns.titles[columns.axes[0]]}"
        return read() if numbers.find_thousands(settled, loads.marks, flag) else points

    def _coordinate(self, numbers: Numbers, row: SheetRow, axis: int) -> float:
        column, bare, sign = self.columns.axes[axis], None, 1
        cell, what, limit = row.at(column), f"the {'xy'[axis]} coordinate", MAX_COORDINATE
        if self.columns.on_globe:
            what, limit = (("the latitude", 90), ("the longitude", 180))[axis]
            if isinstance(cell, str) and (match := _DEGREES.fullmatch(cell)):
                if not match[2]:
                    bare = match[1]
                elif match[2] in _HEMISPHERES[axis] and match[1][0].isdigit():
                    bare, sign = match[1], _HEMISPHERES[axis][match[2]]
        if not abs(value := sign * float(numbers.read(row, column, what, bare))) <= limit:
            refuse_totals(row)
            advice = "; are lat and lon swapped, or not in degrees?" if limit <= 180 else ""
            fault = f"{what} {quoted(cell)} is not within {limit:g} of 0{advice}"
            is_added = self.added and row is self.rows[0]
            raise InputError(f"--depot-at: {fault}") if is_added else row.error(fault, column)
        return value


def _rows_below(header: SheetRow, after: int) -> list[SheetRow]:
    rows, cells = [], 0
    for row in header.below(after):
        rows.append(row)
        cells += len(row.cells)
        if len(rows) > MAX_VERTICES or cells > MAX_CELLS:
            limits = f"{MAX_VERTICES:,} stops and {MAX_CELLS:,} cells"
            raise header.sheet.error(f"too large; the limits are {limits}")
    if not rows:
        raise header.sheet.error("there are no stops below the header")
    return rows
