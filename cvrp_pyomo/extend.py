"""The public names for those who write more than a family of rows."""

from cvrp_pyomo.common.arrays import Ragged, Sparse
from cvrp_pyomo.common.backend import Backend, LpStatus, MipResult
from cvrp_pyomo.common.errors import OutOfTime
from cvrp_pyomo.common.protocols import Branch, Brancher, Priced, Pricer, Prices
from cvrp_pyomo.declare.families import ColumnFamily
from cvrp_pyomo.declare.model import Model, substitute
from cvrp_pyomo.declare.resources import Duration, Load, Resource, RouteRule
from cvrp_pyomo.declare.routing.fleet_model import FleetModel
from cvrp_pyomo.declare.routing.model import RoutingModel
from cvrp_pyomo.models.blocks import add_degrees, add_depot_degree, add_routes
from cvrp_pyomo.models.cuts.edge_bound import EdgeBound
from cvrp_pyomo.models.cuts.rank_one import RankOne
from cvrp_pyomo.models.cuts.rounded_capacity import RoundedCapacity
from cvrp_pyomo.models.resources import Apart, Before, Together, add_resources
from cvrp_pyomo.models.routes import NgRoutes, QRoutes, Routes
from cvrp_pyomo.solving.api import Outcome, solve_model
from cvrp_pyomo.solving.registry import formulation

__all__ = [
    "Apart",
    "Backend",
    "Before",
    "Branch",
    "Brancher",
    "ColumnFamily",
    "Duration",
    "EdgeBound",
    "FleetModel",
    "Load",
    "LpStatus",
    "MipResult",
    "Model",
    "NgRoutes",
    "OutOfTime",
    "Outcome",
    "Priced",
    "Pricer",
    "Prices",
    "QRoutes",
    "Ragged",
    "RankOne",
    "Resource",
    "RoundedCapacity",
    "RouteRule",
    "Routes",
    "RoutingModel",
    "Sparse",
    "Together",
    "add_degrees",
    "add_depot_degree",
    "add_resources",
    "add_routes",
    "formulation",
    "solve_model",
    "substitute",
]
