"""Rows of cells, whether they come from a CSV file, a workbook or a data frame."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Literal, NamedTuple

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.io.sheets.headers import words
from cvrp_pyomo.io.source import FileError, Source, as_name, quoted

MAX_SHEET_ROWS = 1_048_576  # Excel's own
HEAD_ROWS = 50

_TOTAL = re.compile(r"(grand |sub ?)?(totals?|totale|totaal|sum|summe|suma|somme|gesamt\w*)( .*)?")


class Unreadable(NamedTuple):
    """A cell that is an error only if its value is needed."""

    reason: str


Cell = str | int | float | Unreadable
"""Text is stripped, and an empty cell is ""."""
NumberedCells = tuple[int, Sequence[Cell]]


@dataclass(frozen=True)
class Sheet:
    """A workbook's sheet, a data frame, or text as it falls apart at one separator."""

    source: Source
    kind: Literal["text", "workbook", "frame", "graph"]
    read: Callable[[], Iterable[NumberedCells]]
    """A fresh pass over the rows that are not empty."""
    separator: str = ""
    title: str = ""
    hidden: bool = False
    hidden_rows: Callable[[], set[int]] = set

    def rows(self, after: int = -2) -> "Iterator[SheetRow]":
        return (SheetRow(self, number, cells) for number, cells in self.read() if number > after)

    @cached_property
    def head(self) -> "list[SheetRow]":
        """The rows among which a header is looked for."""
        rows: list[SheetRow] = []
        try:
            for row in islice(self.rows(), 1 if self.kind == "frame" else HEAD_ROWS):
                rows.append(row)
        except InputError:
            # Quotes pair up only under the right separator. There, the fault comes up again.
            if self.kind != "text":
                raise
        return rows

    @property
    def label(self) -> str:
        return (
            f"{self.source.label}, sheet {quoted(self.title)}" if self.title else self.source.label
        )

    def error(self, message: str, place: str = "") -> FileError:
        return self.source.error(message, self.title and f"sheet {quoted(self.title)}", place)


class SheetRow(NamedTuple):
    sheet: Sheet
    number: int
    cells: Sequence[Cell]

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    def filled(self) -> list[int]:
        return [column for column, cell in enumerate(self.cells) if cell != ""]

    def name(self, column: int) -> int | str:
        if isinstance(cell := self.at(column), Unreadable):
            raise self.error(f"the name {cell.reason}", column)
        return as_name(cell)

    def titles(self, width: int) -> list[str]:
        """As a header. A column with no title goes by its letter, so that a flag can name it."""
        columns = range(max(width, len(self.cells)))
        return [text(self.at(column)) or f"column {_letters(column)}" for column in columns]

    def below(self, after: int | None = None) -> "Iterator[SheetRow]":
        """As a header. In text, a stray separator would shift values into the wrong columns."""
        for row in self.sheet.rows(after=self.number if after is None else after):
            if self.sheet.kind == "text" and any(row.cells[len(self.cells) :]):
                raise self.too_long(row)
            if self.sheet.separator == " " and len(row.cells) < len(self.cells):
                raise row.error(
                    f"{len(row.cells)} fields, but the header has {len(self.cells)}; between "
                    'spaces, write "" for an empty cell, and a title of two words in double quotes'
                )
            yield row

    def too_long(self, row: "SheetRow") -> InputError:
        return row.error(
            f"{len(row.cells)} fields, but the header has {len(self.cells)}; a name or a number "
            f"that holds {self.sheet.separator!r} must be in double quotes"
        )

    def place(self, column: int | None = None) -> str:
        if self.sheet.kind == "graph":  # the messages name the node
            return ""
        if self.sheet.kind == "text":
            return f"line {self.number}"
        if self.sheet.kind == "workbook" and column is not None:
            return f"cell {_letters(column)}{self.number}"
        return "the column names" if self.number < 0 else f"row {self.number}"

    def error(self, message: str, column: int | None = None) -> FileError:
        return self.sheet.error(message, self.place(column))

    def blame(self, column: int | None = None) -> AbstractContextManager[None]:
        sheet = self.sheet
        return sheet.source.blame(
            sheet.title and f"sheet {quoted(sheet.title)}", self.place(column)
        )


def text(cell: Cell) -> str:
    return "" if isinstance(cell, Unreadable) else str(as_name(cell))


def not_found(sheets: Sequence[Sheet], message: str) -> InputError:
    """For a missing header. A first row that cannot be read is the better explanation."""
    for sheet in sheets:
        next(sheet.rows(), None)
    return sheets[0].source.error(message)


def refuse_totals(*suspects: SheetRow, kind: str = "stop") -> None:
    """Only among rows that are already suspect: a filling station may be called Total."""
    for row in suspects:
        if any(_TOTAL.fullmatch(words(cell)) for cell in row.cells):
            raise row.error(f"this is a row of totals, not a {kind}; remove it")


def _letters(column: int) -> str:
    """Column 0 is A, and column 26 is AA."""
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
