"""Numbers as any locale writes them, with no silent guess between 1.234 and 1,234."""

from __future__ import annotations

import re
import shlex
from collections.abc import Sequence

from cvrp_pyomo.io.sheets.table import Row, Table, Unreadable
from cvrp_pyomo.io.source import quoted

_OTHER = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}
_PLAIN = re.compile(r"[+-]?(?:[0-9]+|(?=[.,][0-9]))(?:([.,])[0-9]*)?(?:[eE][+-]?[0-9]{1,3})?")
_TWO_READINGS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = re.compile(
    r"(?P<whole>[+-]?[1-9][0-9]{0,2}(?P<gap>[.,'’\s])"
    r"(?:(?:[0-9]{3}(?P=gap))*|(?:[0-9]{2},)+)[0-9]{3})"  # in India, 12,34,567
    r"(?:(?!(?P=gap))(?P<mark>[.,])(?P<decimals>[0-9]*))?"
)
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，＋－", "0123456789.,+-")
_MAX_LENGTH = 100


class Numbers:
    """Reads cells of one kind, and learns their decimal mark from those with only one reading.

    A cell with two readings is given as a decimal, and `scale` later says what it really was.
    """

    def __init__(self, table: Table, *, below_thousand: bool = False) -> None:
        self.table = table
        self.below_thousand = below_thousand
        self.marks: set[str] = set()
        self.has_large_whole = False
        self.doubts: dict[str, tuple[str, int, int]] = {}

    def read(self, row: Row, column: int, what: str, text: str | None = None) -> tuple[str, str]:
        """The number in Python's notation, and the mark that leaves it in doubt, if any."""
        cell = row.at(column) if text is None else text
        if isinstance(cell, Unreadable):
            raise self.table.error(f"{what} {cell.reason}", row.number, column)
        if not isinstance(cell, str):
            return repr(cell), ""
        cell = cell.removeprefix("'")  # typed to keep a number as text
        if not cell.isascii():
            cell = cell.translate(_FULL_WIDTH)
        short = len(cell) <= _MAX_LENGTH
        if short and (plain := _PLAIN.fullmatch(cell)):
            mark = plain[1]
            if mark and not self.below_thousand and _TWO_READINGS.fullmatch(cell):
                self.doubts.setdefault(mark, (cell, row.number, column))
                return cell.replace(",", "."), mark
            if mark:
                self.marks.add(mark)
            elif len(cell.lstrip("+-")) > 1:
                self.has_large_whole = True
            return cell.replace(",", "."), ""
        if short and (grouped := _GROUPED.fullmatch(cell)):
            if mark := grouped["mark"] or _OTHER.get(grouped["gap"]):
                self.marks.add(mark)
            return f"{grouped['whole'].replace(grouped['gap'], '')}.{grouped['decimals'] or 0}", ""
        fault = f"is not a number: {quoted(cell)}" if cell else "is missing"
        raise self.table.error(f"{what} {fault}", row.number, column)

    def scale(
        self, mark: str, others: Sequence[Numbers] = (), column: str = "", *, settled: bool = False
    ) -> int:
        """1 if `mark` is the decimal mark, and 1000 if it separates thousands.

        The rest of the file decides only once that is `settled`, by the flag `--column column`.
        """
        if len(self.marks) == 1:
            return 1 if mark in self.marks else 1000
        usual = self.marks or {one for other in others for one in other.marks}
        if not usual and self._has_only_points():
            usual = {"."}
        if len(usual) == 1 and settled:
            return 1 if mark in usual else 1000
        cell, row, at = self.doubts[mark]
        whole, decimal = cell.replace(mark, ""), cell + "0"
        advice = f"write {decimal} or {whole}, and use one decimal mark throughout"
        if len(usual) == 1 and column:
            reading = decimal if mark in usual else whole
            advice += f". If it is {reading}, --column {shlex.quote(column)} says so"
        raise self.table.error(
            f"{quoted(cell)} is ambiguous: the {_MARK_NAMES[mark]} may mark decimals or "
            f"thousands; {advice}",
            row,
            at,
        )

    def are_three_decimals(self) -> bool:
        """As a program writes them: thousands would have smaller whole numbers among them."""
        return self._has_only_points() and not self.has_large_whole

    def _has_only_points(self) -> bool:
        return self.table.separator == "," and self.doubts.keys() == {"."}
