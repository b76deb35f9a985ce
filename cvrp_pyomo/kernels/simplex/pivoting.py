"""The dual and the primal simplex method on a tableau, with Harris's ratio test."""

from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats, Singles, Words
from cvrp_pyomo.kernels.jit import inlined, kernel, leaf, loose
from cvrp_pyomo.kernels.ranks import bits, number_of, place_of, ranked
from cvrp_pyomo.kernels.simplex import tableau
from cvrp_pyomo.kernels.simplex.tableau import LOWER, UPPER, VALUE, Side, Tableau

_FAR = 1e30


class Limits(NamedTuple):
    pivots: int
    value: float
    """How far a variable may be beyond its bound."""
    cost: float
    """How far a reduced cost may be on the wrong side."""
    stop: Words


@kernel
def dual_simplex(t: Tableau, limits: Limits, enough: float) -> tuple[float, int]:
    """The rise of the objective, which is infinite if there is no solution, and the pivots."""
    state, rise = t.basic.state, 0.0
    for done in range(limits.pivots):
        if tableau.is_full(t):
            tableau.flush(t, True, False)
        line, miss = _most_infeasible(t.basic, limits.value)
        if line < 0 or rise >= enough or limits.stop[0]:
            return rise, done
        along, way = tableau.line_of(t, line), 1.0 if miss > 0 else -1.0
        column = _entering(along, way, t.costs, t.ways, limits.cost)
        if column < 0:
            return np.inf, done
        step = miss / along[column]
        if t.ways[column] * t.costs[column] < 0:
            t.costs[column] = 0.0
        rise += t.costs[column] * step
        _move(t, tableau.column_of(t, column), column, step)
        state[VALUE, line] = state[LOWER if miss > 0 else UPPER, line]
        _pivot(t, along, line, column, way)
    return rise, limits.pivots


@kernel
def primal_simplex(t: Tableau, limits: Limits) -> int:
    """From a feasible basis. Returns the number of pivots."""
    basic, nonbasic = t.basic.state, t.nonbasic.state
    for done in range(limits.pivots):
        if tableau.is_full(t):
            tableau.flush(t, False, True)
        column = _most_improving(t, limits.cost)
        if column < 0 or limits.stop[0]:
            return done
        down, way = tableau.column_of(t, column), t.ways[column]
        width = nonbasic[UPPER, column] - nonbasic[LOWER, column]
        line, step = _leaving(down, way, basic, width, limits.value)
        if step == np.inf:
            return done
        _move(t, down, column, way * step)
        if line < 0:
            t.ways[column] = -way
        else:
            _pivot(t, tableau.line_of(t, line), line, column, -1.0 if way * down[line] > 0 else 1.0)
    return limits.pivots


@kernel
def expel(t: Tableau, lost: Flags) -> bool:
    """Pivot the lost columns out of the basis. False if that fails, or a lost row is binding."""
    rows = len(t.basic.variables)
    for j, variable in enumerate(t.nonbasic.variables):
        if lost[variable]:
            t.ways[j] = 0
            if variable < rows:
                return False
    for line in range(rows):
        if t.basic.variables[line] >= rows and lost[t.basic.variables[line]]:
            along = tableau.line_of(t, line)
            column = _entering(along, -1.0, t.costs, t.ways, 1e-6)
            if column < 0:
                column = _entering(along, 1.0, t.costs, t.ways, 1e-6)
            if column < 0:
                return False
            tableau.column_of(t, column)
            _pivot(t, along, line, column, 0.0)
            if tableau.is_full(t):
                tableau.flush(t, False, False)
    if t.waiting[0]:
        tableau.flush(t, False, False)
    return True


@leaf
def _most_infeasible(basic: Side, tolerance: float) -> tuple[int, float]:
    values, lower, upper, best = basic.state[VALUE], basic.state[LOWER], basic.state[UPPER], 0
    for i in range(len(values)):
        short = max(lower[i] - values[i], values[i] - upper[i])
        rank = ranked(short * short / basic.lengths[i], i)
        best = max(best, rank if short > tolerance else 0)
    line = place_of(best)
    if line < 0:
        return line, 0.0
    return line, (lower[line] if values[line] < lower[line] else upper[line]) - values[line]


@leaf
def _most_improving(t: Tableau, tolerance: float) -> int:
    best, lengths, ways, costs = 0, t.nonbasic.lengths, t.ways, t.costs
    for j in range(len(lengths)):
        gain = -ways[j] * costs[j]
        rank = ranked(gain * gain / lengths[j], j)
        best = max(best, rank if gain > tolerance else 0)
    return place_of(best)


@leaf
def _entering(along: Singles, way: float, costs: Floats, ways: Floats, tolerance: float) -> int:
    """Of the columns that nearly tie, the one with the largest pivot."""
    least, best = bits(_FAR), 0
    for j in range(len(along)):
        entry, cost = way * ways[j] * along[j], max(0.0, ways[j] * costs[j]) + tolerance
        least = min(least, bits(cost / entry if entry > tableau.SMALLEST_PIVOT else _FAR))
    limit = number_of(least)
    for j in range(len(along)):
        entry = way * ways[j] * along[j]
        is_tied = (ways[j] * costs[j] < limit * entry) & (entry > tableau.SMALLEST_PIVOT)
        best = max(best, ranked(entry, j) if is_tied else 0)
    return place_of(best)


@leaf
def _leaving(
    down: Singles, way: float, state: Floats, width: float, tolerance: float
) -> tuple[int, float]:
    """The line that blocks, or -1 if the entering variable's own `width` does; and the step."""
    least, best = bits(min(width, _FAR)), 0
    for i in range(len(down)):
        room, entry = max(0.0, _room(state, i, way * down[i])) + tolerance, abs(down[i])
        least = min(least, bits(room / entry if entry > tableau.SMALLEST_PIVOT else _FAR))
    limit = number_of(least)
    for i in range(len(down) if limit < width else 0):
        room, entry = _room(state, i, way * down[i]), abs(down[i])
        is_tied = (room < limit * entry) & (entry > tableau.SMALLEST_PIVOT)
        best = max(best, ranked(entry, i) if is_tied else 0)
    line = place_of(best)
    if line < 0:
        return line, width
    return line, max(0.0, _room(state, line, way * down[line])) / abs(down[line])


@inlined
def _room(state: Floats, line: int, entry: float) -> float:
    above, below = state[UPPER, line] - state[VALUE, line], state[VALUE, line] - state[LOWER, line]
    return float(above if entry > 0 else below)


@loose
def _move(t: Tableau, down: Singles, column: int, step: float) -> None:
    values = t.basic.state[VALUE]
    for i in range(len(down)):
        values[i] += step * down[i]
    t.nonbasic.state[VALUE, column] += step


@loose
def _pivot(t: Tableau, along: Singles, line: int, column: int, way: float) -> None:
    """The basic variable leaves at the bound from which it can move in direction `way`."""
    costs, price = t.costs, t.costs[column] / along[column]
    for j in range(len(along)):
        costs[j] -= price * along[j]
    costs[column] = price
    t.ways[column] = way if t.basic.state[LOWER, line] < t.basic.state[UPPER, line] else 0.0
    tableau.exchange(t, line, column)
