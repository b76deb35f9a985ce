"""Prints the kernels' signatures, in the order in which solves of every kind first call them."""

import numpy as np

import cvrp_pyomo as cvrp
from cvrp_pyomo.bench.runner import warm_up
from cvrp_pyomo.kernels.compiling import state

FURTHER = "strengthened_comb", "framed_capacity", "multistar", "partial_multistar"


def plain(windows="none", **tuning):
    for seed in range(3):
        instance = cvrp.generate(40, seed=seed, route_size=7, windows=windows)
        cvrp.solve(instance, node_limit=1, tuning=tuning)


def others():
    plain(dense_rows=1)
    warm_up()
    small = cvrp.generate(20, seed=4, route_size=4)
    skew = np.random.default_rng(0).integers(0, 30, small.costs.shape)
    directed = small.replace(matrix=small.costs + skew)
    fractional = small.replace(rounding="none", vehicle_cost=10)
    for instance in (small, directed, fractional, small.replace(open_routes=True)):
        for formulation in ("dwm", "p1", "p2"):
            cvrp.solve(instance, formulation=formulation, node_limit=3)
        cvrp.solve(instance, preset="paper", node_limit=2)
        cvrp.solve(instance, node_limit=3, tuning={"rank_one_cuts": False, "dense_rows": 1})
    long_routes = cvrp.generate(40, seed=1, route_size=20)
    cvrp.solve(long_routes, node_limit=3)
    medium = cvrp.generate(30, seed=2, route_size=6)
    cvrp.solve(medium, formulation="p1", families=[*FURTHER, "extended_hypotour"], node_limit=1)
    cvrp.solve(cvrp.generate(160), gap=0.5)
    cvrp.solve(cvrp.generate(1600), time_limit=2)
    halves = [0, *range(101, 107), *range(101, 107)]
    full = cvrp.generate(12).replace(demands=halves, capacity=sum(halves) // 2)
    cvrp.solve(full.replace(fleet=cvrp.Fleet("at_most", 2)))
    for limits in ({"max_stops": 3}, {"windows": {1: (0, 800), 2: (900, 1000)}}):
        cvrp.solve(medium.replace(**limits), node_limit=2)
    vans = cvrp.VehicleType("van", medium.capacity // 2), cvrp.VehicleType("truck", fixed_cost=200)
    for limits in ({}, {"max_stops": 5, "max_distance": 3000, "penalties": 400}):
        cvrp.solve(
            medium.replace(vehicles=vans, **limits), node_limit=2, tuning={"pricing_work": 3e3}
        )


if __name__ == "__main__":
    plain(rank_one_cuts=False, strong_branching=1)  # an easy root needs neither
    first = dict.fromkeys(state.called)
    plain("wide", rank_one_cuts=False, strong_branching=1)
    second = [one for one in state.called if one not in first]
    shared = [one for one in first if one.kernel not in {other.kernel for other in second}]
    usual = {"plain": first, "rich": [*shared, *second]}
    others()
    for signature in dict.fromkeys(state.called):
        print(signature.line([kind for kind, some in usual.items() if signature in some]))
