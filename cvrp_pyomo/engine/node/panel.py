"""The pricers of all column families, asked as one."""

import math
from collections.abc import Hashable, Iterator
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats, Ragged
from cvrp_pyomo.common.errors import blamed_on
from cvrp_pyomo.common.protocols import Priced, Pricer
from cvrp_pyomo.engine.context import Context
from cvrp_pyomo.engine.master.pool import Found, Pool
from cvrp_pyomo.engine.master.table import Tariff

_FEWEST_COLUMNS = 30  # that one of many families may add in a round


class Panel:
    """An enumerated family is priced from its list, and the others by their pricers."""

    def __init__(self, context: Context) -> None:
        problem, tuning = context.problem, context.tuning
        shared = replace(tuning, label_megabytes=tuning.label_megabytes / len(problem.columns))
        self.pricers: list[Pricer] = []
        for one in problem.columns:
            with blamed_on(one.family):
                self.pricers.append(
                    one.family.pricer(problem.model, problem.costs, shared, context.clock)
                )
        for pricer in self.pricers if len(self.pricers) > 1 else ():
            pricer.meet([other for other in self.pricers if other is not pricer])
        self.efforts = max(pricer.efforts for pricer in self.pricers)
        self.listed: Pool | None = None
        self._problem = problem
        self._share = max(_FEWEST_COLUMNS, 2 * tuning.exact_columns // len(self.pricers))

    @property
    def work(self) -> float:
        return sum(one.work for one in self.pricers) + getattr(self.listed, "work", 0.0)

    def beside(self, listed: Pool | None) -> "Panel":
        panel = copy(self)
        panel.listed = listed
        return panel

    def unlisted(self) -> Iterator[tuple[int, Pricer, Any]]:
        """Each family's number and pricer, and a context that blames it for a failure."""
        for k, (pricer, one) in enumerate(zip(self.pricers, self._problem.columns, strict=True)):
            if self.listed is None or k not in self.listed.families:
                yield k, pricer, blamed_on(one.family)

    def price(self, tariff: Tariff, effort: int, budget: float = math.inf) -> Found:
        until, answers = self.work + budget, {}
        found = Found(Ragged.of([]), 0.0, np.zeros(len(self.pricers)))
        columns, listed, each, _ = found if self.listed is None else self.listed.price(tariff)
        for k, pricer, blame in self.unlisted():
            level = (
                pricer.efforts - 1
                if effort == self.efforts - 1
                else min(effort, pricer.efforts - 1)
            )
            with blame:
                answers[k] = pricer.price(tariff.of(k), level, until - self.work)
            if len(self.pricers) == 1:
                columns = answers[k].columns
            else:
                first = np.arange(min(self._share, len(answers[k].columns)))
                columns += answers[k].columns.take(first).of_kind(k)
        spare = tuple(
            one.spare.of_kind(k) if len(self.pricers) > 1 else one.spare
            for k, one in answers.items()
            if one.spare is not None
        )
        if listed is None or any(one.least is None for one in answers.values()):
            return Found(columns, None, each, spare)
        return Found(columns, listed + self._least_total(answers, tariff.most, each), each, spare)

    def _least_total(self, answers: dict[int, Priced], most: Floats, each: Floats) -> float:
        """Each family has a term of its own. Those that share out the same whole have one.

        It fills in `each` where a term goes by the number of columns.
        """
        groups: dict[Hashable, dict[int, tuple[float, float]]] = {}
        for k, (_, least, total, whole, _) in answers.items():
            total = min(0.0, total) if self._problem.partitions else -math.inf
            least = min(0.0, least or 0.0)
            each[k] = least if (term := float(most[k]) * least) >= total else 0.0
            key = ("family", k) if whole is None else whole
            groups.setdefault(key, {})[k] = max(term, total), total
        terms = []
        for group in groups.values():
            own, totals = zip(*group.values(), strict=True)
            each[list(group)] *= sum(own) >= min(totals)
            terms.append(max(sum(own), min(totals)))
        return sum(terms)

    def tighten(self, used: Ragged, weights: Floats, held: Ragged) -> Flags | None:
        """Which of the `held` columns are still allowed, if any pricer has changed."""
        changed, allowed = False, np.ones(len(held), np.bool_)
        for k, pricer, blame in self.unlisted():
            with blame:
                own = used.places_of(k)
                changed |= bool(pricer.tighten(used.take(own), weights[own]))
        for k, pricer, blame in self.unlisted() if changed else ():
            with blame:
                allowed[held.places_of(k)] = pricer.allows(held.take(held.places_of(k)))
        return allowed if changed else None

    def save(self) -> Any:
        saved = [pricer.save() for pricer in self.pricers]
        return saved if len(saved) > 1 else saved[0]

    def restore(self, saved: Any) -> None:
        many = len(self.pricers) > 1 and saved is not None
        states = saved if many else [saved] * len(self.pricers)
        for pricer, state in zip(self.pricers, states, strict=True):
            pricer.restore(state)
