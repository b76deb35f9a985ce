"""Builds an instance from a table with one stop in each row."""

from __future__ import annotations

import re
from collections.abc import Sequence
from fractions import Fraction

from cvrp_pyomo.amounts import exact_amount
from cvrp_pyomo.errors import InputError
from cvrp_pyomo.instance import MAX_COORDINATE, Fleet, Instance
from cvrp_pyomo.io import _road_matrix, _stop_columns
from cvrp_pyomo.io._headers import words
from cvrp_pyomo.io._numbers import Numbers
from cvrp_pyomo.io._overrides import Overrides
from cvrp_pyomo.io._source import Source, quoted
from cvrp_pyomo.io._stop_columns import EXPECTED, Header
from cvrp_pyomo.io._table import Row, Table, as_name, listing
from cvrp_pyomo.io._tsplib_nodes import MAX_VERTICES

MAX_CELLS = 5_000_000

_TOTAL = re.compile(r"(grand |sub ?)?(totals?|totale|totaal|sum|summe|suma|somme|gesamt\w*)( .*)?")
_DEPOT_LIKE = re.compile(r"\bdepot(\b|\d)")
_YES = {"1", "1.0", "true", "yes", "y", "x", "depot", "wahr", "ja", "vrai", "oui"}
_NO = {"", "0", "0.0", "false", "no", "n", "falsch", "nein", "faux", "non"}
_DEGREES = re.compile(r"([^°]{1,40}?) ?°? ?([NSEW]?)")
_HEMISPHERES = ({"N": 1, "S": -1}, {"E": 1, "W": -1})


def parse(source: Source, tables: Sequence[Table], overrides: Overrides) -> Instance:
    return _Stops(_chosen(source, tables), overrides).instance()


def _chosen(source: Source, tables: Sequence[Table]) -> Header:
    headers: list[Header] = []
    faults = []
    for table in tables:
        try:
            headers += filter(None, [_stop_columns.find_header(table)])
        except InputError as error:
            if table.kind != "text":
                raise
            faults.append(error)  # quotes pair up only under the right separator
    if not headers:
        sheets = [table.sheet for table in tables if table.sheet]
        where = f" in the sheets {listing(sheets)}" if sheets else ""
        missing = source.error(f"no header was found{where}; name the columns {EXPECTED}")
        raise faults[0] if faults else missing
    top = max(header.score for header in headers)
    best = [header for header in headers if header.score == top]
    if best[0].table.sheet:
        if len(best) > 1 and top > 2:
            raise source.error(
                f"the sheets {listing([one.table.sheet for one in best])} each hold stops; "
                "hide or delete all but one"
            )
        if sum(header.score > 2 for header in headers) > 1:
            source.warn(f"the stops are taken from sheet {quoted(best[0].table.sheet)}")
    return best[0]


class _Stops:
    def __init__(self, header: Header, overrides: Overrides) -> None:
        self.header, self.table, self.overrides = header, header.table, overrides
        self.rows = self._rows()
        self.columns = _stop_columns.columns(header, self.rows, need_axes=overrides.matrix is None)
        self.used = {self.columns.demand, *self.columns.axes, *self.columns.names[:1]}

    def instance(self) -> Instance:
        table, columns, overrides = self.table, self.columns, self.overrides
        for row in self.rows:
            if any(row.at(axis) == "" for axis in columns.axes):
                self._refuse_totals(row)
        ids, depot = self._ids(), self._depot()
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
        if overrides.matrix is not None:
            namings = [[as_name(self.rows[i].at(one)) for i in order] for one in columns.names]
            matrix = _road_matrix.costs(overrides.matrix, namings or [[ids[i] for i in order]])
        _stop_columns.warn_of_unused(self.header, self.rows, self.used)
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
            )
        except InputError as error:
            raise table.error(str(error)) from None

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
            self.table.source.warn("no column is called name or id; the rows are numbered from 1")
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
                    f"first at {self.table.place(seen[name], column)}",
                    row.number,
                    column,
                )
            seen[name] = row.number
        return list(seen)

    def _depot(self) -> int:
        columns, marked, likely = self.columns, self._flagged(), set()
        labels = [*columns.names[:2], *([] if columns.kind is None else [columns.kind])]
        for stop, row in enumerate(self.rows):
            for column in labels:
                label = words(row.at(column))
                if label == "depot":
                    marked.add(stop)
                    self.used.add(column)
                elif _DEPOT_LIKE.search(label) and not str(row.at(columns.demand)).strip("0.,"):
                    likely.add(stop)
        # With a demand, "Depot Road" is a client; without one, "Depot North" is a depot.
        depots = sorted(marked | likely)
        if len(depots) > 1:
            places = " and ".join(self.table.place(self.rows[i].number) for i in depots[:2])
            raise self.table.error(
                f"not supported: several depots ({places}); rename one if it is a client"
            )
        if depots not in ([], [0]) and not marked:
            place = self.table.place(self.rows[depots[0]].number)
            self.table.source.warn(
                f"the first row is taken as the depot; if {place} is meant, call it just 'depot'"
            )
        return min(marked, default=0)

    def _flagged(self) -> set[int]:
        """A depot column either ticks the depot's row, or assigns each stop to a depot."""
        column = self.columns.depot
        if column is None:
            return set()
        values = [str(row.at(column)).casefold() for row in self.rows]
        if set(values) <= _YES | _NO and set(values) & _NO:
            self.used.add(column)
            return {stop for stop, value in enumerate(values) if value in _YES}
        if len(depots := sorted(set(values) - {""})) > 1:
            raise self.table.error(f"not supported: several depots ({listing(depots)})")
        return set()

    def _numbers(self, depot: int) -> tuple[list[Fraction], list[list[float]]]:
        """The demands and the points, in file order."""
        column, axes = self.columns.demand, self.columns.axes
        if self.overrides.matrix is not None and any(
            row.at(axis) == "" for row in self.rows for axis in axes
        ):
            self.used -= set(axes)
            axes = []
        loads = Numbers(self.table)
        places = Numbers(self.table, below_thousand=self.columns.on_globe)
        demands, points = [], []
        for stop, row in enumerate(self.rows):
            blank = stop == depot and row.at(column) in ("", "-")
            demands.append((Fraction(0), "") if blank else self._demand(loads, row))
            points.append([self._coordinate(places, row, axis) for axis in range(len(axes))])
        heavier = {"": 1} | {mark: loads.scale(mark, [places]) for mark in loads.doubts}
        farther = {"": 1} | {mark: places.scale(mark, [loads]) for mark in places.doubts}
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
        if isinstance(cell := row.at(column), float) and not cell.is_integer():
            text = f"{cell:.15g}"  # as a spreadsheet shows it: =0.1+0.2 is 0.3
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
