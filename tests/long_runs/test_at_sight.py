"""What a large problem concludes with no search must hold for a route at its limits."""

import math
from itertools import product
from random import Random

import numpy as np
import pytest
from terse import routing_of, solve

from cvrp_pyomo import Instance, VehicleType, check, generate
from cvrp_pyomo.kernels.bounds.mixed import fleet_bound
from cvrp_pyomo.kernels.bounds.radial import _open_steps, radial
from cvrp_pyomo.solving.radial import radial_bound
from cvrp_pyomo.solving.stopping import SolveClock

SEEDS = range(500)


def one_tight_route(seed):
    """Out along a line and back, in steps that rounding shortens or lengthens."""
    rng = Random(seed)
    n, step = rng.randint(6, 12), rng.choice([0.45, 0.95, 1.4, 7.3])
    points = [(k * step, rng.choice([0, 0, rng.uniform(0, step)])) for k in range(n + 1)]
    outwards = [i for i in range(1, n + 1) if rng.random() < rng.choice([0.5, 1])]
    route = [*outwards, *(i for i in range(n, 0, -1) if i not in outwards)]
    loose = Instance(
        coordinates=points,
        demands=[0] + [1] * n,
        capacity=n,
        rounding=rng.choice(["nearest", "up", "down", "dimacs", "none"]),
        service=rng.choice([0, 0.2, 4, 30]),
        speed=rng.choice([None, 20, 120]),
        open_routes=rng.random() < 0.3,
        max_duration=10**4,
    )
    schedule, length = loose.schedule(route), loose.link_costs([0, *route], [*route, 0]).sum()
    starts = {i: one.start for i, one in zip(route, schedule.stops, strict=True)}
    ends = {i: start + rng.choice([1e-6, 1e-6, 90]) for i, start in starts.items()}
    limits = [
        {"max_duration": schedule.duration + 1e-6},
        {"max_distance": length + 1e-6},
        {"windows": [(0, schedule.end + 1e-6), *[None] * n]},
        {"windows": [None, *((max(0, starts[i] - 1), ends[i]) for i in sorted(route))]},
    ]
    van = VehicleType(
        "van", n, distance_cost=rng.choice([1, 0.3, 8]), fixed_cost=rng.choice([0, 9])
    )
    instance = loose.replace(vehicles=[van], **limits[seed % len(limits)])
    assert check(instance, [route], vehicles=[1]).feasible
    return instance, route


def test_its_clients_are_in_reach_and_take_one_route_at_most(small_is_large):
    fullest = 0
    for seed in SEEDS:
        instance, route = one_tight_route(seed)
        (kind,) = routing_of(instance).types
        assert kind.reached[route].all(), seed
        steps = np.array([route[:-1], route[1:]])
        assert np.isfinite(_open_steps(kind.costs, kind.rules.gauges, *steps)).all(), seed
        parts = [gauge.parts_of_a_route()[route].sum() for gauge in kind.rules.gauges]
        fullest = max([fullest, *parts])
    assert 0.9 < fullest <= 1


def test_it_costs_its_prices_however_far_they_were_sharpened(small_is_large):
    closest = 0
    for seed in SEEDS:
        instance, route = one_tight_route(seed)
        (kind,) = routing_of(instance).types
        found = radial(kind.costs, np.arange(1, instance.n + 1), kind.costs.shortcut)
        parts, cost = np.eye(instance.n + 1)[1 + found.radius.argmax()], kind.along([route]).sum()
        totals = [found.prices(parts).sum(axis=1).max()]
        totals += (
            found.prices(parts).sum(axis=1).max() for _ in found.sharpening(kind.rules.gauges)
        )
        assert max(totals) <= cost + 1e-9, seed
        closest = max(closest, totals[0] / max(cost, 1))
    assert closest > 0.9


def test_rents_never_lift_a_fleet_above_its_best_assignment():
    rng, lifted = np.random.default_rng(0), 0
    for _ in range(150):
        prices, parts = rng.uniform(0, 9, (2, 6)), rng.choice([0.25, 0.5, 1], (2, 6))
        most, penalties = rng.choice([1, 2, math.inf], 2), rng.choice([3, 12, math.inf], 5)
        costs, best = np.vstack((prices[:, 1:], penalties)), math.inf
        for kinds in map(np.array, product(range(3), repeat=5)):
            if all(parts[k, 1:] @ (kinds == k) <= most[k] for k in range(2)):
                best = min(best, costs[kinds, range(5)].sum())
        choices = [((i,), penalty) for i, penalty in enumerate(penalties, 1)]
        bound = fleet_bound(prices, parts, most, choices, np.zeros(1, np.uint8))
        assert bound <= best
        lifted += bound > costs.min(axis=0).sum()
    assert lifted > 20


@pytest.mark.parametrize("types", [1, 5])
def test_there_is_a_bound_even_when_the_time_is_over(no_matrix, types):
    plain = generate(1600, route_size=30)
    vehicles = [VehicleType(f"t{k}", plain.capacity + k, fixed_cost=k) for k in range(types)]
    routing = routing_of(plain.replace(vehicles=vehicles))
    hasty, full = (radial_bound(routing, SolveClock(seconds)) for seconds in (0, None))
    assert 0.5 * full < hasty < full


def test_q_routes_are_left_out_if_their_set_up_would_take_the_time(no_matrix, monkeypatch):
    monkeypatch.setattr("cvrp_pyomo.solving.opening.USUAL_SECONDS", 1)
    monkeypatch.setattr("cvrp_pyomo.solving.beyond.USUAL_SECONDS", 0.01)
    result = solve(generate(1600))
    assert 0 < result.lower_bound < result.cost
