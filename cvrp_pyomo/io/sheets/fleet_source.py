"""Finds the fleet table: in the file of --fleet, in a frame, or beside the sheet of the stops."""

import os
from collections.abc import Sequence

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import VehicleType
from cvrp_pyomo.io.options import Options
from cvrp_pyomo.io.sheets import frames
from cvrp_pyomo.io.sheets.fleet_columns import find_fleet_header, role_count
from cvrp_pyomo.io.sheets.fleet_table import FleetRecords, FleetTable
from cvrp_pyomo.io.sheets.questions import Questions, ignoring
from cvrp_pyomo.io.sheets.roads import sheets_of
from cvrp_pyomo.io.sheets.sheet import Sheet, SheetRow, not_found
from cvrp_pyomo.io.sheets.stop_columns import find_header
from cvrp_pyomo.io.source import listing, load


def open_fleet(
    questions: Questions, titles: Sequence[str] = (), beside: Sequence[Sheet] = ()
) -> FleetRecords | None:
    """The stops have these `titles`, or are among the sheets `beside` it.

    The options learn the fleet's types and capacities.
    """
    options = questions.options
    given, own = options.fleet_table, options.for_fleet()
    if isinstance(given, list | tuple) and given and all(isinstance(v, VehicleType) for v in given):
        return FleetRecords(given, options)
    if not (isinstance(given, str | os.PathLike | None) or hasattr(given, "iloc")):
        raise InputError("the fleet is a file, a data frame or a list of VehicleType")
    is_workbook = len([one for one in beside if one.title]) > 1
    if given is None and not is_workbook and not own.roles:
        return None
    titles = [*titles, *_titles_in(beside, options), *options.roles.values()]
    source = load(given) if isinstance(given, str | os.PathLike) else None
    if given is None or (is_workbook and source and source.data == beside[0].source.data):
        header = _beside_stops(beside if is_workbook else (), own, titles)
        if header is None and (given is not None or own.roles):
            raise InputError("no fleet table was found; give its file with --fleet")
        return header and FleetTable(header, questions, titles)
    sheets = [frames.fleet(given)] if source is None else sheets_of(source)
    header = _alone(sheets, own, titles)
    return FleetTable(header, questions, titles, [s for s in sheets if s is not header.sheet])


def _titles_in(sheets: Sequence[Sheet], options: Options) -> list[str]:
    """Of the stops. Their header may not be known as one before the loads have names."""
    headers = [header for sheet in sheets if (header := find_header(sheet, options))]
    rows = [one.row for one in headers if one.score == 4 or len(sheets) == 1]
    rows = rows or [row for sheet in sheets for row in sheet.head[:5]]
    own = options.for_fleet()
    rows = [row for row in rows if not (row.sheet.title and _is_fleet(row.sheet, own))] or rows
    cells = (cell for row in rows for cell in row.cells[:200] if isinstance(cell, str) and cell)
    return [title for title in dict.fromkeys(cells) if not options.ignores(title)]


def _is_fleet(sheet: Sheet, options: Options) -> bool:
    return find_fleet_header(sheet, options, (), alone=False) is not None


def _shown(sheets: Sequence[Sheet], options: Options) -> list[Sheet]:
    return [sheet for sheet in sheets if not (sheet.hidden or options.ignores(sheet.title))]


def _beside_stops(
    sheets: Sequence[Sheet], options: Options, titles: Sequence[str]
) -> SheetRow | None:
    shown = _shown(sheets, options)
    found = [row for one in shown if (row := find_fleet_header(one, options, titles, alone=False))]
    if len(found) == len(shown):  # one must hold the stops, and that is the least like a fleet
        found = sorted(found, key=lambda row: role_count(row, options, titles))[1:]
    return _only(found) if found else None


def _alone(sheets: Sequence[Sheet], options: Options, titles: Sequence[str]) -> SheetRow:
    for alone in False, True:
        rows = (find_fleet_header(one, options, titles, alone) for one in _shown(sheets, options))
        found = list(filter(None, rows))
        if found and sheets[0].title:
            return _only(found)
        if found:  # text, which falls apart at each separator in its own way
            return max(found, key=lambda row: role_count(row, options, titles))
    raise not_found(
        sheets,
        "no header was found; name the columns vehicle, count and capacity, "
        "or give each its role, as in --fleet-column capacity=TITLE",
    )


def _only(headers: Sequence[SheetRow]) -> SheetRow:
    if len(titles := [row.sheet.title for row in headers]) > 1:
        raise headers[0].sheet.source.error(
            f"the sheets {listing(titles)} each hold vehicles; "
            f"to use the first, add: {ignoring(titles[1:])}"
        )
    return headers[0]
