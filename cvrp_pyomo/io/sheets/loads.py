"""The deliveries and pickups in a table of stops, for each capacity."""

import shlex
from collections.abc import Sequence, Set
from fractions import Fraction
from typing import Any, NamedTuple

from cvrp_pyomo.common.amounts import exact_amount
from cvrp_pyomo.io.options import Options
from cvrp_pyomo.io.sheets import contents, headers
from cvrp_pyomo.io.sheets.numbers import Numbers
from cvrp_pyomo.io.sheets.roles import LoadColumns, Roles
from cvrp_pyomo.io.sheets.sheet import SheetRow
from cvrp_pyomo.io.source import quoted

_SMALL_CAPACITY = 100  # beside it, a demand of 1.200 is not 1200


class _Amounts(NamedTuple):
    deliver: list[Fraction]
    collect: list[Fraction]


class Loads:
    """The `rows` have the `depots` first."""

    def __init__(
        self,
        rows: Sequence[SheetRow],
        ids: Sequence[object],
        roles: Roles,
        options: Options,
        depots: int,
    ) -> None:
        self._depots = depots
        self._rows, self._ids, self._roles, self._options = rows, ids, roles, options
        self._numbers = {load: self._reader(load) for load in roles.loads}
        self.amounts = {load: self._read(load) for load in roles.loads}

    @property
    def marks(self) -> set[str]:
        return {mark for numbers in self._numbers.values() for mark in numbers.marks}

    def settle_thousands(self, other_marks: Set[str]) -> None:
        for load, numbers in self._numbers.items():
            role, column = next(iter(load.by_role.items()))
            flag = f"{role}={self._roles.titles[column]}"
            others = self.marks - numbers.marks | set(other_marks)
            if numbers.find_thousands(self._options.gives(*load.by_role), others, flag):
                self.amounts[load] = self._read(load)

    def arguments(self) -> dict[str, Any]:
        """For `Instance`. With no load at all, any capacity will do."""
        sheet, capacities = self._rows[0].sheet, self._options.capacities
        for load, (deliver, collect) in self.amounts.items():
            for at in (at for at in range(self._depots) if deliver[at] or collect[at]):
                what = "demand" if deliver[at] else "pickup"
                raise self._rows[at].error(
                    f"the depot, {quoted(self._ids[at])}, has a {what}; make it 0, or name the "
                    "right row with --depot NAME (otherwise the first row is the depot), or "
                    "give --depot-at A,B if the depot has no row",
                    load.deliver if deliver[at] else load.collect,
                )
            self._question_ticks(load)
        if not self.amounts:
            return {"demands": [0] * len(self._rows), "capacity": 1}
        if not capacities:
            if self._options.types:
                raise sheet.error(
                    "the fleet table has no capacity for these demands; "
                    "add --fleet-column capacity=TITLE, or --capacity"
                )
            raise sheet.error(
                "a table of stops has no vehicle capacity; give --capacity, or --fleet"
            )
        if "" in capacities:
            [(deliver, collect)] = self.amounts.values()
            return {
                "demands": deliver,
                "pickups": collect if any(collect) else None,
                "capacity": capacities[""],
            }
        return {
            "demands": {load.name: one.deliver for load, one in self.amounts.items()},
            "pickups": {load.name: one.collect for load, one in self.amounts.items()},
            "capacity": capacities,
        }

    def _question_ticks(self, load: LoadColumns) -> None:
        """A pickup of 1 may say only that the row's demand is one."""
        if load.collect is None or self._options.role_of(title := self._roles.titles[load.collect]):
            return
        deliver, collect = self.amounts[load]
        ticked = [amount for amount, tick in zip(deliver, collect, strict=True) if tick]
        if (
            set(collect) == {0, 1}
            and all(ticked)
            and max(ticked) > 1
            and not headers.picked_up(title)
        ):
            flag = shlex.quote(f"{list(load.by_role)[-1]}={title}")
            raise self._rows[0].sheet.error(
                f"the column {quoted(title)} holds only 0 and 1. If it marks pickups, write pickup "
                f"in a column called type; if these are amounts, --column {flag} says so"
            )

    def _reader(self, load: LoadColumns) -> Numbers:
        sheet = self._rows[0].sheet
        is_light = 0 < self._options.capacities.get(load.name, 0) < _SMALL_CAPACITY
        return Numbers(sheet, below_thousand=is_light and sheet.separator == ",")

    def _read(self, load: LoadColumns) -> _Amounts:
        amounts, kind = _Amounts([], []), self._roles.kind
        for vertex, row in enumerate(self._rows):
            deliver = self._amount(load, vertex, load.deliver, load.name or "demand")
            collect = self._amount(load, vertex, load.collect, f"pickup {load.name}".strip())
            if deliver and kind is not None and contents.is_pickup(row.at(kind)):
                if collect:
                    raise row.error(
                        f"{quoted(self._ids[vertex])} is of the type {quoted(row.at(kind))}, but "
                        "has a delivery beside its pickup; clear the type, or one of them"
                    )
                deliver, collect = collect, deliver
            amounts.deliver.append(deliver)
            amounts.collect.append(collect)
        return amounts

    def _amount(self, load: LoadColumns, vertex: int, column: int | None, what: str) -> Fraction:
        row = self._rows[vertex]
        # A blank in the only column of amounts is sooner an omission than a zero.
        may_be_blank = vertex < self._depots or len(self._roles.amounts) > 1 or load.deliver is None
        if column is None or (may_be_blank and row.at(column) in ("", "-")):
            return Fraction(0)
        what = f"the {what}" + f" of {quoted(self._ids[vertex])}" * (
            what != "demand" or row.sheet.kind == "graph"
        )
        if isinstance(cell := row.at(column), Fraction):  # from a graph
            return exact_amount(cell, what)
        written = self._numbers[load].read(row, column, what)
        with row.blame(column):
            return exact_amount(written, what)
