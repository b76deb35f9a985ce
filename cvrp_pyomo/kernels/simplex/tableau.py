"""A dense tableau whose exchanges are written into it several at a time.

An exchange adds the outer product of two vectors. Those are kept pending, since one pass over the
matrix takes about as long for a dozen of them as for one.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ints, Singles, Words
from cvrp_pyomo.kernels.jit import inlined, inner, kernel, leaf, loose
from cvrp_pyomo.kernels.ranks import place_of, ranked
from cvrp_pyomo.kernels.simplex.product import HEIGHT, add_strip, blank

VALUE, LOWER, UPPER = 0, 1, 2
BATCH = 12
SMALLEST_PIVOT = 1e-2  # smaller ones soon spoil single precision
_NOISE = np.float32(1e-9)


class Side(NamedTuple):
    """The basic variables, one for each line, or the non-basic ones, one for each column."""

    variables: Ints
    state: Floats
    """The VALUE, LOWER and UPPER of each."""
    lengths: Singles
    """About the squared length of each line or column, for the steepest-edge rule."""
    pending: Singles
    """This side's vector of each pending exchange. After them comes the one being looked at."""


class Tableau(NamedTuple):
    """The basic variables are the matrix times the non-basic ones, numbered as in a `Program`."""

    matrix: Singles
    basic: Side
    nonbasic: Side
    costs: Floats
    """The reduced costs of the non-basic variables."""
    ways: Floats
    """1 for a non-basic variable that can rise, -1 for one that can fall, 0 for a fixed one."""
    waiting: Ints
    """The number of pending exchanges."""


def new_tableau(
    basic: Ints, nonbasic: Ints, matrix: Singles | None = None, batch: int = BATCH
) -> Tableau:
    """The states, costs and ways are still to be filled in, and so is a matrix not given."""
    matrix = blank(len(basic), len(nonbasic)) if matrix is None else matrix
    sides = [
        Side(
            variables,
            np.zeros((3, len(variables))),
            np.ones(len(variables), np.float32),
            blank(batch, len(variables))[:batch],
        )
        for variables in (basic, nonbasic)
    ]
    costs, ways = np.zeros((2, len(nonbasic)))
    return Tableau(matrix, sides[0], sides[1], costs, ways, np.zeros(1, np.int64))


@lru_cache(maxsize=8)
def jitter(count: int) -> Floats:
    """Unequal amounts from 1 to 2, which keep a degenerate simplex from stalling."""
    return 1 + np.arange(count) * 0.618 % 1


@inner
def line_of(t: Tableau, line: int) -> Singles:
    found: Singles = t.nonbasic.pending[t.waiting[0], : len(t.costs)]
    for j in range(len(found)):
        found[j] = t.matrix[line, j]
    _catch_up(t.nonbasic.pending, t.basic.pending, line, t.waiting[0])
    return found


@inner
def column_of(t: Tableau, column: int) -> Singles:
    found: Singles = t.basic.pending[t.waiting[0], : len(t.basic.lengths)]
    for i in range(len(found)):
        found[i] = t.matrix[i, column]
    _catch_up(t.basic.pending, t.nonbasic.pending, column, t.waiting[0])
    return found


@loose
def _catch_up(along: Singles, across: Singles, place: int, count: int) -> None:
    vector = along[count]
    for k in range(count):
        factor, other = across[k, place], along[k]
        for j in range(len(vector) if factor else 0):
            vector[j] += factor * other[j]
    for j in range(len(vector)):  # noise would decay into subnormal numbers, which are slow
        vector[j] = vector[j] if abs(vector[j]) > _NOISE else 0


@loose
def exchange(t: Tableau, line: int, column: int) -> None:
    """Needs `line_of` and `column_of` first. Whoever fills the last place has to `flush`."""
    down, along = t.basic.pending[t.waiting[0]], t.nonbasic.pending[t.waiting[0]]
    inverse = np.float32(1) / along[column]
    _guess_lengths(t.basic.lengths, down, line, inverse**2 * t.basic.lengths[line])
    _guess_lengths(t.nonbasic.lengths, along, column, inverse**2 * t.nonbasic.lengths[column])
    down[line] = along[column] + 1
    along[column] -= 1
    for j in range(len(along)):
        along[j] *= -inverse
    t.waiting[0] += 1
    _swap(t.basic.variables, line, t.nonbasic.variables, column)
    for field in range(3):
        _swap(t.basic.state[field], line, t.nonbasic.state[field], column)


@inlined
def _swap(one: Ints | Floats, i: int, other: Ints | Floats, j: int) -> None:
    one[i], other[j] = other[j], one[i]


@loose
def _length(vector: Singles, weights: Singles) -> np.float32:
    length = _NOISE
    for j in range(len(vector)):
        length += vector[j] * vector[j] * weights[j]
    return length


@loose
def _guess_lengths(lengths: Singles, factors: Singles, place: int, length: np.float32) -> None:
    """The rule of Devex, until the next flush measures them."""
    for k in range(len(lengths)):
        lengths[k] = max(lengths[k], factors[k] * factors[k] * length)
    lengths[place] = length


@inlined
def is_full(t: Tableau) -> bool:
    return bool(t.waiting[0] == len(t.basic.pending))


@kernel
def flush(t: Tableau, lines: bool, columns: bool) -> None:
    """Write in the pending exchanges, and measure the lines or the columns."""
    rows, lengths = len(t.basic.lengths), t.nonbasic.lengths
    inverse = np.zeros(t.matrix.shape[1], np.float32)  # 1 in the columns of the basis's inverse
    for j, variable in enumerate(t.nonbasic.variables):
        inverse[j] = variable < rows
        lengths[j] = 1 if columns else lengths[j]
    for top in range(0, rows, HEIGHT):
        add_strip(t.matrix, top, t.basic.pending, t.nonbasic.pending, t.waiting[0])
        for i in range(top, min(rows, top + HEIGHT)):
            if lines:
                t.basic.lengths[i] = _length(t.matrix[i], inverse) + (t.basic.variables[i] < rows)
            if columns:
                _add_squares(t.matrix[i], lengths)
    t.waiting[0] = 0


@loose
def _add_squares(line: Singles, sums: Singles) -> None:
    for j in range(len(sums)):
        sums[j] += line[j] * line[j]


@kernel
def change_basis(t: Tableau, wishes: Floats, stop: Words) -> int:
    """Make basic each variable whose wish is above 1, and non-basic each one below 0.

    Those with a wish from 0 to 1 go where they are needed. Returns the number of exchanges.
    """
    basic, nonbasic, done = t.basic.variables, t.nonbasic.variables, 0
    may_enter = np.empty(len(nonbasic), np.float32)
    may_leave = np.empty(len(basic), np.float32)
    for j in range(len(nonbasic)):
        may_enter[j] = _willing(wishes[nonbasic[j]])
    for i in range(len(basic)):
        may_leave[i] = _willing(1 - wishes[basic[i]])
    for turn in range(len(basic) + len(nonbasic)):
        line, column = turn, turn - len(basic)
        if stop[0] or (may_leave[line] if column < 0 else may_enter[column]) <= 1:
            continue
        if column < 0:
            column = _largest(line_of(t, line), may_enter)
        else:
            line = _largest(column_of(t, column), may_leave)
        if line >= 0 and column >= 0:
            if turn < len(basic):
                column_of(t, column)
            else:
                line_of(t, line)
            exchange(t, line, column)
            may_leave[line] = _willing(1 - wishes[basic[line]])
            may_enter[column] = _willing(wishes[nonbasic[column]])
            done += 1
            if is_full(t):
                flush(t, False, False)
    flush(t, False, False)
    return done


@inlined
def _willing(wish: float) -> float:
    return 100.0 if wish > 1 else 1.0 if wish >= 0 else 0.0


@leaf
def _largest(entries: Singles, weights: Singles) -> int:
    best = 0
    for k in range(len(entries)):
        size = abs(entries[k])
        is_usable = (size > SMALLEST_PIVOT) & (weights[k] > 0)
        best = max(best, ranked(size * weights[k], k) if is_usable else 0)
    return place_of(best)
