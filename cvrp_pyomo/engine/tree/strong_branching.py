"""Tries many branches before it takes one: all briefly, the better ones longer, a few in full."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from itertools import chain, islice

import numpy as np

from cvrp_pyomo.common import crew
from cvrp_pyomo.common.arrays import Sparse
from cvrp_pyomo.common.protocols import Point
from cvrp_pyomo.declare.rows import Row
from cvrp_pyomo.engine.context import Context
from cvrp_pyomo.engine.master.algebra import transpose
from cvrp_pyomo.engine.master.table import Table
from cvrp_pyomo.engine.node.cleaning import idle_cuts
from cvrp_pyomo.engine.tree.branching import Split, splits
from cvrp_pyomo.kernels.simplex.program import Program, Solution
from cvrp_pyomo.kernels.simplex.trials import Trials

_STAGES = (32, 1 / 3), (400, 0.0)  # the pivots of a trial, and the share of branches that go on
_FINALISTS = 3
_FEWEST = 24
_SPARE_COLUMNS = 400
_MOST_ENTRIES = 8e6


class StrongBranching:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._history: dict[Hashable, float] = {}

    def choose(
        self,
        offered: Iterator[Split],
        point: Point,
        effort: float,
        with_pricing: Callable[[Row], float] | None,
    ) -> Split | None:
        """`effort` is the work that the choice is worth. The master is spoilt afterwards."""
        context, master, incumbent = self._context, self._context.master, self._context.incumbent
        most = int(min(context.tuning.strong_branching, max(_FEWEST, effort / 2000)))
        first = list(islice(offered, 1 if most == 1 else 2 * most))
        known = [offer for offer in first if offer.key in self._history]
        proven = sorted(known, key=lambda offer: -self._history[offer.key])[: most // 2]
        fresh = [offer for offer in first if offer.key not in self._history]
        in_turn = chain(proven, fresh, (offer for offer in known if offer not in proven), offered)
        candidates = list(islice(splits(context, in_turn, point), most))
        context.other_work += 300 * len(candidates)
        if len(candidates) <= 1:
            return candidates[0] if candidates else None

        value, magnitude = master.value, incumbent.magnitude
        gap = max(min(incumbent.target - value, 0.1 * magnitude), 1e-9 * magnitude)
        if len(master.table) * (len(master.table) + _SPARE_COLUMNS) <= _MOST_ENTRIES:
            candidates = self._by_lp(candidates, gap)
        if with_pricing is None:
            return candidates[0]
        finalists = _Contest(candidates[:_FINALISTS])
        finalists.judge(lambda row: (with_pricing(row) - value) / gap)
        return finalists.ranking[0][1]

    def _by_lp(self, candidates: list[Split], gap: float) -> list[Split]:
        """The best first."""
        context = self._context
        sides = [row for split in candidates for row in split.sides]
        trials, numbers = self._trials(sides, gap), {row: k for k, row in enumerate(sides)}
        context.other_work += trials.work

        works = []

        def judge(contest: _Contest, pivots: int, hand: int) -> None:
            def rise(row: Row) -> float:
                trial = trials.rise(numbers[row], pivots, hand)
                works.append(trial.work)
                context.clock.check()
                return trial.rise

            contest.judge(rise)

        for stage, (pivots, share) in enumerate(_STAGES):
            crew.together(partial(judge, contest := _Contest(candidates), pivots))
            scored = contest.ranking
            for score, split in scored if stage == 0 else ():
                self._history[split.key] = (score + self._history.get(split.key, score)) / 2
            candidates = [split for _, split in scored[: max(_FINALISTS, int(share * len(scored)))]]
        context.counts["probes"] += len(works)
        context.other_work += sum(works)
        return candidates

    def _trials(self, sides: Sequence[Row], gap: float) -> Trials:
        """On the solved master with its cheapest columns, and the sides as spare rows."""
        master = self._context.master
        columns, x, lower, upper = master.variables()
        duals = master.duals()
        reduced = master.table.reduced_costs(columns, duals)
        order = np.argsort(np.where(x != 0, -1, np.abs(reduced)), kind="stable")
        binding = np.delete(np.arange(len(master.table)), idle_cuts(master, master.point()))
        held = master.table.take(binding)
        kept = order[: len(held) + _SPARE_COLUMNS]
        columns, lp = columns.take(kept), Program()
        lp.add_columns(np.zeros(len(kept)), lower[kept], upper[kept], Sparse.empty(len(kept)))
        for table in held, Table(master.problem, sides):
            start, index, value = table.entries(columns)
            by_row = transpose(Sparse(start, index, value / table.norms[index]), len(table))
            lp.add_rows(table.lower / table.norms, table.upper / table.norms, Sparse(*by_row))
        prices = np.concatenate((duals.rows[binding] * held.norms, [0] * len(sides), reduced[kept]))
        solution = Solution(lp.solution(x[kept], np.zeros(lp.rows)).values, prices / gap)
        return Trials(lp, solution, len(sides), crew.size(), self._context.clock.flag)


class _Contest:
    """Scores splits by the product of the shares of the gap that their two sides close."""

    def __init__(self, candidates: list[Split]) -> None:
        self._waiting, self._best = iter(candidates), 0.0
        self._scored: list[tuple[float, Split]] = []

    def judge(self, share: Callable[[Row], float]) -> None:
        """Several threads may do so at once."""
        while self._best < 1 and (split := next(self._waiting, None)) is not None:
            one, other = split.sides
            first = second = min(1.0, max(1e-4, share(one)))
            if first > self._best:  # otherwise it has lost already
                second = min(1.0, max(1e-4, share(other)))
            split.weaker = one if first < second else other
            self._scored.append((first * second, split))
            self._best = max(self._best, first * second)

    @property
    def ranking(self) -> list[tuple[float, Split]]:
        return sorted(self._scored, key=lambda pair: -pair[0])
