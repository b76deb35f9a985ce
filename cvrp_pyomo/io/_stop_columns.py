"""Which column of a table of stops holds what."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from cvrp_pyomo.io import _headers
from cvrp_pyomo.io._source import quoted
from cvrp_pyomo.io._table import Row, Table, letters, listing

EXPECTED = "name (or id), x and y (or lat and lon), and demand"

_MAIN_ROLES = {"name", "x", "y", "lat", "lon", "demand"}


class Header(NamedTuple):
    table: Table
    row: Row
    score: int
    """1 for names, 1 for coordinates and 2 for demands."""


class Columns(NamedTuple):
    names: list[int]
    """The first gives the ids; the others may still mark the depot, or match a matrix."""
    axes: list[int]
    on_globe: bool
    demand: int
    kind: int | None
    depot: int | None


def find_header(table: Table) -> Header | None:
    best = None
    for row in table.head:
        found = _headers.roles(row, _headers.STOPS).keys() & _MAIN_ROLES
        score = ("name" in found) + bool(found - {"name", "demand"}) + 2 * ("demand" in found)
        if len(found) >= 2 and (best is None or score > best.score):
            best = Header(table, row, score)
    return best


def columns(header: Header, rows: Sequence[Row], *, need_axes: bool) -> Columns:
    table, titles = header.table, header.row
    found = _headers.roles(titles, _headers.STOPS)
    filled = {column for row in rows for column, cell in enumerate(row.cells) if cell != ""}
    _refuse_features(header, filled)

    def best(role: str) -> int:
        if role not in found:
            present = listing([title for title in titles.cells if title != ""])
            advice = "" if role == "demand" else ", or give --matrix"
            raise table.error(
                f"no {role} column among {present}; name the columns {EXPECTED}{advice}",
                titles.number,
            )
        fits = [fit for fit in found[role] if fit[1] in filled] or found[role][:1]
        # An empty "demand" must not hand its role to a "weight" beside it.
        fits = [fit for fit in fits if fit[0] == found[role][0][0]] or found[role][:1]
        if len(fits) > 1:
            rivals = listing([titles.at(column) for _, column in fits])
            fault = "; a second capacity is not supported" if role == "demand" else ""
            raise table.error(
                f"the columns {rivals} each give the {role}{fault}; keep one", titles.number
            )
        return fits[0][1]

    demand = best("demand")
    on_globe = found.keys() >= {"lat", "lon"} or not found.keys() & {"x", "y"}
    pair = ("lat", "lon") if on_globe and found.keys() & {"lat", "lon"} else ("x", "y")
    axes = [best(role) for role in pair] if need_axes or found.keys() >= set(pair) else []
    names = [column for _, column in found.get("name", []) if column in filled]
    if not names and (first := min(filled)) < demand and titles.at(first) in ("", "#"):
        names = [first]  # as pandas and R write their index
    for _, column in found.get("capacity", []):
        if len({row.at(column) for row in rows} - {"", "0", 0}) > 1:
            raise table.error(
                f"not supported: a mixed fleet (column {quoted(str(titles.at(column)))} "
                "holds several values); remove the column to solve without it",
                titles.number,
            )
    kind, depot = (found[role][0][1] if role in found else None for role in ("kind", "depot"))
    return Columns(names, axes, pair[0] == "lat", demand, kind, depot)


def warn_of_unused(header: Header, rows: Sequence[Row], used: set[int]) -> None:
    filled = {column for row in rows for column, cell in enumerate(row.cells) if cell != ""}
    unused = [
        quoted(str(title))
        if (title := header.row.at(column)) != ""
        else f"{letters(column)} (no title)"
        for column in sorted(filled - used)
    ]
    if unused:
        header.table.source.warn(f"these columns are not used: {', '.join(unused)}")


def _refuse_features(header: Header, filled: set[int]) -> None:
    lacking: dict[str, list[object]] = {}
    for column, title in enumerate(header.row.cells):
        if column in filled and (feature := _headers.feature(title)):
            lacking.setdefault(feature, []).append(title)
    if lacking:
        named = "; ".join(f"{feature} ({listing(titles)})" for feature, titles in lacking.items())
        raise header.table.error(
            f"not supported: {named}; remove those columns to solve without them",
            header.row.number,
        )
