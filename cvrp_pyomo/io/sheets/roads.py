"""The matrices that --matrix and --times name, in one file or in two."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.io import osrm
from cvrp_pyomo.io.matrix import from_array
from cvrp_pyomo.io.options import Options
from cvrp_pyomo.io.sheets import csv_file, frames, matrix_layout, road_matrix, xlsx
from cvrp_pyomo.io.sheets.matrix_layout import Layout
from cvrp_pyomo.io.sheets.naming import Naming
from cvrp_pyomo.io.sheets.questions import Questions
from cvrp_pyomo.io.sheets.sheet import Sheet
from cvrp_pyomo.io.source import Source, load, quoted

_LABELS = {"matrix": "the matrix", "times": "the time matrix"}
_LONGEST_USUAL_LINK = 300  # minutes, on a day with several stops to a route
_IN_ORDER = "in the order of the stops"


class Stops(NamedTuple):
    """By vertex."""

    namings: Sequence[Naming]
    """Ways to call them, such as by id and by name. One must fit, and the last is the ids."""
    places: Sequence[int]
    """Their positions in their file."""
    degrees: Any
    """Latitudes and longitudes, or None."""
    unitless: str | None = None
    """The title of some times of theirs that are in the unit of the travel times."""
    are_within_a_day: bool = False
    """Whether their windows are clock times of one day."""


def sheets_of(source: Source) -> list[Sheet]:
    return xlsx.sheets(source) if source.is_workbook else csv_file.sheets(source)


class Roads:
    def __init__(self, options: Options) -> None:
        self._options = options
        self._replies: dict[str, Source] = {}  # by the argument of `Instance` that each gives
        self._sheets: dict[str, list[Sheet]] = {}
        self._arrays: dict[str, Any] = {}
        for key, given in ("matrix", options.matrix), ("times", options.times):
            if isinstance(given, str | os.PathLike):
                self._open(key, load(given))
            elif hasattr(given, "iloc"):
                self._sheets[key] = [frames.matrix(given, _LABELS[key])]
            elif given is not None:
                self._arrays[key] = given
        self.are_given = bool(self._replies or self._sheets or self._arrays)
        self.are_minutes = options.has_speed and options.times is None
        """Whether the travel times are known to be. `read` may find that they are."""
        self.costs_source = self.times_source = ""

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
        for key, given in self._arrays.items():
            found[key] = from_array(given, stops.places, stops.namings[-1].labels, _LABELS[key])
            self._note(key, f"an array, {_IN_ORDER}")
            self.are_minutes |= key == "times" and self._options.has_speed
        is_shared = self._sheets.get("matrix") is self._sheets.get("times")
        layouts = {
            key: matrix_layout.chosen(one, stops.namings, self._options, key == "times", is_shared)
            for key, one in self._sheets.items()
        }
        for key, layout in layouts.items():
            sheet = layout.header.sheet
            self._ask_about_the_rest(key, layouts, questions)
            found[key], reading = road_matrix.values(layout, stops.namings, stops.places)
            self._note(key, f"{sheet.label}, {reading}")
        if "times" in layouts:
            found["times"] = self._in_minutes(found["times"], layouts["times"], stops)
        return found

    def _ask_about_the_rest(
        self, key: str, layouts: Mapping[str, Layout], questions: Questions
    ) -> None:
        """The columns and sheets that no matrix uses; once, if both are in one file."""
        layout = layouts[key]
        sharing = [one for one in layouts.values() if one.header.sheet is layout.header.sheet]
        if layout.links and layout is sharing[0]:
            used = {column for one in sharing for column in one.links}
            road_matrix.account_for_columns(layout, used, questions)
        if key == "matrix" or self._sheets[key] is not self._sheets.get("matrix"):
            taken = [id(one.header.sheet) for one in layouts.values()]
            questions.consider_sheets(one for one in self._sheets[key] if id(one) not in taken)
        questions.settle(layout.header.sheet)

    def _note(self, key: str, source: str) -> None:
        if key == "matrix":
            self.costs_source = source
        else:
            self.times_source = source

    def _in_minutes(self, times: Floats, layout: Layout, stops: Stops) -> Floats:
        source, unit = layout.header.sheet.source, layout.unit
        if unit not in (None, 1) and stops.unitless:
            raise source.error(
                f"the travel times are not in minutes, and {quoted(stops.unitless)} has no unit; "
                "give a unit in both titles, or in neither if they share it"
            )
        links = times[np.isfinite(times) & (times > 0)]
        if (
            unit is None
            and stops.are_within_a_day
            and len(links)
            and (usual := np.median(links)) > _LONGEST_USUAL_LINK
        ):
            raise source.error(
                f"the usual travel time is {usual:.0f}, which looks like seconds; name the unit in "
                "the corner, in the title of the column or in a line above: time (s), or time (min)"
            )
        self.times_source += {1 / 60: ", in seconds", 60.0: ", in hours"}.get(unit or 1, "")
        self.are_minutes = unit is not None or self._options.has_speed
        return times * (unit or 1)

    def _from_reply(self, key: str, source: Source, stops: Stops) -> dict[str, Floats]:
        options = self._options
        kilometres, minutes = osrm.read_reply(
            source, stops.places, stops.namings[-1].labels, stops.degrees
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
            unit = "minutes" if kilometres is None else "kilometres"
            self.costs_source = f"{source.label}, {_IN_ORDER}, as {unit}"
        elif minutes is None:
            raise source.error('--times needs the "durations", which this reply lacks')
        if minutes is not None and (
            key == "times" or (options.times is None and not options.has_speed)
        ):
            found["times"] = minutes
            self.are_minutes, self.times_source = True, source.label
        return {name: matrix for name, matrix in found.items() if matrix is not None}
