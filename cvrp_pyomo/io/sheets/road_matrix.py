"""Distances or times from a square table or a list of links, matched to the stops by name."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence, Set
from itertools import islice
from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats
from cvrp_pyomo.instance.distances import MAX_COST, cost_fault
from cvrp_pyomo.io.matrix import blank_matrix, mirror_triangle
from cvrp_pyomo.io.names import StopNames
from cvrp_pyomo.io.options import Options
from cvrp_pyomo.io.sheets import contents, headers, time_cells
from cvrp_pyomo.io.sheets.numbers import Numbers
from cvrp_pyomo.io.sheets.questions import Questions
from cvrp_pyomo.io.sheets.sheet import Cell, Sheet, SheetRow, not_found
from cvrp_pyomo.io.sheets.stop_columns import find_header
from cvrp_pyomo.io.source import listing, quoted

_Link = tuple[int | None, int | None, SheetRow, int]
"""The tail and the head, if they are stops; the row and the column of the distance."""

_FORBIDDEN = {"null", "inf", "+inf", "infinity", "∞"}
_WHAT = {False: "distance", True: "travel time"}
_MOST_KEPT = 100_000  # of the values that serve only for a message


class Layout(NamedTuple):
    header: SheetRow
    names: StopNames
    matches: int
    links: Sequence[int] = ()
    """The columns from, to and distance, then any rivals of the last. A square has none."""
    is_time: bool = False

    @property
    def unit(self) -> float | None:
        """Of times, in minutes, if the title of their column, corner or sheet names one."""
        header = self.header
        corner = header.at(self.links[2] if self.links else header.filled()[0])
        titles = [str(corner)] * (self.names.find(str(corner)) is None) + [header.sheet.title]
        return next(filter(None, map(time_cells.unit_in, titles)), None)


def values(
    layout: Layout, questions: Questions, sharing: Sequence[Layout], rest: Sequence[Sheet]
) -> Floats:
    """Asks about the `rest` of the sheets, and the columns that none of those `sharing` it use."""
    matrix, sheet = blank_matrix(len(layout.names.all)), layout.header.sheet
    numbers = Numbers(sheet)
    _Matrix(layout, numbers, matrix).fill()
    if layout.links and sharing:
        _account_for_columns(layout, {column for one in sharing for column in one.links}, questions)
    questions.consider_sheets(rest)
    questions.settle(sheet)
    if numbers.find_thousands(numbers.are_three_decimals()):
        matrix.fill(np.nan)
        _Matrix(layout, numbers, matrix).fill()
    if (missing := np.isinf(matrix)).any():
        sheet.source.warn(
            f"{missing.sum():,} of {matrix.size - len(matrix):,} links have no "
            f"{_WHAT[layout.is_time]} and are forbidden, "
            f"such as {_link(layout.names, *_first(missing))}"
        )
    return matrix


def _link(names: StopNames, tail: int, head: int) -> str:
    return f"the link from {quoted(names.all[tail])} to {quoted(names.all[head])}"


def _first(links: Flags) -> tuple[int, int]:
    return divmod(int(links.argmax()), len(links))


def chosen(
    sheets: list[Sheet],
    namings: Sequence[StopNames],
    options: Options,
    is_time: bool,
    has_both: bool,
) -> Layout:
    """In a workbook that `has_both`, the sheet of the times says so in its title."""
    vocabulary = headers.TIME_LINKS if is_time else headers.LINKS
    layouts: list[Layout] = []
    for sheet in (one for one in sheets if not options.ignores(one.title)):
        stops = find_header(sheet, options) if sheet.title else None
        if (stops is None or stops.score <= 2) and (
            layout := _layout(sheet, namings, options, vocabulary)
        ):
            layouts.append(layout._replace(is_time=is_time))
    if has_both:
        titled = (
            one for one in layouts if headers.is_travel_time(one.header.sheet.title) == is_time
        )
        layouts = [one for one in titled if one.matches > 1] or layouts
    if not layouts:
        raise not_found(
            sheets,
            "no matrix was found; give a square table with the stops' names above and to the "
            f"left, or the columns from, to and {'time' if is_time else 'distance'}",
        )
    titles = [title for one in layouts if one.matches > 1 and (title := one.header.sheet.title)]
    if len(titles) > 1:
        raise sheets[0].source.error(
            f"the sheets {listing(titles)} each hold a matrix; name all but one with --ignore"
        )
    return max(layouts, key=lambda layout: (layout.matches, len(layout.header.cells)))


def _layout(
    sheet: Sheet,
    namings: Sequence[StopNames],
    options: Options,
    vocabulary: Mapping[str, list[str]],
) -> Layout | None:
    wide = [row for row in sheet.head if len(row.filled()) > 1]
    for row in wide:
        names = max(namings, key=lambda one: one.count(row.cells))
        # A square is tried first, as stops may be called "a" or "start".
        if 2 * (matches := names.count(row.cells)) > len(names.all):
            return Layout(row, names, matches)
        fits = headers.roles(("" if options.ignores(c) else c for c in row.cells), vocabulary)
        if fits.keys() == headers.LINKS.keys():
            ends = [fits[role][0][1] for role in ("from", "to")]
            best = [column for rank, column in fits["distance"] if rank == fits["distance"][0][0]]
            named = [one.at(column) for one in sheet.head for column in ends]
            names = max(namings, key=lambda one: one.count(named))
            return Layout(row, names, names.count(named), [*ends, *best])
    if not wide:
        return None
    # The names do not fit: take the likeliest header, so that the error can list them.
    widest = max(len(row.cells) for row in wide)
    row = next(row for row in wide if len(row.cells) >= widest - 1)
    return Layout(row, namings[0], min(1, namings[0].count(row.cells)))


def _account_for_columns(layout: Layout, used: Set[int], questions: Questions) -> None:
    header, distance = layout.header, layout.links[2]
    others: dict[int, dict[Cell, None]] = defaultdict(dict)
    for row in header.below():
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

    def __init__(self, layout: Layout, numbers: Numbers, values: Floats) -> None:
        self.header, self.names, _, self.links, self.is_time = layout
        self.what, self.unit = f"the {_WHAT[self.is_time]}", layout.unit or 1
        self.numbers, self.values = numbers, values
        # The vertices in the order of the file: in its rows and columns, or in its links.
        axes = ["link"] if self.links else ["row", "column"]
        self.seen: dict[str, dict[int, None]] = {axis: {} for axis in axes}
        self.strangers: dict[int | str, None] = {}
        self.corner: Cell = ""

    def fill(self) -> None:
        values = self.values
        for tail, head, row, column in self._list() if self.links else self._square():
            if tail is None or head is None or tail == head:
                continue
            before = values[tail, head]
            values[tail, head] = value = self._distance(tail, head, row, column)
            if not math.isnan(before) and before != value:
                link = _link(self.names, tail, head)
                raise row.error(f"{link} is given twice, with different values")
        self._require_all_names()
        self._mirror()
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
        for row in self.header.below():
            yield self._vertex(row, tail, "link"), self._vertex(row, head, "link"), row, distance

    def _square(self) -> Iterator[_Link]:
        header, is_text = self.header, self.header.sheet.kind == "text"
        first_rows = islice(header.sheet.rows(after=header.number), 2)
        left = min((row.filled()[0] for row in first_rows), default=0)
        # R leaves out the corner cell, which moves every name one place to the left.
        titles = [cell for cell in header.cells[left:] if cell != ""]
        is_whole = len(titles) == len(self.values) == self.names.count(titles)
        if is_text and is_whole and header.at(left) != "":
            header = header._replace(cells=["", *header.cells])
        self.corner = header.at(left)
        heads = {c: self._vertex(header, c, "column") for c in header.filled() if c > left}
        for row in header.below():
            tail = self._vertex(row, left, "row")
            # A short line may have lost a value anywhere, unless only the diagonal is cut off.
            cut = {head for column, head in heads.items() if column >= len(row.cells)}
            if is_text and cut - {tail, None}:
                raise row.error(
                    f"only {len(row.cells)} of {max(heads) + 1} fields; is the file truncated? "
                    "A triangle needs its empty cells too"
                )
            if stray := [c for c in row.filled() if c > left and c not in heads]:
                raise row.error("a value in a column with no name", stray[0])
            yield from ((tail, head, row, column) for column, head in heads.items())

    def _vertex(self, row: SheetRow, column: int, axis: str) -> int | None:
        if (name := row.name(column)) == "":
            raise row.error("the name is missing", column)
        vertex = self.names.find(name)
        if axis != "link" and vertex in self.seen[axis]:
            raise row.error(f"duplicate {axis} for {quoted(name)}", column)
        if vertex is not None:
            self.seen[axis][vertex] = None
        elif len(self.strangers) < _MOST_KEPT:
            self.strangers[name] = None
        return vertex

    def _distance(self, tail: int, head: int, row: SheetRow, column: int) -> float:
        cell = row.at(column)
        if cell == "":  # in a square, it may be the empty half of a triangle
            return math.inf if self.links else math.nan
        if cell == math.inf or (isinstance(cell, str) and cell.lower() in _FORBIDDEN):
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
        faults = [f"not among the stops: {listing(list(self.strangers))}"] * bool(self.strangers)
        for axis, seen in self.seen.items():
            if absent := [name for vertex, name in enumerate(self.names.all) if vertex not in seen]:
                faults.append(f"stops with no {axis}: {listing(absent)}")
        if faults:
            faults.append("--column id=TITLE names the column of the stops that the matrix uses")
            raise self.header.sheet.error(f"the names do not match; {'; '.join(faults)}")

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
