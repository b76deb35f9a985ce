"""`read`: checks the options, picks the format, and warns about what holds for any format."""

from __future__ import annotations

from dataclasses import replace
from cvrp_pyomo import distances
from cvrp_pyomo.errors import InputError
from cvrp_pyomo.instance import Amount, Fleet, Instance, exact_amount
from cvrp_pyomo.io import _tsplib
from cvrp_pyomo.io._overrides import Overrides
from cvrp_pyomo.io._source import PathLike, Source, load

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
) -> Instance:
    """Read a TSPLIB or CVRPLIB file, plain or gzipped; "-" is standard input.

    The options win over the file. `vehicles` asks for exactly that many routes and
    `max_vehicles` for at most that many; `rounding` is "nearest" or "none".
    """
    overrides = Overrides(
        _chosen_fleet(vehicles, max_vehicles, free_fleet),
        None if capacity is None else exact_amount(capacity, "the capacity"),
        _chosen_rounding(rounding),
    )
    source = load(path)
    instance = _parse(source, overrides)
    if rounding is None:
        _warn_if_distorted(source, instance)
    elif rounding == "nearest" and instance.matrix is not None:
        source.warn("--rounding has no effect: an explicit matrix is used as given")
    if vehicle_cost or open_routes:
        return replace(instance, vehicle_cost=vehicle_cost, open_routes=open_routes)
    return instance


def _parse(source: Source, overrides: Overrides) -> Instance:
    """The one place that tells formats apart."""
    if source.data.startswith(b"PK\x03\x04"):
        raise source.error("this is a zip archive or a workbook, not a TSPLIB or CVRPLIB file")
    return _tsplib.parse(source, overrides)


def _chosen_fleet(vehicles: int | None, max_vehicles: int | None, free: bool) -> Fleet | None:
    if (vehicles is not None) + (max_vehicles is not None) + bool(free) > 1:
        raise InputError("give only one of --vehicles, --max-vehicles and --free-fleet")
    if vehicles is not None:
        return Fleet("exactly", vehicles)
    if max_vehicles is not None:
        return Fleet("at_most", max_vehicles)
    return Fleet() if free else None


def _chosen_rounding(rounding: str | None) -> distances.Rounding | None:
    if rounding is None:
        return None
    if rounding not in ("nearest", "none"):
        raise InputError(f"the rounding is nearest or none, not {rounding!r}")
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
