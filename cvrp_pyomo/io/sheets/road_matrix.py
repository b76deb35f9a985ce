"""Costs from a second table, square or a list of links, matched to the stops by name."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import MAX_COST, cost_fault
from cvrp_pyomo.io.sheets import contents, headers, stop_columns
from cvrp_pyomo.io.sheets.choices import Choices
from cvrp_pyomo.io.sheets.numbers import Numbers
from cvrp_pyomo.io.sheets.questions import Questions
from cvrp_pyomo.io.sheets.table import Cell, Row, Table, as_name, listing, titles_of
from cvrp_pyomo.io.source import quoted
from cvrp_pyomo.io.tsplib.matrix import MAX_EXPLICIT_VERTICES, mirror_triangle

Naming = Sequence[int | str]

_FORBIDDEN = {"null", "inf", "+inf", "infinity", "∞"}
_MARKS = ("", ".", ",")
_MAX_STRANGERS = 100_000


def costs(tables: Sequence[Table], namings: Sequence[Naming], questions: Questions) -> Floats:
    """`namings` are ways to call the vertices, such as by id and by name; one must fit."""
    if len(namings[0]) > MAX_EXPLICIT_VERTICES:
        raise tables[0].source.error(
            f"a matrix of {len(namings[0]):,} stops is too large; "
            f"the limit is {MAX_EXPLICIT_VERTICES:,}"
        )
    distinct = [_Names(one) for one in namings if len(set(one)) == len(one)]
    layout = _chosen(tables, distinct, questions.choices)
    matrix = _Matrix(layout)
    if layout.links is None:
        matrix.fill_from_square()
    else:
        _account_for_columns(layout, layout.links, questions)
        matrix.fill_from_list(*layout.links)
    questions.consider_sheets(one for one in tables if one is not layout.table)
    questions.settle(layout.table)
    return matrix.finished()


class _Names:
    """Finds a vertex by its name, or else regardless of letter case and leading zeros."""

    def __init__(self, naming: Naming) -> None:
        self.all = naming
        self.exact = {as_name(name): vertex for vertex, name in enumerate(naming)}
        self.loose: dict[str, int | None] = {}
        for vertex, name in enumerate(naming):
            key = self._loosened(name)
            self.loose[key] = None if key in self.loose else vertex

    def find(self, name: int | str) -> int | None:
        return self.exact[name] if name in self.exact else self.loose.get(self._loosened(name))

    def count(self, cells: Iterable[object]) -> int:
        return len({self.find(as_name(cell)) for cell in cells if cell != ""} - {None})

    @staticmethod
    def _loosened(name: int | str) -> str:
        text = str(name).casefold()
        return text.lstrip("0") or "0" if text.isdigit() else text


class _Layout(NamedTuple):
    table: Table
    header: Row
    names: _Names
    links: tuple[int, int, int] | None
    """The columns from, to and distance; None for a square."""
    matches: int


def _chosen(tables: Sequence[Table], namings: Sequence[_Names], choices: Choices) -> _Layout:
    layouts: list[_Layout] = []
    faults = []
    for table in tables:
        if choices.ignores(table.sheet):
            continue
        try:
            stops = stop_columns.find_header(table, choices) if table.sheet else None
            if stops is None or stops.score <= 2:
                layouts += filter(None, [_layout(table, namings, choices)])
        except InputError as error:
            if table.kind != "text":
                raise
            faults.append(error)
    if faults and not any(layout.matches for layout in layouts):
        raise faults[0]
    if not layouts:
        raise tables[0].source.error(
            "no matrix was found; give a square table with the stops' names above and to the "
            "left, or the columns from, to and distance"
        )
    sheets = [one.table.sheet for one in layouts if one.table.sheet and one.matches > 1]
    if len(sheets) > 1:
        raise tables[0].source.error(
            f"the sheets {listing(sheets)} each hold a matrix; name all but one with --ignore"
        )
    return max(layouts, key=lambda layout: (layout.matches, len(layout.header.cells)))


def _layout(table: Table, namings: Sequence[_Names], choices: Choices) -> _Layout | None:
    wide = [row for row in table.head if len(row.cells) - row.cells.count("") > 1]
    for row in wide:
        names = max(namings, key=lambda one: one.count(row.cells))
        matches = names.count(row.cells)
        if 2 * matches > len(names.all):  # tried first, as stops may be called "a" or "start"
            return _Layout(table, row, names, None, matches)
        if links := _link_columns(table, row, choices):
            ends = [one.at(column) for one in table.head for column in links[:2]]
            names = max(namings, key=lambda one: one.count(ends))
            return _Layout(table, row, names, links, names.count(ends))
    if not wide:
        return None
    # The names do not fit: take the likeliest header, so that the error can list them.
    widest = max(len(row.cells) for row in wide)
    row = next(row for row in wide if len(row.cells) >= widest - 1)
    return _Layout(table, row, namings[0], None, min(1, namings[0].count(row.cells)))


def _link_columns(table: Table, row: Row, choices: Choices) -> tuple[int, int, int] | None:
    kept = ["" if choices.ignores(cell) else cell for cell in row.cells]
    found = headers.roles(Row(row.number, kept), headers.LINKS)
    if not found.keys() >= {"from", "to", "distance"}:
        return None
    (rank, distance), *others = found["distance"]
    if rivals := [column for other, column in others if other == rank]:
        titles = listing([row.at(column) for column in (distance, *rivals)])
        raise table.error(
            f"the columns {titles} each give the distance; --ignore the others", row.number
        )
    return found["from"][0][1], found["to"][0][1], distance


def _account_for_columns(layout: _Layout, used: Sequence[int], questions: Questions) -> None:
    others: dict[int, dict[Cell, None]] = {}
    for row in layout.table.below(layout.header):
        for column, cell in enumerate(row.cells):
            if cell != "" and column not in used:
                values = others.setdefault(column, {})
                if len(values) < _MAX_STRANGERS:
                    values[cell] = None
    for column, title in enumerate(titles_of(layout.header, max(others, default=0) + 1)):
        doubt = contents.doubt(title, list(others[column])) if column in others else None
        questions.consider("column ", title, doubt)


class _Matrix:
    def __init__(self, layout: _Layout) -> None:
        self.table, self.header, self.names = layout.table, layout.header, layout.names
        self.size, self.is_square = len(self.names.all), layout.links is None
        self.values = np.full((self.size, self.size), np.nan)
        self.doubts = np.zeros((self.size, self.size), np.int8)
        self.numbers = Numbers(self.table)
        self.strangers: dict[int | str, None] = {}

    def fill_from_square(self) -> None:
        table, header = self.table, self.header
        label = min(map(_first_filled, islice(table.below(header), 2)), default=0)
        # R leaves out the corner cell, which moves every name one place to the left.
        titles = [cell for cell in header.cells[label:] if cell != ""]
        if header.at(label) != "" and len(titles) == self.size == self.names.count(titles):
            header = Row(header.number, ["", *header.cells])
        heads: dict[int, int] = {}
        for column in range(label + 1, len(header.cells)):
            if header.at(column) != "":
                self._note(heads, header, column, column, "column")
        untitled = [one for one in range(label + 1, len(header.cells)) if header.at(one) == ""]
        tails: dict[int, int] = {}
        for row in table.below(header):
            table.require_width(row, len(header.cells))
            if table.kind == "text" and len(row.cells) <= max(heads.values(), default=0):
                self._require_whole(row, heads, label)
            for column in (*untitled, *range(len(header.cells), len(row.cells))):
                if row.at(column) != "":
                    raise table.error("a value in a column with no name", row.number, column)
            tail = self._note(tails, row, label, row.number, "row")
            if tail is not None:
                for head, column in heads.items():
                    if head != tail:
                        self._store(tail, head, row, column)
        self._require_all({"row": set(tails), "column": set(heads)})
        for order in (list(heads), list(tails)):
            mirror_triangle(self.values, order, self.doubts)

    def fill_from_list(self, origin: int, destination: int, distance: int) -> None:
        seen: set[int] = set()
        for row in self.table.below(self.header):
            self.table.require_width(row, len(self.header.cells))
            tail, head = self._vertex(row, origin), self._vertex(row, destination)
            seen.update(end for end in (tail, head) if end is not None)
            if tail is None or head is None or tail == head:
                continue
            before = self.values[tail, head]
            self._store(tail, head, row, distance)
            if not np.isnan(before) and before != self.values[tail, head]:
                raise self.table.error(
                    f"{self._link(tail, head)} is given twice, with different values", row.number
                )
        self._require_all({"link": seen})
        self._mirror_single_links()

    def _mirror_single_links(self) -> None:
        """A list that has each pair once is a triangle."""
        given = ~np.isnan(self.values)
        if (given & given.T).any() or not given.any():
            return
        if 2 * given.sum() < self.size * (self.size - 1):
            link = self._link(*divmod(int(given.argmax()), self.size))
            raise self.table.error(
                f"no link has a way back, such as {link}; list both directions, "
                "with inf for one that is forbidden"
            )
        for array in (self.values, self.doubts):
            array[given.T] = array.T[given.T]

    def finished(self) -> Floats:
        values = self.values
        for mark in self.numbers.doubts:
            if self.numbers.scale(mark, settled=self.numbers.are_three_decimals()) != 1:
                grouped = self.doubts == _MARKS.index(mark)
                values[grouped] = np.round(values[grouped] * 1000)
        values[np.isnan(values)] = np.inf
        np.fill_diagonal(values, 0.0)
        missing = np.isinf(values)
        if count := int(missing.sum()):
            first = self._link(*divmod(int(missing.argmax()), self.size))
            self.table.source.warn(
                f"{count:,} of {self.size * (self.size - 1):,} links have no distance and are "
                f"forbidden, such as {first}"
            )
        return values

    def _require_whole(self, row: Row, heads: dict[int, int], label: int) -> None:
        """A short line may have lost a value anywhere, unless only the diagonal is cut off."""
        cut = {head for head, column in heads.items() if column >= len(row.cells)}
        if cut != {self._vertex(row, label)}:
            raise self.table.error(
                f"only {len(row.cells)} of {max(heads.values()) + 1} fields; is the file "
                "truncated? A triangle needs its empty cells too",
                row.number,
            )

    def _vertex(self, row: Row, column: int) -> int | None:
        name = self.table.name(row, column)
        if name == "":
            raise self.table.error("the name is missing", row.number, column)
        vertex = self.names.find(name)
        if vertex is None and len(self.strangers) < _MAX_STRANGERS:
            self.strangers[name] = None
        return vertex

    def _note(self, seen: dict[int, int], row: Row, column: int, at: int, axis: str) -> int | None:
        vertex = self._vertex(row, column)
        if vertex in seen:
            name = quoted(str(row.at(column)))
            raise self.table.error(f"duplicate {axis} for {name}", row.number, column)
        if vertex is not None:
            seen[vertex] = at
        return vertex

    def _store(self, tail: int, head: int, row: Row, column: int) -> None:
        cell = row.at(column)
        if cell == "":  # in a square, it may be the empty half of a triangle
            self.values[tail, head] = np.nan if self.is_square else np.inf
            return
        if cell == np.inf or (isinstance(cell, str) and cell.lower() in _FORBIDDEN):
            self.values[tail, head] = np.inf
            return
        text, mark = self.numbers.read(row, column, "the distance")
        if not 0 <= (value := float(text)) <= MAX_COST:
            fault = f"{self._link(tail, head)} {cost_fault(value)}"
            raise self.table.error(fault, row.number, column)
        self.values[tail, head] = value
        if mark:
            self.doubts[tail, head] = _MARKS.index(mark)

    def _link(self, tail: int, head: int) -> str:
        ends = (quoted(str(self.names.all[end])) for end in (tail, head))
        return "the link from {} to {}".format(*ends)

    def _require_all(self, found: dict[str, set[int]]) -> None:
        faults = [f"not among the stops: {listing(list(self.strangers))}"] * bool(self.strangers)
        for axis, seen in found.items():
            if absent := [name for vertex, name in enumerate(self.names.all) if vertex not in seen]:
                faults.append(f"stops with no {axis}: {listing(absent)}")
        if faults:
            faults.append("--column id=TITLE names the column of the stops that the matrix uses")
            raise self.table.error(f"the names do not match; {'; '.join(faults)}")


def _first_filled(row: Row) -> int:
    return next(column for column, cell in enumerate(row.cells) if cell != "")
