"""The master's rows and columns as arrays, and what follows from them and a dual vector."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats, Ints, Ragged, Sparse, Words
from cvrp_pyomo.common.errors import blamed_on
from cvrp_pyomo.common.protocols import CutPrices, Prices
from cvrp_pyomo.declare.families import ColumnCutFamily
from cvrp_pyomo.declare.problem import Problem
from cvrp_pyomo.declare.rows import Row
from cvrp_pyomo.engine.master import algebra


@dataclass(frozen=True, eq=False)
class Columns:
    """Columns as their family names them, and as the coordinates that they add to."""

    items: Ragged
    places: Ragged

    @staticmethod
    def of(problem: Problem, items: Ragged) -> "Columns":
        """Each column gets the coordinate of its family's number after its links."""
        links = problem.project(items)
        start = links.start + np.arange(len(links.start))
        places = np.full(start[-1], problem.links, np.int32)
        if items.kinds is not None:
            places[start[1:] - 1] += items.kinds
        is_link = np.ones(len(places), np.bool_)
        is_link[start[1:] - 1] = False
        places[is_link] = links.items
        return Columns(items, Ragged(start, places))

    def __len__(self) -> int:
        return len(self.items)

    def __add__(self, other: "Columns") -> "Columns":
        return Columns(self.items + other.items, self.places + other.places)

    def take(self, chosen: Ints) -> "Columns":
        return Columns(self.items.take(chosen), self.places.take(chosen))

    def avoiding(self, links: Flags) -> "Columns":
        return self.take(np.flatnonzero(self.uses_of(links) == 0))

    def uses_of(self, links: Flags) -> Floats:
        return self.sums(np.append(links, np.zeros(1 + self.items.families.max(initial=0))))

    def sums(self, vector: Floats) -> Floats:
        return algebra.sums(self.places.start, self.places.items, vector)

    @cached_property
    def fingerprints(self) -> Ints:
        return algebra.fingerprints(self.items.start, self.items.items) + self.items.families


class CutGroup(NamedTuple):
    family: ColumnCutFamily
    rows: Ints
    indices: list[Any]
    state: Any


class Tariff(NamedTuple):
    """The prices for all families, which differ only in the constant."""

    links: Floats
    constants: Floats
    cuts: tuple[CutPrices, ...]
    most: Floats
    """By family: no solution of these rows has more columns."""

    def of(self, kind: int) -> Prices:
        return Prices(self.links, float(self.constants[kind]), self.cuts)


class Duals(NamedTuple):
    """A dual vector with the right signs, and what it says."""

    rows: Floats
    reduced: Floats
    """By coordinate."""
    value: float
    """A lower bound on the node, if no column has a negative reduced cost."""


class Table:
    """A fixed list of rows."""

    def __init__(self, problem: Problem, rows: Sequence[Row]) -> None:
        self.problem = problem
        self.rows = tuple(rows)
        self.lower = np.array([row.lower for row in rows], np.float64)
        self.upper = np.array([row.upper for row in rows], np.float64)
        self._counted: tuple[Columns, list[Words]] | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def __add__(self, other: "Table") -> "Table":
        """Like `take`, it hands on the entries, which are slow to gather row by row."""
        both = Table(self.problem, self.rows + other.rows)
        (start, index, value), (later, more, values) = self.by_row, other.by_row
        start = np.append(start, later[1:] + start[-1])
        both.by_row = Sparse(start, np.append(index, more), np.append(value, values))
        return both

    def take(self, kept: Ints) -> "Table":
        some = Table(self.problem, [self.rows[k] for k in kept.tolist()])
        some.by_row = Sparse(*algebra.taken(self.by_row, kept))
        return some

    @cached_property
    def by_row(self) -> Sparse:
        return Sparse.of((row.places, row.values) for row in self.rows)

    @cached_property
    def by_place(self) -> Sparse:
        return Sparse(*algebra.transpose(self.by_row, self.problem.size))

    @cached_property
    def cuts(self) -> list[CutGroup]:
        members: dict[ColumnCutFamily, list[int]] = {}
        for k, row in enumerate(self.rows):
            if not len(row.places) and isinstance(row.family, ColumnCutFamily):
                members.setdefault(row.family, []).append(k)
        groups = []
        for family, rows in members.items():
            indices = [self.rows[k].index for k in rows]
            with blamed_on(family):
                state = family.pricing_state(self.problem.model, indices)
            groups.append(CutGroup(family, np.array(rows), indices, state))
        return groups

    def entries(self, columns: Columns) -> Sparse:
        """The columns' coefficients in these rows, column by column."""
        counts = [np.zeros((len(columns), 0), np.uint8), *self._counts(columns)]
        cut_rows = np.concatenate([np.zeros(0, np.int64), *(group.rows for group in self.cuts)])
        start, places = columns.places.start, columns.places.items
        by_cut = np.concatenate(counts, axis=1)
        entries = algebra.column_entries(self.by_place, len(self), start, places, cut_rows, by_cut)
        return Sparse(*entries)

    def violations(self, z: Floats) -> Floats:
        """By how much z misses each row; negative for slack. A column cut reads as 0 ≤ rhs."""
        activities = algebra.activities(self.by_row, z)
        return np.maximum(self.lower - activities, activities - self.upper)

    def misses(self, z: Floats, integral: bool) -> Floats:
        """Violations on a common scale: that of the row, or at an integer point of its terms."""
        if not integral:
            return self.violations(z) / self.norms
        # A continuous value has rounding errors even where it is 0.
        terms, own = np.abs(z), self.problem.own
        terms[own.at] += ~own.integer
        return self.violations(z) / np.maximum(algebra.activities(self._absolute, terms), 1e-30)

    @cached_property
    def _absolute(self) -> Sparse:
        return self.by_row._replace(value=np.abs(self.by_row.value))

    @cached_property
    def norms(self) -> Floats:
        return np.array([row.norm for row in self.rows], np.float64)

    def duals(self, rows: Floats, costs: Floats | None, forbidden: Flags) -> Duals:
        """Any vector gives a valid bound, whatever the LP's tolerances. No costs: phase one."""
        problem = self.problem
        sides = np.where(rows > 0, self.lower, self.upper)
        binding = np.isfinite(sides)
        rows = np.where(binding, rows, 0.0)
        terms = rows[binding] * sides[binding]
        value = terms.sum() - 1e-14 * np.abs(terms).sum()
        reduced = np.zeros(problem.size) if costs is None else costs.copy()
        value += 0.0 if costs is None else problem.constant
        algebra.subtract_rows(self.by_row, rows, reduced)
        if problem.explicit:
            value += np.minimum(reduced[problem.x], 0) @ np.where(forbidden, 0, problem.upper)
        if problem.own.variables:
            value += self._own_share(rows, reduced[problem.own.at])
        return Duals(rows, reduced, float(value))

    def _own_share(self, rows: Floats, reduced: Floats) -> float:
        """Towards an infinite bound, what mere rounding left of a reduced cost counts as zero."""
        own, terms = self.problem.own, np.zeros(self.problem.size)
        largest = np.abs(rows).max(initial=0)
        algebra.subtract_rows(self._absolute, np.full(len(rows), -largest), terms)
        endless = np.isinf(np.where(reduced > 0, own.lower, own.upper))
        noise = endless & (np.abs(reduced) <= 1e-12 * terms[own.at])
        return own.least_sum(np.where(noise, 0.0, reduced))

    def prices(self, duals: Duals, forbidden: Flags) -> Tariff:
        links = duals.reduced[: self.problem.links]
        if self.problem.coupled:
            links = np.where(forbidden, math.inf, links)
        cuts = tuple(
            CutPrices(g.family, g.indices, g.state, -duals.rows[g.rows]) for g in self.cuts
        )
        return Tariff(links, duals.reduced[self.problem.numbers], cuts, self.most)

    @cached_property
    def most(self) -> Floats:
        decisions = (row for row in self.rows if row.block == "branching")
        return self.problem.most_within(decisions, self.problem.most_by_family)

    def reduced_costs(self, columns: Columns, duals: Duals) -> Floats:
        reduced = columns.sums(duals.reduced)
        for group, counts in zip(self.cuts, self._counts(columns), strict=True):
            reduced -= counts @ duals.rows[group.rows]
        return reduced

    def _counts(self, columns: Columns) -> list[Words]:
        """By group of cuts. New columns are asked about several times in a row."""
        if self._counted is None or self._counted[0] is not columns:
            counts = []
            for group in self.cuts:
                with blamed_on(group.family):
                    counts.append(group.family.coefficients(group.state, columns.items))
            self._counted = columns, counts
        return self._counted[1]
