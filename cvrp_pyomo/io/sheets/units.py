"""A row of units under a header. It is no data, and its units count as those in titles do."""

import re
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from cvrp_pyomo.instance.origin import TableReading
from cvrp_pyomo.io.sheets import headers, time_cells
from cvrp_pyomo.io.sheets.sheet import Cell, SheetRow, text

_FURTHER_UNITS = re.compile(
    r"hours?|h?h mm( ss)?|mm ss|time|clock|uhr|km h|kph|mph|rad|radians|eur|usd|gbp|chf|"
    r"(\w+ )?(per )?km|pieces|crates|stk|count|number|int(eger)?|float|decimal|[nsew]"
)
_NO_UNIT = re.compile(r"units?|einheit(en)?|unites?|text|string|name|id|label|n a|")
_ROWS_SEEN = 200


class Units(NamedTuple):
    header: SheetRow
    row: SheetRow | None = None

    @property
    def last(self) -> int:
        """The number of the row that the data follows."""
        return (self.row or self.header).number

    def caption(self, column: int) -> str:
        """The title with its unit."""
        title = self.header.titles(column + 1)[column]
        unit = text(self.row.at(column)).strip("()[] ") if self.row else ""
        return title if _NO_UNIT.fullmatch(headers.words(unit)) else f"{title} ({unit})"

    def captions(self, width: int) -> list[str]:
        return list(map(self.caption, range(width))) if self.row else self.header.titles(width)

    def reading(self, used: Mapping[str, int], captions: Sequence[str]) -> TableReading:
        """For the summary, with the column of each role."""
        roles = tuple((role, captions[used[role]]) for role in sorted(used, key=used.__getitem__))
        return TableReading(self.header.sheet.label, roles, self.row.place() if self.row else "")


def under(header: SheetRow) -> Units:
    rows = list(islice(header.sheet.rows(after=header.number), _ROWS_SEEN))
    if len(rows) < 2:
        return Units(header)
    row, first = rows[0], min(header.filled(), default=0)
    if header.sheet.separator == " " and (lacking := len(header.cells) - len(row.cells)) > 0:
        # Spaces do not show which cells are empty, and that matters for a unit of time.
        if any(time_cells.unit_in(f"({cell})") not in (None, 1) for cell in row.cells):
            return Units(header)
        is_units = all(_is_unit(cell) for cell in row.cells)
        return Units(header, row._replace(cells=[""] * lacking) if is_units else None)
    of_figures = [c for c in row.filled() if any(_has_figure(one.at(c)) for one in rows[1:])]
    if any(_has_figure(row.at(column)) for column in row.filled()):
        return Units(header)
    if not all(
        _is_unit(row.at(c)) or _is_blank(row.at(c)) for c in {*row.filled()} - {*of_figures}
    ):
        return Units(header)
    stated = [row.at(column) for column in of_figures if column != first]
    is_depot = any(headers.words(cell) == "depot" for cell in row.cells)
    is_nameless = _is_blank(row.at(first)) and not is_depot
    return Units(header, row if any(map(_is_unit, stated)) or (is_nameless and stated) else None)


def of_square(row: SheetRow) -> str | None:
    """The one unit that a row under the labels of a matrix repeats; empty if it has only dashes."""
    cells = [row.at(column) for column in row.filled()]
    stated = {text(cell) for cell in cells if not _is_blank(cell)}
    if len(cells) < 2 or len(stated) > 1 or not all(map(_is_unit, stated)):
        return None
    return "".join(stated)


def _has_figure(cell: Cell) -> bool:
    return bool(re.match(r"\W{0,2}\d", text(cell)))


def _is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_NO_UNIT.fullmatch(headers.words(cell)))


def _is_unit(cell: Cell) -> bool:
    words = headers.words(cell)
    is_sign = text(cell).strip("()[]") in ("°", "€", "$", "£")
    return is_sign or headers.is_unit(words) or bool(_FURTHER_UNITS.fullmatch(words))
