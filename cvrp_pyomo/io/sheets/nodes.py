"""The attributes of a graph's nodes, read as the columns of a table."""

import re
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from cvrp_pyomo.instance import Origin
from cvrp_pyomo.io.names import StopNames
from cvrp_pyomo.io.sheets import contents, headers, roles
from cvrp_pyomo.io.sheets.choices import Choices
from cvrp_pyomo.io.sheets.fleet_table import FleetRecords
from cvrp_pyomo.io.sheets.frames import as_cell
from cvrp_pyomo.io.sheets.loads import Loads
from cvrp_pyomo.io.sheets.questions import Questions
from cvrp_pyomo.io.sheets.sheet import Sheet, SheetRow
from cvrp_pyomo.io.sheets.timetable import Timetable
from cvrp_pyomo.io.source import Source

# Attributes that only say where and how a node is drawn
_DRAWING = r"pos(ition)?|coord(inate)?s?|loc(ation)?|point|geometry|display|xy|z|.*colou?r|viz"


class Nodes:
    """Each attribute is used, carried, ignored or questioned. The `depots` come first."""

    def __init__(
        self, nodes: Mapping[Any, Mapping[Any, Any]], depots: int, demand: str, asked: Questions
    ) -> None:
        self._depots, self._asked, options = depots, asked, asked.options
        keys = list(dict.fromkeys(key for data in nodes.values() for key in data))
        if demand not in keys and len(nodes) == 1:
            keys.append(demand)
        if demand in keys and not options.load_names and not options.gives("demand"):
            options.roles[str(demand)] = "demand"
        roles.require_known(options)
        self._ids, self._options, self._source = list(nodes), options, Source("the graph")
        self._values = [[data.get(key) for data in nodes.values()] for key in keys]
        sheet = Sheet(self._source, "graph", list)
        self._rows = [
            SheetRow(sheet, at, [_cell(data.get(key)) for key in keys])
            for at, data in enumerate(nodes.values())
        ]
        filled = {column for row in self._rows for column in row.filled()}
        self._roles = roles.Roles(list(map(str, keys)), filled, options, sheet.error)
        self.have_times = bool(self._roles.times) or options.service is not None

    def arguments(self, times_source: str, fleet: FleetRecords | None) -> dict[str, Any]:
        """For `Instance`."""
        asked, texts = self._asked, []
        used = {*self._roles.amounts, *self._roles.times.values(), *self._roles.choices.values()}
        for column, title in enumerate(self._roles.titles):
            if column not in used and (cells := self._carried(column, asked)):
                texts.append((title, cells))
        asked.settle(self._source)
        asked.require_known_titles()
        table = self._rows, self._ids, self._roles, self._options, self._depots
        loads = Loads(*table)
        loads.settle_thousands({"."})
        times = Timetable(*table)
        carried, ignored = tuple(title for title, _ in texts), tuple(asked.ignored)
        origin = Origin(tuple(texts), carried, ignored, "", times_source, times.first_day)
        in_minutes = self._options.has_speed or bool(fleet and fleet.clock)
        found = loads.arguments() | Choices(*table).arguments() | {"origin": origin}
        found |= times.arguments(in_minutes, bool(times_source))
        if fleet is not None:
            fleet.require_same_units(self._roles)
            depots = StopNames(self._ids[: self._depots])
            found |= fleet.arguments(found, [depots], in_minutes or bool(times_source))
        return found

    def _carried(self, column: int, asked: Questions) -> tuple[str, ...]:
        """Its cells, if it is."""
        title, values = self._roles.titles[column], self._values[column]
        role = self._options.role_of(title) or next(iter(headers.roles([title], headers.STOPS)), "")
        if role in ("x", "y", "lat", "lon") or re.fullmatch(_DRAWING, headers.words(title)):
            asked.consider("attribute ", title, None)
            return ()
        cells = tuple("" if one is None else str(one) for one in values)
        judged = [one for one in cells if column != self._roles.kind or not contents.is_pickup(one)]
        doubt = contents.doubt(title, judged)
        if role == "depot" and self._depots > 1:
            doubt = contents.assigned_depots(cells[self._depots :])
        elif role == "depot" and not any(map(contents.YES.fullmatch, map(str.lower, cells[1:]))):
            doubt = contents.several_depots(cells)
        if not doubt and any(isinstance(one, dict | list | set | tuple) for one in values):
            doubt = "holds several values for a node"
        is_label = role == "note" or (role in ("id", "name") and not contents.pickups_among(cells))
        is_free = asked.consider("attribute ", title, None if is_label else doubt)
        return cells if is_free and role != "depot" else ()


def _cell(value: object) -> Any:
    """A fraction stays one, and so stays exact."""
    return "" if value is None else value if isinstance(value, Fraction) else as_cell(value)
