"""Judges a certificate: first its routes, then each step of its proof."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from cvrp_pyomo.certifier.format import Certificate, Refusal, load, require
from cvrp_pyomo.certifier.problem import Problem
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
        cost = _cost(instance, whole, claim) if (claim.routes, claim.cost) != (None, None) else None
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
        cost += 0 if visits else _exact(fee)
    for number, (clients, vehicle) in enumerate(zip(routes, vehicles, strict=True), 1):
        kind, links = instance.kind_of(vehicle), list(pairwise([0, *clients, 0]))
        is_open = all(
            i != j and kind.serves[j] and kind.instance.costs[i, j] < math.inf for i, j in links
        )
        require(is_open and _is_feasible(kind.instance, clients), f"route {number} breaks a rule")
        length = sum(_exact(kind.instance.costs[link]) for link in links)
        cost += _exact(kind.distance_cost) * length + _exact(kind.instance.vehicle_cost)
    is_right = claim.cost is not None and abs(Fraction(claim.cost) - cost) <= cost / 10**14
    require(is_right, f"they cost {float(cost):.15g}, and not {str(claim.cost)[:30]}")
    return int(cost) if cost.denominator == 1 else float(cost)


def _is_feasible(own: Instance, route: Sequence[int]) -> bool:
    """In fractions. As `check` does, it lets a time or a distance be one part in 10^13 too high."""
    windows = np.tile((0, math.inf), (own.n + 1, 1)) if own.windows is None else own.windows
    time, latest, driven, length = _exact(windows[0, 0]), math.inf, 0, 0
    for i, j in pairwise([0, *route, 0]):
        step = _exact(own.travel[i, j]) + (0 if own.service is None else _exact(own.service[i]))
        time, driven = max(time + step, _exact(windows[j, 0])), driven + step
        latest, length = (
            min(latest, _exact(windows[j, 1]) - driven),
            length + _exact(own.costs[i, j]),
        )
        if time - time / 10**13 > _exact(windows[j, 1]):
            return False
    amounts = len(route), length - length / 10**13, max(driven, time - latest) - time / 10**13
    pairs = zip(amounts, (own.max_stops, own.max_distance, own.max_duration), strict=True)
    is_light = all(load.fullest(route) <= load.capacity for load in own.loads)
    return is_light and all(limit is None or one <= _exact(limit) for one, limit in pairs)


def _exact(value: float) -> Any:
    return Fraction(repr(float(value))) if value < math.inf else math.inf
