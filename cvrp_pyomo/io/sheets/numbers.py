"""Numbers as any locale writes them, with no silent guess between 1.234 and 1,234."""

import re
import shlex
from collections.abc import Set

from cvrp_pyomo.io.sheets.sheet import Sheet, SheetRow, Unreadable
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

    A cell with two readings is a decimal at first. If `find_thousands` then says otherwise,
    the caller reads the cells again.
    """

    def __init__(
        self, sheet: Sheet, *, below_thousand: bool = False, option: str = "--column"
    ) -> None:
        self._option = option
        self.marks: set[str] = set()
        self._sheet, self._below_thousand = sheet, below_thousand
        self._has_large_whole = False
        self._doubts: dict[str, tuple[str, SheetRow, int]] = {}
        self._thousands: set[str] = set()

    def read(self, row: SheetRow, column: int, what: str, text: str | None = None) -> str:
        """The number in Python's notation."""
        cell = row.at(column) if text is None else text
        if isinstance(cell, Unreadable):
            raise row.error(f"{what} {cell.reason}", column)
        if not isinstance(cell, str):
            return str(cell if isinstance(cell, int) else float(cell))
        cell = cell.removeprefix("'")  # typed to keep a number as text
        if not cell.isascii():
            cell = cell.translate(_FULL_WIDTH)
        short = len(cell) <= _MAX_LENGTH
        if short and (plain := _PLAIN.fullmatch(cell)):
            if not (mark := plain[1]):
                self._has_large_whole |= len(cell.lstrip("+-")) > 1
            elif self._below_thousand or not _TWO_READINGS.fullmatch(cell):
                self.marks.add(mark)
            elif mark in self._thousands:
                return cell.replace(mark, "")
            else:
                self._doubts.setdefault(mark, (cell, row, column))
            return cell.replace(",", ".")
        if short and (grouped := _GROUPED.fullmatch(cell)):
            if mark := grouped["mark"] or _OTHER.get(grouped["gap"]):
                self.marks.add(mark)
            return f"{grouped['whole'].replace(grouped['gap'], '')}.{grouped['decimals'] or 0}"
        fault = f"is not a number: {quoted(cell)}" if cell else "is missing"
        raise row.error(f"{what} {fault}", column)

    def find_thousands(self, settled: bool, others: Set[str] = frozenset(), flag: str = "") -> bool:
        """Whether some cell was read as a decimal, and is not one.

        The decimal marks of `others` decide only once that is `settled`, as by `--column flag`.
        """
        usual = self.marks or others or ({"."} if self._has_only_points() else set())
        if len(usual) == 1 and (self.marks or settled):
            self._thousands = self._doubts.keys() - usual
            return bool(self._thousands)
        for mark, (cell, row, column) in self._doubts.items():
            whole, decimal = cell.replace(mark, ""), cell + "0"
            advice = f"write {decimal} or {whole}, and use one decimal mark throughout"
            if len(usual) == 1 and flag:
                reading = decimal if mark in usual else whole
                advice += f". If it is {reading}, {self._option} {shlex.quote(flag)} says so"
            fault = f"the {_MARK_NAMES[mark]} may mark decimals or thousands"
            raise row.error(f"{quoted(cell)} is ambiguous: {fault}; {advice}", column)
        return False

    def are_three_decimals(self) -> bool:
        """As a program writes them: thousands would have smaller whole numbers among them."""
        return self._has_only_points() and not self._has_large_whole

    def _has_only_points(self) -> bool:
        return self._sheet.separator == "," and self._doubts.keys() == {"."}
