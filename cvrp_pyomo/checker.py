"""Judges routes from the instance alone. It shares no code with the search."""

import math
import operator
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import partial
from itertools import accumulate, compress

from cvrp_pyomo.common.amounts import amount_text
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.instance.timing import legs, time_text

_SUMMATION_ERROR = 1e-8  # relative: published costs add up distances cut to some decimals
_SOLVER_NOISE = 1e-6  # a MIP solver reports 784 as 783.9999999
_FLOAT_NOISE = 1e-13  # relative: 0.1 + 0.2 is not later than 0.3
_MOST_LISTED = 20


@dataclass(frozen=True)
class Verdict:
    feasible: bool
    cost: int | float | None
    """An int if every link used costs a whole number; None if a link is unknown or forbidden."""
    faults: tuple[str, ...]
    """What makes the routes infeasible, then a stated cost that is wrong."""
    length: int | float | None = None
    """The distance driven."""
    fixed_cost: int | float = 0
    penalties: int | float = 0
    """These two are parts of `cost`. The rest is for the distance."""
    route_vehicles: list[int] = field(default_factory=list, compare=False)
    """The types that the routes were judged with, from 1."""
    vehicles_inferred: bool = False
    """Whether there are several, and the cheapest that fit were taken since none were given."""
    skipped: list[int] = field(default_factory=list, compare=False)

    @property
    def ok(self) -> bool:
        """The routes are feasible, and the stated cost, if any, is right."""
        return not self.faults


def check(
    instance: Instance,
    routes: Iterable[Iterable[int]],
    stated_cost: float | Decimal | None = None,
    vehicles: Iterable[int] | None = None,
) -> Verdict:
    """Check routes of clients 1..n, written without the depot.

    A stated cost is right if the true one rounds to it: 524.61 and 524.6 both match 524.611.
    `vehicles` has each route's type, from 1; by default the cheapest that are feasible.
    """
    plan = as_lists(routes)
    types = vehicle_types(instance, plan, vehicles)
    faults = [*_visit_faults(instance, plan)]
    for number, (route, vehicle) in enumerate(zip(plan, types, strict=True), 1):
        faults += _load_faults(instance.driven_by(vehicle), number, route)
    faults += _fleet_faults(instance, plan, types)
    verdict = Verdict(False, None, ())
    if all(1 <= client <= instance.n for route in plan for client in route):
        verdict = _priced(instance, plan, types)
        faults += verdict.faults or _limit_faults(instance, plan, types)
    feasible, cost = not faults, verdict.cost
    if cost is not None and stated_cost is not None and not _matches(cost, stated_cost):
        faults.append(f"the stated cost is {stated_cost}, but the routes cost {cost}")
    return replace(
        verdict,
        feasible=feasible,
        faults=tuple(faults),
        route_vehicles=types,
        vehicles_inferred=vehicles is None and len(instance.types) > 1 and bool(plan),
        skipped=instance.skipped(plan),
    )


def vehicle_types(
    instance: Instance, plan: list[list[int]], given: Iterable[int] | None
) -> list[int]:
    """That of each route, from 1: those `given`, or else the cheapest that are feasible."""
    count = len(instance.types)
    if given is None and count > 1 and plan:
        return _cheapest_types(instance, plan)
    types = [1] * len(plan) if given is None else as_lists([given])[0]
    if len(types) != len(plan) or not all(1 <= one <= count for one in types):
        raise InputError(f"each of the {len(plan)} routes needs a vehicle type from 1 to {count}")
    return types


def _cheapest_types(instance: Instance, plan: list[list[int]]) -> list[int]:
    """A flow of least cost, in whole numbers. With no feasible one, it breaks the fewest rules."""
    import networkx as nx

    routes = [[client for client in route if 1 <= client <= instance.n] for route in plan]
    offers = {
        (at, kind): _offer(instance, route, kind.members[0] + 1)
        for at, route in enumerate(routes)
        for kind in instance.kinds
    }
    per_fault = 1 + sum(price for _, price in offers.values())
    graph = nx.DiGraph()
    graph.add_nodes_from(range(len(plan)), demand=-1)
    graph.add_node("end", demand=len(plan))
    for (at, kind), (faults, price) in offers.items():
        graph.add_edge(at, kind if plan[at] else "end", weight=2 * per_fault * faults + price)
    for kind in instance.kinds:
        graph.add_edge(kind, "end", capacity=min(kind.count, len(plan)))
        graph.add_edge(kind, "beyond the count", weight=per_fault)
    graph.add_edge("beyond the count", "end")
    flow, left, types = nx.min_cost_flow(graph), [one.most for one in instance.types], []
    for at, route in enumerate(plan):
        members = next((kind.members for kind in instance.kinds if flow[at].get(kind)), (0,))
        types.append(1 + next((one for one in members if left[one] > 0), members[-1]))
        left[types[-1] - 1] -= bool(route)
    return types


def _offer(instance: Instance, route: list[int], vehicle: int) -> tuple[int, int]:
    """How many rules the route breaks with this type; and its price, in very small units."""
    own = instance.driven_by(vehicle)
    if not route:
        return 0, 0
    faults = [*_load_faults(own, 1, route)]
    faults += ["barred"] * (not instance.kind_of(vehicle).serves[route].all())
    length = math.fsum(own.link_costs(*legs(route)).tolist())
    if math.isinf(length):
        return len(faults) + len(route) + 3, 0  # more than the limits could add
    faults += _limit_faults(instance, [route], [vehicle])
    price = own.vehicle_cost + instance.types[vehicle - 1].distance_cost * length
    return len(faults), int(price * 2**80)


def as_lists(routes: Iterable[Iterable[int]]) -> list[list[int]]:
    try:
        return [[operator.index(client) for client in route] for route in routes]
    except TypeError:
        raise InputError("routes must be lists of client numbers, such as [[1, 3], [2]]") from None


def _clients(numbers: list[int]) -> str:
    """The subject of a sentence, with its verb."""
    listed = ", ".join(map(str, numbers[:_MOST_LISTED]))
    if len(numbers) > _MOST_LISTED:
        listed += f" and {len(numbers) - _MOST_LISTED} more"
    return f"client {listed} is" if len(numbers) == 1 else f"clients {listed} are"


def _visit_faults(instance: Instance, plan: list[list[int]]) -> Iterator[str]:
    visits = Counter(client for route in plan for client in route)
    clients = range(1, instance.n + 1)
    if unknown := sorted(client for client in visits if client not in clients):
        yield f"{_clients(unknown)} unknown: clients are numbered 1 to {instance.n}"
    if repeated := [client for client in clients if visits[client] > 1]:
        yield f"{_clients(repeated)} visited more than once"
    required = (one.clients for one in instance.choices if one.penalty == math.inf)
    unserved = [some for some in required if not any(visits[client] for client in some)]
    if missed := [some[0] for some in unserved if len(some) == 1]:
        yield f"{_clients(missed)} not visited"
    for some, _ in instance.choices if instance.alternatives else ():
        served = [client for client in some if visits[client]]
        if len(served) > 1 or (len(some) > 1 and some in unserved):
            names = " and ".join(_stop(instance, client) for client in served or some)
            yield f"of the alternatives {names}, {'several are' if served else 'none is'} visited"


def _fleet_faults(instance: Instance, plan: list[list[int]], types: list[int]) -> Iterator[str]:
    fleet, used = instance.fleet, sum(map(bool, plan))
    if used > (fleet.vehicles or used) or (fleet.rule == "exactly" and used != fleet.vehicles):
        yield f"the number of routes is {used}, but the fleet rule is {fleet} vehicles"
    for vehicle, count in sorted(Counter(compress(types, plan)).items()):
        if count > (one := instance.types[vehicle - 1]).most:
            yield f"{count} routes are driven by {one.name}, of which there are {one.count}"
    for number, (route, vehicle) in enumerate(zip(plan, types, strict=True), 1):
        name = instance.types[vehicle - 1].name
        for client in route if instance.served_by else ():
            if 0 < client <= instance.n and not instance.kind_of(vehicle).serves[client]:
                yield f"route {number} has {_stop(instance, client)}, which {name} may not serve"


def _stop(instance: Instance, client: int) -> str:
    name = instance.ids[client]
    return f"client {client}" + f" ({name if isinstance(name, str) else f'id {name}'})" * (
        name != client
    )


def _place(instance: Instance, vertex: int) -> str:
    name = instance.ids[vertex]
    return f"{vertex}{f' ({name})' * isinstance(name, str)}" if vertex else "the depot"


def _load_faults(instance: Instance, number: int, route: list[int]) -> Iterator[str]:
    if not route:
        yield f"route {number} is empty"
    known = [client for client in route if 1 <= client <= instance.n]
    for load in instance.loads:
        for place, amount in enumerate(load.on_board(known)):
            if amount > load.capacity:
                where = f" after {_stop(instance, known[place - 1])}" if place else ""
                yield (
                    f"route {number} carries {load.text(amount)}{where}, "
                    f"above the capacity of {amount_text(load.capacity)}"
                )
                break


def _limit_faults(instance: Instance, plan: list[list[int]], types: list[int]) -> list[str]:
    return [
        f"route {number} {fault}"
        for number, (route, own) in enumerate(
            zip(plan, map(instance.driven_by, types), strict=True), 1
        )
        if route and not own.is_plain
        for fault in (*_length_faults(own, route), *_time_faults(own, route))
    ]


def _length_faults(instance: Instance, route: list[int]) -> Iterator[str]:
    if (most := instance.max_stops) is not None and len(route) > most:
        first = _stop(instance, route[most])
        yield f"has {len(route)} stops, above the limit of {most} from {first} on"
    if (limit := instance.max_distance) is not None:
        so_far = list(accumulate(instance.link_costs(*legs(route)).tolist()))
        if _exceeds(so_far[-1], limit):
            where = _where_past(instance, route, so_far, limit)
            yield f"is {so_far[-1]:.12g} long, and passes the limit of {limit:.12g} {where}"


def _time_faults(instance: Instance, route: list[int]) -> Iterator[str]:
    if instance.windows is None and instance.max_duration is None:
        return
    schedule, shown = instance.schedule(route), partial(time_text, clock=instance.clock)
    if instance.windows is not None:
        stops = [0, *route]
        closes = dict(zip(stops, instance.windows[stops, 1].tolist(), strict=True))
        for client, visit in zip(route, schedule.stops, strict=True):
            if _exceeds(visit.start, closes[client]):
                late = f"{shown(visit.start)}, after its window closes at {shown(closes[client])}"
                yield f"reaches {_stop(instance, client)} at {late}"
        if _exceeds(schedule.end, closes[0]):
            late = f"{shown(schedule.end)}, after the depot closes at {shown(closes[0])}"
            yield f"ends at {late}; its last stop is {_stop(instance, route[-1])}"
    limit = instance.max_duration
    if limit is not None and _exceeds(schedule.end, schedule.depart + limit):
        times = [*(visit.leave for visit in schedule.stops), schedule.end]
        where = _where_past(instance, route, times, schedule.depart + limit)
        taken = f"{schedule.duration:.12g}{' minutes' * instance.clock}"
        yield f"takes {taken}, and passes the limit of {limit:.12g} {where}"


def _where_past(instance: Instance, route: list[int], so_far: list[float], limit: float) -> str:
    place = next(k for k, amount in enumerate(so_far) if _exceeds(amount, limit))
    if place < len(route):
        return f"at {_stop(instance, route[place])}"
    return f"on the way back from {_stop(instance, route[-1])}"


def _exceeds(amount: float, limit: float) -> bool:
    return amount > limit + _FLOAT_NOISE * limit


def _priced(instance: Instance, plan: list[list[int]], types: list[int]) -> Verdict:
    """The costs, or else the forbidden links that leave the routes without any."""
    lengths, parts, fixed, forbidden = [], [], [], []
    for route, vehicle in zip(plan, types, strict=True):
        own, (tails, heads) = instance.driven_by(vehicle), legs(route)
        steps: list[float] = own.link_costs(tails, heads).tolist()
        forbidden += [
            f"the link from {_place(own, tail)} to {_place(own, head)} is forbidden"
            for tail, head, step in zip(tails, heads, steps, strict=True)
            if math.isinf(step)
        ]
        lengths += steps
        parts += [instance.types[vehicle - 1].distance_cost * step for step in steps]
        fixed += [own.vehicle_cost] * bool(route)
    if forbidden:
        return Verdict(False, None, tuple(forbidden))
    served = {client for route in plan for client in route}
    unserved = (one.penalty for one in instance.choices if served.isdisjoint(one.clients))
    penalties = _total([one for one in unserved if one < math.inf])
    cost = _total(parts) + _total(fixed) + penalties
    return Verdict(True, cost, (), _total(lengths), _total(fixed), penalties)


def _total(parts: list[float]) -> int | float:
    return sum(map(int, parts)) if all(one.is_integer() for one in parts) else math.fsum(parts)


def _matches(cost: int | float, stated_cost: float | Decimal) -> bool:
    stated = Decimal(str(stated_cost))
    last_place = stated.as_tuple().exponent
    if not isinstance(last_place, int) or not math.isfinite(stated):
        return False
    if isinstance(cost, int) and cost < 2**53:  # beyond, a float has no room for the last digits
        return abs(cost - stated) <= _SOLVER_NOISE
    return abs(cost - float(stated)) <= 0.5 * 10.0 ** min(last_place, 0) + _SUMMATION_ERROR * cost
