"""The matrices that --matrix and --times name, in one file or in two."""

import os
from collections.abc import Sequence
from typing import Any, NamedTuple

from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.io import osrm
from cvrp_pyomo.io.names import StopNames
from cvrp_pyomo.io.options import Options
from cvrp_pyomo.io.sheets import csv_file, frames, road_matrix, xlsx
from cvrp_pyomo.io.sheets.questions import Questions
from cvrp_pyomo.io.sheets.road_matrix import Layout
from cvrp_pyomo.io.sheets.sheet import Sheet
from cvrp_pyomo.io.source import Source, load, quoted

_LABELS = {"matrix": "the matrix", "times": "the time matrix"}


class Stops(NamedTuple):
    """By vertex."""

    namings: Sequence[Sequence[Any]]
    """Ways to call them, such as by id and by name. One must fit, and the last is the ids."""
    places: Sequence[int]
    """Their positions in their file."""
    degrees: Any
    """Latitudes and longitudes, or None."""
    unitless: str | None = None
    """The title of some times of theirs that are in the unit of the travel times."""


def sheets_of(source: Source) -> list[Sheet]:
    return xlsx.sheets(source) if source.is_workbook else csv_file.sheets(source)


class Roads:
    def __init__(self, options: Options) -> None:
        self._options = options
        self._replies: dict[str, Source] = {}  # by the argument of `Instance` that each gives
        self._sheets: dict[str, list[Sheet]] = {}
        for key, given in ("matrix", options.matrix), ("times", options.times):
            if isinstance(given, str | os.PathLike):
                self._open(key, load(given))
            elif given is not None:
                self._sheets[key] = [frames.matrix(given, _LABELS[key])]
        self.are_given = bool(self._replies or self._sheets)
        self.are_minutes = options.has_speed and options.times is None
        """Whether the travel times are known to be. `read` may find that they are."""
        self.times_source = ""

    def _open(self, key: str, source: Source) -> None:
        if osrm.is_json(source):
            self._replies[key] = source
        else:
            same = [one for one in self._sheets.values() if one[0].source.data == source.data]
            self._sheets[key] = same[0] if same else sheets_of(source)

    def take_other_sheets(self, used: Sheet) -> bool:
        """Whether a matrix is in the workbook of this sheet, which holds the stops or the fleet."""
        found = False
        for sheets in self._sheets.values():
            if used.title and sheets[0].source.data == used.source.data:
                sheets[:], found = [one for one in sheets if one.title != used.title], True
                if not sheets:
                    raise InputError("no matrix was found: the workbook has no sheet left for it")
        return found

    def read(self, stops: Stops, questions: Questions) -> dict[str, Floats]:
        """As arguments of `Instance`."""
        found: dict[str, Floats] = {}
        for key, source in self._replies.items():
            found |= self._from_reply(key, source, stops)
        if not self._sheets:
            return found
        names = [StopNames(one) for one in stops.namings if len(set(one)) == len(one)]
        is_shared = self._sheets.get("matrix") is self._sheets.get("times")
        layouts = {
            key: road_matrix.chosen(sheets, names, self._options, key == "times", is_shared)
            for key, sheets in self._sheets.items()
        }
        for key, layout in layouts.items():
            used = [one for one in layouts.values() if one.header.sheet is layout.header.sheet]
            is_first = key == next(iter(layouts)) or not is_shared
            taken = [one.header.sheet for one in layouts.values()]
            rest = [
                one for one in self._sheets[key] if is_first and not any(one is t for t in taken)
            ]
            found[key] = road_matrix.values(
                layout, questions, used if layout is used[0] else [], rest
            )
        if "times" in layouts:
            found["times"] = self._in_minutes(found["times"], layouts["times"], stops)
        return found

    def _in_minutes(self, times: Floats, layout: Layout, stops: Stops) -> Floats:
        source, unit = layout.header.sheet.source, layout.unit
        if unit not in (None, 1) and stops.unitless:
            raise source.error(
                f"the travel times are not in minutes, and {quoted(stops.unitless)} has no unit; "
                "give a unit in both titles, or in neither if they share it"
            )
        self.times_source = source.label
        self.are_minutes = unit is not None or self._options.has_speed
        return times * (unit or 1)

    def _from_reply(self, key: str, source: Source, stops: Stops) -> dict[str, Floats]:
        options = self._options
        kilometres, minutes = osrm.read_reply(
            source, stops.places, stops.namings[-1], stops.degrees
        )
        found = {}
        if key == "matrix":
            has_reach = any(one.max_distance is not None for one in options.types)
            needed = options.has_speed or has_reach or "max_distance" in options.limits
            if kilometres is None and needed:
                raise source.error(
                    "--speed and --max-distance need distances, but this reply has only durations; "
                    "ask OSRM with annotations=distance,duration"
                )
            found["matrix"] = minutes if kilometres is None else kilometres
        elif minutes is None:
            raise source.error('--times needs the "durations", which this reply lacks')
        if minutes is not None and (
            key == "times" or (options.times is None and not options.has_speed)
        ):
            found["times"] = minutes
            self.are_minutes, self.times_source = True, source.label
        return {name: matrix for name, matrix in found.items() if matrix is not None}
