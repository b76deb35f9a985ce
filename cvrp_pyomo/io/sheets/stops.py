"""Builds an instance from a table with one stop in each row."""

import os
import re
from fractions import Fraction

from cvrp_pyomo.common.amounts import exact_amount
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import MAX_COORDINATE, Fleet, Instance, Origin
from cvrp_pyomo.io.degrees import question_points
from cvrp_pyomo.io.options import Options
from cvrp_pyomo.io.sheets import contents, csv_file, frames, road_matrix, xlsx
from cvrp_pyomo.io.sheets.depot import find_depot, marked_depots
from cvrp_pyomo.io.sheets.headers import words
from cvrp_pyomo.io.sheets.numbers import Numbers
from cvrp_pyomo.io.sheets.questions import Questions, ignoring
from cvrp_pyomo.io.sheets.sheet import Sheet, SheetRow, not_found, text
from cvrp_pyomo.io.sheets.stop_columns import Columns, find_header, require_known_roles
from cvrp_pyomo.io.source import MAX_VERTICES, Source, as_name, listing, load, quoted

MAX_CELLS = 5_000_000

_TOTAL = re.compile(r"(grand |sub ?)?(totals?|totale|totaal|sum|summe|suma|somme|gesamt\w*)( .*)?")
_SMALL_CAPACITY = 100  # beside it, a demand of 1.200 is not 1200
_DEGREES = re.compile(r"([^°]{1,40}?) ?°? ?([NSEW]?)")
_HEMISPHERES = ({"N": 1, "S": -1}, {"E": 1, "W": -1})


def sheets_of(source: Source) -> list[Sheet]:
    return xlsx.sheets(source) if source.is_workbook else csv_file.sheets(source)


def matrix_sheets(matrix: object) -> list[Sheet] | None:
    if isinstance(matrix, str | os.PathLike):
        return sheets_of(load(matrix))
    return None if matrix is None else [frames.matrix(matrix)]


def read_stops(sheets: list[Sheet], options: Options) -> Instance:
    roads = matrix_sheets(options.matrix)
    require_known_roles(options)
    header = _header(sheets, options)
    sheet, questions = header.sheet, Questions(options)
    others = [one for one in sheets if one is not sheet]
    if sheet.title and roads and roads[0].source.data == sheet.source.data:
        if not others:
            raise InputError("no matrix was found: the only sheet holds the stops")
        roads, others = others, []  # the reader of the matrix asks about the rest
    stops = _Stops(header, questions)
    questions.consider_sheets(others)
    questions.settle(sheet)
    instance = stops.instance(roads)
    questions.require_known_titles()
    if options.rounding is None and not options.gives("x", "y", "lat", "lon"):
        question_points(instance)
    return instance


def _header(sheets: list[Sheet], options: Options) -> SheetRow:
    shown = [sheet for sheet in sheets if not (sheet.hidden or options.ignores(sheet.title))]
    found = [header for sheet in shown if (header := find_header(sheet, options))]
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
        self.rows = _rows_below(header)
        self.columns = Columns(header, self.rows, self.options)
        for row in self.sheet.head:
            if row.number < header.number:
                questions.consider("", row.place(), contents.doubt_of_heading(row))
        self._decide_on_hidden_rows()
        self.columns.refuse_pushed_cells(self.rows)
        self.copied = self.columns.account_for_others(self.rows, questions)

    def instance(self, roads: list[Sheet] | None) -> Instance:
        rows, columns, options = self.rows, self.columns, self.options
        unplaced = [row for row in rows if any(row.at(axis) == "" for axis in columns.axes)]
        _refuse_totals(*unplaced)
        ids, depot = self._ids(), find_depot(rows, columns)
        rows.insert(0, rows.pop(depot))
        ids.insert(0, ids.pop(depot))
        demands, points = self._numbers(0 if roads and unplaced else len(columns.axes))
        if len(rows) > 2 and 0 < 2 * demands[-1] == sum(demands):
            _refuse_totals(rows[-1])
        if demands[0] != 0:
            raise rows[0].error(
                f"the depot, {quoted(ids[0])}, has a demand; make it 0, or call the "
                "right row 'depot' (otherwise the first row is the depot)",
                columns.demand,
            )
        if options.capacity is None:
            raise self.sheet.error("a table of stops has no vehicle capacity; give --capacity")
        labels = dict.fromkeys([*columns.names, *self.copied] if roads else ())
        namings = [*([as_name(row.at(column)) for row in rows] for column in labels), ids]
        return Instance(
            demands=demands,
            capacity=options.capacity,
            matrix=road_matrix.costs(roads, namings, self.questions) if roads else None,
            coordinates=points if points[0] else None,
            fleet=options.fleet or Fleet(),
            name=self.sheet.source.stem,
            ids=ids,
            metric="haversine" if columns.on_globe else "euclidean",
            rounding=options.rounding or "none",
            origin=self._origin(),
        )

    def _origin(self) -> Origin:
        titles, rows = self.columns.titles, self.rows
        return Origin(
            texts=tuple((titles[c], tuple(text(row.at(c)) for row in rows)) for c in self.copied),
            carried=tuple(titles[column] for column, carried in self.copied.items() if carried),
            ignored=tuple(self.questions.ignored),
            fleet_source=self.options.fleet_source,
        )

    def _decide_on_hidden_rows(self) -> None:
        choice, rows = self.options.hidden_rows, self.rows
        hidden = self.sheet.hidden_rows()
        # Unless all clients start so, a "#" may be meant to take a stop out.
        marked = {row.number for row in rows if str(row.at(0)).startswith("#")}
        if self.sheet.kind == "text" and len(marked) < len(rows) - 1:
            hidden = marked
        shown = [row for row in rows if row.number not in hidden]
        if len(shown) == len(rows) or choice == "read":
            return
        if choice is None:
            first = next(row for row in rows if row.number in hidden).place()
            question = (
                f"hidden, filtered or commented stops: {len(rows) - len(shown):,}, "
                f"the first in {first}; --hidden-rows read serves them"
            )
            self.questions.open.append((question, "--hidden-rows skip"))
        if not marked_depots(shown, self.columns):  # a filter may hide the depot too
            hidden.discard(rows[find_depot(rows, self.columns)].number)
        self.rows = [row for row in rows if row.number not in hidden]

    def _ids(self) -> list[int | str]:
        if not self.columns.names:
            return list(range(1, len(self.rows) + 1))
        column = self.columns.names[0]
        seen: dict[int | str, SheetRow] = {}
        for row in self.rows:
            if (name := row.name(column)) == "":
                _refuse_totals(row)
                advice = "remove the row if it holds totals or notes"
                raise row.error(f"the name is missing; {advice}", column)
            if seen.setdefault(name, row) is not row:
                fault = "not supported: several depots; " if words(name) == "depot" else ""
                raise row.error(
                    f"{fault}duplicate name {quoted(name)}, first at {seen[name].place(column)}; "
                    "--column id=TITLE takes the ids from another column",
                    column,
                )
        return list(seen)

    def _numbers(self, axes: int) -> tuple[list[Fraction], list[list[float]]]:
        """The demands and the points."""
        options, columns = self.options, self.columns
        is_light = 0 < (options.capacity or 0) < _SMALL_CAPACITY
        loads = Numbers(self.sheet, below_thousand=is_light and self.sheet.separator == ",")
        places = Numbers(self.sheet, below_thousand=columns.on_globe)

        def read() -> tuple[list[Fraction], list[list[float]]]:
            return (
                [self._demand(loads, row) for row in self.rows],
                [[self._coordinate(places, row, k) for k in range(axes)] for row in self.rows],
            )

        numbers = read()
        flag = f"demand={columns.titles[columns.demand]}"
        again = loads.find_thousands(options.gives("demand"), places.marks, flag)
        if axes:
            settled = options.gives("x", "y") or options.rounding is not None
            settled = settled or (places.are_three_decimals() and "," not in loads.marks)
            flag = f"x={columns.titles[columns.axes[0]]}"
            again |= places.find_thousands(settled, loads.marks, flag)
        return read() if again else numbers

    def _demand(self, numbers: Numbers, row: SheetRow) -> Fraction:
        column = self.columns.demand
        if row is self.rows[0] and row.at(column) in ("", "-"):  # the depot
            return Fraction(0)
        written = numbers.read(row, column, "the demand")
        try:
            return exact_amount(written, "the demand")
        except InputError as error:
            raise row.error(str(error), column) from None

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
            advice = "; are lat and lon swapped, or not in degrees?" if limit <= 180 else ""
            raise row.error(f"{what} {quoted(cell)} is not within {limit:g} of 0{advice}", column)
        return value


def _rows_below(header: SheetRow) -> list[SheetRow]:
    rows, cells = [], 0
    for row in header.below():
        rows.append(row)
        cells += len(row.cells)
        if len(rows) > MAX_VERTICES or cells > MAX_CELLS:
            limits = f"{MAX_VERTICES:,} stops and {MAX_CELLS:,} cells"
            raise header.sheet.error(f"too large; the limits are {limits}")
    if not rows:
        raise header.sheet.error("there are no stops below the header")
    return rows


def _refuse_totals(*suspects: SheetRow) -> None:
    """Only among rows that are already suspect: a filling station may be called Total."""
    for row in suspects:
        if any(_TOTAL.fullmatch(words(cell)) for cell in row.cells):
            raise row.error("this is a row of totals, not a stop; remove it")
