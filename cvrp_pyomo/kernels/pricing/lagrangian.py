"""A lower bound with no LP, for instances whose root would take too long.

Give each client a price u(i), and share each route's reduced cost among its clients by their
demands. No client can get less than the best ratio of any q-route through it, so the prices plus
those shares are a bound (Christofides, Mingozzi and Toth, 1981). Subgradient steps raise it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ints, Singles, Words
from cvrp_pyomo.kernels.jit import inlined, kernel, leaf

_MOST_LOADS = 200
_ROUNDING = 1e-4  # covers the float32 sums along a route


class TwoBest(NamedTuple):
    """The two cheapest paths to each client that arrive from different vertices.

    The four arrays are by load and client or, for the next step alone, by client.
    """

    best: Singles
    second: Singles
    best_from: Ints
    second_from: Ints


_Tables = tuple[TwoBest, TwoBest]


def _two_best(*shape: int) -> TwoBest:
    return TwoBest(*np.empty((2, *shape), np.float32), *np.empty((2, *shape), np.int32))


def rising_bounds(
    costs: Floats, demands: Ints, capacity: int, upper: float, stop: Words
) -> Iterator[float]:
    """The best bound after each step. `upper` is a solution's cost, and only guides the steps."""
    weights, loads = _coarse(demands, capacity)
    unit = 2.0 ** math.frexp(upper)[1]
    lengths = np.minimum(np.minimum(costs, costs.T) / unit, 4).astype(np.float32)
    np.fill_diagonal(lengths, np.inf)
    round_trips = 2.0 * np.where(weights > 0, lengths[0], 0)
    prices = round_trips * weights / loads + 0.9 * lengths.min(axis=1)
    prices[0] = 0
    tables = _two_best(loads + 1, len(demands)), _two_best(len(demands))
    best, step, stalled = -math.inf, 1.0, 0
    direction = np.zeros(len(demands))
    while step > 1e-3:
        prices = prices.astype(np.float32).astype(np.float64)
        visits = np.zeros(len(demands))
        bound = _evaluate(lengths, weights, prices, tables, visits, stop)
        if stop[0] or not math.isfinite(bound):
            return
        bound -= _ROUNDING * (np.abs(prices).sum() + upper / unit)
        stalled = 0 if bound > best + 1e-6 else stalled + 1
        if stalled == 6:
            step, stalled = 0.6 * step, 0
        best = max(best, bound)
        yield best * unit
        visits[0] = 1
        direction = 0.6 * direction + 0.4 * (1 - visits)
        norm = float((1 - visits) @ (1 - visits))
        if norm < 1e-12:
            return
        prices = prices + step * max(upper / unit - best, 1e-3) / norm * direction


def step_work(vertices: int, demands: Ints, capacity: int) -> float:
    loads = _coarse(demands, capacity)[1]
    return 0.0003 * loads * vertices**2 + 0.001 * loads**2 * vertices


def _coarse(demands: Ints, capacity: int) -> tuple[Ints, int]:
    """Positive weights and a small capacity that every real route still fits."""
    clients = demands[1:]
    if capacity <= _MOST_LOADS and clients.min() > 0:
        return np.array(demands, np.int64), capacity
    scale = max(capacity, _MOST_LOADS)
    weights = np.array([0, *(max(1, int(d) * _MOST_LOADS // scale) for d in clients)], np.int64)
    raised = np.sort(clients[clients * float(_MOST_LOADS) < 1.001 * scale])
    most_raised = int(np.searchsorted(np.cumsum(raised), capacity, side="right"))
    return weights, max(1, capacity * _MOST_LOADS // scale + most_raised)


@kernel
def _evaluate(
    lengths: Singles, weights: Ints, prices: Floats, tables: _Tables, visits: Floats, stop: Words
) -> float:
    table, onward = tables
    vertices, loads = len(weights), len(table.best) - 1
    for load in range(loads + 1):
        for j in range(vertices):
            table.best[load, j] = table.second[load, j] = np.inf
    for load in range(loads):
        if stop[0]:
            return -np.inf
        _step_from(lengths, table, load, onward)
        for j in range(1, vertices):
            if load + weights[j] <= loads:
                at = load + weights[j], j
                table.best[at] = onward.best[j] - prices[j]
                table.second[at] = onward.second[j] - prices[j]
                table.best_from[at] = onward.best_from[j]
                table.second_from[at] = onward.second_from[j]
    bound = 0.0
    for i in range(1, vertices):
        bound += prices[i] + _share(table, weights, prices[i], i, visits)
    return bound


@leaf
def _step_from(lengths: Singles, table: TwoBest, load: int, onward: TwoBest) -> None:
    best, second, best_from, second_from = onward
    for j in range(len(best)):
        best[j], second[j] = lengths[0, j] if load == 0 else np.inf, np.inf
        best_from[j] = second_from[j] = 0
    for i in range(1, len(best)):
        cost, back = table.best[load, i], table.best_from[load, i]
        if cost < np.inf:
            kept = best[back], second[back], best_from[back], second_from[back]
            for j in range(len(best)):
                _offer(onward, j, cost + lengths[i, j], i)
            best[back], second[back], best_from[back], second_from[back] = kept
            turning = table.second[load, i] + lengths[i, back]
            _offer(onward, back, turning, i)


@inlined
def _offer(onward: TwoBest, j: int, cost: float, i: int) -> None:
    """With no branches, so that the loop around it vectorises."""
    best, second, best_from, second_from = onward
    one, two, one_from, two_from = best[j], second[j], best_from[j], second_from[j]
    runner_up = cost if cost < two else two
    runner_from = np.int32(i) if cost < two else two_from
    best[j], second[j] = (cost if cost < one else one), (one if cost < one else runner_up)
    best_from[j] = np.int32(i) if cost < one else one_from
    second_from[j] = one_from if cost < one else runner_from


@leaf
def _share(table: TwoBest, weights: Ints, price: float, i: int, visits: Floats) -> float:
    """A client's part of the best route through it, which is two paths that end there."""
    loads, weight = len(table.best) - 1, weights[i]
    least, halves = np.inf, (0, 0, False, False)
    for one in range(weight, (loads + weight) // 2 + 1):
        first, came = table.best[one, i], table.best_from[one, i]
        for two in range(one, loads + weight - one + 1 if first < np.inf else one):
            load, cost, spare = one + two - weight, first + table.best[two, i], (False, False)
            if cost + price < least * load:
                if came and came == table.best_from[two, i]:
                    left = table.second[one, i] + table.best[two, i]
                    right = first + table.second[two, i]
                    cost, spare = min(left, right), (left < right, left >= right)
                if cost + price < least * load:
                    least, halves = (cost + price) / load, (one, two, spare[0], spare[1])
    if least < np.inf:
        part = weight / (halves[0] + halves[1] - weight)
        visits[i] -= part
        _count_visits(table, weights, halves[0], i, halves[2], part, visits)
        _count_visits(table, weights, halves[1], i, halves[3], part, visits)
    return float(weight * least)


@leaf
def _count_visits(
    table: TwoBest, weights: Ints, load: int, client: int, spare: bool, part: float, visits: Floats
) -> None:
    while client:
        visits[client] += part
        came = table.second_from[load, client] if spare else table.best_from[load, client]
        load -= weights[client]
        spare, client = came != 0 and table.best_from[load, came] == client, came
