"""Pricing by inspection, once every column that a better solution may need is listed."""

import math
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats, Ints, Ragged, Sparse
from cvrp_pyomo.common.protocols import CutPrices
from cvrp_pyomo.declare.problem import Problem
from cvrp_pyomo.engine.master import algebra
from cvrp_pyomo.engine.master.table import Columns, Tariff

_MOST_COUNTS = 10**7  # in one pass, which bounds the memory for the coefficients of cuts
_WORTH_HANDING_ON = 8  # a pool that shrinks more than this counts its cuts anew
_WORTH_A_CORE, _CORE_SHARE = 40_000, 0.04
_SIEVE = 65_521


class Found(NamedTuple):
    columns: Ragged
    total: float | None
    """The negative reduced costs of a solution's columns sum to no less. None if unknown."""
    each: Floats
    """By family: what `total` counts for each column. The rest is shared out by an amount."""
    spare: tuple[Ragged, ...] = ()
    """By family that has any: further columns, which other duals may favour."""


class Pool:
    """The lists of some families. Nodes share it, so `within` makes a new and smaller one."""

    def __init__(
        self, problem: Problem, columns: Columns, families: Iterable[int], most_added: int
    ) -> None:
        self.columns, self.families = columns, frozenset(families)
        self.work = 0.0
        self.efforts = 1 + (len(columns) > _WORTH_A_CORE)
        """The quick level looks only at the columns that were cheapest at the last full one."""
        self._core: Pool | None = None
        self._problem = problem
        self._most_added = most_added
        self._counts: dict[tuple[Any, Hashable], tuple[Ints, Any]] = {}

    def __len__(self) -> int:
        return len(self.columns)

    @property
    def is_complete(self) -> bool:
        return len(self.families) == len(self._problem.columns)

    def price(self, prices: Tariff, effort: int = 1, budget: float = math.inf) -> Found:
        if effort == 0 and (core := self._core) is not None:
            core.work, found = 0.0, core.price(prices)
            self.work += core.work
            return found._replace(total=None)
        reduced, most_by_family = self.reduced_costs(prices), prices.most
        if self.efforts > 1:
            size = int(_CORE_SHARE * len(self))
            cheapest = self.columns.take(np.sort(np.argpartition(reduced, size)[:size]))
            self._core = Pool(self._problem, cheapest, self.families, self._most_added)
        negative, least = np.flatnonzero(reduced < 0), np.zeros(len(most_by_family))
        np.minimum.at(least, self.columns.items.families[negative], reduced[negative])
        if len(negative) > (most := self._most_added):
            negative = negative[np.argpartition(reduced[negative], most)[:most]]
        return Found(self.columns.items.take(negative), float(most_by_family @ least), least)

    def reduced_costs(self, prices: Tariff) -> Floats:
        reduced = self.columns.sums(np.append(prices.links, prices.constants))
        self.work += 0.001 * len(self.columns.places.items)
        for group in prices.cuts:
            priced = np.flatnonzero(group.penalties)
            counts = self._counts_in(group, [group.indices[k] for k in priced.tolist()])
            algebra.subtract_rows(counts, -group.penalties[priced], reduced)
            self.work += 0.002 * len(counts.index)
        return reduced

    def within(self, prices: Tariff, gap: float) -> "Pool":
        kept = np.flatnonzero(self.reduced_costs(prices) <= gap)
        if len(kept) > 0.9 * len(self) and len(kept):
            return self
        smaller = Pool(self._problem, self.columns.take(kept), self.families, self._most_added)
        if _WORTH_HANDING_ON * len(kept) > len(self):
            now = np.full(len(self), -1, np.int32)
            now[kept] = np.arange(len(kept))
            for key in ((one.family, index) for one in prices.cuts for index in one.indices):
                if key in self._counts:
                    smaller._counts[key] = algebra.renumbered(*self._counts[key], now)
        return smaller

    def unused_links(self) -> Flags:
        """By its columns, and by any family that is not listed."""
        uses = np.bincount(self.columns.places.items, minlength=self._problem.size)
        for kind, one in enumerate(self._problem.columns):
            uses[one.links] += kind not in self.families
        return np.equal(uses[: self._problem.links], 0)

    def holds(self, columns: Columns) -> Flags:
        asked, own = columns.fingerprints, self.columns.fingerprints
        is_likely = np.zeros(_SIEVE, np.bool_)  # spares sorting the whole pool
        is_likely[asked % _SIEVE] = True
        return np.isin(asked, own[is_likely[own % _SIEVE]])

    def _counts_in(self, group: CutPrices, indices: list[Hashable]) -> Sparse:
        family = group.family
        missing = [index for index in dict.fromkeys(indices) if (family, index) not in self._counts]
        if missing and len(self._counts) > 2 * len(group.indices) + 100:
            current = {(family, index) for index in group.indices}
            self._counts = {key: one for key, one in self._counts.items() if key in current}
        at_once = max(32, _MOST_COUNTS // (1 + len(self)))
        for first in range(0, len(missing), at_once):
            chunk = missing[first : first + at_once]
            state = family.pricing_state(self._problem.model, chunk)
            start, places, counts = algebra.by_cut(family.coefficients(state, self.columns.items))
            for k, index in enumerate(chunk):
                part = slice(start[k], start[k + 1])
                self._counts[family, index] = places[part], counts[part]
            self.work += 0.002 * (len(self.columns.places.items) + len(self) * len(chunk))
        return Sparse.of(self._counts[family, index] for index in indices)
