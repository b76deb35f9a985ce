"""Makes the tableau of an LP, from nothing or from that of the LP before some edits."""

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ints, Singles, Sparse, Words
from cvrp_pyomo.kernels.jit import kernel, loose
from cvrp_pyomo.kernels.simplex import tableau
from cvrp_pyomo.kernels.simplex.pivoting import expel
from cvrp_pyomo.kernels.simplex.product import HEIGHT, add_strip, blank
from cvrp_pyomo.kernels.simplex.program import AT_UPPER, Program
from cvrp_pyomo.kernels.simplex.tableau import LOWER, UPPER, VALUE, Tableau


def fresh_tableau(lp: Program, stop: Words) -> tuple[Tableau, int]:
    """With the basis that the LP wishes for, and the number of exchanges that this took."""
    t = tableau.new_tableau(np.arange(lp.rows), np.arange(lp.rows, lp.size))
    _write_lines(t, lp.entries, 0)
    return t, tableau.change_basis(t, lp.wishes, stop)


def edited_tableau(old: Tableau, lp: Program) -> Tableau | None:
    """None if the LP has lost a variable that the old basis cannot do without."""
    rows, known = len(old.basic.variables), lp.earlier >= 0
    now = np.full(rows + len(old.costs), -1)
    now[lp.earlier[known].astype(np.int64)] = np.flatnonzero(known)
    if len(now) == lp.size and known.all():
        return old
    lost = now < 0
    if not expel(old, lost):
        return None
    lines = np.flatnonzero(~lost[old.basic.variables])
    columns = np.flatnonzero(~lost[old.nonbasic.variables])
    new = np.flatnonzero(~known)
    new_rows = int(np.searchsorted(new, lp.rows))
    basic = np.concatenate((now[old.basic.variables[lines]], new[:new_rows]))
    nonbasic = np.concatenate((now[old.nonbasic.variables[columns]], new[new_rows:]))
    t = tableau.new_tableau(basic, nonbasic)
    t.costs[: len(columns)] = old.costs[columns]
    t.basic.state[:, : len(lines)] = old.basic.state[:, lines]
    _copy(old.matrix, lines, columns, t.matrix)
    if new_rows < len(new):
        _write_columns(t, lp.entries, len(columns), blank(len(basic), len(new) - new_rows))
    if new_rows:
        _write_lines(t, lp.entries, len(lines))
    return t


@kernel
def put_on_bounds(t: Tableau, lower: Floats, upper: Floats, wishes: Floats) -> None:
    """Give each variable its bounds, and each non-basic one its place on them."""
    for i, variable in enumerate(t.basic.variables):
        t.basic.state[LOWER, i], t.basic.state[UPPER, i] = lower[variable], upper[variable]
    state = t.nonbasic.state
    for j, variable in enumerate(t.nonbasic.variables):
        low, high = state[LOWER, j], state[UPPER, j] = lower[variable], upper[variable]
        if high < np.inf and (low == -np.inf or wishes[variable] == AT_UPPER):
            state[VALUE, j], t.ways[j] = high, -1 if low < high else 0
        elif low > -np.inf:
            state[VALUE, j], t.ways[j] = low, 1 if low < high else 0
        else:
            state[VALUE, j], t.ways[j] = 0, 0


@kernel
def _copy(old: Singles, lines: Ints, columns: Ints, new: Singles) -> None:
    same = 0
    while same < len(columns) and columns[same] == same:
        same += 1
    for i in range(len(lines)):
        source, target = old[lines[i]], new[i]
        _add(target[:same], np.float32(1), source)
        for j in range(same, len(columns)):
            target[j] = source[np.uint32(columns[j])]


@kernel
def _write_columns(t: Tableau, entries: Sparse, first: int, block: Singles) -> None:
    """A new column acts as its entries do: on each row's activity, basic or not."""
    rows, nonbasic = len(t.basic.variables), t.nonbasic.variables
    tight = np.empty(first, np.int64)
    place, count = np.full(rows, -1), 0
    for j in range(first):
        if nonbasic[j] < rows:
            tight[count], place[nonbasic[j]], count = j, count, count + 1
    for i, variable in enumerate(t.basic.variables):
        if variable < rows:
            place[variable] = count + i
    along = np.zeros((count, block.shape[1]), np.float32)
    for new, variable in enumerate(nonbasic[first:]):
        for k in range(entries.start[variable - rows], entries.start[variable - rows + 1]):
            where = place[entries.index[k]]
            if where < count:
                along[where, new] = -entries.value[k]
            else:
                block[where - count, new] = entries.value[k]
    down = np.empty((count, HEIGHT), np.float32)
    for top in range(0, rows, HEIGHT):
        for k in range(count):
            for i in range(HEIGHT):
                down[k, i] = t.matrix[top + i, np.uint32(tight[k])]
        add_strip(block[top:], 0, down, along, count)
    for i in range(rows):
        for new in range(len(nonbasic) - first):
            t.matrix[i, first + new] = block[i, new]


@kernel
def _write_lines(t: Tableau, entries: Sparse, first: int) -> None:
    """The lines from `first` on are those of the last rows: their entries, with the basic
    columns replaced by their lines.
    """
    rows = len(t.basic.variables)
    for i in range(first, rows):
        for j in range(t.matrix.shape[1]):
            t.matrix[i, j] = 0
    for j, variable in enumerate(t.nonbasic.variables):
        if variable >= rows:
            for k in range(entries.start[variable - rows], entries.start[variable - rows + 1]):
                if entries.index[k] >= first:
                    t.matrix[entries.index[k], j] = entries.value[k]
    for i, variable in enumerate(t.basic.variables):
        if variable >= rows:
            for k in range(entries.start[variable - rows], entries.start[variable - rows + 1]):
                if entries.index[k] >= first:
                    _add(t.matrix[entries.index[k]], np.float32(entries.value[k]), t.matrix[i])


@loose
def _add(target: Singles, factor: np.float32, line: Singles) -> None:
    for j in range(len(target)):
        target[j] += factor * line[j]
