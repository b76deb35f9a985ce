"""Pricing by inspection, once every column that a better solution may need is listed."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats, Ints, Sparse
from cvrp_pyomo.common.protocols import CutPrices, Priced, Pricer, Prices
from cvrp_pyomo.declare.problem import Problem
from cvrp_pyomo.engine.master import algebra
from cvrp_pyomo.engine.master.table import Columns

_CHUNK = 15  # cuts counted in one pass, which bounds the memory for their coefficients


class Pool(Pricer):
    """It never changes: `within` makes a smaller one, so nodes can share it."""

    def __init__(self, problem: Problem, columns: Columns, most_added: int) -> None:
        self.columns = columns
        self._problem = problem
        self._most_added = most_added
        self._counts: dict[tuple[Any, Hashable], tuple[Ints, Any]] = {}

    def __len__(self) -> int:
        return len(self.columns)

    def price(self, prices: Prices, effort: int, budget: float = math.inf) -> Priced:
        reduced = self.reduced_costs(prices)
        negative = np.flatnonzero(reduced < 0)
        if len(negative) > (most := self._most_added):
            negative = negative[np.argpartition(reduced[negative], most)[:most]]
        return Priced(self.columns.items.take(negative), float(reduced.min(initial=0)))

    def reduced_costs(self, prices: Prices) -> Floats:
        reduced = self.columns.sums(np.append(prices.links, prices.constant))
        self.work += 0.001 * len(self.columns.places.items)
        for group in prices.cuts:
            priced = np.flatnonzero(group.penalties)
            counts = self._counts_in(group, [group.indices[k] for k in priced.tolist()])
            algebra.subtract_rows(counts, -group.penalties[priced], reduced)
            self.work += 0.002 * len(counts.index)
        return reduced

    def within(self, prices: Prices, gap: float) -> "Pool":
        kept = np.flatnonzero(self.reduced_costs(prices) <= gap)
        if len(kept) > 0.9 * len(self) and len(kept):
            return self
        return Pool(self._problem, self.columns.take(kept), self._most_added)

    def unused_links(self) -> Flags:
        uses = np.bincount(self.columns.places.items, minlength=self._problem.size)
        return np.equal(uses[: self._problem.links], 0)

    def holds(self, columns: Columns) -> Flags:
        return np.isin(columns.fingerprints, self.columns.fingerprints)

    def _counts_in(self, group: CutPrices, indices: list[Hashable]) -> Sparse:
        family = group.family
        missing = [index for index in dict.fromkeys(indices) if (family, index) not in self._counts]
        if missing and len(self._counts) > 2 * len(group.indices) + 100:
            current = {(family, index) for index in group.indices}
            self._counts = {key: one for key, one in self._counts.items() if key in current}
        for first in range(0, len(missing), _CHUNK):
            chunk = missing[first : first + _CHUNK]
            state = family.pricing_state(self._problem.model, chunk)
            start, places, counts = algebra.by_cut(family.coefficients(state, self.columns.items))
            for k, index in enumerate(chunk):
                part = slice(start[k], start[k + 1])
                self._counts[family, index] = places[part], counts[part]
            self.work += 0.004 * len(self.columns.places.items)
        return Sparse.of(self._counts[family, index] for index in indices)
