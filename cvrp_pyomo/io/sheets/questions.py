"""Gathers what a file holds beyond the problem that we solve, to ask about all of it at once."""

import shlex
from collections.abc import Iterable, Sequence

from cvrp_pyomo.common.errors import InputError, did_you_mean
from cvrp_pyomo.io.options import Options, is_among
from cvrp_pyomo.io.sheets import contents
from cvrp_pyomo.io.sheets.sheet import Sheet, SheetRow
from cvrp_pyomo.io.source import Source, quoted

_MOST_LISTED = 40


class Questions:
    def __init__(self, options: Options) -> None:
        self.options = options
        self.ignored: list[str] = []
        self.open: list[tuple[str, str]] = []  # each question, and the flag that answers it
        self._seen: list[str] = []

    def consider(self, kind: str, title: str, doubt: str | None) -> bool:
        """Whether the column, row or sheet is free of doubt and not ignored."""
        self._seen.append(title)
        if self.options.ignores(title) or (doubt and "*" in self.options.ignore):
            self.ignored.append(title)
            return False
        if doubt:
            self.open.append((f"{kind}{quoted(title)} {doubt}", ignoring([title])))
        return not doubt

    def consider_sheets(self, sheets: Iterable[Sheet]) -> None:
        for sheet in sheets:
            if sheet.hidden:  # hiding a sheet says what --ignore does
                self._seen.append(sheet.title)
                self.ignored.append(sheet.title)
            elif sheet.title:
                skipped = self.options.ignores(sheet.title) or contents.is_prose(sheet.head)
                self.consider("sheet ", sheet.title, None if skipped else "holds further data")

    def consider_headings(self, header: SheetRow, of_stops: bool) -> None:
        for row in header.sheet.head:
            if row.number < header.number:
                self.consider("", row.place(), contents.doubt_of_heading(row, of_stops))

    def without_hidden(self, rows: Sequence[SheetRow], kind: str, spare: int) -> list[SheetRow]:
        """Unless all but `spare` rows start so, a "#" may be meant to take a row out."""
        choice, sheet = self.options.hidden_rows, rows[0].sheet
        hidden = sheet.hidden_rows()
        marked = {row.number for row in rows if str(row.at(0)).startswith("#")}
        if sheet.kind == "text" and len(marked) < len(rows) - spare:
            hidden = marked
        shown = [row for row in rows if choice == "read" or row.number not in hidden]
        if choice is None and len(shown) < len(rows):
            first = next(row for row in rows if row.number in hidden).place()
            question = (
                f"hidden, filtered or commented {kind}: {len(rows) - len(shown):,}, the first in "
                f"{first}; --hidden-rows read {'serves' if kind == 'stops' else 'uses'} them"
            )
            self.open.append((question, "--hidden-rows skip"))
        return shown

    def settle(self, place: Sheet | Source, flag: str = "--column") -> None:
        if not self.open:
            return
        lines = [question for question, _ in self.open[:_MOST_LISTED]]
        flags = " ".join(dict.fromkeys(flag for _, flag in self.open))
        if len(self.open) > _MOST_LISTED:
            lines.append(f"and {len(self.open) - _MOST_LISTED:,} more")
            flags = "--ignore '*'"
        advice = f"To solve without them, add: {flags}"
        if any(line.startswith("column") for line in lines):
            note = "is copied into the plan" if flag == "--column" else "binds nothing"
            advice += f"\n{flag} ROLE=TITLE gives a column a role; a note {note}"
            if flag != "--column":
                advice += ". A capacity needs the stops' load of its name: --column NAME=TITLE"
        if any(line.startswith("sheet") for line in lines):
            advice += (
                "\nFor a sheet of distances or times, give the workbook to --matrix or --times"
            )
        listed = "".join(f"\n  {line}" for line in lines)
        raise place.error(f"the routes may depend on these:{listed}\n{advice}")

    def require_known_titles(self) -> None:
        for title in self.options.ignore:
            if title != "*" and not is_among(title, self._seen):
                hint = did_you_mean(title, self._seen)
                raise InputError(f"--ignore: no column or sheet is called {title!r}{hint}")


def ignoring(titles: Iterable[str]) -> str:
    """Flags that are ready to paste."""
    return " ".join(f"--ignore {shlex.quote(title)}" for title in titles)
