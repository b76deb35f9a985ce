"""Builds an instance from the fields and sections of a TSPLIB or CVRPLIB file."""

import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import Fleet, Instance, Origin
from cvrp_pyomo.instance.distances import Metric, Rounding
from cvrp_pyomo.io.benchmarks import given_capacity, instance_of
from cvrp_pyomo.io.degrees import question_points
from cvrp_pyomo.io.matrix import mirror_triangle
from cvrp_pyomo.io.options import Options
from cvrp_pyomo.io.source import MAX_VERTICES, Source, quoted, whole_number
from cvrp_pyomo.io.tsplib import sections
from cvrp_pyomo.io.tsplib.entries import Entry, split
from cvrp_pyomo.io.tsplib.rules import rules
from cvrp_pyomo.io.tsplib.vehicles import listed_vehicles


class WeightType(NamedTuple):
    metric: Metric
    rounding: Rounding
    axes: int


WEIGHT_TYPES = {
    "EUC_2D": WeightType("euclidean", "nearest", 2),
    "EUC_3D": WeightType("euclidean", "nearest", 3),
    "CEIL_2D": WeightType("euclidean", "up", 2),
    "FLOOR_2D": WeightType("euclidean", "down", 2),
    "EXACT_2D": WeightType("euclidean", "none", 2),
    "MAN_2D": WeightType("manhattan", "nearest", 2),
    "MAN_3D": WeightType("manhattan", "nearest", 3),
    "MAX_2D": WeightType("maximum", "nearest", 2),
    "MAX_3D": WeightType("maximum", "nearest", 3),
    "ATT": WeightType("att", "up", 2),
    "GEO": WeightType("geo", "up", 2),
}
_TRUCKS = re.compile(r"\bno\.?\s+of\s+trucks\s*+[:=]?\s*+(\d+)", re.IGNORECASE)
_MOST = r"\b(?:max(?:imum|imal)?|at most|up to)\b\.?"
_FLEET = r"(?:(?:no|nr|number)\.? of )?(?:truck|vehicle)s"
_MOST_TRUCKS = re.compile(
    rf"(?:{_MOST} ?{_FLEET} ?[:=]?|{_FLEET} ?[:=(]? ?{_MOST}\)? ?[:=]?) ?(\d+)|"
    rf"{_FLEET} ?[:=]? ?(\d+) \(?{_MOST}(?= ?(?:[),;]|$))|{_MOST} (\d+) {_FLEET}",
    re.IGNORECASE,
)


def read_tsplib(source: Source, options: Options) -> Instance:
    instance = _File(source).instance(options)
    is_plane = (instance.metric, instance.rounding) == ("euclidean", "none")  # as EXACT_2D says
    if options.matrix is None and options.rounding is None and not is_plane:
        question_points(instance)
    return instance


class _File:
    def __init__(self, source: Source) -> None:
        self.source, self.entries = source, split(source)
        self.dimension = None
        if entry := self.entries.get("DIMENSION"):
            with entry.blame():
                self.dimension = size = whole_number(entry.value, "a whole number")
            if not 1 <= size <= MAX_VERTICES:
                raise entry.error(f"DIMENSION is {size}; the limits are 1 and {MAX_VERTICES:,}")

    def instance(self, options: Options) -> Instance:
        weights = self._weight_type()
        points = self._points(weights)
        demands = sections.demands(self._required("DEMAND_SECTION"))
        depots = self._depots(options) or [min(points or demands, default=1)]
        listed = list(points) if weights else self._matrix_ids(demands, depots)
        self._require_demands(listed, demands, depots)
        ids = list(dict.fromkeys([*depots, *listed]))
        if points and points.keys() != set(ids):
            self.source.warn("the coordinates are not used: their ids are not those of the demands")
            points = {}
        fleet, given_by = (options.fleet, "") if options.fleet else self._fleet()
        types, singles, served_by = listed_vehicles(self.entries, ids, len(depots))
        if singles and given_by == "VEHICLES":  # the counts of the types say more
            fleet, given_by = Fleet(), ""
        has_capacities = "CAPACITY_SECTION" in self.entries or options.fleet_table is not None
        source = given_by or options.fleet_source * bool(options.fleet or not singles)
        found = {
            "demands": [demands.get(node, 0) for node in ids],
            "vehicles": types,
            "served_by": served_by,
            "matrix": None if weights else self._matrix(listed, ids),
            "capacity": given_capacity(options) or self._capacity(has_capacities),
            "coordinates": [points[node] for node in ids] if points else None,
            "fleet": fleet,
            "name": self._name(),
            "ids": ids,
            "metric": weights.metric if weights else "euclidean",
            "rounding": options.rounding or (weights.rounding if weights else "given"),
            "origin": Origin(fleet_source=source, single_vehicles=singles),
        }
        found |= rules(self.entries, ids, len(depots), options)
        return instance_of(found, listed, options, len(depots))

    def _depots(self, options: Options) -> list[int]:
        """Those of the file, and then those of --depot."""
        named = self.entries.get("DEPOT_SECTION")
        given = (whole_number(one, "a node id, which --depot takes here") for one in options.depots)
        return list(dict.fromkeys([*(sections.depots(named) if named else ()), *given]))

    def _required(self, keyword: str, advice: str = "is the file truncated?") -> Entry:
        if keyword not in self.entries:
            raise InputError(f"{keyword} is missing; {advice}")
        return self.entries[keyword]

    def _name(self) -> str:
        entry = self.entries.get("NAME")
        written = re.split(r"\s#", entry.rest.strip(), maxsplit=1)[0] if entry else ""
        name = "".join(filter(str.isprintable, " ".join(written[:200].split())))
        return name.strip("\"' ") or self.source.stem

    def _capacity(self, is_optional: bool) -> Fraction | None:
        if is_optional and "CAPACITY" not in self.entries:
            return None
        entry = self._required("CAPACITY", "add it, or give --capacity")
        with entry.blame():
            if re.match(r"[\d.]+[,;]?\s+\d", entry.value):
                raise InputError(
                    f"CAPACITY holds several numbers ({quoted(entry.value)}); "
                    "a second capacity is not supported in this format, "
                    "and a mixed fleet has a CAPACITY_SECTION"
                )
            if capacity := sections.amount(entry.value, "CAPACITY"):
                return capacity
            raise InputError("CAPACITY must be above 0")

    def _fleet(self) -> tuple[Fleet, str]:
        """The rule, and the field that gives it."""
        if entry := self.entries.get("VEHICLES"):
            return Fleet("at_most", _vehicles(entry, entry.value)), "VEHICLES"
        if entry := self.entries.get("COMMENT"):
            remark = " ".join(entry.rest.split())
            most, exact = _MOST_TRUCKS.search(remark), _TRUCKS.search(_MOST_TRUCKS.sub("", remark))
            if most and exact:
                advice = "give --vehicles or --max-vehicles"
                raise entry.error(f"COMMENT has two numbers of trucks; {advice}")
            if found := most or exact:
                count = _vehicles(entry, next(filter(None, found.groups())))
                return Fleet("at_most" if most else "exactly", count), "COMMENT"
        return Fleet(), ""

    def _weight_type(self) -> WeightType | None:
        """None stands for an explicit matrix."""
        section = self.entries.get("EDGE_WEIGHT_SECTION")
        if section and "EDGE_WEIGHT_TYPE" not in self.entries:
            return None
        advice = "EUC_2D gives rounded straight-line distances, and EXACT_2D unrounded ones"
        entry = self._required("EDGE_WEIGHT_TYPE", advice)
        if entry.term not in (known := ["EXPLICIT", *WEIGHT_TYPES]):
            raise entry.error(
                f"EDGE_WEIGHT_TYPE {quoted(entry.value)} is not one of {', '.join(known)}"
            )
        if section and entry.term != "EXPLICIT":
            raise section.error(
                f"EDGE_WEIGHT_SECTION contradicts EDGE_WEIGHT_TYPE {entry.term}; "
                "remove the matrix, or make the type EXPLICIT"
            )
        return WEIGHT_TYPES.get(entry.term)

    def _points(self, weights: WeightType | None) -> dict[int, list[float]]:
        """Beside a matrix, coordinates are optional and serve only for pictures."""
        if weights is None:
            shown = self.entries.get("NODE_COORD_SECTION", self.entries.get("DISPLAY_DATA_SECTION"))
            return sections.coordinates(shown, None) if shown else {}
        points = sections.coordinates(self._required("NODE_COORD_SECTION"), weights.axes)
        self._require_dimension("NODE_COORD_SECTION", len(points))
        return points

    def _require_dimension(self, keyword: str, count: int) -> None:
        if count == 0:
            raise self.entries[keyword].error(f"{keyword} is empty; is the file truncated?")
        if self.dimension is not None and count != self.dimension:
            advice = "; is the section truncated?" if count < self.dimension else ""
            raise self.entries[keyword].error(
                f"{keyword} lists {count} nodes, but DIMENSION is {self.dimension}{advice}"
            )

    def _require_demands(
        self, ids: list[int], demands: Mapping[int, Fraction], depots: Sequence[int]
    ) -> None:
        section, known = self.entries["DEMAND_SECTION"], set(ids)

        def error_at(node: int, message: str) -> InputError:
            lines = (line for line, one, _ in sections.node_lines(section) if one == node)
            return section.error(message, next(lines))

        for node in (one for one in demands if one not in known):
            raise error_at(node, f"node {node} has a demand but no coordinates")
        for depot in (one for one in depots if one not in known):
            named = self.entries.get("DEPOT_SECTION", section)
            raise named.error(f"the depot, node {depot}, is not among the nodes")
        for node in (one for one in ids if one not in demands and one not in depots):
            raise section.error(f"DEMAND_SECTION is truncated: node {node} has no demand")
        for depot in filter(demands.get, depots):
            advice = "make it 0, or name the right depot in DEPOT_SECTION"
            raise error_at(depot, f"the depot, node {depot}, has a demand; {advice}")

    def _matrix_ids(self, demands: Mapping[int, Fraction], depots: Sequence[int]) -> list[int]:
        """A matrix has no ids of its own: its rows go by rising id."""
        nodes = {*depots, *demands}
        ids = sorted(nodes if len(nodes) == self.dimension else demands)
        self._require_dimension("DEMAND_SECTION", len(ids))
        if sorted(demands) != list(demands) and ids[-1] - ids[0] >= len(ids):
            raise self.entries["DEMAND_SECTION"].error(
                "the ids have gaps and are out of order, so the rows of the matrix cannot be "
                "matched to them; list the nodes by rising id, in the order of the rows"
            )
        return ids

    def _matrix(self, listed: list[int], ids: list[int]) -> Floats:
        layout = self.entries.get("EDGE_WEIGHT_FORMAT")
        costs = sections.matrix(self._required("EDGE_WEIGHT_SECTION"), layout, len(listed))
        if "TYPE" not in self.entries or not self.entries["TYPE"].term.startswith("ACVRP"):
            mirror_triangle(costs, range(len(listed)))
        order = np.searchsorted(listed, ids)
        return costs if ids == listed else costs[np.ix_(order, order)]


def _vehicles(entry: Entry, word: str) -> int:
    with entry.blame():
        if (count := whole_number(word, "a number of vehicles")) < 1:
            advice = "for no limit remove it, or give --free-fleet"
            raise InputError(f"the number of vehicles is {count}; {advice}")
    return count
