"""Asks the families for violated rows: which ones, in what order, and until when."""

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.common.errors import blamed_on
from cvrp_pyomo.common.protocols import Point
from cvrp_pyomo.declare.families import ColumnCutFamily, follows_from_resources
from cvrp_pyomo.declare.rows import Row, single_row
from cvrp_pyomo.engine.context import Context
from cvrp_pyomo.engine.master import algebra
from cvrp_pyomo.engine.master.table import Table
from cvrp_pyomo.engine.node import audit
from cvrp_pyomo.engine.node.source import EXACTLY, NOTICEABLY, Source

_PATIENCE = 3  # idle rounds before a node branches
_POOL_PATIENCE, _POOL_HASTE = 1, 4  # over a pool a branch is cheap, so cuts must do that much more
_NEXT_TIER = 0.1  # joins in once a round closes less of the gap than this


class Separator:
    def __init__(self, context: Context) -> None:
        problem, rows = context.problem, context.problem.rows
        self.sources = {block: Source(problem, block, f) for block, f in problem.families.items()}
        self._context = context
        self.constraints = [s for s in self.sources.values() if s.family.essential]
        self._listed = Table(problem, rows)
        self._equations = np.flatnonzero([r.lower == r.upper and len(r.places) > 2 for r in rows])
        self._equation_table = Table(problem, [rows[k] for k in self._equations])

    def tiers(self, depth: int) -> list[list[Source]]:
        """The families that cut at this depth, grouped by falling priority."""
        sources = list(self.sources.values())
        sources = [s for s in sources if s.family.max_depth is None or depth <= s.family.max_depth]
        priorities = sorted({source.family.priority for source in sources}, reverse=True)
        return [[s for s in sources if s.family.priority == p] for p in priorities]

    def first_rows(self) -> list[Row]:
        rows = []
        for source in self.sources.values():
            with blamed_on(source.family):
                first = source.rows(source.family.first_indices(self._context.problem.model))
            self.rely_on(source, first)
            rows += first
        return rows

    def rely_on(self, source: Source, rows: Sequence[Row], point: Point | None = None) -> None:
        """For rows that a bound is going to rest on."""
        if rows and not follows_from_resources(source.family):
            problem, where = self._context.problem, None
            if point is not None:
                z, links = point.coordinates, np.flatnonzero(point.values)
                others = [*z[problem.numbers].tolist(), *z[problem.own.at].tolist()]
                where = [point.depth, links.tolist(), point.values[links].tolist(), others]
            self._context.used_rows.update({row.key: (row.digest, where) for row in rows})
        audit.check_rows(self._context, source, rows)

    def take_over(self, used: dict[tuple[str, Hashable], Any]) -> None:
        """The used rows of another process or an earlier run."""
        self._context.used_rows.update(used)
        for source in self.sources.values():
            rows = source.rows(index for block, index in used if block == source.block)
            audit.check_rows(self._context, source, rows)

    def known_rows(self) -> Iterator[tuple[Source, list[Row]]]:
        """Those in the LP, those that were there lately, and all that are among the used rows."""
        known, used = self.known(), self._context.used_rows
        for source in self.sources.values():
            indices = [index for block, index in used if block == source.block]
            yield source, source.rows([*known[source.family], *indices])

    def known(self) -> dict[object, list[Any]]:
        indices = {source.family: dict(source.recent) for source in self.sources.values()}
        for row in self._context.master.table.rows:
            if row.family is not None:
                indices[row.family][row.index] = None
        return {family: list(found) for family, found in indices.items()}

    def broken_constraints(self, point: Point) -> list[Row]:
        return [row for source in self.constraints for row in source.violated(point)]

    def admits(self, point: Point) -> bool:
        """Whether an integer point satisfies the whole model."""
        problem, z = self._context.problem, point.coordinates
        return bool(
            np.all((z[problem.x] >= 0) & (z[problem.x] <= problem.upper))
            and np.all(self._listed.misses(z, integral=True) <= EXACTLY)
            and not self.broken_constraints(point)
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
        origin = row, self._equations[used], multiples[used]
        return Row(*row.key, lower, upper, places, values, row.family, origin)

    def cuts(self, sources: Iterable[Source], point: Point) -> list[Row]:
        """New rows that cut off a point."""
        held = {row.key for row in self._context.master.table.rows}
        rows = [r for r in self._bound_rows(point.coordinates) if r.key not in held]
        with self._context.clock.phase("separation"):
            for source in sources:
                started = self._context.clock.elapsed
                violated = source.violated(point)
                self._context.seconds[source.block] += self._context.clock.elapsed - started
                self._context.other_work += 0.3 * self._context.problem.links + 150 * len(violated)
                new = [row for row in violated if row.key not in held]
                del new[source.family.per_round :]
                self._context.found[source.block] += len(new)
                source.note(new)
                self.rely_on(source, new, point)
                for row in new:
                    if len(row.places) and row not in source.thinned:
                        source.thinned[row] = self.thinned(row)
                    rows.append(source.thinned.get(row, row))
        return rows

    def _bound_rows(self, z: Floats) -> Iterator[Row]:
        """An upper bound on a substituted `x` becomes a row once it is violated."""
        problem, x = self._context.problem, self._context.problem.x
        for k in np.flatnonzero(z[x] > problem.upper + NOTICEABLY):
            index = problem.model._link_table().variables[k].index()
            yield single_row("upper_bounds", index, -math.inf, problem.upper[k], x.start + k)


class Schedule:
    """Calls in the next tier of families when those before it find nothing or slow down. Once cuts
    over columns are in the LP, they have done so.
    """

    def __init__(self, context: Context, separator: Separator, depth: int, patient: bool) -> None:
        is_late = bool(context.master.table.cuts) and not patient
        self.spare_pricing = False
        """Set once pricing can bear no more cuts over columns."""
        self._context, self._separator, self._patient = context, separator, patient
        self._tiers = separator.tiers(depth)
        self._open = len(self._tiers) if is_late else 1
        self._idle = 0
        self._value = -math.inf

    @property
    def has_called_all(self) -> bool:
        return self._open == len(self._tiers) > 1

    def rows(self, point: Point) -> list[Row]:
        """The rows of the next round; none when it is time to branch."""
        progress, threshold = self._progress(), self._context.tuning.tailing_off
        patience = 1 if self.spare_pricing else _PATIENCE
        if point.enumerated:
            patience, threshold = _POOL_PATIENCE, _POOL_HASTE * threshold
        if self._open < len(self._tiers):
            self._open += progress < max(threshold, _NEXT_TIER)
        else:
            self._idle += progress < threshold
        if self._idle >= patience:
            return []
        rows = self._cuts(self._tiers[: self._open], point)
        while not rows and self._open < len(self._tiers):
            self._open += 1
            rows = self._cuts([self._tiers[self._open - 1]], point)
        return rows

    def _cuts(self, tiers: list[list[Source]], point: Point) -> list[Row]:
        spared = ColumnCutFamily if self.spare_pricing else ()
        sources = [one for tier in tiers for one in tier if not isinstance(one.family, spared)]
        return self._separator.cuts(sources, point)

    def _progress(self) -> float:
        """The share of the gap that the last round closed."""
        incumbent, value = self._context.incumbent, self._context.master.value
        gap = min(incumbent.target - self._value, 0.02 * incumbent.magnitude)
        gain, self._value = value - self._value, value
        return math.inf if self._patient or gap <= 0 else gain / gap
