"""Builds an instance from a table with one stop in each row."""

from __future__ import annotations

import re
import shlex
from collections.abc import Sequence
from fractions import Fraction

from cvrp_pyomo.common.amounts import exact_amount
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import MAX_COORDINATE, Fleet, Instance
from cvrp_pyomo.instance.origin import Origin
from cvrp_pyomo.io.overrides import Overrides, fleet_source
from cvrp_pyomo.io.sheets import contents, road_matrix, stop_columns
from cvrp_pyomo.io.sheets import depot as _depot
from cvrp_pyomo.io.sheets.choices import Choices
from cvrp_pyomo.io.sheets.headers import words
from cvrp_pyomo.io.sheets.numbers import Numbers
from cvrp_pyomo.io.sheets.questions import Questions
from cvrp_pyomo.io.sheets.stop_columns import EXPECTED, Header
from cvrp_pyomo.io.sheets.table import Row, Table, as_name, listing
from cvrp_pyomo.io.source import Source, quoted
from cvrp_pyomo.io.tsplib.nodes import MAX_VERTICES

MAX_CELLS = 5_000_000

_TOTAL = re.compile(r"(grand |sub ?)?(totals?|totale|totaal|sum|summe|suma|somme|gesamt\w*)( .*)?")
_SMALL_CAPACITY = 100  # beside it, a demand of 1.200 is not 1200
_DEGREES = re.compile(r"([^°]{1,40}?) ?°? ?([NSEW]?)")
_HEMISPHERES = ({"N": 1, "S": -1}, {"E": 1, "W": -1})


def parse(source: Source, tables: Sequence[Table], overrides: Overrides) -> Instance:
    return _Stops(_chosen(source, tables, overrides.choices), tables, overrides).instance()


def _chosen(source: Source, tables: Sequence[Table], choices: Choices) -> Header:
    headers: list[Header] = []
    faults = []
    tables = [one for one in tables if not (one.hidden or choices.ignores(one.sheet))]
    for table in tables:
        try:
            headers += filter(None, [stop_columns.find_header(table, choices)])
        except InputError as error:
            if table.kind != "text":
                raise
            faults.append(error)  # quotes pair up only under the right separator
    if not headers:
        sheets = [table.sheet for table in tables if table.sheet]
        where = f" in the sheets {listing(sheets)}" if sheets else ""
        missing = source.error(
            f"no header was found{where}; name the columns {EXPECTED}, "
            "or give each its role, as in --column demand=TITLE"
        )
        raise faults[0] if faults else missing
    top = max(header.score for header in headers)
    best = [header for header in headers if header.score == top]
    if best[0].table.sheet and len(best) > 1 and top > 2:
        sheets = [one.table.sheet for one in best]
        flags = " ".join(f"--ignore {shlex.quote(sheet)}" for sheet in sheets[1:])
        raise source.error(
            f"the sheets {listing(sheets)} each hold stops; to use the first, add: {flags}"
        )
    return best[0]


class _Stops:
    def __init__(self, header: Header, tables: Sequence[Table], overrides: Overrides) -> None:
        self.header, self.table, self.overrides = header, header.table, overrides
        self.questions = Questions(overrides.choices)
        self.rows = self._rows()
        self.columns = stop_columns.columns(
            header, self.rows, overrides.choices, need_axes=overrides.matrix is None
        )
        self.questions.consider_rows_above(self.table, header.row)
        self._decide_on_hidden_rows()
        self.copied = stop_columns.account_for(
            self.columns, self.rows, overrides.capacity, self.questions
        )
        sheets = [one for one in tables if one is not self.table]
        self.matrix_tables = overrides.matrix
        if (
            self.table.sheet
            and overrides.matrix
            and overrides.matrix[0].source.data == (self.table.source.data)
        ):
            self.matrix_tables = sheets  # its reader asks about the rest
        else:
            self.questions.consider_sheets(sheets)
        self.questions.settle(self.table)

    def instance(self) -> Instance:
        table, columns, overrides = self.table, self.columns, self.overrides
        for row in self.rows:
            if any(row.at(axis) == "" for axis in columns.axes):
                self._refuse_totals(row)
        ids, depot = self._ids(), _depot.find(table, self.rows, columns)
        demands, points = self._numbers(depot)
        if len(demands) > 2 and 0 < 2 * demands[-1] == sum(demands):
            self._refuse_totals(self.rows[-1])
        if demands[depot] != 0:
            raise table.error(
                f"the depot, {quoted(str(ids[depot]))}, has a demand; make it 0, or call the "
                "right row 'depot' (otherwise the first row is the depot)",
                self.rows[depot].number,
                columns.demand,
            )
        if overrides.capacity is None:
            raise table.error("a table of stops has no vehicle capacity; give --capacity")
        order = [depot, *(stop for stop in range(len(ids)) if stop != depot)]
        matrix = None
        if self.matrix_tables is not None:
            if not self.matrix_tables:
                raise table.source.error("no matrix was found: the only sheet holds the stops")
            labels = dict.fromkeys([*columns.names, *self.copied])
            namings = [[as_name(self.rows[i].at(one)) for i in order] for one in labels]
            namings.append([ids[i] for i in order])
            matrix = road_matrix.costs(self.matrix_tables, namings, self.questions)
        self.questions.require_known_titles()
        try:
            return Instance(
                demands=[demands[stop] for stop in order],
                capacity=overrides.capacity,
                matrix=matrix,
                coordinates=[points[stop] for stop in order] if points else None,
                fleet=overrides.fleet or Fleet(),
                name=table.source.stem,
                ids=[ids[stop] for stop in order],
                metric="haversine" if columns.on_globe else "euclidean",
                rounding=overrides.rounding or "none",
                origin=self._origin(order),
            )
        except InputError as error:
            raise table.error(str(error)) from None

    def _origin(self, order: list[int]) -> Origin:
        titles = self.columns.titles
        return Origin(
            texts=tuple(
                (titles[column], tuple(contents.text(self.rows[i].at(column)) for i in order))
                for column in self.copied
            ),
            carried=tuple(titles[column] for column, carried in self.copied.items() if carried),
            ignored=tuple(self.questions.ignored),
            fleet_source=fleet_source(self.overrides.fleet),
        )

    def _decide_on_hidden_rows(self) -> None:
        choice, rows = self.overrides.choices.hidden_rows, self.rows
        hidden = self.table.hidden_rows() & {row.number for row in rows}
        if hidden and choice is None:
            self.questions.ask(
                f"hidden or filtered stops: {len(hidden):,}, the first in row {min(hidden)}; "
                "--hidden-rows read serves them",
                "--hidden-rows skip",
            )
        if hidden and choice != "read":
            self.rows = [row for row in rows if row.number not in hidden]
            if not _depot.marked(self.rows, self.columns):  # a filter may hide the depot too
                hidden.discard(rows[_depot.find(self.table, rows, self.columns)].number)
                self.rows = [row for row in rows if row.number not in hidden]

    def _rows(self) -> list[Row]:
        rows, cells = [], 0
        for row in self.table.below(self.header.row):
            self.table.require_width(row, len(self.header.row.cells))
            rows.append(row)
            cells += len(row.cells)
            if len(rows) > MAX_VERTICES or cells > MAX_CELLS:
                raise self.table.error(
                    f"too large; the limits are {MAX_VERTICES:,} stops and {MAX_CELLS:,} cells"
                )
        if not rows:
            raise self.table.error("there are no stops below the header")
        return rows

    def _refuse_totals(self, row: Row) -> None:
        """Only for a row that is already suspect: a filling station may be called Total."""
        if any(_TOTAL.fullmatch(words(cell)) for cell in row.cells):
            raise self.table.error("this is a row of totals, not a stop; remove it", row.number)

    def _ids(self) -> list[int | str]:
        if not self.columns.names:
            return list(range(1, len(self.rows) + 1))
        column = self.columns.names[0]
        seen: dict[int | str, int] = {}
        for row in self.rows:
            name = self.table.name(row, column)
            if name == "":
                self._refuse_totals(row)
                raise self.table.error(
                    "the name is missing; remove the row if it holds totals or notes",
                    row.number,
                    column,
                )
            if name in seen:
                fault = "not supported: several depots; " if words(name) == "depot" else ""
                raise self.table.error(
                    f"{fault}duplicate name {quoted(str(name))}, "
                    f"first at {self.table.place(seen[name], column)}; "
                    "--column id=TITLE takes the ids from another column",
                    row.number,
                    column,
                )
            seen[name] = row.number
        return list(seen)

    def _numbers(self, depot: int) -> tuple[list[Fraction], list[list[float]]]:
        """The demands and the points, in file order."""
        column, axes = self.columns.demand, self.columns.axes
        if self.overrides.matrix is not None and any(
            row.at(axis) == "" for row in self.rows for axis in axes
        ):
            axes = []
        is_light = 0 < (self.overrides.capacity or 0) < _SMALL_CAPACITY
        loads = Numbers(self.table, below_thousand=is_light and self.table.separator == ",")
        places = Numbers(self.table, below_thousand=self.columns.on_globe)
        demands, points = [], []
        for stop, row in enumerate(self.rows):
            blank = stop == depot and row.at(column) in ("", "-")
            demands.append((Fraction(0), "") if blank else self._demand(loads, row))
            points.append([self._coordinate(places, row, axis) for axis in range(len(axes))])
        choices, titles = self.overrides.choices, self.columns.titles
        heavier, farther = {"": 1}, {"": 1}
        for mark in loads.doubts:
            flag = f"demand={titles[column]}"
            heavier[mark] = loads.scale(mark, [places], flag, settled=choices.gives("demand"))
        for mark in places.doubts:
            settled = choices.gives("x", "y") or self.overrides.rounding is not None
            settled = settled or (places.are_three_decimals() and "," not in loads.marks)
            farther[mark] = places.scale(mark, [loads], f"x={titles[axes[0]]}", settled=settled)
        return (
            [value * heavier[mark] if mark else value for value, mark in demands],
            [
                [value if farther[mark] == 1 else round(value * 1000) for value, mark in point]
                for point in points
                if point
            ],
        )

    def _demand(self, numbers: Numbers, row: Row) -> tuple[Fraction, str]:
        column = self.columns.demand
        text, mark = numbers.read(row, column, "the demand")
        try:
            return exact_amount(text, "the demand"), mark
        except InputError as error:
            raise self.table.error(str(error), row.number, column) from None

    def _coordinate(self, numbers: Numbers, row: Row, axis: int) -> tuple[float, str]:
        column, bare, sign = self.columns.axes[axis], None, 1
        what, limit = f"the {'xy'[axis]} coordinate", MAX_COORDINATE
        if self.columns.on_globe:
            what, limit = (("the latitude", 90), ("the longitude", 180))[axis]
            cell = row.at(column)
            if isinstance(cell, str) and (match := _DEGREES.fullmatch(cell)):
                if not match[2]:
                    bare = match[1]
                elif match[2] in _HEMISPHERES[axis] and match[1][0].isdigit():
                    bare, sign = match[1], _HEMISPHERES[axis][match[2]]
        text, mark = numbers.read(row, column, what, bare)
        if not abs(value := sign * float(text)) <= limit:
            advice = "; are lat and lon swapped, or not in degrees?" if limit <= 180 else ""
            raise self.table.error(
                f"{what} {quoted(str(row.at(column)))} is not within {limit:g} of 0{advice}",
                row.number,
                column,
            )
        return value, mark
