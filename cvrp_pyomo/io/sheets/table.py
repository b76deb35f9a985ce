"""Rows of cells, whether they come from a CSV file, a worksheet or a data frame."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Literal, NamedTuple

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.io.source import Source, quoted

MAX_SHEET_ROWS = 1_048_576  # Excel's own
HEAD_ROWS = 50

_LISTED = 8
_CONTROLS = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f-\x9f]")  # names get printed
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")


class Unreadable(NamedTuple):
    """A cell that is an error only if its value is needed."""

    reason: str


Cell = str | int | float | Unreadable
"""Text is stripped, and an empty cell is ""."""


class Row(NamedTuple):
    number: int
    cells: Sequence[Cell]

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    source: Source
    kind: Literal["text", "sheet", "frame"]
    rows: Callable[[], Iterator[Row]]
    """A fresh pass over the rows that are not empty."""
    sheet: str = ""
    separator: str = ""
    hidden: bool = False
    hidden_rows: Callable[[], set[int]] = set

    @cached_property
    def head(self) -> list[Row]:
        """The rows among which a header is looked for."""
        rows: list[Row] = []
        try:
            for row in islice(self.rows(), 1 if self.kind == "frame" else HEAD_ROWS):
                rows.append(row)
        except InputError:
            # A fault below the header comes up again once this table is chosen.
            if not rows or self.kind != "text":
                raise
        return rows

    def below(self, header: Row) -> Iterator[Row]:
        return (row for row in self.rows() if row.number > header.number)

    def place(self, row: int, column: int | None = None) -> str:
        if self.kind == "text":
            return f"line {row}"
        if self.kind == "frame":
            return "the column names" if row < 0 else f"row {row}"
        return f"row {row}" if column is None else f"cell {letters(column)}{row}"

    def error(self, message: str, row: int | None = None, column: int | None = None) -> InputError:
        place = [self.source.label]
        if self.sheet:
            place.append(f"sheet {quoted(self.sheet)}")
        if row is not None:
            place.append(self.place(row, column))
        return InputError(f"{', '.join(place)}: {message}")

    def name(self, row: Row, column: int) -> int | str:
        """A cell as an id: 7, 7.0 and "7" are one id, and "007" keeps its zeros."""
        cell = row.at(column)
        if isinstance(cell, Unreadable):
            raise self.error(f"the name {cell.reason}", row.number, column)
        return as_name(cell)

    def require_width(self, row: Row, width: int) -> None:
        """In text, a stray separator shifts every later value into the wrong column."""
        if self.kind == "text" and any(cell != "" for cell in row.cells[width:]):
            raise self.error(
                f"{len(row.cells)} fields, but the header has {width}; a name or a number that "
                f"holds {self.separator!r} must be in double quotes",
                row.number,
            )


def as_name(cell: object) -> int | str:
    text = str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
    text = unicodedata.normalize("NFC", " ".join(_CONTROLS.sub("", text).split()))
    return int(text) if _WHOLE.fullmatch(text) else text


def titles_of(header: Row, width: int) -> list[str]:
    """A column with no title goes by its letter, so that a flag can name it."""
    cells = (header.at(column) for column in range(max(width, len(header.cells))))
    return [
        f"column {letters(at)}"
        if cell == "" or isinstance(cell, Unreadable)
        else str(as_name(cell))
        for at, cell in enumerate(cells)
    ]


def letters(column: int) -> str:
    """Column 0 is A, and column 26 is AA."""
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def listing(names: Sequence[object]) -> str:
    shown = ", ".join(quoted(str(name)) for name in names[:_LISTED])
    return shown if len(names) <= _LISTED else f"{shown} and {len(names) - _LISTED:,} more"
