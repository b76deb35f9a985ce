"""The best solution so far, and what a bound has to reach to prove it."""

import math

import numpy as np

from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.common.protocols import Solution
from cvrp_pyomo.declare.problem import Problem

RELATIVE_TOLERANCE = 1e-8
"""With costs that are not whole numbers, "optimal" means that nothing is cheaper by this share.

It is a share of the cost without that of own integers, as a huge penalty would hide the routes.
"""
_BLUR = 1e-5  # of such a cost still counts for each row, whose dual may be as large
_MOST_DOUBLINGS = 10  # of the LP's scale


class Incumbent:
    """The one of a solve. It can hold routes before there is a compiled model to `measure`."""

    def __init__(self, upper_bound: float | None) -> None:
        self.best: Solution | None = None
        self.step = 0.0
        """Two solutions' costs differ by a multiple of this; 0 if no such number is known."""
        self.magnitude = 0.0
        """The size of a solution's cost: a guess at first, then that of the best one."""
        self.leeway = 0.0
        """A bound has to pass the target by this share of it too, for whoever will round it."""
        self._upper_bound = math.inf if upper_bound is None else upper_bound
        self._smallest = self._constant = 0.0
        self._objective, self._lumps = np.zeros(0), np.zeros(0, np.intp)
        self._rows, self._share = 0, 1.0
        """The share of the magnitude that the tolerance goes by."""

    def measure(self, problem: Problem) -> None:
        own, self._objective, self._constant = problem.own, problem.objective, problem.constant
        self._lumps, self._rows = np.r_[own.at][own.integer], len(problem.rows)
        others = np.append(problem.objective[own.at], problem.objective[problem.numbers])
        costs = np.append(problem.costs[problem.upper > 0], others)
        sizes = np.abs(costs[costs != 0])
        self.step = 0.0 if problem.objective[own.at][~own.integer].any() else _common_step(sizes)
        self._smallest = float(sizes.min()) if len(sizes) else 1.0
        typical = float(np.quantile(sizes, 0.25)) if len(sizes) else 1.0
        self.magnitude = typical * math.sqrt(len(costs) - len(others) + 1)

    @property
    def cost(self) -> float:
        return math.inf if self.best is None else self.best.cost

    @property
    def z(self) -> Floats | None:
        return None if self.best is None else self.best.z

    def wants(self, cost: float) -> bool:
        return cost <= self.target if self.best is None else cost < self.best.cost

    def accept(self, solution: Solution) -> None:
        self.best = solution
        if solution.z is not None:
            terms = np.abs(self._objective * solution.z)
            self.magnitude = max(float(terms.sum()), self._smallest)
            rest = max(float(np.delete(terms, self._lumps).sum()), self._smallest)
            blur = _BLUR * self._rows * float(terms[self._lumps].max(initial=0))
            self._share = min(1.0, max(rest, blur) / self.magnitude)

    def cost_of(self, z: Floats) -> float:
        used = np.flatnonzero(z)
        return math.fsum([*(self._objective[used] * z[used]), self._constant])

    @property
    def target(self) -> float:
        """Only a solution that costs at most this is of use, so a higher bound prunes."""
        if self.best is not None:
            if self.step:
                return self.cost - self.step + self._noise(self.cost)
            return self.cost - RELATIVE_TOLERANCE * self._share * self.magnitude
        limit = self._upper_bound
        if self.step and math.isfinite(limit):
            slack = min(0.25, 1e-9 + 4e-15 * abs(limit) / self.step)  # for the division's error
            steps = math.floor((limit - self._constant) / self.step + slack)
            limit = self._constant + steps * self.step
        return limit + self._noise(limit)

    @property
    def ceiling(self) -> float:
        """What is proved once no solution is left within the target."""
        return self.cost if self.best is not None else self._upper_bound

    def proved(self, bound: float) -> float:
        """What follows for the optimum from a bound on the solutions within the target."""
        if bound > self.target or bound == math.inf:
            return self.ceiling
        if self.step and math.isfinite(bound):
            steps = math.ceil((bound - self._noise(bound) - self._constant) / self.step)
            return self._constant + steps * self.step
        return bound

    def is_within(self, gap: float, bound: float) -> bool:
        return self.cost < math.inf and self.cost - bound <= gap * abs(self.cost)

    def scale(self, penalty: float = 0.0) -> float:
        """A power of two that brings costs to where the LP's absolute tolerances are harmless."""
        exponent = math.frexp(max(self.magnitude, penalty / 256))[1]
        if self.step:
            return 2.0 ** min(max(0, 1 - math.frexp(self.step)[1]), 30 - exponent)
        doublings = min(_MOST_DOUBLINGS, int(-math.log2(self._share)))
        return 2.0 ** (4 * ((20 - exponent) // 4) + doublings)

    def _noise(self, value: float) -> float:
        """More than rounding errors can add to a bound, and less than a step."""
        if self.step:
            return min(0.5 * self.step, 1e-6 * self.step + (1e-12 + self.leeway) * abs(value))
        return (1e-10 + self.leeway) * max(abs(value), self._smallest)


def _common_step(sizes: Floats) -> float:
    """The largest whole, half or decimal number that divides all costs, up to their rounding."""
    for parts in (1, 2, 20, 200, 2000):
        scaled = sizes * parts
        whole = np.rint(scaled)
        exact = parts <= 2
        if scaled.max(initial=0) < (2**53 if exact else 2**30) and np.all(
            np.abs(scaled - whole) <= (0 if exact else 1e-15) * scaled
        ):
            return float(np.gcd.reduce(whole.astype(np.int64)) or 1) / parts
    return 0.0
