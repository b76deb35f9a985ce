"""A draft and the routes, as the certificate that is stored."""

import math
from fractions import Fraction

from cvrp_pyomo.certifier import format as stored
from cvrp_pyomo.checker import check
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.kernels.pricing.pricer import QRoutePricer, RoutePricer
from cvrp_pyomo.proof.rounding import Units
from cvrp_pyomo.proof.writer import Draft

Plan = tuple[list[list[int]] | None, list[int] | None]
"""The routes, and their vehicles."""


def certificate(instance: Instance, plan: Plan, units: Units, draft: Draft) -> stored.Certificate:
    (routes, vehicles), bound, grain = plan, None, units.problem.grain
    cost = None if routes is None else check(instance, routes, vehicles=vehicles).cost
    cost = float(cost) if cost is not None and cost > 2**62 else cost
    if draft.bound < math.inf:
        bound = _at_most(-(-int(draft.bound) // grain) * grain / Fraction(10) ** units.digits)
        if cost is not None and bound >= cost * (1 - 1e-15):  # a sum of floats has noise
            cost, bound = (cost, min(bound, cost)) if isinstance(cost, int) else (bound, bound)
    pricers = [one for one in draft.pricers if isinstance(one, RoutePricer)]
    neighbours = tuple(map(tuple, (pricers[0].save() or ())[1:])) if pricers else ()
    counted = tuple(dict.fromkeys(filter(None, (one.light_clients for one in pricers))))
    counted = counted[: stored.MOST_COUNTED]  # with fewer, the checker only allows more walks
    no_returns = any(isinstance(one, QRoutePricer) for one in pricers)
    proof = stored.Proof(units.digits, draft.steps, draft.rows, neighbours, counted, no_returns)
    listed = None if routes is None else list(map(tuple, routes))
    return stored.Certificate(stored.FORMAT, cost, bound, listed, vehicles, proof)


def _at_most(exact: Fraction) -> float:
    """A number for JSON, which does not read as more."""
    if exact.denominator == 1 and abs(exact) <= 2**62:
        return int(exact)
    near = float(exact)
    return near if Fraction(repr(near)) <= exact else math.nextafter(near, -math.inf)
