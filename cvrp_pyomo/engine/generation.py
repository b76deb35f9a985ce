"""Column generation, and the safe bounds that it yields."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np

from cvrp_pyomo.declare.guard import blamed_on
from cvrp_pyomo.engine.context import Context
from cvrp_pyomo.engine.table import Columns, Duals
from cvrp_pyomo.protocols import Priced, Pricer

_PHASE_ONE_PROOF = 1e-7
_PENALTY_GROWTH = 16
_HIGHEST_PENALTY = 1e6


@dataclass
class Bound:
    """The best valid bound of a node so far. It outlives a time-out in the middle of a loop."""

    value: float = -math.inf


class Proof(NamedTuple):
    """A bound with the duals that gave it. Only together do they allow fixing."""

    duals: Duals
    bound: float
    work: float


class Generator:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._master = context.master
        self._purged_at = math.inf

    def converge(
        self, pricer: Pricer | None, bound: Bound, *, prune: bool, budget: float = math.inf
    ) -> Proof | None:
        """Solve the node's LP, or stop once the bound prunes it. None if pricing gave up.

        Artificials are driven out, or the bound becomes infinite.
        """
        context, master, incumbent = self._context, self._master, self._context.incumbent
        dearest = max(incumbent.magnitude, float(np.abs(context.problem.costs).max(initial=0)))
        for raises in count():
            penalty = incumbent.magnitude * _PENALTY_GROWTH**raises
            scale = incumbent.scale(penalty)
            master.set_objective(scale, penalty)
            enough = incumbent.target if prune else math.inf
            proof = self._generate(pricer, bound, enough, budget)
            if proof is None or bound.value > enough or not master.needs_artificials:
                break
            if penalty > _HIGHEST_PENALTY * dearest:
                break
            # A dearer artificial often lifts the bound past the target, which is cheaper to show.
            if raises == (1 if math.isfinite(enough) else 0):
                master.set_objective(scale, penalty, phase_one=True)
                shortfall = Bound()
                self._generate(pricer, shortfall, _PHASE_ONE_PROOF, budget)
                context.counts["phase_ones"] += 1
                if shortfall.value > _PHASE_ONE_PROOF:
                    bound.value = math.inf
                    break
        return proof

    def estimate(self, pricer: Pricer | None) -> float:
        """The LP value after the quickest level of pricing. It is no bound."""
        incumbent = self._context.incumbent
        self._master.set_objective(incumbent.scale(), incumbent.magnitude)
        self._generate(pricer, Bound(), incumbent.target, math.inf, efforts=1)
        return self._master.value

    def _generate(
        self,
        pricer: Pricer | None,
        bound: Bound,
        enough: float,
        budget: float,
        efforts: int | None = None,
    ) -> Proof | None:
        master = self._master
        effort, self._purged_at = 0, math.inf
        while True:
            master.solve()
            self._context.counts["lp_solves"] += 1
            duals = master.duals()
            if pricer is None:
                bound.value = max(bound.value, duals.value)
                return Proof(duals, duals.value, 0.0)
            while True:
                priced = self._price(pricer, duals, effort, budget)
                proof = self._proof(duals, priced)
                if proof is not None:
                    bound.value = max(bound.value, proof.bound)
                    if bound.value > enough:
                        return proof
                if priced.work > budget:
                    return None
                new = self._improving(priced, duals)
                if len(new):
                    break
                effort += 1
                if effort == (efforts or pricer.efforts):
                    return proof
            self._purge(duals)
            master.add_columns(new)

    def _price(self, pricer: Pricer, duals: Duals, effort: int, budget: float) -> Priced:
        context, master = self._context, self._master
        with context.clock.phase("pricing"), blamed_on(context.problem.columns):
            priced = pricer.price(master.table.prices(duals, master.forbidden), effort, budget)
        context.other_work += priced.work
        return priced

    def _proof(self, duals: Duals, priced: Priced) -> Proof | None:
        if priced.least is None:
            return None
        bound = duals.value + self._context.problem.most_columns * min(0.0, priced.least)
        return Proof(duals, bound, priced.work)

    def _improving(self, priced: Priced, duals: Duals) -> Columns:
        """Those with a negative reduced cost, less any that the LP holds and finds good enough."""
        master = self._master
        columns = Columns.of(self._context.problem, priced.columns)
        reduced = master.table.reduced_costs(columns, duals)
        held = set(master.columns.fingerprints.tolist())
        new = np.array([one not in held for one in columns.fingerprints.tolist()], np.bool_)
        wanted = new & (reduced < -master.tolerance) & master.usable(columns)
        return columns if wanted.all() else columns.take(np.flatnonzero(wanted))

    def _purge(self, duals: Duals) -> None:
        """Keep the LP small, but only after progress: otherwise the same columns could cycle."""
        master = self._master
        keep = 300 + min(len(master.table), 400)
        if not self._context.tuning.clean_master or len(master.columns) < 1.5 * keep:
            return
        if master.value < self._purged_at - master.tolerance:
            self._purged_at = master.value
            reduced = master.table.reduced_costs(master.columns, duals)
            master.keep_columns(reduced <= max(np.partition(reduced, keep)[keep], master.tolerance))
