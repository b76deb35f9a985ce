"""An LP as plain arrays that can be edited."""

from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ints, Sparse
from cvrp_pyomo.kernels.jit import kernel

BASIC, UNDECIDED, AT_LOWER, AT_UPPER = 2.0, 0.5, -1.0, -2.0
"""Where a variable should be in the first basis of the next solve."""


class Solution(NamedTuple):
    """By variable. The reduced cost of a row's activity is that row's dual."""

    values: Floats
    reduced: Floats


class Program:
    """Minimise `costs` within `lower` and `upper`. Its edits are those of a `Backend`.

    The arrays are by variable: the activities of the rows, and then the columns. `earlier` is the
    number that each had at the last `renumber`, or -1 if it is new. `entries` is by column.
    """

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self.rows, self.entries = 0, Sparse.empty(0)
        self._hold(np.zeros((5, 0)))

    def copy(self) -> "Program":
        twin = Program()
        twin.rows, twin.entries = self.rows, self.entries
        twin._hold(self._fields.copy())
        return twin

    def triples(self) -> tuple[Ints, Ints, Floats]:
        """The row, the column and the value of each entry."""
        start, index, value = self.entries
        return index, np.arange(len(start) - 1).repeat(np.diff(start)), value

    def renumber(self) -> None:
        self.earlier[:] = np.arange(self.size)

    def solution(self, primal: Floats, duals: Floats) -> Solution:
        index, columns, value = self.triples()
        activities = np.bincount(index, value * primal[columns], self.rows)
        paid = np.bincount(columns, value * duals[index], len(primal))
        return Solution(np.append(activities, primal), self.costs - np.append(-duals, paid))

    def wish_for(self, solution: Solution) -> None:
        """A solution tells nearly all of its basis, so no solver is asked for one."""
        down, up = solution.values - self.lower, self.upper - solution.values
        priced = (np.abs(solution.reduced) > 1e-6) | (self.lower == self.upper)
        self.wishes[:] = np.where(up < down, AT_UPPER, np.where(priced, AT_LOWER, UNDECIDED))
        self.wishes[(up < down) & ~priced & (self.lower == -np.inf)] = UNDECIDED
        self.wishes[np.minimum(down, up) > 1e-7] = BASIC

    def add_rows(self, lower: Floats, upper: Floats, entries: Sparse) -> None:
        numbers = np.arange(self.rows)
        self.entries = Sparse(*_with_rows(self.entries, numbers, self.rows, entries))
        self._insert(self.rows, lower, upper, np.zeros(len(lower)), BASIC)
        self.rows += len(lower)

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, entries: Sparse) -> None:
        old = self.entries
        self.entries = Sparse(
            np.concatenate((old.start, entries.start[1:] + old.start[-1]), dtype=np.int32),
            np.concatenate((old.index, entries.index[: entries.start[-1]]), dtype=np.int32),
            np.concatenate((old.value, entries.value[: entries.start[-1]])),
        )
        self._insert(self.size, lower, upper, cost, AT_LOWER)

    def delete_rows(self, rows: Ints) -> None:
        numbers = np.full(self.rows, -1)
        self.rows -= len(rows)
        numbers[np.delete(np.arange(len(numbers)), rows)] = np.arange(self.rows)
        self.entries = Sparse(*_with_rows(self.entries, numbers, self.rows, Sparse.of([])))
        self._hold(np.delete(self._fields, rows, axis=1))

    def delete_columns(self, columns: Ints) -> None:
        start, index, value = self.entries
        kept, lengths = np.ones(len(start) - 1, np.bool_), np.diff(start)
        kept[columns] = False
        start = np.append(0, np.cumsum(lengths[kept])).astype(np.int32)
        kept = kept.repeat(lengths)
        self.entries = Sparse(start, index[kept], value[kept])
        self._hold(np.delete(self._fields, self.rows + columns, axis=1))

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        self.costs[self.rows + columns] = cost

    def set_column_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self.lower[self.rows + columns], self.upper[self.rows + columns] = lower, upper

    def _hold(self, fields: Floats) -> None:
        self._fields, self.size = np.ascontiguousarray(fields), fields.shape[1]
        lines: list[Floats] = list(self._fields)
        self.lower, self.upper, self.costs, self.wishes, self.earlier = lines

    def _insert(self, place: int, lower: Floats, upper: Floats, cost: Floats, wish: float) -> None:
        new = np.empty((5, len(lower)))
        new[0], new[1], new[2], new[3], new[4] = lower, upper, cost, wish, -1
        parts = self._fields[:, :place], new, self._fields[:, place:]
        self._hold(np.concatenate(parts, axis=1))


@kernel
def _with_rows(old: Sparse, numbers: Ints, first: int, rows: Sparse) -> tuple[Ints, Ints, Floats]:
    """Entries by column. Old rows get new numbers or, at -1, go; `rows` follow from `first`."""
    columns, added = len(old.start) - 1, rows.start[-1]
    start, free = np.zeros(columns + 1, np.int32), np.zeros(columns, np.int64)
    index, value = np.empty(len(old.index) + added, np.int32), np.empty(len(old.index) + added)
    for k in range(added):
        free[rows.index[k]] += 1
    size = 0
    for column in range(columns):
        for k in range(old.start[column], old.start[column + 1]):
            index[size], value[size] = numbers[old.index[k]], old.value[k]
            size += numbers[old.index[k]] >= 0
        free[column], size = size, size + free[column]
        start[column + 1] = size
    for row in range(len(rows.start) - 1):
        for k in range(rows.start[row], rows.start[row + 1]):
            place = free[rows.index[k]]
            index[place], value[place], free[rows.index[k]] = first + row, rows.value[k], place + 1
    return start, index[:size], value[:size]
