"""Which column of a table of stops holds what."""

import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from cvrp_pyomo.common.amounts import amount_text
from cvrp_pyomo.io.names import number_in
from cvrp_pyomo.io.options import Options
from cvrp_pyomo.io.sheets import contents, headers, roles, time_cells
from cvrp_pyomo.io.sheets.questions import Questions
from cvrp_pyomo.io.sheets.roles import GIVEN, Roles
from cvrp_pyomo.io.sheets.sheet import Cell, Sheet, SheetRow, text
from cvrp_pyomo.io.sheets.units import Units
from cvrp_pyomo.io.source import listing


class Header(NamedTuple):
    row: SheetRow
    score: int
    """1 for names, 1 for coordinates and 2 for amounts or times."""


def find_header(sheet: Sheet, options: Options) -> Header | None:
    found = []
    for row in sheet.head:
        fits = roles.fits(row.cells, options)
        named, axes = (
            bool(fits.keys() & {"id", "name", "place"}),
            fits.keys() & {"x", "y", "lat", "lon"},
        )
        orders = roles.speaks_of_orders(fits, options)
        if named + len(axes) + orders >= 2:
            found.append(Header(row, named + bool(axes) + 2 * orders))
    return max(found, key=lambda header: header.score, default=None)


def guess_header(sheets: Sequence[Sheet], options: Options) -> SheetRow | None:
    """Where too few titles are known: the row of words above figures that has the most."""
    found = [
        row
        for sheet in sheets
        for at, row in enumerate(sheet.head)
        if not any(_is_number(cell) for cell in row.cells)
        if sheet.kind == "frame" or _heads_figures(row, sheet.head[at + 1 : at + 4])
    ]
    return max(
        found,
        key=lambda row: (len(roles.fits(row.cells, options)), len(row.filled())),
        default=None,
    )


def _heads_figures(row: SheetRow, below: Sequence[SheetRow]) -> bool:
    return any(_is_number(one.at(column)) for one in below for column in row.filled())


def _is_number(cell: Cell) -> bool:
    return number_in(text(cell)) is not None


class Columns(Roles):
    def __init__(self, units: Units, rows: Sequence[SheetRow], options: Options) -> None:
        self._header, self._rows, self._options = units.header, rows, options
        header, filled = units.header, {column for row in rows for column in row.filled()}
        titles = header.titles(max(filled) + 1)
        super().__init__(titles, filled, options, header.error, units.captions(len(titles)))
        fits = self.fits
        self._has_matrix = options.matrix is not None or options.times is not None
        self.on_globe = self._axis_roles()[:1] == ("lat",)
        self.axes = [self.best(role) for role in self._axis_roles()]
        self._require_like_axes()
        self.numbers = [*self.amounts, *self.axes, *self.times.values()]
        self.numbers += [self.choices["penalty"]] if "penalty" in self.choices else []

        # The first gives the ids; the others may still mark the depot, or match a matrix.
        self.names = [c for role in ("id", "name") for _, c in fits.get(role, []) if c in filled]
        self.place = self._filled_column("place")
        if self.place is not None:  # it names a stop better than an address does
            better = [c for role in ("id", "name") for rank, c in fits.get(role, []) if rank <= 2]
            self.names.insert(len(filled.intersection(better)), self.place)
        self.are_ids_unique = any(column in self.names[:1] for _, column in fits.get("id", []))
        first = min(filled)
        is_index = header.at(first) in ("", "#") and not options.ignores(self.titles[first])
        self.has_index = not self.names and is_index and first not in self.numbers
        if self.has_index:
            self.names = [first]  # as pandas and R write their index
        self.depot = self.best("depot") if "depot" in fits else None
        self.labels = [*self.names[:2], *([] if self.kind is None else [self.kind])]
        self.others = filled - {*self.numbers, *self.names[:1], *self.choices.values()}

    def _axis_roles(self) -> tuple[str, ...]:
        """Beside a matrix, there may be none."""
        roles, options = self.fits.keys(), self._options
        angles, plane = roles & {"lat", "lon"}, roles & {"x", "y"}
        prefers_plane = options.gives("x", "y") or (plane and len(angles) < 2)
        on_globe = options.gives("lat", "lon") or (angles and not prefers_plane)
        pair = ("lat", "lon") if on_globe else ("x", "y")
        return pair if options.matrix is None or roles >= set(pair) else ()

    def _require(self, absent: list[str], advice: str) -> None:
        axes = [role for role in self._axis_roles() if role not in self.fits]
        advice += " (lat and lon for degrees)" * (axes == ["x", "y"])
        super()._require([*axes, *absent], advice + ", or give --matrix" * bool(axes))

    def _is_numeric(self, column: int) -> bool:
        cells = [row.at(column) for row in self._rows if row.at(column) != ""]
        is_free = not self._options.ignores(title := self.titles[column])
        is_amount = is_free and contents.doubt(title, cells) is not None  # unlike a postcode
        return is_amount and 2 * sum(map(_is_number, cells)) > len(cells)

    def _require_like_axes(self) -> None:
        captions = [self.captions[column] for column in self.axes]
        units = {time_cells.remark_in(caption) for caption in captions}
        are_lengths = all(re.fullmatch("k?m|mi|miles", unit) for unit in units)
        if units & {"rad", "radians"} or (are_lengths and len(units) > 1):
            raise self._header.error(f"the units of {listing(captions)} are not converted")

    def is_place(self, column: int) -> bool:
        """Whether stops with one value in it are at one place."""
        words = headers.spaced_words(self.titles[column])
        if not re.search(r"\b(place|location|site|address)\b", words):
            return column == self.place
        points = {(row.at(column), *map(row.at, self.axes)) for row in self._rows}
        return column == self.place or len(points) == len({label for label, *_ in points})

    def used(self) -> dict[str, int]:
        """The column of each role."""
        found = {"id" if self.are_ids_unique else "name": column for column in self.names[:1]}
        others = {"place": self.place, "type": self.kind, "depot": self.depot}
        found |= {role: column for role, column in others.items() if column is not None}
        found |= dict(zip(self._axis_roles(), self.axes, strict=True))
        found |= {role: column for load in self.loads for role, column in load.by_role.items()}
        return found | self.times | self.choices

    def is_idle(self, row: SheetRow) -> bool:
        return not any(str(row.at(column)).strip("0.,-") for column in self.amounts)

    def refuse_pushed_cells(self, rows: Sequence[SheetRow]) -> None:
        """An unquoted 2,5 makes a line longer than others, and pushes a number to the right."""
        width = max(len(self._header.cells), min(len(row.cells) for row in rows))
        for row in rows if self._header.sheet.separator == "," else ():
            if (
                len(row.cells) > width
                and number_in(str(row.at(max(self.numbers, default=0) + 1))) is not None
            ):
                raise self._header.too_long(row)

    def account_for_others(
        self, rows: Sequence[SheetRow], depots: Sequence[int], questions: Questions
    ) -> dict[int, bool]:
        """Questions them. Gives those to copy into a plan, and whether each is carried."""
        ranked = {c: (role, rank) for role, fits in self.fits.items() for rank, c in fits}
        spare = ("x", "y") if self.on_globe and self.fits.keys() >= {"x", "y"} else ()
        copied = {}
        for column, title in enumerate(self.titles):
            role, rank = ranked.get(column, ("", 0))
            if column not in self.others or role in spare:
                questions.consider("column ", title, None)
                continue
            cells = [row.at(column) for row in rows]
            if role == "capacity":
                doubt = _capacity_doubt(cells, questions.options.capacities)
            elif role == "depot" and len(depots) > 1:
                doubt = contents.assigned_depots(
                    [c for k, c in enumerate(cells) if k not in depots]
                )
            elif role == "depot":
                doubt = contents.several_depots(cells)
            else:
                if column == self.kind:
                    cells = [cell for cell in cells if not contents.is_pickup(cell)]
                doubt = contents.pickups_among(cells) if role == "type" else None
                if rank != GIVEN and not (role == "place" and self._has_matrix):
                    doubt = doubt or contents.doubt(title, cells)
                    doubt = contents.with_spill(doubt, self._header, rows, column, self.numbers)
            if questions.consider("column ", title, doubt) and role not in ("capacity", "depot"):
                copied[column] = not (
                    role in ("id", "type")
                    or (role == "name" and rank <= 0)
                    or (role == "place" and self._has_matrix)
                )
        return copied


def _capacity_doubt(cells: Sequence[Cell], capacities: Mapping[str, Fraction]) -> str | None:
    values = {text(cell).removesuffix(".0") for cell in cells} - {"", "0"}
    if len(values) > 1:
        return "speaks of a mixed fleet, whose table --fleet takes"
    given = list(map(amount_text, capacities.values()))
    if not given or values <= set(given):
        return None
    return f"holds {listing(list(values))}, but the capacity is {' and '.join(given)}"
