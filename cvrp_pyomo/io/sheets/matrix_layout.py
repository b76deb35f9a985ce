"""Finds the matrix in a file: its sheet, and whether it is a square or a list of links."""

from collections.abc import Sequence
from typing import NamedTuple

from cvrp_pyomo.io.options import Options
from cvrp_pyomo.io.sheets import headers, time_cells, units
from cvrp_pyomo.io.sheets.naming import Naming, likeliest
from cvrp_pyomo.io.sheets.sheet import Sheet, SheetRow, not_found, text
from cvrp_pyomo.io.sheets.square import Square, is_figure
from cvrp_pyomo.io.sheets.stop_columns import find_header
from cvrp_pyomo.io.source import listing

_TIPS = ([1, 2], [1, 2, 3])  # the cells in the first rows of a lower triangle


class Layout(NamedTuple):
    header: SheetRow
    """Or the first row of a square that has none."""
    matches: int
    is_time: bool
    links: Sequence[int] = ()
    """The columns from, to and distance, then any rivals of the last."""
    square: Square | None = None

    @property
    def unit(self) -> float | None:
        """Of times, in minutes, if one of its titles names one."""
        return next(filter(None, map(time_cells.unit_in, self._titles())), None)

    @property
    def speaks_of_time(self) -> bool:
        return any(map(headers.is_travel_time, self._titles()[:2]))

    def _titles(self) -> list[str]:
        """Of its column or corner, of its sheet, and in the rows above it."""
        header, square = self.header, self.square
        if square is None:
            title = units.under(header).caption(self.links[2])
        else:
            title = "" if square.naming.covered([square.corner]) else text(square.corner)
            title = f"({square.unit.strip('()[]')})" if square.unit else title
        above = (row for row in header.sheet.head if row.number < header.number)
        return [title, header.sheet.title, *(text(cell) for row in above for cell in row.cells)]


def chosen(
    sheets: list[Sheet], namings: Sequence[Naming], options: Options, is_time: bool, has_both: bool
) -> Layout:
    """In a workbook that `has_both`, the sheet of the times says so in its title or corner."""
    layouts: list[Layout] = []
    for sheet in (one for one in sheets if not options.ignores(one.title)):
        stops = find_header(sheet, options) if sheet.title else None
        if (stops is None or stops.score <= 2) and (
            layout := _layout(sheet, namings, options, is_time)
        ):
            layouts.append(layout)
    if has_both:
        titled = (one for one in layouts if one.speaks_of_time == is_time)
        layouts = [one for one in titled if one.matches > 1] or layouts
    if not layouts:
        raise not_found(
            sheets,
            "no matrix was found; give a square table of numbers, "
            f"or the columns from, to and {'time' if is_time else 'distance'}",
        )
    titles = [title for one in layouts if one.matches > 1 and (title := one.header.sheet.title)]
    if len(titles) > 1:
        raise sheets[0].source.error(
            f"the sheets {listing(titles)} each hold a matrix; name all but one with --ignore. "
            "If one has travel times, call it Times, and give the workbook to --matrix and --times"
        )
    return max(layouts, key=lambda layout: (layout.matches, len(layout.header.cells)))


def _layout(
    sheet: Sheet, namings: Sequence[Naming], options: Options, is_time: bool
) -> Layout | None:
    vocabulary = headers.TIME_LINKS if is_time else headers.LINKS
    for row in (row for row in sheet.head if len(row.filled()) > 1):
        # A square is tried first, as stops may be called "a" or "start".
        is_text = not all(map(is_figure, row.cells[row.filled()[0] + 1 :]))
        naming = likeliest(namings, row.cells)
        fits = headers.roles(("" if options.ignores(c) else c for c in row.cells), vocabulary)
        if is_text and 2 * naming.covered(row.cells) > len(naming.labels):
            return _square(row, namings, is_time)
        if fits.keys() == headers.LINKS.keys():
            ends = [fits[role][0][1] for role in ("from", "to")]
            best = [column for rank, column in fits["distance"] if rank == fits["distance"][0][0]]
            named = [one.at(column) for one in sheet.head for column in ends]
            # The first lines of a long list may be of other places.
            return Layout(
                row, max(2, *(o.covered(named) for o in namings)), is_time, [*ends, *best]
            )
    widest = max((len(row.filled()) for row in sheet.head), default=0)
    starts = (row for row in sheet.head if widest > 1 and _starts_square(row, widest, namings))
    return next((_square(row, namings, is_time) for row in starts), None)


def _square(first: SheetRow, namings: Sequence[Naming], is_time: bool) -> Layout:
    square = Square(first, namings)
    return Layout(first, square.matches, is_time, square=square)


def _starts_square(row: SheetRow, widest: int, namings: Sequence[Naming]) -> bool:
    """Unlike a heading, it is about as wide as the rest, or is the tip of a triangle."""
    cells = [row.at(column) for column in row.filled()]
    if len(cells) >= max(2, widest - 1):
        return True
    if not cells or not all(map(is_figure, cells[1:])):
        return False
    is_tip = not text(cells[-1]).strip("0.,-") or any(one.covered(cells[:1]) for one in namings)
    below = [one for one in row.sheet.head if one.number > row.number][:2]
    is_tip = is_tip or (is_figure(cells[0]) and [len(o.filled()) for o in (row, *below)] in _TIPS)
    return is_tip or (len(cells) > 1 and 2 * len(cells) >= widest)
