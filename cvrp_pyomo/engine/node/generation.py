"""Column generation, and the safe bounds that it yields."""

import math
from collections.abc import Mapping
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.declare.rows import Row
from cvrp_pyomo.engine.context import Context, Steps
from cvrp_pyomo.engine.evidence import Bound
from cvrp_pyomo.engine.master.pool import Pool
from cvrp_pyomo.engine.master.table import Columns, Duals
from cvrp_pyomo.engine.node.cleaning import ColumnPurge
from cvrp_pyomo.engine.node.pace import Care, Pace, Smoothing, levels_of
from cvrp_pyomo.engine.node.panel import Panel
from cvrp_pyomo.engine.node.reserve import Reserve

Pricer = Panel | Pool

_PHASE_ONE_PROOF = 1e-7
_PENALTY_GROWTH = 16
_MOST_LINKS = 200  # that come back at once, beyond one for each row
_HIGHEST_PENALTY = 1e6
_LET_OFF = 0.9
_FEWEST_SPARES = 3  # that are worth an LP
_SPARES_PAY = 3  # once a pricing takes this many times the work of a look at them and an LP


class Proof(NamedTuple):
    """A bound with the duals that gave it. Only together do they allow fixing."""

    duals: Duals
    bound: float
    work: float
    reason: Any
    """The notary's."""


class Generator:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._master = context.master
        self.reached = Care.FULL
        """How far the last run went."""
        self.left_over: Columns | None = None
        """The columns that it found and did not add."""
        self._reserve = Reserve(context)
        self._works: dict[int, float] = {}
        """By level, that of its last pricing."""
        self.exact_work = 0.0
        """That of the last exact pricing outside a pool."""
        self.centre: Mapping[Row, float] = {}
        """The duals of an earlier LP, at which no column had a negative reduced cost."""

    def converge(
        self, pricer: Pricer | None, bound: Bound, pace: Pace, budget: float, *, prune: bool
    ) -> Steps[Proof | None]:
        """Solve the node's LP, or stop once the bound prunes it. None if pricing gave up.

        Artificials are driven out, or the bound becomes infinite.
        """
        context, master, incumbent = self._context, self._master, self._context.incumbent
        dearest = max(incumbent.magnitude, float(np.abs(context.problem.objective).max(initial=0)))
        for raises in count():
            penalty = incumbent.magnitude * _PENALTY_GROWTH**raises
            scale = incumbent.scale(penalty)
            master.set_objective(scale, penalty)
            enough = incumbent.target if prune else math.inf
            pace.restart({} if isinstance(pricer, Pool) else self._works)
            proof = yield from self._generate(pricer, bound, enough, budget, pace)
            if proof is None or bound.value > enough or not master.needs_artificials:
                break
            if penalty > _HIGHEST_PENALTY * dearest:
                break
            # A dearer artificial often lifts the bound past the target, which is cheaper to show.
            if raises == (1 if math.isfinite(enough) else 0):
                master.set_objective(scale, penalty, phase_one=True)
                shortfall, in_full = Bound(), Pace(context, levels_of(pricer), Care.FULL)
                yield from self._generate(pricer, shortfall, _PHASE_ONE_PROOF, budget, in_full)
                context.counts["phase_ones"] += 1
                if shortfall.value > _PHASE_ONE_PROOF:
                    bound.raise_to(math.inf, shortfall.reason)
                    break
        if proof is not None:
            self.centre = dict(zip(master.table.rows, proof.duals.rows.tolist(), strict=True))
        return proof

    def estimate(self, pricer: Pricer | None, levels: int = 1, bound: Bound | None = None) -> float:
        """The LP value after the quickest levels of pricing. It is no bound, but one may show."""
        incumbent = self._context.incumbent
        self._master.set_objective(incumbent.scale(), incumbent.magnitude)
        pace, state = Pace(self._context, levels, Care.FULL), (self.reached, self.left_over)
        for _ in self._generate(pricer, bound or Bound(), incumbent.target, math.inf, pace):
            if pace.is_level:
                self._master.solve()
                break
        self.reached, self.left_over = state
        return self._master.value

    def _generate(
        self, pricer: Pricer | None, bound: Bound, enough: float, budget: float, pace: Pace
    ) -> Steps[Proof | None]:
        self.reached, self.left_over = Care.FULL, None
        if pricer is None:
            return (yield from self._generate_links(bound, enough))
        context, master = self._context, self._master
        smoothing, purge, best = None, ColumnPurge(context), None
        if context.tuning.stabilisation and not (master.phase_one or isinstance(pricer, Pool)):
            smoothing = Smoothing(master, self.centre)
        while True:
            duals = yield from self._solve()
            pace.solved()
            if self._may_stop(pace, best):
                return best
            if (spares := self._from_reserve(pricer, duals, pace.effort)) is not None:
                purge(duals)
                master.add_columns(spares)
                pace.forget_last()
                continue
            pace.rise_if_stalled()
            at = smoothing.between(duals) if smoothing else duals
            while True:
                columns, proof, work = self._price(pricer, at, pace.effort, budget, enough)
                if proof is not None:
                    bound.raise_to(proof.bound, proof.reason)
                    if bound.value > enough:
                        return proof
                if proof is not None and pace.at_last_level:
                    pace.priced_exactly()
                    best = proof if best is None or proof.bound > best.bound else best
                if work > budget:
                    return None
                if smoothing:
                    smoothing.learn(at, duals, columns)
                new = self._improving(columns, duals)
                if at is duals and pace.at_last_level and not len(new):
                    return proof
                if self._may_stop(pace, best):
                    self.left_over = new
                    return best
                if len(new):
                    break
                pace.effort += at is duals
                at = duals
            pace.adapt(len(columns), work, smoothing.height if smoothing else -math.inf)
            purge(duals)
            master.add_columns(new)

    def _from_reserve(self, pricer: Pricer, duals: Duals, effort: int) -> Columns | None:
        context, reserve = self._context, self._reserve
        is_dear = self._works.get(effort, 0) >= _SPARES_PAY * (
            reserve.work + self._master.solve_work
        )
        if isinstance(pricer, Pool) or not (is_dear and len(reserve)):
            return None
        with context.clock.phase("pricing"):
            families = [k for k, *_ in pricer.unlisted()]
            new = self._improving(reserve.cheapest(duals, families), duals)
        context.counts["reserve_hits"] += len(new) >= _FEWEST_SPARES
        return new if len(new) >= _FEWEST_SPARES else None

    def _generate_links(self, bound: Bound, enough: float) -> Steps[Proof]:
        """With no column family, the columns are the links that cleaning has put aside."""
        master = self._master
        while True:
            duals = yield from self._solve()
            proof = self._proof(duals, duals.value, 0.0, None)
            bound.raise_to(proof.bound, proof.reason)
            reduced = np.where(master.forbidden, 0.0, duals.reduced[master.problem.x])
            reduced[master.explicit] = 0.0
            links = np.flatnonzero(reduced < -master.tolerance)
            if not len(links) or bound.value > enough:
                return proof
            best_first = links[np.argsort(reduced[links], kind="stable")]
            master.add_explicit(best_first[: _MOST_LINKS + len(master.table)])
            self._context.counts["link_pricings"] += 1

    def _solve(self) -> Steps[Duals]:
        yield
        self._master.solve()
        self._context.counts["lp_solves"] += 1
        return self._master.duals()

    def _may_stop(self, pace: Pace, best: Proof | None) -> bool:
        reached = None if best is None else pace.reached(best.bound, best.work)
        self.reached = Care.FULL if reached is None else reached
        return reached is not None

    def _price(
        self, pricer: Pricer, duals: Duals, effort: int, budget: float, enough: float
    ) -> tuple[Columns, Proof | None, float]:
        """Where the duals promise more than enough, each column is let off a part of the excess:
        it is far easier to show that no column is much below 0 than that none is.
        """
        context, master, before = self._context, self._master, pricer.work
        tariff, excess = master.table.prices(duals, master.forbidden), 0.0
        if duals.value > enough + master.tolerance and not isinstance(pricer, Pool):
            most = float(tariff.most.sum())
            excess = _LET_OFF * (duals.value - enough) if 0 < most < math.inf else 0.0
            tariff = tariff._replace(constants=tariff.constants + (excess and excess / most))
        with context.clock.phase("pricing"), context.counting(pricer):
            priced = pricer.price(tariff, effort, budget)
        has_levels = pricer.efforts > 1 and not isinstance(pricer, Pool)
        context.counts[f"pricings_{effort}" if has_levels else "pricings"] += 1
        work, proof = pricer.work - before, None
        if not isinstance(pricer, Pool):
            self._works[effort] = work
        for spare in priced.spare:
            self._reserve.add(spare)
        if priced.total is not None:
            is_exact = effort == pricer.efforts - 1 and not isinstance(pricer, Pool)
            self.exact_work = work if is_exact else self.exact_work
            each = priced.each - (excess and excess / most)
            proof = self._proof(duals, duals.value + priced.total - excess, work, each)
        return Columns.of(context.problem, priced.columns), proof, work

    def _proof(self, duals: Duals, bound: float, work: float, each: Floats | None) -> Proof:
        notary = self._context.notary
        return Proof(duals, bound, work, notary and notary.reason(self._master, duals, bound, each))

    def _improving(self, columns: Columns, duals: Duals) -> Columns:
        """Those with a negative reduced cost, less any that the LP holds and finds good enough."""
        master = self._master
        reduced = master.table.reduced_costs(columns, duals)
        held = set(master.columns.fingerprints.tolist())
        new = np.array([one not in held for one in columns.fingerprints.tolist()], np.bool_)
        wanted = new & (reduced < -master.tolerance) & master.usable(columns)
        return columns if wanted.all() else columns.take(np.flatnonzero(wanted))
