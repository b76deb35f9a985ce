"""What the families of route columns share."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from cvrp_pyomo.common.arrays import Ints, Ragged
from cvrp_pyomo.declare.families import ColumnCutFamily, ColumnFamily
from cvrp_pyomo.declare.routing.model import DEPOT, RoutingModel
from cvrp_pyomo.kernels.pricing.columns import links_of
from cvrp_pyomo.kernels.pricing.labeler import Network
from cvrp_pyomo.models.cuts.rank_one import RankOne


class Routes(ColumnFamily):
    """A column is the sequence of clients on a walk from the depot and back.

    A subclass says which walks there are by its pricer.
    """

    def project(self, m: RoutingModel, column: Sequence[int]) -> Iterable[tuple[int, int]]:
        for i, j in pairwise([DEPOT, *column, DEPOT]):
            yield (i, j) if m.directed or i < j else (j, i)

    def project_all(self, m: RoutingModel, columns: Ragged) -> Ragged:
        if type(self).project is not Routes.project:
            return super().project_all(m, columns)
        return Ragged(*links_of(columns.start, columns.items, m.link_at, m.directed))

    def most_columns(self, m: RoutingModel) -> int:
        return len(m.clients)


class LabeledRoutes(Routes):
    """Routes that the built-in labeling prices, which carries the counters of rank-1 cuts."""

    def understands(self, cuts: ColumnCutFamily) -> bool:
        own = type(self).pricer.__module__.startswith("cvrp_pyomo.")
        return own and type(cuts).coefficients is RankOne.coefficients


def network(m: RoutingModel) -> Network:
    link_at: Ints = m.link_at if m.directed else np.maximum(m.link_at, m.link_at.T)
    load = m.whole_loads()[0]
    return Network(link_at, m.directed, np.array(load.amounts, np.int64), load.limit)
