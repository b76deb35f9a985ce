"""Distances or times from a square table or a list of links, matched to the stops."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence, Set
from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats
from cvrp_pyomo.instance.distances import MAX_COST, cost_fault
from cvrp_pyomo.io.matrix import blank_matrix, mirror_triangle
from cvrp_pyomo.io.names import StopNames
from cvrp_pyomo.io.sheets import contents, headers, time_cells, units
from cvrp_pyomo.io.sheets.matrix_layout import Layout
from cvrp_pyomo.io.sheets.naming import Label, Naming, likeliest, require_sure
from cvrp_pyomo.io.sheets.numbers import Numbers
from cvrp_pyomo.io.sheets.questions import Questions
from cvrp_pyomo.io.sheets.sheet import Cell, SheetRow, text
from cvrp_pyomo.io.sheets.square import FORBIDDEN, Lines, is_positive
from cvrp_pyomo.io.source import listing, quoted

_Link = tuple[int | None, int | None, SheetRow, int]
"""The tail and the head, if they are places of stops; the row and the column of the distance."""

_WHAT = {False: "distance", True: "travel time"}
_MOST_KEPT = 100_000  # of the values that serve only for a message


class Found(NamedTuple):
    values: Floats
    """By vertex."""
    reading: str
    """How its lines were matched to the stops."""


def values(layout: Layout, namings: Sequence[Naming], positions: Sequence[int]) -> Found:
    """`positions` has that of each vertex in the file of the stops."""
    sheet = layout.header.sheet
    matrix, numbers = blank_matrix(len(positions)), Numbers(sheet)
    lines = layout.square.lines(positions) if layout.square else None
    labels = _labels(layout, lines)
    naming = lines.naming if lines else likeliest(namings, labels)
    size = len(naming.names.all)
    places = matrix[:size, :size]
    reader = _Matrix(layout, lines, naming, numbers, places)
    reader.fill()
    if not (lines and lines.is_by_position):
        with sheet.source.blame():
            require_sure(naming, namings, labels, bool(reader.strangers))
    if numbers.find_thousands(numbers.are_three_decimals()):
        places.fill(np.nan)
        _Matrix(layout, lines, naming, numbers, places).fill()
    if (missing := np.isinf(places)).any():
        sheet.source.warn(
            f"{missing.sum():,} of {places.size - size:,} links have no "
            f"{_WHAT[layout.is_time]} and are forbidden, "
            f"such as {_link(naming.names, *_first(missing))}"
        )
    by_vertex = places[np.ix_(naming.places, naming.places)] if naming.is_shared else matrix
    return Found(by_vertex, reader.reading())


def _labels(layout: Layout, lines: Lines | None) -> list[Label]:
    if lines is not None:
        return [label for one in (lines.rows, lines.columns) for label, _ in one.values()]
    cells = {row.at(end): None for row in _link_rows(layout) for end in layout.links[:2]}
    return list(map(text, cells))


def _link_rows(layout: Layout) -> Iterator[SheetRow]:
    return layout.header.below(units.under(layout.header).last)


def _link(names: StopNames, tail: int, head: int) -> str:
    return f"the link from {quoted(names.all[tail])} to {quoted(names.all[head])}"


def _first(links: Flags) -> tuple[int, int]:
    return divmod(int(links.argmax()), len(links))


def account_for_columns(layout: Layout, used: Set[int], questions: Questions) -> None:
    """Asks about those of a list that are not `used`."""
    header, distance = layout.header, layout.links[2]
    others: dict[int, dict[Cell, None]] = defaultdict(dict)
    for row in _link_rows(layout):
        for column in row.filled():
            if column not in used and len(others[column]) < _MOST_KEPT:
                others[column][row.at(column)] = None
    for column, title in enumerate(header.titles(max(others, default=0) + 1)):
        doubt = None
        if column in others:
            doubt = contents.doubt(title, list(others[column]))
            doubt = contents.with_spill(doubt, header, header.below(), column, [distance])
        questions.consider("column ", title, doubt)


class _Matrix:
    """One pass over the sheet, which fills the blank `values`."""

    def __init__(
        self, layout: Layout, lines: Lines | None, naming: Naming, numbers: Numbers, values: Floats
    ) -> None:
        self.layout, self.lines, self.naming, self.names = layout, lines, naming, naming.names
        self.header, self.links, self.is_time = layout.header, layout.links, layout.is_time
        self.what, self.unit = f"the {_WHAT[self.is_time]}", layout.unit or 1
        self.numbers, self.values = numbers, values
        # The places in the order of the file: in its rows and columns, or in its links.
        axes = ["link"] if self.links else ["row", "column"]
        self.seen: dict[str, dict[int, None]] = {axis: {} for axis in axes}
        self.strangers: dict[Label, None] = {}
        self.corner = layout.square.corner if layout.square else ""
        self.diagonal: list[str] = []
        self.is_mirrored = False

    def reading(self) -> str:
        if self.lines and self.lines.is_by_position:
            words = ["in the order of the stops"]
        else:
            words = [f"by {self.naming.title or 'number'}"]
        size, more = len(self.values), len(self.strangers)
        words += [f"{size:,} of its {size + more:,} places"] * bool(more)
        shared = f"{len(self.naming.labels):,} stops at {size:,} places"
        words += [shared] * self.naming.is_shared
        return ", ".join(words + ["the same both ways"] * self.is_mirrored)

    def fill(self) -> None:
        values = self.values
        for tail, head, row, column in self._square(self.lines) if self.lines else self._list():
            if tail is None or head is None or tail == head:
                continue
            earlier = values[tail, head]
            values[tail, head] = value = self._distance(tail, head, row, column)
            if not math.isnan(earlier) and earlier != value:
                link = _link(self.names, tail, head)
                raise row.error(f"{link} is given twice, with different values")
        self._require_all_names()
        self._require_plain_diagonal()
        before = values.copy()
        self._mirror()
        self.is_mirrored = not np.array_equal(before, values, equal_nan=True)
        if self.is_mirrored and self.strangers and self._has_both_ways():
            values[:], self.is_mirrored = before, False
        values[np.isnan(values)] = np.inf
        np.fill_diagonal(values, 0.0)
        # People write "to/from" for either order, so it is no ground for transposing.
        if headers.puts_destinations_first(self.corner) and not np.array_equal(values, values.T):
            raise self.header.error(
                f"the corner says {quoted(self.corner)}, but rows are read as origins; transpose "
                "the table if they are destinations, and write from\\to in the corner"
            )

    def _list(self) -> Iterator[_Link]:
        tail, head, distance, *rivals = self.links
        if rivals:
            titles = listing([self.header.at(column) for column in (distance, *rivals)])
            fault = f"the columns {titles} each give {self.what}"
            raise self.header.error(f"{fault}; --ignore the others")
        title = str(self.header.at(distance))
        if self.is_time and not headers.is_travel_time(title) and headers.words(title) != "value":
            raise self.header.error(
                f"--times needs a column of times, but this one is {quoted(title)}"
            )
        for row in _link_rows(self.layout):
            ends = [self._place(row.name(end), row, end, "link") for end in (tail, head)]
            yield ends[0], ends[1], row, distance

    def _square(self, lines: Lines) -> Iterator[_Link]:
        assert self.layout.square is not None
        left, columns = self.layout.square.left, lines.columns
        heads = {c: self._place(*label, c, "column") for c, label in columns.items()}
        tails = {number: self._place(*label, left, "row") for number, label in lines.rows.items()}
        used = {column: head for column, head in heads.items() if head is not None}
        short, has_upper = None, False
        for row in self.header.sheet.rows(after=self.header.number - 1):
            if row.number not in tails:
                continue
            if stray := [c for c in row.filled() if c > left and c not in heads]:
                if row.sheet.kind == "text" and stray[0] > max(heads, default=0):
                    raise self.header.too_long(row)
                raise row.error("a value in a column with no name", stray[0])
            if (tail := tails[row.number]) is None:
                continue
            own = next((column for column, head in used.items() if head == tail), 0)
            self.diagonal.append(text(row.at(own)))
            has_upper = has_upper or any(cell != "" for cell in row.cells[own + 1 :])
            short = short or self._if_short(row, heads, own)
            # A short line may have lost a value anywhere, unless all stop at the diagonal.
            if short and (has_upper or len(row.cells) < own):
                raise short.error(
                    f"only {len(short.cells)} of {max(heads) + 1} fields; is the file truncated? "
                    "An upper triangle needs its empty cells too"
                )
            yield from ((tail, head, row, column) for column, head in used.items())

    @staticmethod
    def _if_short(row: SheetRow, heads: Mapping[int, object], own: int) -> SheetRow | None:
        lacks_more = any(column >= len(row.cells) and column != own for column in heads)
        return row if row.sheet.kind == "text" and lacks_more else None

    def _require_plain_diagonal(self) -> None:
        """Without labels on both sides, it is the only sign that the two are in one order."""
        figures = [one for one in self.diagonal if is_positive(one)]
        is_most = 2 * len(figures) >= len(self.diagonal)
        is_odd = len(set(self.diagonal)) > 1 and (is_most or (figures and "" in self.diagonal))
        if self.lines and self.lines.labelled_sides < 2 and is_odd:
            raise self.header.sheet.error(
                f"the diagonal holds {quoted(figures[0])}, so the rows and the columns may not be "
                "in one order; give labels both above and on the left, or make the diagonal 0"
            )

    def _place(self, name: Label, row: SheetRow, column: int, axis: str) -> int | None:
        if name == "":
            raise row.error("the name is missing", column)
        vertex = self.names.find(name)
        if axis != "link" and vertex in self.seen[axis]:
            raise row.error(
                f"duplicate {axis} for {quoted(name)}; stops of one name need labels of their own "
                "(--column place=TITLE), or a matrix in just the order of the stops",
                column,
            )
        if vertex is not None:
            self.seen[axis][vertex] = None
        elif len(self.strangers) < _MOST_KEPT:
            self.strangers[name] = None
        return vertex

    def _distance(self, tail: int, head: int, row: SheetRow, column: int) -> float:
        cell = row.at(column)
        if cell == "":  # in a square, it may be the empty half of a triangle
            return math.inf if self.links else math.nan
        if cell == math.inf or (isinstance(cell, str) and cell.lower() in FORBIDDEN):
            return math.inf
        if self.is_time and isinstance(cell, str) and (":" in cell or cell[-1].isalpha()):
            with row.blame(column):
                if (
                    minutes := time_cells.duration_in(time_cells.bare(cell), self.what)
                ) is not None:
                    return minutes / self.unit
        if not 0 <= (value := float(self.numbers.read(row, column, self.what))) <= MAX_COST:
            raise row.error(f"{_link(self.names, tail, head)} {cost_fault(value)}", column)
        return value

    def _require_all_names(self) -> None:
        faults = []
        for axis, seen in self.seen.items():
            if absent := [name for place, name in enumerate(self.names.all) if place not in seen]:
                faults.append(f"stops with no {axis}: {listing(absent)}")
        if faults:
            strangers = [f"not among the stops: {listing(list(self.strangers))}"]
            advice = "--column place=TITLE names the column of the stops that the matrix uses"
            listed = "; ".join([*strangers * bool(self.strangers), *faults, advice])
            raise self.header.sheet.error(f"the names do not match; {listed}")

    def _has_both_ways(self) -> bool:
        """The links among a few places may look like a triangle, though the whole is none."""
        size = len(self.values) + len(self.strangers)
        if self.lines is None:
            tail, head, distance = self.links[:3]
            links = (row for row in _link_rows(self.layout) if is_positive(row.at(distance)))
            given = len({(r.name(tail), r.name(head)) for r in links if r.at(tail) != r.at(head)})
        else:
            rows, columns = self.lines.rows, self.lines.columns
            given = sum(
                is_positive(row.at(column))
                for row in self.header.sheet.rows()
                if row.number in rows
                for column, (label, _) in columns.items()
                if label != rows[row.number][0]
            )
        return 2 * given > size * (size - 1)

    def _mirror(self) -> None:
        """Makes a triangle symmetric, and refuses what is nearly one."""
        values, size = self.values, len(self.values)
        given, pairs = ~np.isnan(values), size * (size - 1) // 2
        is_one_way = bool(self.links) and given.any() and not (given & given.T).any()
        if not self.links:
            for order in self.seen.values():
                mirror_triangle(values, list(order))
        elif is_one_way and given.sum() == pairs:
            values[given.T] = values.T[given.T]
            return
        lone = (values > 0) & np.isfinite(values) & ~(values.T > 0)
        if is_one_way or lone.sum() > max(size, pairs // 2):
            fault = "no link has a" if is_one_way else "most links have an empty or zero"
            link = _link(self.names, *_first(given if is_one_way else lone))
            raise self.header.sheet.error(
                f"{fault} way back, such as {link}; give one whole triangle, "
                "or both directions with inf for one that is forbidden"
            )
