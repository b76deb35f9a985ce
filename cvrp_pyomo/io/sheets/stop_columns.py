"""Which column of a table of stops holds what."""

from __future__ import annotations

import shlex
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from cvrp_pyomo.common.amounts import amount_text
from cvrp_pyomo.common.spelling import did_you_mean
from cvrp_pyomo.io.sheets import contents, headers
from cvrp_pyomo.io.sheets.choices import Choices, same_title
from cvrp_pyomo.io.sheets.questions import Questions
from cvrp_pyomo.io.sheets.table import Cell, Row, Table, listing, titles_of

EXPECTED = "name (or id), x and y (or lat and lon), and demand"

_GIVEN = -1  # the rank of a column that --column names

Found = dict[str, list[tuple[int, int]]]


class Header(NamedTuple):
    table: Table
    row: Row
    score: int
    """1 for names, 1 for coordinates and 2 for demands."""


class Columns(NamedTuple):
    titles: list[str]
    found: Found
    names: list[int]
    """The first gives the ids; the others may still mark the depot, or match a matrix."""
    axes: list[int]
    on_globe: bool
    demand: int
    kind: int | None
    depot: int | None
    others: list[int]
    """Every filled column but those of the ids, the points and the demands."""


def find_header(table: Table, choices: Choices) -> Header | None:
    best = None
    for row in table.head:
        found = _roles(row, choices).keys()
        kinds = [found & {"id", "name"}, found & {"x", "y", "lat", "lon"}, found & {"demand"}]
        score = bool(kinds[0]) + bool(kinds[1]) + 2 * bool(kinds[2])
        enough = bool(kinds[0]) + len(kinds[1]) + len(kinds[2]) >= 2
        if enough and (best is None or score > best.score):
            best = Header(table, row, score)
    return best


def columns(header: Header, rows: Sequence[Row], choices: Choices, *, need_axes: bool) -> Columns:
    table = header.table
    filled = {column for row in rows for column, cell in enumerate(row.cells) if cell != ""}
    titles = titles_of(header.row, max(filled) + 1)
    for _, title in choices.columns:
        if not any(same_title(title, one) for one in titles):
            hint = did_you_mean(title, titles)
            raise table.error(f"--column: no column is called {title!r}{hint}", header.row.number)
    kept = ["" if choices.ignores(title) else title for title in titles]
    found = _roles(Row(header.row.number, kept), choices)

    def best(role: str) -> int:
        if role not in found:
            present = listing([title for title in header.row.cells if title != ""])
            advice = "" if role == "demand" else ", or give --matrix"
            raise table.error(
                f"no {role} column among {present}; add --column {role}=TITLE{advice}",
                header.row.number,
            )
        # An empty "demand" must not hand its role to a "weight" beside it.
        fits = [c for rank, c in found[role] if rank == found[role][0][0] and c in filled]
        if len(fits) > 1:
            fault = ", and a second capacity is not supported" if role == "demand" else ""
            rest = " ".join(f"--ignore {shlex.quote(titles[column])}" for column in fits[1:])
            raise table.error(
                f"the columns {listing([titles[column] for column in fits])} each give the "
                f"{role}{fault}; to use the first, add: {rest}",
                header.row.number,
            )
        return fits[0] if fits else found[role][0][1]

    demand = best("demand")
    on_globe = found.keys() >= {"lat", "lon"} or not found.keys() & {"x", "y"}
    on_globe = choices.gives("lat", "lon") or (on_globe and not choices.gives("x", "y"))
    pair = ("lat", "lon") if on_globe and found.keys() & {"lat", "lon"} else ("x", "y")
    axes = [best(role) for role in pair] if need_axes or found.keys() >= set(pair) else []
    names = [c for role in ("id", "name") for _, c in found.get(role, []) if c in filled]
    first = min(filled)
    is_index = header.row.at(first) in ("", "#") and kept[first] and first not in axes
    if not names and first < demand and is_index:
        names = [first]  # as pandas and R write their index
    kind, depot = (best(role) if role in found else None for role in ("type", "depot"))
    others = sorted(filled - {demand, *axes, *names[:1]})
    return Columns(titles, found, names, axes, pair[0] == "lat", demand, kind, depot, others)


def account_for(
    columns: Columns, rows: Sequence[Row], capacity: Fraction | None, questions: Questions
) -> dict[int, bool]:
    """Questions the other columns. Gives those to copy into a plan, and whether each is carried."""
    roles = {c: (role, rank) for role, fits in columns.found.items() for rank, c in fits}
    has_plane = columns.found.keys() >= {"x", "y"}
    copied, others = {}, set(columns.others)
    for column, title in enumerate(columns.titles):
        role, rank = roles.get(column, ("", 0))
        if column not in others or (role in ("x", "y") and columns.on_globe and has_plane):
            questions.consider("column ", title, None)
            continue
        cells = [row.at(column) for row in rows]
        if role == "capacity":
            doubt = _capacity_doubt(cells, capacity)
        elif role == "depot":
            doubt = _depot_doubt(cells)
        elif role == "type":
            doubt = contents.pickups_among(cells)
            doubt = doubt or (None if rank == _GIVEN else contents.doubt(title, cells))
        else:
            doubt = None if rank == _GIVEN else contents.doubt(title, cells)
        if questions.consider("column ", title, doubt) and role not in ("capacity", "depot"):
            copied[column] = not (role in ("id", "type") or (role == "name" and rank <= 0))
    return copied


def _roles(titles: Row, choices: Choices) -> Found:
    given: Found = {}
    rest = list(titles.cells)
    for column, title in enumerate(titles.cells if choices.columns else ()):
        if role := choices.role_of(title):
            given.setdefault(role, []).append((_GIVEN, column))
            rest[column] = ""
    return headers.roles(Row(titles.number, rest), headers.STOPS) | given


def _capacity_doubt(cells: Sequence[Cell], capacity: Fraction | None) -> str | None:
    values = {contents.text(cell).removesuffix(".0") for cell in cells} - {"", "0"}
    if len(values) > 1:
        return "speaks of a mixed fleet, which cannot be solved"
    if capacity is None or values <= {amount_text(capacity)}:
        return None
    return f"holds {listing(list(values))}, but --capacity is {amount_text(capacity)}"


def _depot_doubt(cells: Sequence[Cell]) -> str | None:
    values = {headers.folded(contents.text(cell)).removesuffix(".0") for cell in cells} - {""}
    depots = sorted(one for one in values if not contents.NO.fullmatch(one))
    if len(depots) > 1:
        return f"speaks of several depots ({listing(depots)}), which cannot be solved"
    return None
