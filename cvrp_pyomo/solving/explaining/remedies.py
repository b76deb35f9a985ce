"""The least changes that give an infeasible problem a plan."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice

from cvrp_pyomo.checker import check
from cvrp_pyomo.declare.steps import Lengths
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.instance.distances import MAX_COST
from cvrp_pyomo.solving.explaining.conflict import by_kind, halves
from cvrp_pyomo.solving.explaining.limits import LIFTED, Limit, Plan
from cvrp_pyomo.solving.explaining.names import stop_text
from cvrp_pyomo.solving.explaining.trials import Eased, Trials
from cvrp_pyomo.solving.explanation import Remedy
from cvrp_pyomo.solving.summary import listing

_MOST_OF_A_KIND = 4
_MOST_TOGETHER = 6


def remedies(
    trials: Trials, suspects: Sequence[Limit], limits: Sequence[Limit]
) -> Iterator[Remedy]:
    """A limit whose change helps alone is in every conflict, so it is among the `suspects`."""
    helpful: list[tuple[Limit, Plan]] = []
    with trials.share(0.35):
        for group in by_kind(suspects):
            for pair in islice(_helpful(trials, group), _MOST_OF_A_KIND):
                helpful.append(pair)
    for place, (limit, plan) in enumerate(helpful):
        search = _Least(trials, {limit: LIFTED}, plan)
        with trials.share(1 / (len(helpful) - place + 0.5)):
            search.lessen(limit)
        yield from search.remedy()
    if not helpful:
        with trials.share(0.65):
            yield from _together(trials, suspects, limits)
    with trials.share(0.8):
        trials.check_time()
        yield from _leaving_out(trials)


def _helpful(trials: Trials, group: Sequence[Limit]) -> Iterator[tuple[Limit, Plan]]:
    """Those without which there is a plan. One solve may rule out many."""
    outcome = trials.outcome(dict.fromkeys(group, LIFTED))
    if len(group) == 1 and isinstance(outcome, Plan):
        yield group[0], outcome
    elif len(group) > 1 and outcome != "infeasible":
        for half in reversed(halves(group)):
            yield from _helpful(trials, half)


def _together(
    trials: Trials, suspects: Sequence[Limit], limits: Sequence[Limit]
) -> Iterator[Remedy]:
    """Where no single change helps: from no limits at all, as many as may be are put back."""
    eased = dict.fromkeys(limits, LIFTED)
    if not isinstance(plan := trials.outcome(eased), Plan):
        return
    others = [one for one in limits if one not in suspects]  # they are put back first
    groups: list[Sequence[Limit]] = [*by_kind(suspects), *by_kind(others)]
    while groups:
        group = groups.pop()
        back = set(group)
        fewer = {one: steps for one, steps in eased.items() if one not in back}
        if isinstance(outcome := trials.outcome(fewer) if fewer else "infeasible", Plan):
            eased, plan = fewer, outcome
        elif len(group) > 1:
            groups += halves(group)
    if len(eased) <= _MOST_TOGETHER:
        search = _Least(trials, eased, plan)
        for place, limit in enumerate(eased):
            with trials.share(1 / (len(eased) - place)):
                search.lessen(limit)
        yield from search.remedy()


class _Least:
    """Its plan keeps to the limits as they are eased at any moment."""

    def __init__(self, trials: Trials, eased: Eased, plan: Plan) -> None:
        self._trials, self._eased, self._plan = trials, dict(eased), plan
        self._proved = dict.fromkeys(eased, 0)
        """So many steps are too few."""

    def lessen(self, limit: Limit) -> None:
        if limit.as_used is not None:
            self._eased[limit] = 1
            return
        too_few = 0
        self._fit(limit, too_few)
        while (enough := self._eased[limit]) > too_few + 1:
            # The change that is needed is mostly far below the one that the first plan takes.
            steps = max(too_few + 1, min((too_few + enough) // 2, math.isqrt(too_few * enough)))
            outcome = self._trials.outcome(self._eased | {limit: steps})
            if isinstance(outcome, Plan):
                self._eased[limit], self._plan = steps, outcome
                self._fit(limit, too_few)
            else:
                too_few = steps
                if outcome == "infeasible":
                    self._proved[limit] = steps

    def _fit(self, limit: Limit, too_few: int) -> None:
        """As few steps as this plan needs, which takes no solve."""
        while (enough := self._eased[limit]) > too_few + 1:
            steps = min((too_few + enough) // 2, 16 * too_few + 16)
            if self._trials.accepts(self._eased | {limit: steps}, self._plan):
                self._eased[limit] = steps
            else:
                too_few = steps
            if self._eased[limit] != LIFTED and self._trials.seconds <= 0:
                return

    def remedy(self) -> Iterator[Remedy]:
        plan = self._plan
        eased = {
            one.as_used(plan) if one.as_used else one: steps for one, steps in self._eased.items()
        }
        (first, steps), *others = eased.items()
        is_least = not others and first.parts == 1 and [steps - 1] == [*self._proved.values()]
        text = "; and ".join(one.change(steps) for one, steps in eased.items())
        if is_least and first.kind not in ("served by", "links") and (steps > 1 or first.grain):
            text += f" (no less will do{f', to {first.grain}' * bool(first.grain)})"
        kind = "several" if others else first.kind
        yield from _checked(text, kind, is_least, self._trials.draft(eased).finished(), plan)


def _leaving_out(trials: Trials) -> Iterator[Remedy]:
    """Each required stop gets a penalty that outweighs all routes."""
    instance, required = trials.instance, trials.required
    dearest = _dearest_plan(instance) + 1
    if not required or (penalty := 2 * dearest) > MAX_COST:
        return
    draft = trials.draft({})
    draft.set_penalty(range(1, instance.n + 1), 0.0)
    draft.set_penalty((i for one in required for i in one.clients), penalty)

    def is_least(cost: float, bound: float) -> bool:
        count = cost // penalty
        return count == 1 or bound > (count - 1) * penalty + dearest

    result = trials.solved(draft.finished(), 1, is_least)
    if result.routes is None or result.cost is None:
        return
    served = {client for route in result.routes for client in route}
    left = [one.clients for one in required if served.isdisjoint(one.clients)]
    draft = trials.draft({})
    draft.set_penalty((i for clients in left for i in clients), 0.0)
    names = [" or ".join(stop_text(instance, i) for i in clients) for clients in left]
    plan = Plan(result.routes, [vehicle for _, vehicle in result.trips])
    least = is_least(result.cost, result.lower_bound or 0)
    text = f"leave out {listing(names)}" + " (no fewer will do)" * (least and len(left) > 1)
    yield from _checked(text, "stop", least, draft.finished(), plan)


def _dearest_plan(instance: Instance) -> int:
    """No routes cost more."""
    most = 0.0
    for number, one in enumerate(instance.types, 1):
        own = instance.driven_by(number)
        most = max(most, own.vehicle_cost + 2 * one.distance_cost * Lengths(own).longest)
    return math.ceil(instance.n * most)


def _checked(text: str, kind: str, is_least: bool, eased: Instance, plan: Plan) -> Iterator[Remedy]:
    if check(eased, plan.routes, vehicles=plan.vehicles).feasible:
        yield Remedy(text, kind, is_least, eased, *plan)
