"""`read`: tells the format by the content, since a pipe has no name, and runs its reader."""

import os
import re
from typing import Unpack

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import Instance, distances
from cvrp_pyomo.io.options import Capacity, Frame, Options, ReadOptions
from cvrp_pyomo.io.source import PathLike, Source, load
from cvrp_pyomo.io.tsplib.reader import read_tsplib

# Starts at the underscore, which a search skips to, and looks back for the name.
_TSPLIB_SECTION = re.compile(r"_(?i:(?:(?<=NODE_COORD_)|(?<=EDGE_WEIGHT_)|(?<=DEMAND_))SECTION)\b")
_TEXT_TABLE = re.compile(r"\.[ct]sv(\.gz)?$", re.IGNORECASE)
_VISIBLE_DISTORTION = 0.04  # all but one of the classic integer benchmarks stay below


def read(
    path: PathLike, *, capacity: Capacity | None = None, **options: Unpack[ReadOptions]
) -> Instance:
    """Read a benchmark file, or a table as CSV or .xlsx, plain or gzipped; "-" is standard input.

    The options are the command's flags, and win over the file. `vehicles` asks for exactly that
    many routes and `max_vehicles` for at most that many; `capacity` may be a dict by the names of
    loads. `matrix` (distances) and `times` are files, data frames or arrays, matched to the
    stops by their labels, or else in their order. `depot_at` places a depot that has no row.
    For a table, `column` maps roles to titles, and `ignore` names columns and sheets.
    `fleet` is a table of vehicle types, as a file or a frame, or a list of `VehicleType`.
    """
    chosen = Options(capacity, options)
    given = path, chosen.matrix, chosen.times, chosen.fleet_table
    if [str(one) for one in given if isinstance(one, str | os.PathLike)].count("-") > 1:
        raise InputError("standard input can give the instance or a further table, not both")
    source = load(path)
    with source.blame():
        instance = _parse(source, chosen)
    return _finished(source, instance, chosen)


def from_frame(
    frame: Frame, *, capacity: Capacity | None = None, **options: Unpack[ReadOptions]
) -> Instance:
    """An instance from a pandas data frame with the columns of a CSV file; options as in `read`."""
    from cvrp_pyomo.io.sheets import frames, stops

    chosen = Options(capacity, options)
    sheet = frames.stops(frame, chosen)
    with sheet.source.blame():
        instance = stops.read_stops([sheet], chosen)
    return _finished(sheet.source, instance, chosen)


def _parse(source: Source, options: Options) -> Instance:
    if not source.is_workbook and _TSPLIB_SECTION.search(source.text):
        return read_tsplib(source, options)
    # Only now, so that a TSPLIB file does not wait for their many patterns to compile.
    from cvrp_pyomo.io import numeric, solomon

    if not source.is_workbook and solomon.is_solomon(source):
        return solomon.read_solomon(source, options)
    if not source.is_workbook and (reader := numeric.reader_of(source)):
        return reader(source, options)
    from cvrp_pyomo.io.sheets import roads, stop_columns, stops

    sheets = roads.sheets_of(source)
    is_table = source.is_workbook or _TEXT_TABLE.search(source.label)
    if is_table or any(stop_columns.find_header(sheet, options) for sheet in sheets):
        return stops.read_stops(sheets, options)
    return read_tsplib(source, options)


def _finished(source: Source, instance: Instance, options: Options) -> Instance:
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
    return instance
