"""Tries several branches before it takes one: many by memory, some by LP, a few with pricing."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from itertools import islice

from cvrp_pyomo.declare.rows import Row
from cvrp_pyomo.engine.branching import Split
from cvrp_pyomo.engine.context import Context

_FINALISTS = 3


class StrongBranching:
    def __init__(self, context: Context, thinned: Callable[[Row], Row]) -> None:
        self._context = context
        self._thinned = thinned
        self._history: dict[Hashable, float] = {}

    def choose(
        self, splits: Iterator[Split], effort: float, with_pricing: Callable[[Row], float] | None
    ) -> Split | None:
        """`effort` is the work that the choice is worth. The master is spoilt afterwards."""
        context, master = self._context, self._context.master
        most = int(min(context.tuning.strong_branching, max(6, effort / (2 * master.solve_work))))
        candidates = list(islice(splits, 1 if most == 1 else 4 * most))
        if len(candidates) <= 1:
            return candidates[0] if candidates else None
        proven = [split for split in candidates if split.key in self._history]
        proven = sorted(proven, key=lambda split: -self._history[split.key])[: most // 2]
        fresh = [split for split in candidates if split.key not in self._history]
        fresh += [
            split for split in candidates if split.key in self._history and split not in proven
        ]

        value, basis = master.value, master.backend.basis()

        def by_lp(row: Row) -> float:
            context.counts["probes"] += 1
            return master.probe(self._thinned(row), basis, None)

        scored = self._scored([*proven, *fresh][:most], value, by_lp)
        for score, split in scored:
            self._history[split.key] = (score + self._history.get(split.key, score)) / 2
        if with_pricing is not None:
            scored = self._scored([split for _, split in scored[:_FINALISTS]], value, with_pricing)
        return scored[0][1]

    def _scored(
        self, splits: list[Split], value: float, estimate: Callable[[Row], float]
    ) -> list[tuple[float, Split]]:
        """By the product of the shares of the gap that the two sides close, the best first."""
        incumbent = self._context.incumbent
        gap = max(min(incumbent.target - value, incumbent.magnitude), 1e-9 * incumbent.magnitude)
        scored, best = [], 0.0
        for split in splits:
            score = 1.0
            for row in split.sides:
                if score > best:  # otherwise it has lost already
                    score *= min(1.0, max(1e-4, (estimate(row) - value) / gap))
                else:
                    score *= score
            scored.append((score, split))
            best = max(best, score)
            if best == 1:
                break
        return sorted(scored, key=lambda pair: -pair[0])
