"""Finds the stop that a plan or a matrix names, after a person or a spreadsheet changed it."""

import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.common.escape import no_formula, plain
from cvrp_pyomo.io.source import as_name, quoted

_NUMBER = re.compile(r"[+-]?\d{1,40}([.,]\d{0,40})?(e[+-]?\d{1,3})?", re.IGNORECASE)
_MONTH = r"(?:jan|feb|m[aä]r|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]{0,6}"
_DATE = re.compile(rf"(\d{{1,4}}|{_MONTH})([-/. ]{{1,2}}(\d{{1,4}}|{_MONTH})){{1,2}}", re.I)


def number_in(text: str) -> Decimal | None:
    """With a decimal point or a decimal comma."""
    return Decimal(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


class StopNames:
    def __init__(self, ids: Iterable[int | str]) -> None:
        self.all = [str(one) for one in ids]
        self._exact: dict[str, list[int]] = defaultdict(list)
        self._loose: dict[str | Decimal, list[int]] = defaultdict(list)
        for vertex, name in enumerate(self.all):
            for spelling in {str(as_name(name)), no_formula(name).strip()}:
                self._exact[spelling].append(vertex)
            self._loose[_key(name)].append(vertex)

    def fitting(self, name: str) -> list[int]:
        """The vertices of that name, or else regardless of case, spacing and leading zeros."""
        return self._exact.get(name) or self._loose.get(_key(name), [])

    def find(self, name: int | str) -> int | None:
        return found[0] if len(found := self.fitting(str(name))) == 1 else None

    def count(self, cells: Iterable[object]) -> int:
        return len({self.find(as_name(cell)) for cell in cells if cell != ""} - {None})

    def vertex(self, name: str, client: int | None) -> int:
        """The name decides. The client number beside it helps only where the name cannot."""
        if client is not None and not 0 <= client < len(self.all):
            client = None
        if client is not None and _is_shortened(self.all[client], name):
            return client
        if len(found := self.fitting(name)) == 1:
            return found[0]
        if client is not None and (client in found or _is_garbled(self.all[client], name)):
            return client
        if found:
            raise InputError(f"{quoted(name)} fits several stops; give its client number too")
        close = difflib.get_close_matches(name[:200], self.all, 1, 0.75)
        advice = f"; is {quoted(close[0])} meant?" if close else ""
        raise InputError(f"the instance has no stop {quoted(name)}{advice}")


def _key(name: str) -> str | Decimal:
    text = plain(name.replace("\N{MINUS SIGN}", "-").replace("\N{ZERO WIDTH SPACE}", ""))
    text = unicodedata.normalize("NFKC", text).replace("’", "'").casefold()
    text = " ".join(re.sub(r"(^|;)'", r"\1", text).split())
    number = number_in(text)
    return text if number is None else number


def _is_shortened(name: str, cell: str) -> bool:
    """A spreadsheet saves 1.10 as 1.1 and 007 as 7, which may be other stops' names."""
    number = number_in(cell)
    return number is not None and len(cell) < len(name) and number == number_in(name)


def _is_garbled(name: str, cell: str) -> bool:
    """Whether a spreadsheet may have made the cell from the name, beyond undoing."""
    exact, saved = number_in(name), number_in(cell)
    if exact is not None and saved is not None:
        return "e" in cell.lower() and abs(exact - saved) <= abs(exact) / 100
    if _DATE.fullmatch(name) and _DATE.fullmatch(cell):
        return True
    # A code page has a question mark for each letter that it lacks.
    return len(name) == len(cell) and all(
        old == new or (new in "?\ufffd" and not old.isascii())
        for old, new in zip(name, cell, strict=True)
    )
