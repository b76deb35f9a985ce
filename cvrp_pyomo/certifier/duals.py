"""What duals say: each solution costs at least their value, plus its routes' reduced costs."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cvrp_pyomo.certifier import format as stored
from cvrp_pyomo.certifier.format import Duals, Row, require
from cvrp_pyomo.certifier.problem import LARGEST, Problem, Routes
from cvrp_pyomo.common.arrays import Flags, Ints


class Linear(NamedTuple):
    """The uses of links, each times its weight, sum to at least or at most `bound`."""

    weights: Ints | Flags
    is_at_least: bool
    bound: int


class Cut(NamedTuple):
    row: stored.RankOne
    numerators: Ints
    """By vertex."""
    penalty: int


class Prices:
    """`links` has the reduced costs. A route also pays for the overflows of the `cuts`."""

    def __init__(
        self, problem: Problem, rows: Sequence[Row], decisions: Sequence[Linear], duals: Duals
    ) -> None:
        self._problem, self._weight, self.cuts = problem, 0, list[Cut]()
        self.links = problem.costs // duals.unit
        self.links[:, 0] += problem.fixed[:, None] // duals.unit
        self._charge_visits(duals)
        require(len(duals.decisions) <= len(decisions), "it has too many duals for branches")
        for place, dual in enumerate(duals.decisions):
            self._charge(decisions[place], dual, f"branch {place + 1}")
        for number, dual in duals.rows:
            self._charge_row(rows[number], dual, f"row {number}")

    def _admit(self, weight: int) -> None:
        self._weight += weight
        require(self._weight <= LARGEST, "its duals are so large that a sum could overflow")

    def _charge_visits(self, duals: Duals) -> None:
        problem, visits, potentials = self._problem, duals.visits, duals.potentials
        potentials = potentials or (0,) * problem.size
        require(len(visits) == len(potentials) == problem.size, "it is for other clients")
        self._admit(max(map(abs, visits)) + 2 * max(map(abs, potentials)))
        self.links -= np.subtract(visits, potentials) + np.array(potentials)[:, None]
        self.value: int = visits[0] * (problem.fewest if visits[0] > 0 else problem.most)
        for clients, fee in problem.choices:
            served = min(visits[i] for i in clients)
            self.value += served if fee is None else min(served, fee // duals.unit)

    def _charge(self, row: Linear, dual: int, name: str) -> None:
        require(not dual or (dual > 0) == row.is_at_least, f"the dual of {name} has the wrong sign")
        self._admit(abs(dual) * int(row.weights.max()))
        self.links -= np.int64(dual) * row.weights
        self.value += dual * row.bound

    def _charge_row(self, row: Row, dual: int, name: str) -> None:
        problem = self._problem
        if isinstance(row, stored.Capacity):
            self._charge_capacity(row, dual, name)
        elif isinstance(row, stored.RankOne):
            require(dual <= 0, f"the dual of {name} has the wrong sign")
            is_proper = len(row.clients) == len(row.numerators) > 0
            require(is_proper and max(row.numerators) < row.denominator, f"{name} is no rank-1 cut")
            numerators = np.zeros(problem.size, np.int64)
            numerators[list(row.clients)] = row.numerators
            self._admit(-dual)
            self.cuts.append(Cut(row, numerators, -dual))
            self.value += dual * (int(numerators.sum()) // row.denominator)
        else:
            self._charge(_upper_row(problem, row, name), dual, name)

    def _charge_capacity(self, row: stored.Capacity, dual: int, name: str) -> None:
        """The row asks for less where an optional client is left out."""
        problem, inside = self._problem, self._problem.set_of(row.clients)
        amounts, limit = problem.loads[row.load]
        amounts = np.where(problem.required, amounts, amounts.clip(max=limit)) * inside
        total = int(amounts.sum())
        vehicles, has_required = -(-total // limit), bool(problem.required[inside].any())
        crossing = inside[:, None] != inside
        self._charge(Linear(crossing, True, 2 * max(vehicles, has_required)), dual, name)
        if vehicles > has_required and (optional := np.flatnonzero(inside > problem.required)).size:
            last = total - (vehicles - 1) * limit
            refunds = [-(-2 * dual * min(one, last) // last) for one in amounts[optional].tolist()]
            self._admit(2 * dual)
            self.links[:, :, optional] += refunds
            self.value -= sum(refunds)


def _upper_row(problem: Problem, row: stored.Count | stored.Infeasible, name: str) -> Linear:
    weights = np.zeros(problem.costs.shape, np.int8)
    if isinstance(row, stored.Count):
        weights[row.type, 0] = 1
        return Linear(weights, False, problem.counts[row.type])
    route, own = [0, *row.route, 0], weights[row.type]
    ways = Routes(route + route[-2::-1] * row.both_ways)
    require(len({*route}) == len(row.route) + 1 > 1, f"{name} has no route")
    require(not ways.keep(problem.tracks[row.type]).any(), f"the route of {name} is feasible")
    for i, j in pairwise(ways.vertices):
        own[i, j] = 3 if row.both_ways and i and j else 1
    return Linear(weights, False, 3 * len(row.route) - 2 if row.both_ways else len(row.route))
