"""Which stops may be left out, which are alternatives, and which vehicles may serve them."""

import re
import shlex
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from cvrp_pyomo.common.errors import InputError, unknown
from cvrp_pyomo.instance.timing import quantity
from cvrp_pyomo.io.names import StopNames
from cvrp_pyomo.io.options import Options
from cvrp_pyomo.io.sheets import contents
from cvrp_pyomo.io.sheets.headers import folded
from cvrp_pyomo.io.sheets.numbers import Numbers
from cvrp_pyomo.io.sheets.questions import ignoring
from cvrp_pyomo.io.sheets.roles import Roles
from cvrp_pyomo.io.sheets.sheet import SheetRow
from cvrp_pyomo.io.source import quoted

_ENDLESS = ("inf", "infinity", "∞", "required")
_EVERY_TYPE = ("all", "any", "*")
_TICKS = ("yes", "no", "true", "false")


class Choices:
    """The `rows` have the `depots` first."""

    def __init__(
        self,
        rows: Sequence[SheetRow],
        ids: Sequence[object],
        roles: Roles,
        options: Options,
        depots: int,
    ) -> None:
        self._rows, self._ids, self._roles, self._options = rows, ids, roles, options
        self._depots = depots

    def arguments(self) -> dict[str, Any]:
        """For `Instance`."""
        readers: dict[str, tuple[str, Callable[[int], Mapping[int, Any]]]] = {
            "penalty": ("penalties", self._penalties),
            "vehicles": ("served_by", self._types),
            "alternatives": ("alternatives", self._labels),
        }
        found = {}
        for role, column in self._roles.choices.items():
            key, read = readers[role]
            values = read(column)
            for at in (at for at in range(self._depots) if values.get(at)):
                fault = f"{quoted(self._ids[at])} is a depot, so its cell of {role} must be empty"
                raise self._rows[at].error(fault, column)
            found[key] = [values.get(at) for at in range(len(self._rows))]
        return found

    def _filled(self, column: int) -> Iterator[tuple[int, SheetRow]]:
        return (one for one in enumerate(self._rows) if not contents.is_blank(one[1].at(column)))

    def _penalties(self, column: int) -> dict[int, float]:
        numbers, title = Numbers(self._rows[0].sheet), self._roles.titles[column]

        def read() -> Iterator[tuple[int, float]]:
            for at, row in self._filled(column):
                if folded(str(row.at(column))) not in _ENDLESS:
                    what = f"the penalty of {quoted(self._ids[at])}"
                    with row.blame(column):
                        penalty = quantity(float(numbers.read(row, column, what)), what, 0.0)
                    yield at, penalty

        values, settled = dict(read()), self._options.gives("penalty")
        again = numbers.find_thousands(settled, flag=f"penalty={title}")
        return dict(read()) if again else values

    def _types(self, column: int) -> dict[int, list[str]]:
        names = [one.name for one in self._options.types]
        if not names and self._depots == 1:
            raise InputError("a column of vehicles needs their types; give --fleet")
        types, found = StopNames(dict.fromkeys(names or map(str, self._ids[: self._depots]))), {}
        for at, row in self._filled(column):
            cell = str(row.name(column))
            if re.fullmatch(r"[(\[].+[)\]]", cell) and not types.fitting(
                cell
            ):  # a list from Python
                cell = "|".join(word.strip(" '\"") for word in cell[1:-1].split(","))
            if not types.fitting(cell) and folded(cell) in _EVERY_TYPE:
                continue
            words = (
                [cell] if types.fitting(cell) else re.split(r"\|" if "|" in cell else "[,;/]", cell)
            )
            words = [word.strip() for word in words if word.strip()]
            for word in (one for one in words if not types.fitting(one)):
                fault = unknown("vehicle type", word[:60], types.all)
                raise row.error(f"{quoted(self._ids[at])} names an {fault}", column)
            if words:
                found[at] = [types.all[k] for word in words for k in types.fitting(word)]
        return found

    def _labels(self, column: int) -> dict[int, str]:
        """Each as it was first spelled."""
        first: dict[str, str] = {}
        labels = {at: str(row.name(column)) for at, row in self._filled(column)}
        is_full = len(labels) >= len(self._rows) - self._depots
        for at, label in () if self._options.gives("alternatives") else labels.items():
            if folded(label) in _TICKS or (label == "0" and is_full):
                title = self._roles.titles[column]
                raise self._rows[at].error(
                    f"rows with the same label in {quoted(title)} are alternatives, but "
                    f"{quoted(label)} looks like yes or no; clear it, add {ignoring([title])}, "
                    f"or --column {shlex.quote(f'alternatives={title}')} if it is a label",
                    column,
                )
        return {at: first.setdefault(label.casefold(), label) for at, label in labels.items()}
