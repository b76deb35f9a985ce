"""What the gap rules out: fixing of links, and enumeration of the columns that are left.

A solution costs at least a proof's bound plus the reduced cost of any one of its columns or
explicit variables. So both steps use the duals and the bound of one and the same exact pricing.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats, Ints, Ragged
from cvrp_pyomo.common.errors import blamed_on
from cvrp_pyomo.common.protocols import Prices
from cvrp_pyomo.declare.families import ColumnCutFamily, promises
from cvrp_pyomo.declare.rows import Row
from cvrp_pyomo.engine.context import Context
from cvrp_pyomo.engine.evidence import Reduction, Trail
from cvrp_pyomo.engine.master.master import Master
from cvrp_pyomo.engine.master.pool import Pool
from cvrp_pyomo.engine.master.table import Columns, Tariff
from cvrp_pyomo.engine.node.generation import Proof
from cvrp_pyomo.engine.node.panel import Panel

_PRICINGS = 25  # the work that fixing or enumeration may take, in exact pricings
_SHARE, _MOST_PRICINGS = 0.3, 100  # and more, as a share of the work so far
_ANY_COST, _BEYOND_DUALS = 1e30, 1e15  # the second is a multiple of the dearest cost
_FIRST_LIMIT = 20_000
_WORK_PER_ROUTE = 10
_WORTH_A_STEP = 0.1  # of the open links, where a certificate grows with each fixing


class Attempts(NamedTuple):
    """The gaps at which a node or its ancestors last tried each step."""

    fixing: float = math.inf
    enumeration: float = math.inf

    @property
    def next_gap(self) -> float:
        """An LP that leaves less than this will give a proof that is worth another attempt."""
        return 0.75 * self.fixing


class Reducer:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._master = context.master
        self.trail: Trail | None = None
        """That of the node at hand."""

    def gap(self, proof: Proof) -> float:
        """With no solution known it leaves every column, since the rules alone may allow few."""
        incumbent, notary = self._context.incumbent, self._context.notary
        gap = incumbent.target - proof.bound + self._master.tolerance
        if gap == math.inf:
            dearest = float(np.abs(self._context.problem.objective).max(initial=0))
            return max(_ANY_COST, _BEYOND_DUALS * max(dearest, incumbent.magnitude))
        return gap if notary is None else gap + notary.loss(proof.reason)

    def fix_explicit(self, proof: Proof) -> None:
        problem = self._context.problem
        if self._context.tuning.fixing and problem.explicit:
            dear = proof.duals.reduced[problem.x] > self.gap(proof)
            if self.trail is not None:
                is_open = ~self._master.forbidden
                if np.count_nonzero(dear & is_open) <= _WORTH_A_STEP * np.count_nonzero(is_open):
                    return
                self._note(proof)
            self._forbid(dear)

    def shrink(self, pool: Pool, proof: Proof) -> Pool:
        with self._context.clock.phase("enumeration"):
            smaller = pool.within(self._prices(proof), self.gap(proof))
            if smaller is not pool:
                self._note(proof)
                self._master.forbid(smaller.unused_links())
        return smaller

    def reduce(self, panel: Panel, proof: Proof, tried: Attempts) -> tuple[Pool | None, Attempts]:
        """Try again whatever may succeed now that the gap is smaller. Returns the lists so far."""
        context, tuning, gap = self._context, self._context.tuning, self.gap(proof)
        if not context.problem.coupled or not gap < 0.82 * tried.fixing:
            return panel.listed, tried
        tariff = self._with_strongest(self._prices(proof))
        budget = 5e4 + max(
            _PRICINGS * proof.work, min(_SHARE * context.work, _MOST_PRICINGS * proof.work)
        )
        prices = {k: tariff.of(k) for k, *_ in panel.unlisted()}
        if tuning.fixing:
            with context.clock.phase("fixing"), context.counting(panel):
                prices = self._fix(panel, prices, gap, budget)
            if not prices:
                return panel.listed, tried._replace(fixing=0.8 * gap)
            self._note(proof, fixed=prices)
        tried = tried._replace(fixing=gap)
        if not tuning.enumeration or not gap < 0.75 * tried.enumeration:
            return panel.listed, tried
        with context.clock.phase("enumeration"), context.counting(panel):
            listed, in_vain = self._enumerate(panel, prices, proof, budget)
        return listed, tried._replace(enumeration=gap) if in_vain else tried

    def _fix(
        self, panel: Panel, prices: dict[int, Prices], gap: float, budget: float
    ) -> dict[int, Prices]:
        """Forbids the links that no family needs. Returns the prices of those that answered."""
        problem, answered = self._context.problem, dict[int, Prices]()
        needed = np.zeros(problem.links, np.bool_)
        if panel.listed is not None:
            needed[np.intersect1d(panel.listed.columns.places.items, np.arange(len(needed)))] = True
        for k, pricer, blame in panel.unlisted():
            links = problem.columns[k].links
            with blame:
                unused = pricer.fix(prices[k], gap, budget)
                needed[links] |= True if unused is None else ~unused[links]
            answered |= {} if unused is None else {k: prices[k]}
        if answered:
            self._forbid(~needed)
        return answered

    def _enumerate(
        self, panel: Panel, prices: dict[int, Prices], proof: Proof, budget: float
    ) -> tuple[Pool | None, bool]:
        """Family by family. One whose list is too long goes on with its pricer. Returns the lists,
        and whether work was spent in vain.
        """
        context, tuning, problem = self._context, self._context.tuning, self._context.problem
        limit = int(min(tuning.enumeration, _FIRST_LIMIT + context.work / _WORK_PER_ROUTE))
        if self._keeps_every_order:  # the list is far longer then, and the tree is far larger
            limit = tuning.enumeration
        rows, listed, in_vain = self._master.table.rows, panel.listed, False
        signature = finer = self._signature([row for row in rows if row.family is None])
        costs, gap = problem.costs, self.gap(proof)
        if context.notary is not None:
            # A checker wants a stand-in for each column within the gap. So one may give way only to
            # another that is within it too, as one is that has the same terms in all priced rows.
            duals = zip(rows, proof.duals.rows, strict=True)
            costs = context.notary.costs
            finer = self._signature([row for row, y in duals if y or row.family is None])
        for k, pricer, blame in panel.unlisted():
            if k not in prices:
                continue
            before = pricer.work
            with blame:
                found = pricer.enumerate(prices[k], gap, costs, finer, limit, budget)
            in_vain |= found is None and pricer.work > before
            context.counts["failed_enumerations" if found is None else "enumerations"] += 1
            if found is not None:
                columns, families = Columns.of(problem, _tagged(found, k, panel)), {k}
                if context.notary is not None:
                    columns = _cheapest_of_their_kind(columns, costs, signature)
                    self._note(proof, lists=[(k, columns.items)])
                if listed is not None:
                    columns, families = listed.columns + columns, {k, *listed.families}
                listed = Pool(problem, columns, families, tuning.exact_columns)
        return listed, in_vain

    def move_to(self, pool: Pool) -> None:
        """From now on cuts over columns cost no pricing time, so each takes its strongest form."""
        master = self._master
        saved = master.save()
        rows = []
        for row in saved.rows:
            if isinstance(row.family, ColumnCutFamily):
                with blamed_on(row.family):
                    row = replace(row, index=row.family.strengthen(row.index))
            rows.append(row)
        master.load(replace(saved, rows=tuple(rows)))
        master.forbid(pool.unused_links())
        master.retire(~pool.holds(master.columns))

    def finish_by_mip(self, pool: Pool) -> tuple[Floats | None, float]:
        """The MIP's best point, which may break a constraint whose row is not in the LP yet, and
        its bound. That holds, since every solution within the target is a whole point of the MIP.
        """
        context, incumbent, problem = self._context, self._context.incumbent, self._context.problem
        master = Master(problem, context.new_backend(), context.clock)
        saved = context.master.save()
        master.load(replace(saved, columns=pool.columns.avoiding(saved.forbidden), basis=None))
        master.set_objective(incumbent.scale(), incumbent.magnitude)
        context.counts["mip_finishes"] += 1
        with context.clock.phase("mip"):
            found, bound = master.solve_in_integers(incumbent.target + incumbent.magnitude * 1e-3)
        margin = 10 * master.tolerance * max(1.0, problem.most_columns)
        z = problem.rounded(master.point()) if found else None
        return z, bound - margin if bound < math.inf else bound

    def _note(
        self, proof: Proof, fixed: Iterable[int] = (), lists: Iterable[tuple[int, Ragged]] = ()
    ) -> None:
        if self.trail is not None:
            steps, target = self.trail.reductions, self._context.incumbent.target
            if not steps or steps[-1].reason is not proof.reason:
                steps.append(Reduction(proof.reason, target))
            with self._context.clock.lock:
                steps[-1].target = target
                steps[-1].fixed.update(fixed)
                steps[-1].lists.update(lists)

    def _prices(self, proof: Proof) -> Tariff:
        return self._master.table.prices(proof.duals, self._master.forbidden)

    def _with_strongest(self, tariff: Tariff) -> Tariff:
        """A checker lists the routes by the rows as they are, and would miss the others."""
        if self._context.notary is not None or not self._context.tuning.enumeration:
            return tariff
        groups = []
        for group in tariff.cuts:
            with blamed_on(family := group.family):
                indices = [family.strengthen(index) for index in group.indices]
                state = family.pricing_state(self._context.problem.model, indices)
            groups.append(group._replace(strongest=state))
        return tariff._replace(cuts=tuple(groups))

    def _forbid(self, links: Flags) -> None:
        self._context.counts["fixed_links"] += int((links & ~self._master.forbidden).sum())
        self._master.forbid(links)

    @property
    def _keeps_every_order(self) -> bool:
        """With a lazy constraint, whose rows are not all known, no column stands in for another."""
        families = self._context.problem.families.values()
        return any(f.essential and not promises(f, "ignores_order", "rule") for f in families)

    def _signature(self, rows: list[Row]) -> Ints:
        """Numbers for the links whose sums agree only if all coefficients in these rows do.

        Cuts need not be among them, since they hold for every solution anyway.
        """
        problem, rng = self._context.problem, np.random.default_rng(1)
        if self._keeps_every_order:
            return rng.integers(-(2**63), 2**63, problem.links)
        signature = np.zeros(problem.size, np.int64)
        for row, number in zip(rows, rng.integers(-(2**63), 2**63, len(rows)) | 1, strict=True):
            values = 2 * row.values if np.any(row.values % 1) else row.values  # a visit has halves
            if np.array_equal(values, np.rint(values)):
                signature[row.places] += number * values.astype(np.int64)
            else:
                distinct, which = np.unique(row.values, return_inverse=True)
                signature[row.places] += rng.integers(-(2**63), 2**63, len(distinct))[which]
        return signature[: problem.links] + (signature[problem.x] if problem.explicit else 0)


def _cheapest_of_their_kind(columns: Columns, costs: Floats, signature: Ints) -> Columns:
    """Of those with the same items and the same signature."""
    if not len(columns):
        return columns
    items, places, numbers = columns.items, columns.places, 1 + columns.items.families.max()
    by_item = np.random.default_rng(2).integers(-(2**63), 2**63, items.items.max() + 1)
    keys = np.add.reduceat(by_item[items.items], items.start[:-1])
    keys += np.add.reduceat(np.pad(signature, (0, numbers))[places.items], places.start[:-1])
    order = np.argsort(columns.sums(np.pad(costs, (0, numbers))), kind="stable")
    return columns.take(np.sort(order[np.unique(keys[order], return_index=True)[1]]))


def _tagged(columns: Ragged, kind: int, panel: Panel) -> Ragged:
    return columns.of_kind(kind) if len(panel.pricers) > 1 else columns
