"""What the stops of a table are called, so that no two are called alike."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import count

from cvrp_pyomo.io.sheets.naming import Label
from cvrp_pyomo.io.sheets.sheet import SheetRow, refuse_totals, text
from cvrp_pyomo.io.sheets.stop_columns import Columns
from cvrp_pyomo.io.source import as_name, quoted

_LONGEST_DETAIL = 40


def names_in(rows: Sequence[SheetRow], column: int) -> list[Label]:
    for row in (one for one in rows if one.name(column) == ""):
        refuse_totals(row)
        raise row.error("the name is missing; remove the row if it holds totals or notes", column)
    names = [row.name(column) for row in rows]
    # pandas writes 1060.0 for 1060, but beside 1.1 the id 1.0 is meant as it stands.
    decimals = [str(name) for name in names if re.fullmatch(r"-?\d+\.\d+", str(name))]
    whole = {one: as_name(one[:-2]) for one in decimals if one.endswith(".0")}
    return [whole.get(str(one), one) for one in names] if whole.keys() >= {*decimals} else names


def distinct_ids(
    rows: Sequence[SheetRow], columns: Columns, depots: Collection[int], details: Sequence[int]
) -> list[Label]:
    """Namesakes get their cell in one of the `details`, such as an address, or else a number.

    A detail still finds its stop in yesterday's plan when the rows have moved.
    """
    ids = names_in(rows, columns.names[0])
    groups: dict[Label, list[int]] = defaultdict(list)
    for stop, name in enumerate(ids):
        groups[name].append(stop)
    taken = {str(name).casefold() for name in groups}
    for name, stops in (one for one in groups.items() if len(one[1]) > 1):
        _refuse_repeats(rows, columns, depots, stops)
        clients = [stop for stop in stops if stop not in depots]
        numbered = (f"{name} ({number})" for number in count(1))
        options = ([text(rows[stop].at(column)) for stop in clients] for column in details)
        labelled = ([f"{name} ({one})" for one in cells] for cells in options if _are_short(cells))
        own = next(
            (one for one in labelled if len({*map(str.casefold, one)} - taken) == len(clients)),
            (one for one in numbered if one.casefold() not in taken),
        )
        for stop, label in zip(clients, own, strict=False):
            ids[stop] = label
            taken.add(label.casefold())
    return ids


def _are_short(cells: Sequence[str]) -> bool:
    return all(0 < len(cell) <= _LONGEST_DETAIL for cell in cells)


def _refuse_repeats(
    rows: Sequence[SheetRow], columns: Columns, depots: Collection[int], stops: Sequence[int]
) -> None:
    """An id is meant to be unique, and a depot that is listed again is no client."""
    column, first = columns.names[0], rows[stops[0]]
    homes = [rows[stop] for stop in stops if stop in depots or columns.is_idle(rows[stop])]
    if len(homes) > 1 and any(stop in depots for stop in stops):
        raise homes[1].error(
            f"the depot {quoted(first.name(column))} is listed twice, first at "
            f"{homes[0].place(column)}; remove one row, or give each its own name",
            column,
        )
    choice = columns.choices.get("alternatives")
    labels = {"" if choice is None else text(rows[stop].at(choice)) for stop in stops}
    if columns.are_ids_unique and (len(labels) > 1 or "" in labels):
        raise rows[stops[1]].error(
            f"duplicate id {quoted(first.name(column))}, first at {first.place(column)}; "
            f"if stops may share it, add {columns.flag('name', column)}, or "
            f"{columns.flag('place', column)} if it says where they are",
            column,
        )
