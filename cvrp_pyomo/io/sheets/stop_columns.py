"""Which column of a table of stops holds what."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from cvrp_pyomo.common.amounts import amount_text
from cvrp_pyomo.common.errors import InputError, did_you_mean
from cvrp_pyomo.io.names import number_in
from cvrp_pyomo.io.options import Options, is_among
from cvrp_pyomo.io.sheets import contents, headers
from cvrp_pyomo.io.sheets.questions import Questions, ignoring
from cvrp_pyomo.io.sheets.sheet import Cell, Sheet, SheetRow, text
from cvrp_pyomo.io.source import listing

_GIVEN = -1  # the rank of a column that --column names


class Header(NamedTuple):
    row: SheetRow
    score: int
    """1 for names, 1 for coordinates and 2 for demands."""


def find_header(sheet: Sheet, options: Options) -> Header | None:
    found = []
    for row in sheet.head:
        roles = _roles(row.cells, options).keys()
        named, axes = bool(roles & {"id", "name"}), roles & {"x", "y", "lat", "lon"}
        if named + len(axes) + ("demand" in roles) >= 2:
            found.append(Header(row, named + bool(axes) + 2 * ("demand" in roles)))
    return max(found, key=lambda header: header.score, default=None)


def require_known_roles(options: Options) -> None:
    for title, role in options.roles.items():
        if role in headers.LACKING:
            raise InputError(f"not supported: {headers.LACKING[role]} (--column {role}={title})")
        if role not in headers.STOPS:
            hint, known = did_you_mean(role, headers.STOPS), ", ".join(headers.STOPS)
            raise InputError(f"--column has no role {role!r}{hint} (roles: {known})")


class Columns:
    def __init__(self, header: SheetRow, rows: Sequence[SheetRow], options: Options) -> None:
        self._header = header
        self._filled = filled = {column for row in rows for column in row.filled()}
        self.titles = header.titles(max(filled) + 1)
        for title in options.roles:
            if not is_among(title, self.titles):
                hint = did_you_mean(title, self.titles)
                raise header.error(f"--column: no column is called {title!r}{hint}")
        kept = ["" if options.ignores(title) else title for title in self.titles]
        self._fits = fits = _roles(kept, options)
        self.demand = self._best("demand")

        angles, plane = fits.keys() & {"lat", "lon"}, fits.keys() & {"x", "y"}
        prefers_plane = options.gives("x", "y") or (plane and len(angles) < 2)
        self.on_globe = options.gives("lat", "lon") or bool(angles and not prefers_plane)
        pair = ("lat", "lon") if self.on_globe else ("x", "y")
        has_axes = options.matrix is None or fits.keys() >= set(pair)
        self.axes = [self._best(role) for role in pair] if has_axes else []

        # The first gives the ids; the others may still mark the depot, or match a matrix.
        self.names = [c for role in ("id", "name") for _, c in fits.get(role, []) if c in filled]
        first = min(filled)
        is_index = header.at(first) in ("", "#") and kept[first] and first not in self.axes
        if not self.names and first < self.demand and is_index:
            self.names = [first]  # as pandas and R write their index
        self.kind, self.depot = (self._best(r) if r in fits else None for r in ("type", "depot"))
        self.labels = [*self.names[:2], *([] if self.kind is None else [self.kind])]
        self.numbers = [self.demand, *self.axes]
        self.others = filled - {*self.numbers, *self.names[:1]}

    def _best(self, role: str) -> int:
        if role not in self._fits:
            present = listing([title for title in self._header.cells if title != ""])
            advice = f"add --column {role}=TITLE{'' if role == 'demand' else ', or give --matrix'}"
            raise self._header.error(f"no {role} column among {present}; {advice}")
        # An empty "demand" must not hand its role to a "weight" beside it.
        top, first = self._fits[role][0]
        best = [c for rank, c in self._fits[role] if rank == top and c in self._filled]
        if len(titles := [self.titles[column] for column in best]) > 1:
            fault = ", and a second capacity is not supported" if role == "demand" else ""
            raise self._header.error(
                f"the columns {listing(titles)} each give the {role}{fault}; "
                f"to use the first, add: {ignoring(titles[1:])}"
            )
        return best[0] if best else first

    def is_idle(self, row: SheetRow) -> bool:
        return not str(row.at(self.demand)).strip("0.,-")

    def refuse_pushed_cells(self, rows: Sequence[SheetRow]) -> None:
        """An unquoted 2,5 makes a line longer than others, and pushes a number to the right."""
        width = max(len(self._header.cells), min(len(row.cells) for row in rows))
        for row in rows if self._header.sheet.separator == "," else ():
            if len(row.cells) > width and number_in(str(row.at(max(self.numbers) + 1))) is not None:
                raise self._header.too_long(row)

    def account_for_others(self, rows: Sequence[SheetRow], questions: Questions) -> dict[int, bool]:
        """Questions them. Gives those to copy into a plan, and whether each is carried."""
        roles = {c: (role, rank) for role, fits in self._fits.items() for rank, c in fits}
        spare = ("x", "y") if self.on_globe and self._fits.keys() >= {"x", "y"} else ()
        copied = {}
        for column, title in enumerate(self.titles):
            role, rank = roles.get(column, ("", 0))
            if column not in self.others or role in spare:
                questions.consider("column ", title, None)
                continue
            cells = [row.at(column) for row in rows]
            if role == "capacity":
                doubt = _capacity_doubt(cells, questions.options.capacity)
            elif role == "depot":
                doubt = contents.several_depots(cells)
            else:
                doubt = contents.pickups_among(cells) if role == "type" else None
                if rank != _GIVEN:
                    doubt = doubt or contents.doubt(title, cells)
                    doubt = contents.with_spill(doubt, self._header, rows, column, self.numbers)
            if questions.consider("column ", title, doubt) and role not in ("capacity", "depot"):
                copied[column] = not (role in ("id", "type") or (role == "name" and rank <= 0))
        return copied


def _roles(titles: Sequence[Cell], options: Options) -> headers.Fits:
    given: headers.Fits = {}
    rest = list(titles)
    for column, title in enumerate(titles if options.roles else ()):
        if role := options.role_of(title):
            given.setdefault(role, []).append((_GIVEN, column))
            rest[column] = ""
    return headers.roles(rest, headers.STOPS) | given


def _capacity_doubt(cells: Sequence[Cell], capacity: Fraction | None) -> str | None:
    values = {text(cell).removesuffix(".0") for cell in cells} - {"", "0"}
    if len(values) > 1:
        return "speaks of a mixed fleet, which cannot be solved"
    if capacity is None or values <= {amount_text(capacity)}:
        return None
    return f"holds {listing(list(values))}, but --capacity is {amount_text(capacity)}"
