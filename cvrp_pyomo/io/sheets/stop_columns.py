"""Which column of a table of stops holds what."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from cvrp_pyomo.common.amounts import amount_text
from cvrp_pyomo.io.names import number_in
from cvrp_pyomo.io.options import Options
from cvrp_pyomo.io.sheets import contents, roles
from cvrp_pyomo.io.sheets.questions import Questions
from cvrp_pyomo.io.sheets.roles import GIVEN, Roles
from cvrp_pyomo.io.sheets.sheet import Cell, Sheet, SheetRow, text
from cvrp_pyomo.io.source import listing


class Header(NamedTuple):
    row: SheetRow
    score: int
    """1 for names, 1 for coordinates and 2 for amounts or times."""


def find_header(sheet: Sheet, options: Options) -> Header | None:
    found = []
    for row in sheet.head:
        fits = roles.fits(row.cells, options)
        named, axes = bool(fits.keys() & {"id", "name"}), fits.keys() & {"x", "y", "lat", "lon"}
        orders = roles.speaks_of_orders(fits, options)
        if named + len(axes) + orders >= 2:
            found.append(Header(row, named + bool(axes) + 2 * orders))
    return max(found, key=lambda header: header.score, default=None)


class Columns(Roles):
    def __init__(self, header: SheetRow, rows: Sequence[SheetRow], options: Options) -> None:
        self._header = header
        filled = {column for row in rows for column in row.filled()}
        super().__init__(header.titles(max(filled) + 1), filled, options, header.error)
        fits = self.fits
        angles, plane = fits.keys() & {"lat", "lon"}, fits.keys() & {"x", "y"}
        prefers_plane = options.gives("x", "y") or (plane and len(angles) < 2)
        self.on_globe = options.gives("lat", "lon") or bool(angles and not prefers_plane)
        pair = ("lat", "lon") if self.on_globe else ("x", "y")
        has_axes = options.matrix is None or fits.keys() >= set(pair)
        self.axes = [self.best(role, ", or give --matrix") for role in pair] if has_axes else []
        self.numbers = [*self.amounts, *self.axes, *self.times.values()]
        self.numbers += [self.choices["penalty"]] if "penalty" in self.choices else []

        # The first gives the ids; the others may still mark the depot, or match a matrix.
        self.names = [c for role in ("id", "name") for _, c in fits.get(role, []) if c in filled]
        first = min(filled)
        is_index = header.at(first) in ("", "#") and not options.ignores(self.titles[first])
        if not self.names and is_index and first not in self.numbers:
            self.names = [first]  # as pandas and R write their index
        self.depot = self.best("depot") if "depot" in fits else None
        self.labels = [*self.names[:2], *([] if self.kind is None else [self.kind])]
        self.others = filled - {*self.numbers, *self.names[:1], *self.choices.values()}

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
                if rank != GIVEN:
                    doubt = doubt or contents.doubt(title, cells)
                    doubt = contents.with_spill(doubt, self._header, rows, column, self.numbers)
            if questions.consider("column ", title, doubt) and role not in ("capacity", "depot"):
                copied[column] = not (role in ("id", "type") or (role == "name" and rank <= 0))
        return copied


def _capacity_doubt(cells: Sequence[Cell], capacities: Mapping[str, Fraction]) -> str | None:
    values = {text(cell).removesuffix(".0") for cell in cells} - {"", "0"}
    if len(values) > 1:
        return "speaks of a mixed fleet, whose table --fleet takes"
    given = list(map(amount_text, capacities.values()))
    if not given or values <= set(given):
        return None
    return f"holds {listing(list(values))}, but the capacity is {' and '.join(given)}"
