"""One family of rows, as the search sees it."""

import math
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ragged
from cvrp_pyomo.common.errors import blamed_on
from cvrp_pyomo.common.protocols import Point, Solution
from cvrp_pyomo.declare import families
from cvrp_pyomo.declare.families import ColumnCutFamily, ConstraintFamily, RowFamily
from cvrp_pyomo.declare.problem import Problem
from cvrp_pyomo.declare.rows import NO_PLACES, NO_VALUES, Row
from cvrp_pyomo.engine.master.table import Table

EXACTLY = 1e-12  # what rounding errors can explain, as a share of the terms of a row
NOTICEABLY = 1e-5
_REMEMBERED = 200
_MOST_ENTRIES = 4e6


class Source:
    """It keeps the rows that the family has listed, and the indices that it found lately."""

    def __init__(self, problem: Problem, block: str, family: RowFamily) -> None:
        self.block = block
        self.family = family
        self.recent: dict[Hashable, None] = {}
        self._problem = problem
        self._compiled: dict[Hashable, Row] = {}
        self._entries = 0
        self.thinned: dict[Row, Row] = {}
        """A tree finds the same rows again and again, so they are kept in both forms."""

    def violated(self, point: Point) -> list[Row]:
        """Its rows that the point violates, the worst first."""
        family, rows = self.family, []
        separates = families.has_separator(family)
        with blamed_on(family):
            if separates or isinstance(family, ColumnCutFamily):
                rows = self._worst_first(self.rows(family.separate(point) or ()), point)
            if not separates or (family.essential and point.integral and not rows):
                rows = self._worst_first(self._listed, point)
        return rows

    def broken_by(self, solution: Solution, rows: Sequence[Row]) -> Row | None:
        """One of these rows that a solution violates. A cut's coefficients may be inexact."""
        if not rows or solution.z is None:
            return None
        if isinstance(self.family, ColumnCutFamily):
            routes = Ragged.of(solution.routes or [])
            broken = self._column_misses(rows, routes, np.ones(len(routes))) > NOTICEABLY
        else:
            table = Table(self._problem, rows)
            broken = table.misses(solution.z, integral=self.family.essential) > EXACTLY
            if broken.any() and not self.family.essential:
                misses = (table.misses(solution.z, integral) for integral in (False, True))
                broken = np.minimum(*misses) > 1e-7
        return rows[int(broken.argmax())] if broken.any() else None

    def rows(self, indices: Iterable[Any]) -> list[Row]:
        with blamed_on(self.family):
            return [row for one in dict.fromkeys(map(hashable, indices)) if (row := self.row(one))]

    def row(self, index: Hashable) -> Row | None:
        family, problem = self.family, self._problem
        if isinstance(family, ColumnCutFamily):
            rhs = family.rhs(index)
            return Row(self.block, index, -math.inf, rhs, NO_PLACES, NO_VALUES, family)
        assert isinstance(family, ConstraintFamily)
        if (row := self._compiled.get(index)) is None:
            row = problem.reader.rule(lambda m: family.rule(m, index), self.block, index, family)
            if row is None or problem.counts_absent_columns(row):
                return None
            if self._entries > _MOST_ENTRIES:
                self._compiled, self.thinned, self._entries = {}, {}, 0
            self._compiled[index] = row
            self._entries += 100 + len(row.places)
        return row

    def note(self, rows: Sequence[Row]) -> None:
        self.recent.update(dict.fromkeys(row.index for row in rows))
        for index in list(islice(self.recent, max(0, len(self.recent) - _REMEMBERED))):
            del self.recent[index]

    @cached_property
    def _listed(self) -> Table:
        indices = families.listed_indices(self.family, self._problem.model)
        return Table(self._problem, self.rows(indices or ()))

    def _worst_first(self, candidates: Table | list[Row], point: Point) -> list[Row]:
        table = candidates if isinstance(candidates, Table) else Table(self._problem, candidates)
        if not table.rows:
            return []
        if isinstance(self.family, ColumnCutFamily):
            misses = self._column_misses(table.rows, point.columns, point.weights)
        else:
            misses = table.misses(point.coordinates, point.integral)
        order = np.argsort(-np.round(np.clip(misses, -1e9, 1e9), 9), kind="stable")
        least = EXACTLY if point.integral else NOTICEABLY
        return [table.rows[k] for k in order[misses[order] > least]]

    def _column_misses(self, rows: Sequence[Row], columns: Ragged, weights: Floats) -> Floats:
        family = self.family
        assert isinstance(family, ColumnCutFamily)
        state = family.pricing_state(self._problem.model, [row.index for row in rows])
        misses: Floats = weights @ family.coefficients(state, columns)
        return misses - [row.upper for row in rows]


def hashable(index: Any) -> Any:
    """Sets become frozen sets and lists tuples, so that a repeated index can be recognised."""
    if isinstance(index, np.ndarray | np.generic):
        index = index.tolist()
    if isinstance(index, set):
        return frozenset(index)
    if isinstance(index, list):
        return tuple(map(hashable, index))
    if isinstance(index, tuple):
        try:
            hash(index)
        except TypeError:
            return tuple(map(hashable, index))
    return index
