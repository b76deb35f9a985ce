"""Reads a fleet's formulation with one symbol for each sum, as `sketch.py` does for one type."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from pyomo.core import Constraint

from cvrp_pyomo.common.arrays import Costs
from cvrp_pyomo.common.on_demand import is_too_large
from cvrp_pyomo.declare.compiler import coupling_rows
from cvrp_pyomo.declare.families import ColumnFamily, Family, checked_families, column_blocks
from cvrp_pyomo.declare.model import stand_in
from cvrp_pyomo.declare.routing import compiled
from cvrp_pyomo.declare.routing.fleet_model import FleetModel
from cvrp_pyomo.declare.routing.fleet_reading import Reading, Terms
from cvrp_pyomo.declare.routing.fleet_routing import FleetRouting
from cvrp_pyomo.declare.routing.linkless import ANY_LINK, AnyLinks, LinklessModel, OnAnyLink, refuse
from cvrp_pyomo.declare.rows import Reader, Row
from cvrp_pyomo.declare.steps import Lengths, Tariff
from cvrp_pyomo.declare.variables import read_own
from cvrp_pyomo.instance import Instance

Key = tuple[str, int]


class FleetSketch(LinklessModel, FleetModel):
    def _declare_links(self) -> None:
        self._symbols: dict[Key, Any] = defaultdict(stand_in)
        by_type = [((t, *ANY_LINK), self._symbols["x", k]) for k, t in enumerate(self.kind)]
        self.__dict__.update(links=AnyLinks(dimen=3), x=OnAnyLink(*by_type))

    def _on_any_link(self, rule: Any) -> Any:
        rows = [rule(self, (t, *ANY_LINK)) for t in self.kind]
        return Constraint(range(len(rows)), rule=lambda _, k: rows[k])

    def _fill(self, block: Any, family: Family) -> None:
        block.family = family
        if isinstance(family, ColumnFamily):
            k = self._number(vehicle := getattr(family, "vehicle", None))
            uses = OnAnyLink(((vehicle, *ANY_LINK), self._symbols["uses", k]))
            vars(block).update(uses=uses, number=self._symbols["routes", k])

    def distance(self, by: str | None = None) -> Any:
        return (
            sum(map(self.distance, self.kind))
            if by is None
            else self._symbols["distance", self._number(by)]
        )

    def visits(self, i: int, by: str | None = None) -> Any:
        if i == 0:
            return (
                sum(map(self.vehicles, self.kind))
                if by is None
                else self._symbols["routes", self._number(by)]
            )
        return self._symbols["visits", int(i)] if by is None and i in self.clients else refuse()

    def _number(self, vehicle: Any) -> int:
        return list(self.kind).index(vehicle)

    def routing(self) -> FleetRouting | None:
        checked_families(self)
        self.checked_loads()
        symbols, types = self._symbols, range(len(self.kind))
        constraints = list(self.component_data_objects(Constraint, active=True))
        uses = [([symbols["uses", k]], np.array([k])) for k in types]
        coupling = coupling_rows(constraints, [symbols["x", k] for k in types], uses)
        keys, own = list(symbols), read_own(self, len(symbols))
        reader = Reader(self, (list(symbols.values()), 0), (own.variables, len(keys)))
        rows = (
            reader.relation(one.expr, one.name, None) for one in constraints if one not in coupling
        )
        places, values, constant = reader.objective()
        prices = np.bincount(places, values, own.at.stop).astype(np.float64)
        priced = {key: price for key, price in zip(keys, prices.tolist(), strict=False) if price}
        if (
            not len(set(coupling.values())) == len(column_blocks(self)) == len(types)
            or any(name not in ("distance", "routes") for name, _ in priced)
            or any(one.fixed or one.bounds != (None, None) for one in symbols.values())
        ):
            return None
        reading = Reading(self, (_terms(row, keys) for row in rows if row), own, prices[own.at])
        tariffs = [(priced.get(("distance", k), 0), priced.get(("routes", k), 0)) for k in types]
        costs = typed_costs(self.instance, tariffs, self.directed)
        routing = reading.routing(costs, constant, compiled.families_say_no_more(self))
        return routing if routing.complete else None


def typed_costs(
    instance: Instance, prices: Iterable[tuple[float, float]], directed: bool
) -> Iterator[Costs]:
    """`prices` are by type: of a unit of distance, and of a route."""
    for kind, (rate, per_route) in zip(instance.kinds, prices, strict=True):
        lengths: Costs = Tariff(Lengths(kind.instance), rate, serves=kind.serves)
        if not is_too_large(instance.n, len(instance.kinds)):
            lengths = np.asarray(lengths)
        yield compiled.step_costs(lengths, per_route, directed)


def _terms(row: Row, keys: list[Key]) -> Terms | None:
    terms = Terms({}, {}, {}, row.lower, row.upper)
    for place, value in zip(row.places.tolist(), row.values.tolist(), strict=True):
        name, number = keys[place] if place < len(keys) else ("own", place - len(keys))
        if name not in ("visits", "routes", "own"):
            return None
        getattr(terms, name)[number] = value
    return terms
