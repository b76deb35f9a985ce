"""q-routes: walks whose demands, counted at every visit, fit a vehicle."""

from __future__ import annotations

from cvrp_pyomo.arrays import Floats
from cvrp_pyomo.clock import Clock
from cvrp_pyomo.models.families.routes import Routes, network
from cvrp_pyomo.models.links import RoutingModel
from cvrp_pyomo.pricing.pricer import QRoutePricer
from cvrp_pyomo.protocols import Pricer
from cvrp_pyomo.tuning import Tuning


class QRoutes(Routes):
    """Walks within the capacity that may repeat a client, but never as i, j, i."""

    def pricer(self, m: RoutingModel, costs: Floats, tuning: Tuning, clock: Clock) -> Pricer:
        return QRoutePricer(network(m), tuning, clock)
