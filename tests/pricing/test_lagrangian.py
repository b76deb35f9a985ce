import math
from dataclasses import replace

import numpy as np
from terse import solve
from truth import optimum, random_instance

from cvrp_pyomo import Fleet, bound, generate
from cvrp_pyomo.kernels.pricing.lagrangian import rising_bounds


def last_bound(instance, upper):
    stop = np.zeros(1, np.uint8)
    return max(
        rising_bounds(instance.costs, instance.demands, instance.capacity, upper, stop), default=0
    )


def test_it_never_exceeds_the_optimum():
    shares = []
    for seed in range(150):
        instance = replace(random_instance(seed, (1, 9)), fleet=Fleet())
        unit = (1, 1, 37, 10**10)[seed % 4]
        instance = replace(
            instance, demands=instance.demands * unit, capacity=instance.capacity * unit + unit // 2
        )
        if 0 < (best := optimum(instance)) < math.inf:
            shares.append(last_bound(instance, 1.05 * best) / best)
    assert 0.99 < max(shares) <= 1


def test_it_comes_close_to_l2():
    instance = generate(40, seed=1, demands="small")
    found, l2 = last_bound(instance, solve(instance).cost), bound(instance, formulation="p2")
    assert 0.97 * l2 < found <= l2
