"""`read`: tells the format by the content, since a pipe has no name, and runs its reader."""

import os
import re
from collections.abc import Iterable
from typing import Any, TypeAlias

from cvrp_pyomo.common.amounts import Amount
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import Instance, distances
from cvrp_pyomo.io.options import ColumnOption, Options, chosen_fleet
from cvrp_pyomo.io.source import PathLike, Source, load
from cvrp_pyomo.io.tsplib.reader import read_tsplib

Frame: TypeAlias = Any  # a pandas DataFrame; pandas is not a dependency

# Starts at the underscore, which a search skips to, and looks back for the name.
_TSPLIB_SECTION = re.compile(r"_(?i:(?:(?<=NODE_COORD_)|(?<=EDGE_WEIGHT_)|(?<=DEMAND_))SECTION)\b")
_TEXT_TABLE = re.compile(r"\.[ct]sv(\.gz)?$", re.IGNORECASE)
_VISIBLE_DISTORTION = 0.04  # all but one of the classic integer benchmarks stay below


def read(
    path: PathLike,
    *,
    vehicles: int | None = None,
    max_vehicles: int | None = None,
    free_fleet: bool = False,
    capacity: Amount | None = None,
    rounding: str | None = None,
    vehicle_cost: float = 0.0,
    open_routes: bool = False,
    matrix: PathLike | Frame | None = None,
    column: ColumnOption = None,
    ignore: Iterable[str] | None = None,
    hidden_rows: str | None = None,
) -> Instance:
    """Read a TSPLIB, CVRPLIB, CSV or .xlsx file, plain or gzipped; "-" is standard input.

    The options win over the file. `vehicles` asks for exactly that many routes and
    `max_vehicles` for at most that many; `rounding` is "nearest" or "none". `matrix` is a
    file or a data frame of distances, matched to the stops by name. For a table, `column`
    maps roles to titles, `ignore` names columns and sheets, and `hidden_rows` is "read" or "skip".
    """
    if str(path) == "-" and isinstance(matrix, str | os.PathLike) and str(matrix) == "-":
        raise InputError("standard input can give the instance or the matrix, not both")
    fleet = chosen_fleet(vehicles, max_vehicles, free_fleet)
    options = Options(fleet, capacity, rounding, column, ignore, hidden_rows)
    source = load(path)
    with source.blame():
        instance = _parse(source, matrix, options)
    return _finished(source, instance, options, vehicle_cost, open_routes)


def from_frame(
    frame: Frame,
    *,
    capacity: Amount,
    matrix: PathLike | Frame | None = None,
    vehicles: int | None = None,
    max_vehicles: int | None = None,
    free_fleet: bool = False,
    rounding: str | None = None,
    vehicle_cost: float = 0.0,
    open_routes: bool = False,
    column: ColumnOption = None,
    ignore: Iterable[str] | None = None,
    hidden_rows: str | None = None,
) -> Instance:
    """An instance from a pandas data frame with the columns of a CSV file; options as in `read`."""
    from cvrp_pyomo.io.sheets import formats, frames, stops

    fleet = chosen_fleet(vehicles, max_vehicles, free_fleet)
    options = Options(fleet, capacity, rounding, column, ignore, hidden_rows)
    sheet = frames.stops(frame, options)
    with sheet.source.blame():
        instance = stops.read_stops([sheet], formats.matrix_sheets(matrix), options)
    return _finished(sheet.source, instance, options, vehicle_cost, open_routes)


def _parse(source: Source, matrix: PathLike | Frame | None, options: Options) -> Instance:
    is_tsplib = not source.is_workbook and _TSPLIB_SECTION.search(source.text)
    if is_tsplib and matrix is None:
        return read_tsplib(source, options)
    # Only now, so that a benchmark file does not wait for their many patterns to compile.
    from cvrp_pyomo.io.sheets import formats, road_matrix, stop_columns, stops

    roads = formats.matrix_sheets(matrix)
    if not is_tsplib:
        sheets = formats.sheets(source)
        is_table = source.is_workbook or _TEXT_TABLE.search(source.label)
        if is_table or any(stop_columns.find_header(sheet, options) for sheet in sheets):
            return stops.read_stops(sheets, roads, options)
    instance = read_tsplib(source, options, uses_points=roads is None)
    return instance if roads is None else road_matrix.with_roads(instance, roads, options)


def _finished(
    source: Source, instance: Instance, options: Options, vehicle_cost: float, open_routes: bool
) -> Instance:
    points, is_rounded = instance.coordinates, instance.rounding not in ("none", "given")
    if options.rounding == "nearest" and instance.matrix is not None:
        source.warn("--rounding has no effect: an explicit matrix is used as given")
    elif options.rounding is None and is_rounded and points is not None:
        share = distances.distortion(points, instance.metric, instance.rounding)
        if share > _VISIBLE_DISTORTION:
            source.warn(
                f"rounding to whole numbers changes the short distances by {share:.0%}; "
                "use --rounding none to keep them exact"
            )
    if vehicle_cost or open_routes:
        return instance.replace(vehicle_cost=vehicle_cost, open_routes=open_routes)
    return instance
