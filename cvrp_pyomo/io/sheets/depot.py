"""Which rows of a table of stops are depots."""

import re
import shlex
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from cvrp_pyomo.common.errors import InputError, did_you_mean
from cvrp_pyomo.instance import distances
from cvrp_pyomo.io.names import StopNames
from cvrp_pyomo.io.options import Options
from cvrp_pyomo.io.sheets.contents import NO, YES
from cvrp_pyomo.io.sheets.headers import folded, words
from cvrp_pyomo.io.sheets.naming import Label
from cvrp_pyomo.io.sheets.sheet import Cell, SheetRow, text
from cvrp_pyomo.io.sheets.stop_columns import Columns
from cvrp_pyomo.io.source import as_name, quoted

_WORDS = (
    "depot|warehouse|lager|entrepot|almacen|armazem|deposito|magazzino|magazijn|magazyn|sklad|"
    "склад|倉庫|仓库"
)
_LONG_WAY = 100  # kilometres
_DEPOT = re.compile(_WORDS)
_DEPOT_LIKE = re.compile(rf"\b({_WORDS})(\b|\d)")


def find_depots(rows: Sequence[SheetRow], columns: Columns, options: Options) -> list[int]:
    """The rows that are marked, or named by a flag or by the fleet; else the first."""
    sheet, sure = rows[0].sheet, marked_depots(rows, columns)
    idle = {stop for stop, row in enumerate(rows) if columns.is_idle(row)}
    if options.depots:
        return sorted({*_given(rows, columns, options.depots), *idle.intersection(sure)})
    # With a demand, "Depot Road" is a client; without one, "Depot North" may be a depot.
    labels = {stop: [words(rows[stop].at(column)) for column in columns.labels] for stop in idle}
    likely = sorted(stop for stop in idle if any(map(_DEPOT_LIKE.search, labels[stop])))
    homes = {str(one.depot) for one in options.types if one.depot is not None}
    if used := idle.intersection(_called(rows, columns, homes).values()):
        sure = sorted({*used, *(sure or idle & {0})})
    if len(depots := sorted({*sure, *likely})) > max(1, len(sure)):
        places = " and ".join(rows[stop].place() for stop in depots[:4])
        flags = (f"--depot {shlex.quote(_name(rows, columns, stop))}" for stop in depots[:20])
        raise sheet.error(
            f"there may be several depots ({places}); name those that are: {' '.join(flags)}"
        )
    if sure:
        return sure
    hinted = likely or _hinted(rows, sorted(idle), columns)
    if not hinted or 0 in hinted:
        return [0]
    if likely and 0 not in idle:
        return likely
    raise sheet.error(
        f"the depot may be the first row or {rows[hinted[0]].place()}; "
        "call the right one just 'depot', or name it with --depot"
    )


def without_row(
    rows: Sequence[SheetRow], columns: Columns, options: Options
) -> tuple[SheetRow, Label, list[int]]:
    """A row for the depot of --depot-at; its name; and the rows that are further depots."""
    assert options.depot_at is not None
    sheet, called = rows[0].sheet, _called(rows, columns, options.depots)
    unknown = [name for name in options.depots if name not in called]
    _given(rows, columns, unknown[1:])
    name, marked = as_name(unknown[0] if unknown else "depot"), marked_depots(rows, columns)
    if unsure := [stop for stop in marked if stop not in called.values()]:
        own = _name(rows, columns, unsure[0])
        raise rows[unsure[0]].error(
            f"{quoted(own)} is a depot already; drop --depot-at, or remove this row. "
            f"For both, add --depot {shlex.quote(own)} --depot NAME, with a name for the new one"
        )
    cells: list[Cell] = [""] * len(columns.titles)
    for column, value in zip(columns.axes, options.depot_at, strict=False):
        cells[column] = value
    for column in columns.names[:1]:
        cells[column] = name
    return SheetRow(sheet, rows[0].number - 1, cells), name, sorted(called.values())


def require_in_reach(depot: Sequence[float], stops: Sequence[Sequence[float]]) -> None:
    """For the degrees of --depot-at, which many maps give with the longitude first."""
    straight, swapped = (
        distances.between(np.array(one), np.array(stops), "haversine", "none").min()
        for one in (depot, depot[::-1])
    )
    if straight > max(_LONG_WAY, 10 * swapped):
        raise InputError(
            f"--depot-at is {straight:,.0f} km from the nearest stop; the latitude comes first: "
            f"--depot-at {depot[1]:.12g},{depot[0]:.12g}"
        )


def _name(rows: Sequence[SheetRow], columns: Columns, stop: int) -> str:
    return text(rows[stop].at(columns.names[0])) if columns.names else str(stop + 1)


def _called(rows: Sequence[SheetRow], columns: Columns, names: Iterable[str]) -> dict[str, int]:
    """The row of each name that is an id, or else that is in a further column of names."""
    found: dict[str, int] = {}
    if names := list(names):
        namings = [[text(row.at(column)) for row in rows] for column in columns.names[:2]]
        for naming in map(StopNames, namings or [list(map(str, range(1, len(rows) + 1)))]):
            found = {one: at for one in names if (at := naming.find(one)) is not None} | found
    return found


def _given(rows: Sequence[SheetRow], columns: Columns, names: Sequence[str]) -> Iterable[int]:
    found = _called(rows, columns, names)
    for name in (one for one in names if one not in found):
        hint = did_you_mean(name, [_name(rows, columns, stop) for stop in range(len(rows))])
        raise rows[0].sheet.error(f"--depot: no single row is called {quoted(name)}{hint}")
    return found.values()


def marked_depots(rows: Sequence[SheetRow], columns: Columns) -> list[int]:
    found = _flagged(rows, columns)
    supplied: set[int] = set()
    for stop, row in enumerate(rows):
        for column in columns.labels:
            if _DEPOT.fullmatch(label := words(row.at(column))):
                # An order may go to the place of the depot.
                is_plain = label == "depot" and (column != columns.place or not columns.names[1:])
                (found if is_plain or columns.is_idle(row) else supplied).add(stop)
    if not found and columns.kind is not None:  # beside a depot, a warehouse may be a client
        found = {stop for stop in supplied if _DEPOT.fullmatch(words(rows[stop].at(columns.kind)))}
    return sorted(found)


def _flagged(rows: Sequence[SheetRow], columns: Columns) -> set[int]:
    """A depot column either ticks the depot's row, or names the depot of each stop."""
    if columns.depot is None:
        return set()
    values = [folded(text(row.at(columns.depot))).removesuffix(".0") for row in rows]
    ticked = {stop for stop, one in enumerate(values) if YES.fullmatch(one) or one == "depot"}
    others = {one for stop, one in enumerate(values) if stop not in ticked}
    if others and all(not one or NO.fullmatch(one) for one in others):
        return ticked
    names = set(values) - {""}
    return {
        stop
        for stop, row in enumerate(rows)
        if columns.is_idle(row) and any(folded(text(row.at(c))) in names for c in columns.names)
    }


def _hinted(rows: Sequence[SheetRow], idle: list[int], columns: Columns) -> list[int]:
    """Rows with no demand that some other column calls a depot, or sets apart from all clients."""
    found = set()
    for column in columns.others:
        cells = [words(row.at(column)) for row in rows]
        counts = Counter(cells)
        is_kind = len(counts) == 2 and "" not in counts and len(rows) > 3
        for stop in idle:
            if _DEPOT.fullmatch(cells[stop]) or (is_kind and counts[cells[stop]] == 1):
                found.add(stop)
    return sorted(found)
