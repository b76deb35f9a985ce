"""q-routes: walks whose demands, counted at every visit, fit a vehicle."""

from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.common.protocols import Pricer
from cvrp_pyomo.common.tuning import Tuning
from cvrp_pyomo.declare.routing.model import RoutingModel
from cvrp_pyomo.kernels.pricing.pricer import QRoutePricer
from cvrp_pyomo.models.routes.base import LabeledRoutes, network


class QRoutes(LabeledRoutes):
    """Walks within the capacity that may repeat a client, but never as i, j, i."""

    has_every_solution = True

    def __init__(self, by_the_book: bool = False) -> None:
        """Unless `by_the_book`, walks far longer than any route are left out, for speed."""
        self._longest = 30_000 if by_the_book else None

    def pricer(self, m: RoutingModel, costs: Floats, tuning: Tuning, clock: Clock) -> Pricer:
        return QRoutePricer(network(m), tuning, clock, self._longest)
