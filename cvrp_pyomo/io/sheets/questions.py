"""Gathers what a file holds beyond the problem that we solve, to ask about all of it at once."""

from __future__ import annotations

import shlex
from collections.abc import Iterable

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.common.spelling import did_you_mean
from cvrp_pyomo.io.sheets import contents
from cvrp_pyomo.io.sheets.choices import Choices, same_title
from cvrp_pyomo.io.sheets.table import Row, Table
from cvrp_pyomo.io.source import quoted

_MOST_LISTED = 40


class Questions:
    def __init__(self, choices: Choices) -> None:
        self.choices = choices
        self.ignored: list[str] = []
        self._seen: list[str] = []
        self._open: list[str] = []
        self._flags: list[str] = []

    def consider(self, kind: str, title: str, doubt: str | None) -> bool:
        """Whether the column, row or sheet is free of doubt and not ignored."""
        self._seen.append(title)
        if self.choices.ignores(title) or (doubt and "*" in self.choices.ignore):
            self.ignored.append(title)
            return False
        if doubt:
            self.ask(f"{kind}{quoted(title)} {doubt}", f"--ignore {shlex.quote(title)}")
        return not doubt

    def consider_sheets(self, sheets: Iterable[Table]) -> None:
        for table in sheets:
            if table.hidden:  # hiding a sheet says what --ignore does
                self._seen.append(table.sheet)
                self.ignored.append(table.sheet)
            elif table.sheet:
                skipped = self.choices.ignores(table.sheet) or contents.is_prose(table.head)
                self.consider("sheet ", table.sheet, None if skipped else "holds further data")

    def consider_rows_above(self, table: Table, header: Row) -> None:
        for row in table.head:
            if row.number < header.number:
                self.consider("", table.place(row.number), contents.doubt_of_heading(row))

    def ask(self, question: str, flag: str) -> None:
        self._open.append(question)
        self._flags.append(flag)

    def settle(self, table: Table) -> None:
        if not self._open:
            return
        lines = self._open[:_MOST_LISTED]
        flags = " ".join(dict.fromkeys(self._flags))
        if len(self._open) > _MOST_LISTED:
            lines.append(f"and {len(self._open) - _MOST_LISTED:,} more")
            flags = "--ignore '*'"
        advice = f"To solve without them, add: {flags}"
        if any(line.startswith("column") for line in lines):
            advice += "\n--column ROLE=TITLE gives a column a role; a note is copied into the plan"
        listed = "".join(f"\n  {line}" for line in lines)
        raise table.error(f"the routes may depend on these:{listed}\n{advice}")

    def require_known_titles(self) -> None:
        for title in self.choices.ignore:
            if title != "*" and not any(same_title(title, one) for one in self._seen):
                hint = did_you_mean(title, self._seen)
                raise InputError(f"--ignore: no column or sheet is called {title!r}{hint}")
