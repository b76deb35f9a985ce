"""The families of route columns: q-routes and ng-routes."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ragged
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.common.errors import ModelError
from cvrp_pyomo.common.protocols import Pricer
from cvrp_pyomo.common.tuning import Tuning
from cvrp_pyomo.declare.families import ColumnCutFamily, ColumnFamily
from cvrp_pyomo.declare.routing.fleet_model import FleetModel
from cvrp_pyomo.declare.routing.model import DEPOT, RoutingModel, Way
from cvrp_pyomo.kernels.pricing.columns import links_of
from cvrp_pyomo.kernels.pricing.network import Network
from cvrp_pyomo.kernels.pricing.ng_routes import NgRoutePricer
from cvrp_pyomo.kernels.pricing.pricer import QRoutePricer
from cvrp_pyomo.models.cuts.rank_one import RankOne


class Routes(ColumnFamily):
    """A column is the sequence of clients on a walk from the depot and back.

    A subclass says which walks there are by its pricer. In a `FleetModel`, they are those of one
    type of `vehicle`.
    """

    vehicle: str | None = None

    def __init__(self, vehicle: str | None = None) -> None:
        self.vehicle = vehicle

    def own_links(self, m: RoutingModel) -> Iterable[Any] | None:
        if (self.vehicle is None) == isinstance(m, FleetModel):
            raise ModelError("routes name their type of vehicle in a FleetModel, and only there")
        return None if self.vehicle is None else m.links_of(self.vehicle)

    def way(self, m: RoutingModel) -> Way:
        return m.ways[0 if self.vehicle is None else list(m.kind).index(self.vehicle)]

    def project(self, m: RoutingModel, column: Sequence[int]) -> Iterable[tuple[Any, ...]]:
        typed = () if self.vehicle is None else (self.vehicle,)
        for i, j in pairwise([DEPOT, *column, DEPOT]):
            yield (*typed, i, j) if m.directed or i < j else (*typed, j, i)

    def project_all(self, m: RoutingModel, columns: Ragged) -> Ragged:
        if type(self).project is not Routes.project:
            return super().project_all(m, columns)
        return Ragged(*links_of(columns.start, columns.items, self.way(m).link_at, m.directed))

    def most_columns(self, m: RoutingModel) -> int:
        return len(m.clients)


class LabeledRoutes(Routes):
    """Routes that the built-in labeling prices, which carries the counters of rank-1 cuts."""

    def understands(self, cuts: ColumnCutFamily) -> bool:
        labels = type(self).pricer in (QRoutes.pricer, NgRoutes.pricer)
        return labels and type(cuts).coefficients is RankOne.coefficients


class QRoutes(LabeledRoutes):
    """Walks within the resources that may repeat a client, but never as i, j, i."""

    has_every_solution = keeps_resources = True

    def __init__(self, by_the_book: bool = False, vehicle: str | None = None) -> None:
        """Unless `by_the_book`, walks far longer than any route are left out, for speed."""
        super().__init__(vehicle)
        self._longest = 30_000 if by_the_book else None

    def pricer(self, m: RoutingModel, costs: Floats, tuning: Tuning, clock: Clock) -> Pricer:
        return QRoutePricer(network(self.way(m)), tuning, clock, self._longest)


class NgRoutes(LabeledRoutes):
    """Walks within the resources that repeat a client only after leaving its neighbours."""

    has_every_solution = keeps_resources = True

    def pricer(self, m: RoutingModel, costs: Floats, tuning: Tuning, clock: Clock) -> Pricer:
        return NgRoutePricer(network(self.way(m)), costs, tuning, clock)


def network(way: Way) -> Network:
    m, link_at, rules = way.model, way.link_at, way.rules
    amounts, limit, _ = rules.loads[0]
    plain = Network(link_at, m.directed, np.array(amounts, np.int64), limit)
    if rules.is_plain:
        return plain

    def accepts(route: tuple[int, ...]) -> bool:
        if not rules.refusal(route):
            return True
        return not (m.directed or rules.refusal(route[::-1]) or rules.fault(route[::-1]))

    gauges, allowed = way.narrowed
    return plain._replace(
        link_at=np.where(allowed, link_at, np.int32(-1)),
        directed=m.directed or not rules.reversible,
        gauges=gauges,
        accepts=accepts if rules.tests else None,
    )
