"""Judges a certificate: first its routes, then each step of its proof."""

import math
from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from itertools import chain
from typing import NamedTuple

from cvrp_pyomo.certifier.format import Certificate, Refusal, load, require
from cvrp_pyomo.certifier.problem import Problem, Routes
from cvrp_pyomo.certifier.replay import Replay
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io import PathLike, read


class Certified(NamedTuple):
    ok: bool
    fault: str | None = None
    """The first thing that fails. With one, nothing is proved."""
    cost: float | None = None
    lower_bound: float | None = None
    """Infinite if there is no solution."""


def certify(
    problem: Instance | PathLike,
    certificate: PathLike,
    progress: Callable[[int, int], object] = lambda step, steps: None,
) -> Certified:
    """Check a certificate's routes, and its proof that no solution costs less than its bound."""
    instance, where = problem if isinstance(problem, Instance) else read(problem), "the file"
    try:
        claim = load(certificate)
        whole, where = Problem(instance, claim.proof.digits, claim.proof.counted), "the routes"
        cost = (
            None if claim.routes is None and claim.cost is None else _cost(instance, whole, claim)
        )
        replay, steps = Replay(whole, claim.proof, claim.lower_bound), claim.proof.steps
        for number, step in enumerate(steps, 1):
            where = f"step {number} ({type(step).__name__.lower()})"
            progress(number, len(steps))
            replay.take(step)
        where = "the end"
        require(not replay.open, "the proof leaves a node open")
    except Refusal as error:
        return Certified(False, f"{where}: {error}")
    except IndexError:  # Python and numpy check each index that comes from the file
        return Certified(False, f"{where}: it names a client, type, load or row that there is not")
    return Certified(True, None, cost, math.inf if claim.lower_bound is None else claim.lower_bound)


def _cost(instance: Instance, whole: Problem, claim: Certificate) -> float:
    routes, vehicles, cost = claim.routes or [], claim.route_vehicles or [], Fraction()
    require(len(routes) == len(vehicles), "each needs its vehicle")
    require(whole.fewest <= len(routes) <= whole.most, "their number breaks the fleet rule")
    for vehicle, count in Counter(vehicles).items():
        require(vehicle > 0 and count <= instance.types[vehicle - 1].most, "a type is overused")
    served = Counter(chain(*routes))
    for clients, fee in instance.choices:
        visits = sum(served[client] for client in clients)
        require((fee == math.inf) <= visits <= 1, f"client {clients[0]} has {visits} visits")
        cost += 0 if visits else Fraction(repr(fee))
    for number, (clients, vehicle) in enumerate(zip(routes, vehicles, strict=True), 1):
        route, kind = Routes([0, *clients, 0]), instance.kind_of(vehicle)
        require(whole.allows(instance.kinds.index(kind), route)[0], f"route {number} breaks a rule")
        lengths = kind.instance.costs[route.tails, route.heads].tolist()
        cost += Fraction(repr(kind.distance_cost)) * sum(Fraction(repr(one)) for one in lengths)
        cost += Fraction(repr(kind.instance.vehicle_cost))
    is_right = claim.cost is not None and abs(Fraction(claim.cost) - cost) <= cost / 10**14
    require(is_right, f"they cost {float(cost):.15g}, and not {str(claim.cost)[:30]}")
    return int(cost) if cost.denominator == 1 else float(cost)
