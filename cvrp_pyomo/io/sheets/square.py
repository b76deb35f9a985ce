"""A square table of distances: which of its sides have labels, and which stop each line is."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.io.sheets import units
from cvrp_pyomo.io.sheets.naming import Label, Naming, likeliest
from cvrp_pyomo.io.sheets.sheet import Cell, SheetRow, text

FORBIDDEN = {"null", "inf", "+inf", "infinity", "∞"}

_FIGURE = re.compile(r"[-–—]?|nan|[-+']?[\d.,][\d.,:'’\s]*(e[+-]?\d+)?(min|[hs])?")
_NO_ROW = -9


def is_figure(cell: Cell) -> bool:
    """Whether it may be a value of a matrix, and not only a label."""
    if not isinstance(cell, str):
        return True
    return cell.lower() in FORBIDDEN or bool(_FIGURE.fullmatch(cell[:100].lower()))


def is_positive(cell: Cell) -> bool:
    figure = text(cell).lower()
    return is_figure(cell) and any(digit in "123456789" for digit in figure.partition("e")[0])


class Lines(NamedTuple):
    """Each row by its number and each column, with its label and the row that holds that."""

    naming: Naming
    rows: dict[int, tuple[Label, SheetRow]]
    columns: dict[int, tuple[Label, SheetRow]]
    labelled_sides: int
    is_by_position: bool


class Square:
    """Labels may be numbers too. Then only the shape tells them from distances."""

    def __init__(self, first: SheetRow, namings: Sequence[Naming]) -> None:
        self._namings, self._stops = namings, len(namings[0].labels)
        self._failure: InputError | None = None
        block = [row for row in first.sheet.head if row.number >= first.number][:3]
        self.left = 0 if first.sheet.kind == "frame" else min(row.filled()[0] for row in block)
        self._width = 0
        self._ends: dict[int, list[int]] = {}  # by row, its outer columns if they hold a distance
        self._rows = self._measured(first)
        self.unit = ""
        if (
            block[2:]
            and not self._covered(block[1].cells)
            and (unit := units.of_square(block[1])) is not None
        ):
            self.unit = unit
            del self._rows[1:2]
        while len(self._rows) > 1 and self._is_footnote(self._rows[-1]):
            self._rows.pop()
        self.first = self._with_corner(first)
        self.has_top, self.has_side = self._restore_empty_row() or self._sides()
        self._rows = self._rows[self.has_top :]
        self.corner = self.first.at(self.left) if self.has_top and self.has_side else ""
        self._start = self.left + self.has_side
        self._heads = [c for c in self.first.filled() if c >= self._start] * self.has_top
        self._top = [self.first.at(column) for column in self._heads]
        self._side = [row.at(self.left) for row in self._rows] * self.has_side
        self.naming = likeliest(namings, [*self._top, *self._side])

    def _measured(self, first: SheetRow) -> list[SheetRow]:
        """The rows from `first` on. They keep just the cell on the left, and their last."""
        rows, left = [], self.left
        try:
            for row in first.sheet.rows(after=first.number - 1):
                filled = row.filled() or [0]
                ends = filled[0], filled[-1]
                self._width = max(self._width, ends[1] + 1 - left)
                self._ends[row.number] = [c - left if is_positive(row.at(c)) else -1 for c in ends]
                kept = [*[""] * left, row.at(left), row.at(ends[1]) if ends[1] > left else ""]
                rows.append(row._replace(cells=kept))
        except InputError as error:  # it counts only if this is the right separator
            self._failure = error
        return rows

    def _restore_empty_row(self) -> tuple[bool, bool] | None:
        """A triangle with no diagonal and no labels on its left has one. Gives its `_sides`."""
        top = self.first.cells[self.left :]
        has_top = self._covered(top) == self._stops and len(self._rows) == self._width
        if self.first.sheet.kind == "frame" or not (has_top or len(self._rows) == self._stops - 1):
            return None
        ends = [self._ends[row.number] for row in self._rows[has_top:]]
        empty = self.first._replace(number=_NO_ROW, cells=[])
        if ends and all(last == at for at, (_, last) in enumerate(ends)):
            self._rows.insert(has_top, empty)
        elif ends and all(first == at + has_top for at, (first, _) in enumerate(ends)):
            if not (has_top or self.left):
                return None
            self._rows.append(empty)
            self.left -= not has_top
        else:
            return None
        self._width += not has_top
        return has_top, False

    def _is_footnote(self, row: SheetRow) -> bool:
        cell = row.at(self.left)
        return row.at(self.left + 1) == "" and not is_figure(cell) and not self._covered([cell])

    def _covered(self, cells: Sequence[Cell]) -> int:
        return max(one.covered(cells) for one in self._namings)

    def _with_corner(self, first: SheetRow) -> SheetRow:
        """R leaves out the corner cell, which moves every label one place to the left."""
        top = [first.at(column) for column in first.filled()]
        side = [row.at(self.left) for row in self._rows[1:]]
        is_short = first.at(self.left) != "" and len(top) == len(side) == self._width - 1
        are_alike = {text(one).casefold() for one in top} == {text(one).casefold() for one in side}
        are_names = not all(map(is_figure, top)) and self._covered(top[:1])
        is_cornerless = first.sheet.kind == "text" and is_short and (are_alike or are_names)
        return first._replace(cells=["", *first.cells]) if is_cornerless else first

    def _is_text(self, cells: Sequence[Cell]) -> bool:
        """A stray word among distances does not make them labels."""
        filled = [cell for cell in cells if cell != ""]
        words = [cell for cell in filled if not is_figure(cell)]
        return 2 * len(words) > len(filled) or bool(self._covered(words))

    def _sides(self) -> tuple[bool, bool]:
        """Whether there are labels above, and on the left."""
        corner, *top = self.first.cells[self.left :]
        side = [row.at(self.left) for row in self._rows[1:]]
        top_is_text, side_is_text = map(self._is_text, (top, side))
        spare = len(self._rows) - self._width
        is_named = bool(self._covered([corner]))
        if self.first.sheet.kind == "frame":
            return True, True
        if corner != "" and not side_is_text and (spare == 1 or (top_is_text and is_named)):
            return True, spare != 1 and self._covered(side) == self._stops
        if top_is_text:
            return True, True
        is_header = not is_named and self._covered(top) == self._stops
        if corner != "" and spare == -1 and not is_header:
            return False, True
        is_lower = all(self._ends[row.number][1] == k for k, row in enumerate(self._rows) if k)
        is_lower = is_lower and not any(top) and self._covered([corner, *side]) == self._stops
        if side_is_text or is_lower or not is_figure(corner):
            return any(cell != "" for cell in top), True
        if corner == "":
            second = next(self.first.sheet.rows(after=self.first.number), self.first)
            are_labels = len(top) == self._covered(top) or second.at(self.left + 1) != ""
            is_labelled = are_labels or (len(self._rows), spare) != (self._stops, 0)
        else:
            fits = min(self._covered(top), self._covered(side)) == self._stops
            is_labelled = fits and len(self._rows) != self._stops
        return is_labelled, is_labelled

    @property
    def matches(self) -> int:
        """How many stops it accounts for; at most 1 if it is in no shape to be read."""
        covered = self.naming.covered([*self._top, *self._side])
        if not (self.has_top or self.has_side) or _counts(self._top):
            covered = self._stops if len(self._rows) == self._stops else covered
        return min(1, covered) if self._failure or self._misfit() else covered

    def _misfit(self) -> str | None:
        rows, width = len(self._rows), self._width - self.has_side
        if self.has_top and self.has_side:
            return None if self._top and rows else "the matrix has no values"
        if self.has_top and not rows == width == len(self._top):
            return f"{len(self._top)} labels are above {rows} rows of {width} values"
        if self.has_side and width not in (rows, rows - 1):
            return f"{rows} labels are beside {width} columns of values"
        if not (self.has_top or self.has_side) and not rows == width == self._stops:
            return (
                f"a matrix with no labels is in the order of the stops, but this one is {rows} by "
                f"{width}, and there are {self._stops} stops with the depot; label its rows or "
                f"columns if it has other places too"
            )
        return None

    def lines(self, positions: Sequence[int]) -> Lines:
        """`positions` has that of each vertex in the file of the stops."""
        if self._failure:
            raise self._failure
        if fault := self._misfit():
            raise self.first.sheet.error(fault)
        top = [(self.first.name(column), self.first) for column in self._heads]
        side = [(row.name(self.left), row) for row in self._rows] * self.has_side
        if len(self._top) == len(self._side):
            top = [] if self._is_made_up(self._top, positions) else top
            side = [] if self._is_made_up(self._side, positions) else side
        naming = self.naming
        labels = [[label for label, _ in one] for one in (top, side) if one]
        is_in_order = naming.is_shared and all(naming.is_listed(one, positions) for one in labels)
        if is_by_position := is_in_order or not labels:
            naming = Naming("", self._namings[-1].labels, "number")
            stops = sorted(zip(positions, naming.labels, strict=True))
            top = side = [(label, self.first) for _, label in stops]
        heads = self._heads or range(self._start, self._start + len(self._rows))
        return Lines(
            naming,
            dict(zip((row.number for row in self._rows), side or top, strict=True)),
            dict(zip(heads, top or side, strict=True)),
            len(labels),
            is_by_position,
        )

    def _is_made_up(self, cells: Sequence[Cell], positions: Sequence[int]) -> bool:
        """pandas writes 0, 1, 2 and so on where it has no labels."""
        has_corner = cells is self._top and self.corner == 0 and not _counts(cells)
        if not _counts([self.corner, *cells] if has_corner else cells):
            return False
        if self.naming.covered(cells) == self._stops:
            return False
        if not (_counts(self._top) and _counts(self._side)):
            return True
        ids = self._namings[-1]
        is_numbered = ids.is_listed(range(1, self._stops + 1), positions)
        return len(cells) == self._stops and (is_numbered or not self.naming.covered(cells))


def _counts(cells: Sequence[Cell]) -> bool:
    return bool(cells) and all(text(cell) == str(at) for at, cell in enumerate(cells))
