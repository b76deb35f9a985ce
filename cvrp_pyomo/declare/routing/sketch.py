"""Reads a formulation with no variable for each link, for instances that have millions.

The formulation runs on a model in which each sum is one symbol. That is enough for the degrees,
the number of routes, the coupling, and an objective of distance and vehicles. A formulation that
touches the links in any other way has no sketch, and is built in full.
"""

from collections.abc import Callable, Iterable
from io import StringIO
from typing import Any

import numpy as np
from pyomo.common.log import LoggingIntercept
from pyomo.core import Constraint, Var

from cvrp_pyomo.declare.compiler import coupling_rows
from cvrp_pyomo.declare.families import ColumnFamily, Family, checked_families, column_blocks
from cvrp_pyomo.declare.model import stand_in
from cvrp_pyomo.declare.routing import compiled
from cvrp_pyomo.declare.routing.compiled import NUMBER, PER_VISIT, Limits, RouteType, Routing, Sum
from cvrp_pyomo.declare.routing.linkless import (
    ANY_LINK,
    AnyLinks,
    LinklessModel,
    NeedsLinks,
    OnAnyLink,
    refuse,
)
from cvrp_pyomo.declare.routing.model import DEPOT, RoutingModel, made_as
from cvrp_pyomo.declare.rows import Reader
from cvrp_pyomo.declare.steps import lengths_of, with_depot_costs

_DISTANCE, _X, _USES = ("distance", -1), ("x", -1), ("uses", -1)


class Sketch(LinklessModel):
    def _declare_links(self) -> None:
        self._symbols: dict[Sum, Any] = {}
        self.__dict__.update(links=AnyLinks(dimen=2), x=OnAnyLink((ANY_LINK, self._symbol(_X))))

    def _on_any_link(self, rule: Any) -> Any:
        return Constraint(expr=rule(self, ANY_LINK))

    def _fill(self, block: Any, family: Family) -> None:
        block.family = family
        if isinstance(family, ColumnFamily):
            uses = OnAnyLink((ANY_LINK, self._symbol(_USES)))
            vars(block).update(uses=uses, number=self._symbol(NUMBER))

    def distance(self) -> Any:
        return self._symbol(_DISTANCE)

    def cut(self, vertices: Iterable[int]) -> Any:
        (vertex,) = vertices
        return refuse() if self.directed and vertex != DEPOT else self._symbol(("cut", vertex))

    def leaving(self, i: int) -> Any:
        return self._symbol(("leaving", i)) if self.directed else refuse()

    def entering(self, i: int) -> Any:
        return self._symbol(("entering", i)) if self.directed else refuse()

    def routing(self) -> Routing | None:
        return _routing(self)

    def _symbol(self, key: Sum) -> Any:
        if key[1] > len(self.clients) or (key[1] < 0 and key[0] in PER_VISIT):
            refuse()
        if key not in self._symbols:
            self._symbols[key] = stand_in()
        return self._symbols[key]


def sketched(build: Callable[[], RoutingModel], stand_ins: dict[type, type]) -> Routing | None:
    """The whole problem of the model that `build` makes, or None if that takes its links."""
    model = None
    try:
        with made_as(stand_ins), LoggingIntercept(StringIO(), "pyomo"):
            model = build()
            model.is_declared = True
            return model.routing() if type(model) in stand_ins.values() else None
    except (NeedsLinks, Exception):  # a real fault shows again when the model is built in full
        if model is not None and model.is_large:  # too late, for one in a resource
            _ = model.ways
        return None


def _routing(model: Sketch) -> Routing | None:
    checked_families(model)
    columns, symbols = column_blocks(model), model._symbols
    keys, reader = list(symbols), Reader(model, (list(symbols.values()), 0))
    constraints = list(model.component_data_objects(Constraint, active=True))
    coupling = coupling_rows(
        constraints, [symbols[_X]], [([symbols[_USES]], np.zeros(1, int))] if columns else []
    )
    rows = [reader.relation(one.expr, one.name, None) for one in constraints if one not in coupling]
    sums = (([keys[k] for k in row.places], row) for row in rows if row is not None)
    limits = Limits(
        model, ((one if len(one) == 1 and one[0][1] >= 0 else (), row) for one, row in sums)
    )
    places, values, constant = reader.objective()
    prices = {keys[k]: value for k, value in zip(places, values.tolist(), strict=True)}
    factor = prices.pop(_DISTANCE, 0)
    if (
        not (limits.say_no_more and compiled.families_say_no_more(model) and factor > 0)
        or len(columns) > bool(coupling)
        or list(model.component_objects(Var))
        or any(vertex != DEPOT for _, vertex in prices)
        or any(one.fixed or one.bounds != (None, None) for one in symbols.values())
    ):
        return None
    both = prices.get(("cut", DEPOT), 0.0)
    out, back = (both + prices.get((name, DEPOT), 0.0) for name in ("leaving", "entering"))
    lengths = with_depot_costs(lengths_of(model.instance, factor), out, back)
    costs = compiled.step_costs(lengths, prices.get(NUMBER, 0), model.directed)
    model.checked_loads()
    kind = RouteType(costs, model.ways[0].rules, *limits.route_counts)
    return Routing((kind,), model.directed, constant)
