"""Which row of a table of stops is the depot."""

import re
from collections import Counter
from collections.abc import Sequence

from cvrp_pyomo.io.sheets.contents import NO, YES
from cvrp_pyomo.io.sheets.headers import folded, words
from cvrp_pyomo.io.sheets.sheet import SheetRow, text
from cvrp_pyomo.io.sheets.stop_columns import Columns

_WORDS = (
    "depot|warehouse|lager|entrepot|almacen|armazem|deposito|magazzino|magazijn|magazyn|sklad|"
    "склад|倉庫|仓库"
)
_DEPOT = re.compile(_WORDS)
_DEPOT_LIKE = re.compile(rf"\b({_WORDS})(\b|\d)")


def find_depot(rows: Sequence[SheetRow], columns: Columns) -> int:
    """The row that is marked, else the first."""
    sheet = rows[0].sheet
    idle = [stop for stop, row in enumerate(rows) if columns.is_idle(row)]
    sure = marked_depots(rows, columns)
    # With a demand, "Depot Road" is a client; without one, "Depot North" is a depot.
    labels = {stop: [words(rows[stop].at(column)) for column in columns.labels] for stop in idle}
    likely = [stop for stop in idle if any(map(_DEPOT_LIKE.search, labels[stop]))]
    if len(depots := sorted({*sure, *likely})) > 1:
        places = " and ".join(rows[stop].place() for stop in depots[:2])
        raise sheet.error(f"not supported: several depots ({places}); rename one if it is a client")
    if sure:
        return sure[0]
    hinted = likely or _hinted(rows, idle, columns)
    if not hinted or 0 in hinted:
        return 0
    if likely and 0 not in idle:
        return likely[0]
    raise sheet.error(
        f"the depot may be the first row or {rows[hinted[0]].place()}; "
        "call the right one just 'depot', or move it to the top"
    )


def marked_depots(rows: Sequence[SheetRow], columns: Columns) -> list[int]:
    found = _flagged(rows, columns)
    supplied: set[int] = set()
    for stop, row in enumerate(rows):
        for label in (words(row.at(column)) for column in columns.labels):
            if _DEPOT.fullmatch(label):
                (found if label == "depot" or columns.is_idle(row) else supplied).add(stop)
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
