"""`read`: checks the options, picks the format, and checks what holds for any format."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Any, TypeAlias

from cvrp_pyomo.common.amounts import Amount, exact_amount
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.common.spelling import did_you_mean
from cvrp_pyomo.instance import Fleet, Instance, distances
from cvrp_pyomo.io import degrees, formats
from cvrp_pyomo.io.overrides import Overrides, chosen_fleet
from cvrp_pyomo.io.sheets import frames, road_matrix, stops
from cvrp_pyomo.io.sheets.choices import Choices, ColumnOption, IgnoreOption, choices
from cvrp_pyomo.io.sheets.questions import Questions
from cvrp_pyomo.io.sheets.table import Table
from cvrp_pyomo.io.source import PathLike, Source, load
from cvrp_pyomo.io.tsplib import reader

Frame: TypeAlias = Any  # a pandas DataFrame; pandas is not a dependency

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
    ignore: IgnoreOption = None,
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
    overrides = _overrides(fleet, capacity, rounding, matrix, choices(column, ignore, hidden_rows))
    source = load(path)
    return _finished(source, _parse(source, overrides), overrides, vehicle_cost, open_routes)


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
    ignore: IgnoreOption = None,
    hidden_rows: str | None = None,
) -> Instance:
    """An instance from a pandas data frame with the columns of a CSV file; options as in `read`."""
    fleet = chosen_fleet(vehicles, max_vehicles, free_fleet)
    overrides = _overrides(fleet, capacity, rounding, matrix, choices(column, ignore, hidden_rows))
    table = frames.stops(frame, overrides.choices)
    instance = _from_tables(table.source, [table], overrides)
    return _finished(table.source, instance, overrides, vehicle_cost, open_routes)


def _overrides(
    fleet: Fleet | None,
    capacity: Amount | None,
    rounding: str | None,
    matrix: PathLike | Frame | None,
    said: Choices,
) -> Overrides:
    limit = None if capacity is None else exact_amount(capacity, "the capacity")
    chosen = Overrides(fleet, limit, _chosen_rounding(rounding), said)
    if isinstance(matrix, str | os.PathLike):
        return chosen._replace(matrix=formats.tables(load(matrix)))
    return chosen if matrix is None else chosen._replace(matrix=[frames.matrix(matrix)])


def _parse(source: Source, overrides: Overrides) -> Instance:
    if formats.is_spreadsheet(source, overrides.choices):
        return _from_tables(source, formats.tables(source), overrides)
    instance = reader.parse(source, overrides)
    if overrides.choices.columns:
        instance = _on_globe(source, instance, overrides)
    if overrides.matrix is not None:
        questions = Questions(overrides.choices)
        matrix = road_matrix.costs(overrides.matrix, [instance.ids], questions)
        origin = replace(instance.origin, ignored=tuple(questions.ignored))
        return instance.replace(matrix=matrix, origin=origin)
    if instance.rounding != "none" or instance.metric != "euclidean":  # EXACT_2D says "a plane"
        _question_points(source, instance, overrides)
    return instance


def _from_tables(source: Source, tables: list[Table], overrides: Overrides) -> Instance:
    instance = stops.parse(source, tables, overrides)
    if not overrides.choices.gives("x", "y", "lat", "lon"):
        _question_points(source, instance, overrides)
    return instance


def _question_points(source: Source, instance: Instance, overrides: Overrides) -> None:
    if overrides.rounding is None and (doubt := degrees.doubt(instance)):
        raise source.error(doubt)


def _on_globe(source: Source, instance: Instance, overrides: Overrides) -> Instance:
    """The coordinates of a TSPLIB file as decimal degrees."""
    roles, points = [overrides.choices.role_of(axis) for axis in "xy"], instance.coordinates
    has_plane = instance.matrix is None and points is not None and points.shape[1] == 2
    if set(roles) != {"lat", "lon"} or len(overrides.choices.columns) > 2 or not has_plane:
        raise source.error(
            "in a TSPLIB file, --column can only give its coordinates x and y the roles lat and lon"
        )
    assert points is not None
    points = points if roles[0] == "lat" else points[:, ::-1]
    if (abs(points) > (90, 180)).any():
        raise source.error("the points are out of range; are lat and lon swapped?")
    rounding = overrides.rounding or "none"
    return instance.replace(coordinates=points, metric="haversine", rounding=rounding)


def _finished(
    source: Source, instance: Instance, overrides: Overrides, vehicle_cost: float, open_routes: bool
) -> Instance:
    if overrides.rounding is None:
        _warn_if_distorted(source, instance)
    elif overrides.rounding == "nearest" and instance.matrix is not None:
        source.warn("--rounding has no effect: an explicit matrix is used as given")
    if vehicle_cost or open_routes:
        return instance.replace(vehicle_cost=vehicle_cost, open_routes=open_routes)
    return instance


def _chosen_rounding(rounding: str | None) -> distances.Rounding | None:
    if rounding is None:
        return None
    if rounding not in ("nearest", "none"):
        hint = did_you_mean(rounding, ("nearest", "none"))
        raise InputError(f"the rounding is nearest or none, not {rounding!r}{hint}")
    return "nearest" if rounding == "nearest" else "none"


def _warn_if_distorted(source: Source, instance: Instance) -> None:
    if instance.coordinates is None or instance.rounding in ("none", "given"):
        return
    share = distances.distortion(instance.coordinates, instance.metric, instance.rounding)
    if share > _VISIBLE_DISTORTION:
        source.warn(
            f"rounding to whole numbers changes the short distances by {share:.0%}; "
            "use --rounding none to keep them exact"
        )
