"""Builds an instance from the fields and sections of a TSPLIB or CVRPLIB file."""

from __future__ import annotations

import re
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import Fleet, Instance
from cvrp_pyomo.instance.origin import Origin
from cvrp_pyomo.io.overrides import Overrides, fleet_source
from cvrp_pyomo.io.source import Source, quoted
from cvrp_pyomo.io.tsplib import entries, nodes
from cvrp_pyomo.io.tsplib import matrix as _tsplib_matrix
from cvrp_pyomo.io.tsplib.keywords import WEIGHT_TYPES, WeightType
from cvrp_pyomo.io.tsplib.nodes import Row

_TRUCKS = re.compile(r"\bno\.?\s+of\s+trucks\s*+[:=]?\s*+(\d+)", re.IGNORECASE)
_MOST = r"\b(?:max(?:imum|imal)?|at most|up to)\b\.?"
_FLEET = r"(?:(?:no|nr|number)\.? of )?(?:truck|vehicle)s"
_MOST_TRUCKS = re.compile(
    rf"(?:{_MOST} ?{_FLEET} ?[:=]?|{_FLEET} ?[:=(]? ?{_MOST}\)? ?[:=]?) ?(\d+)|"
    rf"{_FLEET} ?[:=]? ?(\d+) \(?{_MOST}(?= ?(?:[),;]|$))|{_MOST} (\d+) {_FLEET}",
    re.IGNORECASE,
)


def parse(source: Source, overrides: Overrides) -> Instance:
    return _File(source).instance(overrides)


class _File:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.entries = entries.split(source)
        self.dimension = self._dimension()

    def instance(self, overrides: Overrides) -> Instance:
        weights = self._weight_type()
        points = self._points(weights)
        demands = nodes.demands(self._required("DEMAND_SECTION"))
        depot = self._depot(points or demands)
        listed = self._listed_ids(points if weights else None, demands, depot)
        if weights is None:
            listed = self._matrix_order(listed)
        ids = [depot, *(node for node in listed if node != depot)]
        matrix = self._matrix(listed, ids) if weights is None else None
        if points and points.keys() != set(ids):
            self.source.warn("the coordinates are not used: their ids are not those of the demands")
            points = {}
        capacity = self._capacity() if overrides.capacity is None else overrides.capacity
        fleet, given_by = (overrides.fleet, "") if overrides.fleet else self._fleet()
        self._warn_of_service_times()
        try:
            return Instance(
                demands=[0, *(demands[node].value for node in ids[1:])],
                capacity=capacity,
                matrix=matrix,
                coordinates=[points[node].value for node in ids] if points else None,
                fleet=fleet,
                name=self._name(),
                ids=ids,
                metric=weights.metric if weights else "euclidean",
                rounding=overrides.rounding or (weights.rounding if weights else "given"),
                origin=Origin(fleet_source=given_by or fleet_source(overrides.fleet)),
            )
        except InputError as error:
            raise self.source.error(str(error)) from None

    def _required(self, keyword: str) -> entries.Entry:
        if keyword not in self.entries:
            raise self.source.error(f"{keyword} is missing; is the file truncated?")
        return self.entries[keyword]

    def _name(self) -> str:
        entry = self.entries.get("NAME")
        written = re.split(r"\s#", entry.rest.strip(), maxsplit=1)[0] if entry else ""
        name = "".join(filter(str.isprintable, " ".join(written[:200].split())))
        return name.strip("\"' ") or self.source.stem

    def _dimension(self) -> int | None:
        entry = self.entries.get("DIMENSION")
        if entry is None:
            return None
        size = nodes.whole_number(entry, entry.value, "DIMENSION")
        if not 1 <= size <= nodes.MAX_VERTICES:
            raise entry.error(f"DIMENSION is {size}; the limits are 1 and {nodes.MAX_VERTICES:,}")
        return size

    def _capacity(self) -> Fraction:
        entry = self.entries.get("CAPACITY")
        if entry is None:
            raise self.source.error("CAPACITY is missing; add it, or give --capacity")
        if re.match(r"[\d.]+[,;]?\s+\d", entry.value):
            raise entry.error(
                f"CAPACITY holds several numbers ({quoted(entry.value)}); "
                "a second capacity and a mixed fleet are not supported"
            )
        capacity = nodes.amount(entry, entry.value, "CAPACITY")
        if capacity == 0:
            raise entry.error("CAPACITY must be above 0")
        return capacity

    def _fleet(self) -> tuple[Fleet, str]:
        """The rule, and the field that gives it."""
        if entry := self.entries.get("VEHICLES"):
            return Fleet("at_most", self._vehicles(entry, entry.value, "VEHICLES")), "VEHICLES"
        if entry := self.entries.get("COMMENT"):
            remark, what = " ".join(entry.rest.split()), "the number of trucks"
            most, exact = _MOST_TRUCKS.search(remark), _TRUCKS.search(_MOST_TRUCKS.sub("", remark))
            if most and exact:
                raise entry.error(
                    "COMMENT has two numbers of trucks; give --vehicles or --max-vehicles"
                )
            if most:
                count = next(filter(None, most.groups()))
                return Fleet("at_most", self._vehicles(entry, count, what)), "COMMENT"
            if exact:
                return Fleet("exactly", self._vehicles(entry, exact[1], what)), "COMMENT"
        return Fleet(), ""

    @staticmethod
    def _vehicles(entry: entries.Entry, word: str, what: str) -> int:
        count = nodes.whole_number(entry, word, what)
        if count < 1:
            raise entry.error(f"{what} is {count}; for no limit remove it, or give --free-fleet")
        return count

    def _warn_of_service_times(self) -> None:
        for keyword in ("SERVICE_TIME", "SERVICE_TIME_SECTION"):
            if entry := self.entries.get(keyword):
                self.source.warn(f"{keyword} is not used: the cost is travel only", entry.line)

    def _weight_type(self) -> WeightType | None:
        """None stands for an explicit matrix."""
        entry, section = (self.entries.get(f"EDGE_WEIGHT_{end}") for end in ("TYPE", "SECTION"))
        if entry is None and section is None:
            raise self.source.error(
                "EDGE_WEIGHT_TYPE is missing; EUC_2D gives rounded straight-line distances, "
                "and EXACT_2D unrounded ones"
            )
        if entry is None or entry.term == "EXPLICIT":
            return None
        if entry.term not in WEIGHT_TYPES:
            raise entry.error(
                f"EDGE_WEIGHT_TYPE {quoted(entry.value)} is not one of "
                f"EXPLICIT, {', '.join(WEIGHT_TYPES)}"
            )
        if section is not None:
            raise section.error(
                f"EDGE_WEIGHT_SECTION contradicts EDGE_WEIGHT_TYPE {entry.term}; "
                "remove the matrix, or make the type EXPLICIT"
            )
        return WEIGHT_TYPES[entry.term]

    def _points(self, weights: WeightType | None) -> dict[int, Row[list[float]]]:
        """Beside a matrix, coordinates are optional and serve only for pictures."""
        if weights is None:
            shown = self.entries.get("NODE_COORD_SECTION", self.entries.get("DISPLAY_DATA_SECTION"))
            return nodes.coordinates(shown, None) if shown else {}
        points = nodes.coordinates(self._required("NODE_COORD_SECTION"), weights.axes)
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

    def _depot(self, listed: Mapping[int, Row[Any]]) -> int:
        if section := self.entries.get("DEPOT_SECTION"):
            return nodes.depot(section).value
        return min(listed, default=1)

    def _listed_ids(
        self,
        points: Mapping[int, Row[list[float]]] | None,
        demands: Mapping[int, Row[Fraction]],
        depot: int,
    ) -> list[int]:
        """The ids in file order, once the sections are seen to agree on them."""
        section, named = self.entries["DEMAND_SECTION"], self.entries.get("DEPOT_SECTION")
        if points is None:
            listed = list(demands)
            if depot not in demands and len(demands) + 1 == self.dimension:
                listed = sorted([depot, *demands])  # the depot's demand may be left out
            self._require_dimension("DEMAND_SECTION", len(listed))
        else:
            listed = list(points)
            for node, row in demands.items():
                if node not in points:
                    raise section.error(f"node {node} has a demand but no coordinates", row.line)
        if depot not in listed:
            raise (named or section).error(f"the depot, node {depot}, is not among the nodes")
        for node in listed:
            if node not in demands and node != depot:
                raise section.error(f"DEMAND_SECTION is truncated: node {node} has no demand")
        if depot in demands and demands[depot].value != 0:
            advice = "make it 0, or name the right depot in DEPOT_SECTION"
            raise section.error(
                f"the depot, node {depot}, has a demand; {advice}", demands[depot].line
            )
        return listed

    def _matrix_order(self, listed: list[int]) -> list[int]:
        """A matrix has no ids of its own: its rows go by rising id."""
        rising = sorted(listed)
        if rising != listed and rising[-1] - rising[0] >= len(rising):
            raise self.entries["DEMAND_SECTION"].error(
                "the ids have gaps and are out of order, so the rows of the matrix cannot be "
                "matched to them; list the nodes by rising id, in the order of the rows"
            )
        return rising

    def _matrix(self, listed: list[int], ids: list[int]) -> Floats:
        section, layout = (
            self._required("EDGE_WEIGHT_SECTION"),
            self.entries.get("EDGE_WEIGHT_FORMAT"),
        )
        costs = _tsplib_matrix.matrix(section, layout, len(listed))
        if "TYPE" not in self.entries or not self.entries["TYPE"].term.startswith("ACVRP"):
            _tsplib_matrix.mirror_triangle(costs, range(len(listed)))
        if ids == listed:
            return costs
        order = np.searchsorted(listed, ids)
        return costs[np.ix_(order, order)]
