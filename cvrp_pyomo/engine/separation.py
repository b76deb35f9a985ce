"""Asks the families for violated rows, and checks what they answer."""

from __future__ import annotations

import math
import time
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from cvrp_pyomo.arrays import Floats
from cvrp_pyomo.declare.compiler import Problem
from cvrp_pyomo.declare.families import ColumnCutFamily, ConstraintFamily, RowFamily
from cvrp_pyomo.declare.guard import blamed_on
from cvrp_pyomo.declare.rows import NO_PLACES, NO_VALUES, Row
from cvrp_pyomo.engine import algebra
from cvrp_pyomo.engine.context import Context
from cvrp_pyomo.engine.table import Table
from cvrp_pyomo.protocols import Point

_EXACTLY = 1e-12  # what rounding errors can explain, as a share of the terms of a row
_NOTICEABLY = 1e-5
_REMEMBERED = 200
_MOST_ENTRIES = 4e6


@dataclass
class FamilyRecord:
    found: int = 0
    seconds: float = 0.0


class Source:
    """One family, with the rows that it has listed and the indices that it found lately."""

    def __init__(self, problem: Problem, block: str, family: RowFamily) -> None:
        self.block = block
        self.family = family
        self.record = FamilyRecord()
        self.recent: dict[Hashable, None] = {}
        self._problem = problem
        self._listed: Table | None = None
        self._compiled: dict[Hashable, Row] = {}
        self._entries = 0
        self.thinned: dict[Row, Row] = {}
        """A tree finds the same rows again and again, so they are kept in both forms."""

    def violated(self, point: Point, z: Floats) -> list[Row]:
        """Its rows that the point violates, the worst first."""
        family, started = self.family, time.perf_counter()
        with blamed_on(family):
            if type(family).separate is RowFamily.separate and isinstance(family, ConstraintFamily):
                rows, misses = self._all_rows(point, z)
            else:
                indices = list(dict.fromkeys(map(hashable, family.separate(point) or ())))
                rows, misses = self._rows(indices, point, z)
        self.record.seconds += time.perf_counter() - started
        order = np.argsort(-np.round(np.clip(misses, -1e9, 1e9), 9), kind="stable")
        return [
            rows[k] for k in order[misses[order] > (_EXACTLY if point.integral else _NOTICEABLY)]
        ]

    def row(self, index: Hashable) -> Row | None:
        family = self.family
        if isinstance(family, ColumnCutFamily):
            return Row(
                self.block, index, -math.inf, family.rhs(index), NO_PLACES, NO_VALUES, family
            )
        assert isinstance(family, ConstraintFamily)
        if (row := self._compiled.get(index)) is None:
            row = self._problem.reader.rule(
                lambda m: family.rule(m, index), self.block, index, family
            )
            if self._entries > _MOST_ENTRIES:
                self._compiled, self.thinned, self._entries = {}, {}, 0
            if row is not None:
                self._compiled[index] = row
                self._entries += 100 + len(row.places)
        return row

    def note(self, rows: Sequence[Row]) -> None:
        self.record.found += len(rows)
        self.recent.update(dict.fromkeys(row.index for row in rows))
        for index in list(islice(self.recent, max(0, len(self.recent) - _REMEMBERED))):
            del self.recent[index]

    def _rows(self, indices: list[Hashable], point: Point, z: Floats) -> tuple[list[Row], Floats]:
        rows = [row for index in indices if (row := self.row(index))]
        if rows and isinstance(self.family, ColumnCutFamily):
            state = self.family.pricing_state(point.model, indices)
            activities = point.weights @ self.family.coefficients(state, point.columns)
            return rows, activities - [row.upper for row in rows]
        return rows, Table(self._problem, rows).misses(z, point.integral)

    def _all_rows(self, point: Point, z: Floats) -> tuple[Sequence[Row], Floats]:
        if self._listed is None:
            indices = dict.fromkeys(map(hashable, self.family.indices(self._problem.model)))
            rows = [row for index in indices if (row := self.row(index))]
            self._listed = Table(self._problem, rows)
        return self._listed.rows, self._listed.misses(z, point.integral)


class Separator:
    def __init__(self, context: Context) -> None:
        problem = context.problem
        self.sources = [Source(problem, *item) for item in problem.families.items()]
        self._context = context
        self._listed = Table(problem, problem.rows)
        self._equations = np.array(
            [k for k, r in enumerate(problem.rows) if r.lower == r.upper and len(r.places) > 2],
            np.int32,
        )
        self._equation_table = Table(problem, [problem.rows[k] for k in self._equations])

    def tiers(self, depth: int) -> list[list[Source]]:
        """The families that cut at this depth, grouped by falling priority."""
        sources = [
            s for s in self.sources if s.family.max_depth is None or depth <= s.family.max_depth
        ]
        priorities = sorted({source.family.priority for source in sources}, reverse=True)
        return [[s for s in sources if s.family.priority == p] for p in priorities]

    def first_rows(self) -> list[Row]:
        rows = []
        for source in self.sources:
            with blamed_on(source.family):
                indices = source.family.first_indices(self._context.problem.model)
                rows += [row for index in indices if (row := source.row(hashable(index)))]
        return rows

    def known(self) -> dict[object, list[Any]]:
        indices: dict[object, dict[Hashable, None]] = {
            s.family: dict(s.recent) for s in self.sources
        }
        for row in self._context.master.table.rows:
            if row.family is not None:
                indices[row.family][row.index] = None
        return {family: list(found) for family, found in indices.items()}

    def cuts(self, sources: Iterable[Source], point: Point, z: Floats) -> list[Row]:
        """New rows that cut off a fractional point."""
        return self._new(sources, point, z)

    def constraints(self, point: Point, z: Floats) -> list[Row]:
        """New rows that cut off an integer point."""
        return self._new([s for s in self.sources if s.family.essential], point, z)

    def admits(self, point: Point, z: Floats) -> bool:
        """Whether an integer point satisfies the whole model."""
        problem = self._context.problem
        return bool(
            np.all((z[problem.x] >= 0) & (z[problem.x] <= problem.upper))
            and np.all(self._listed.misses(z, integral=True) <= _EXACTLY)
            and not any(s.violated(point, z) for s in self.sources if s.family.essential)
        )

    def thinned(self, row: Row) -> Row:
        """An equivalent row with fewer nonzeros, since each costs time in every LP solve."""
        if not self._context.tuning.sparse_rows or len(row.places) < 3:
            return row
        equations, size = self._equation_table.by_row, self._context.problem.size
        places, values, multiples = algebra.thin(row.places, row.values, equations, size)
        (used,) = multiples.nonzero()
        if not len(used) or not len(places):
            return row
        constant = float(multiples @ self._equation_table.lower)
        lower, upper = row.lower - constant, row.upper - constant
        shift = self._equations[used], multiples[used]
        return Row(row.block, row.index, lower, upper, places, values, row.family, shift)

    def _new(self, sources: Iterable[Source], point: Point, z: Floats) -> list[Row]:
        held = {(row.block, row.index) for row in self._context.master.table.rows}
        rows = [row for row in self._bound_rows(z) if (row.block, row.index) not in held]
        with self._context.clock.phase("separation"):
            for source in sources:
                violated = source.violated(point, z)
                self._context.other_work += 0.3 * self._context.problem.links + 150 * len(violated)
                new = [row for row in violated if (row.block, row.index) not in held]
                del new[source.family.per_round :]
                source.note(new)
                for row in new:
                    if len(row.places) and row not in source.thinned:
                        source.thinned[row] = self.thinned(row)
                    rows.append(source.thinned.get(row, row))
        return rows

    def _bound_rows(self, z: Floats) -> list[Row]:
        """An upper bound on a substituted `x` becomes a row once it is violated."""
        problem = self._context.problem
        rows = []
        for k in np.flatnonzero(z[problem.x] > problem.upper + _NOTICEABLY):
            index = problem.model._link_table().variables[k].index()
            place, upper = np.array([problem.x.start + k], np.int32), float(problem.upper[k])
            rows.append(Row("upper_bounds", index, -math.inf, upper, place, np.ones(1)))
        return rows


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
