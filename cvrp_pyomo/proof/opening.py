"""Proofs of one step, for a solve that ends before its root has a bound."""

import math
from typing import NamedTuple

import numpy as np

from cvrp_pyomo.certifier import format as stored
from cvrp_pyomo.certifier.duals import Prices as Whole
from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.common.protocols import Prices
from cvrp_pyomo.common.tuning import Tuning
from cvrp_pyomo.declare.routing.compiled import Routing
from cvrp_pyomo.kernels.pricing.network import Network
from cvrp_pyomo.kernels.pricing.pricer import QRoutePricer
from cvrp_pyomo.proof.rounding import Charges, Units
from cvrp_pyomo.proof.writer import Draft, Numbers, duals_of

_COARSE = 4  # as a unit, it keeps the sum of a step's duals in range


class Priced(NamedTuple):
    """Duals for the visits, at which the pricer has found no walk below 0."""

    charges: Charges
    bound: float
    pricer: QRoutePricer

    def draft(self, units: Units) -> Draft:
        reason = units.rounded(self.charges, self.bound, is_priced=True, is_ray=False)
        numbers: Numbers = {}
        step = stored.Close(duals_of(reason, (), numbers))
        return Draft(reason.value, (step,), tuple(numbers), [self.pricer])


def priced(routing: Routing, duals: Floats, tuning: Tuning, clock: Clock) -> Priced | None:
    """From any duals by vertex, of which the depot's is for a route. None if pricing gives up."""
    kind, size = routing.types[0], len(duals)
    amounts, limit, _ = kind.rules.loads[0]
    is_link = np.isfinite(kind.matrix) & ~np.eye(size, dtype=np.bool_)
    link_at = np.where(is_link, np.arange(size * size).reshape(size, size), -1).astype(np.int32)
    costs = np.where(is_link, kind.matrix, 0)
    network = Network(link_at, routing.directed, np.array(amounts, np.int64), limit)
    pricer = QRoutePricer(network, tuning, clock)
    prices = Prices((costs - (duals + duals[:, None]) / 2).ravel(), 0.0)
    _, least, total, *_ = pricer.price(prices, 0)
    if least is None:
        return None
    charges, most = Charges(size), min(kind.most, size - 1)
    charges.entering[:] = duals
    if most * least >= total:
        charges.entering[0] += least
    else:
        charges.entering += total * (amounts / amounts.sum())
    each, *visits = charges.entering.tolist()
    needed = [load.vehicles_needed(slice(None)) for load in kind.rules.loads]
    routes = max(kind.fewest, *needed) if each > 0 else most
    if each > 0 and routes > kind.fewest:  # a row has to say that there are so many
        everyone = stored.Capacity(tuple(range(1, size)), needed.index(max(needed)))
        charges.rows[everyone], charges.entering[0], charges.heights = each / 2, 0, 2 * routes
    return Priced(charges, each * routes + math.fsum(visits), pricer)


def by_degrees(units: Units) -> Draft:
    """Each visit pays half of its cheapest way in and of its cheapest way out."""
    problem = units.problem
    costs = np.where(problem.links, problem.costs, problem.costs.max(initial=0)).min(axis=0)
    entering, leaving = costs.min(axis=0) // (2 * _COARSE), costs.min(axis=1) // (2 * _COARSE)
    visits, potentials = tuple((entering + leaving).tolist()), tuple(leaving.tolist())
    duals = stored.Duals("links", visits, potentials=potentials, unit=_COARSE)
    return Draft(_COARSE * Whole(problem, (), (), duals).value, (stored.Close(duals),))
