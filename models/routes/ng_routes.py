"""ng-routes: walks that do not return to a client while they still remember it."""

from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.common.protocols import Pricer
from cvrp_pyomo.common.tuning import Tuning
from cvrp_pyomo.declare.routing.model import RoutingModel
from cvrp_pyomo.kernels.pricing.ng_routes import NgRoutePricer
from cvrp_pyomo.models.routes.base import LabeledRoutes, network


class NgRoutes(LabeledRoutes):
    """Walks within the capacity that repeat a client only after leaving its neighbours."""

    has_every_solution = True

    def pricer(self, m: RoutingModel, costs: Floats, tuning: Tuning, clock: Clock) -> Pricer:
        return NgRoutePricer(network(m), costs, tuning, clock)
