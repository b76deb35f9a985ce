"""Finds out whether an eased problem has a plan, by short solves."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Literal

import numpy as np

from cvrp_pyomo.checker import check
from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.common.errors import OutOfTime
from cvrp_pyomo.common.on_demand import is_too_large
from cvrp_pyomo.declare.steps import Lengths, Travel
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.instance.kinds import Choice
from cvrp_pyomo.solving.explaining.draft import Draft
from cvrp_pyomo.solving.explaining.limits import Limit, Plan
from cvrp_pyomo.solving.result import Result
from cvrp_pyomo.solving.stopping import SolveClock

Enough = Callable[[float, float], bool]
"""Is told the best cost and the bound."""
Solver = Callable[[Instance, SolveClock, Enough | None], Result]
"""With None, it ends at the first plan."""
Outcome = Plan | Literal["infeasible", "unknown"]
Eased = Mapping[Limit, int]

_TRIAL_SHARE = 0.4  # of the time in hand, so that one hard question does not use it all
_REMEMBERED = 3


class Trials:
    """All of them together take at most `seconds`, and they stop when `clock` does."""

    def __init__(
        self, instance: Instance, solver: Solver, clock: SolveClock, seconds: float
    ) -> None:
        self.instance, self._solver, self._clock = instance, solver, clock
        self.required = [one for one in instance.choices if one.penalty == math.inf]
        self._deadline = clock.elapsed + min(seconds, clock.remaining)
        self._plans = [Plan([], [])]
        self._shortcuts: dict[object, dict[int, bool]] = {}

    @property
    def seconds(self) -> float:
        """Those that are left."""
        return max(0.0, min(self._clock.remaining, self._deadline - self._clock.elapsed))

    @contextmanager
    def share(self, fraction: float) -> Iterator[None]:
        """The block gets this much of the time that is left, and is left when that is over."""
        outer, self._deadline = self._deadline, self._clock.elapsed + fraction * self.seconds
        try:
            yield
        except OutOfTime:
            pass
        finally:
            self._deadline = outer

    def draft(self, eased: Eased) -> Draft:
        draft = Draft(self.instance)
        for limit, steps in eased.items():
            if steps:
                limit.ease(draft, steps)
        return draft

    def accepts(self, eased: Eased, plan: Plan) -> bool:
        return _is_plan_of(self.draft(eased).finished(), plan)

    def outcome(
        self, eased: Eased, required: Collection[Choice] | None = None, at_sight: bool = False
    ) -> Outcome:
        """Stops that are not `required` may be served or not. `at_sight` allows no search."""
        self.check_time()
        draft, wanted = self.draft(eased), set(self.required if required is None else required)
        free = [i for one in self.instance.choices if one not in wanted for i in one.clients]
        draft.set_penalty(free, 0.0)
        whole = draft.finished()
        if len(wanted) > _most_visits(whole):
            return "infeasible"
        for plan in self._plans:
            if _is_plan_of(whole, plan):
                return plan
        among = partial(self._among, whole, 0.0 if at_sight else _TRIAL_SHARE)
        needed = sorted(i for one in wanted for i in one.clients)
        if not free or whole.fleet.rule == "exactly":  # any stop may be what keeps a vehicle busy
            return among(whole, range(1, whole.n + 1))
        # Without the free stops it is a smaller problem, but it may be a harder one.
        found = among(draft.finished(needed), needed)
        if found == "infeasible" and (helpful := self._on_the_way(whole, free)):
            clients = sorted([*needed, *helpful])
            return among(draft.finished(clients), clients)
        return found

    def solved(self, instance: Instance, share: float, enough: Enough | None = None) -> Result:
        self.check_time()
        with self._clock.part(share * self.seconds) as clock:
            return self._solver(instance, clock, enough)

    def _among(
        self, whole: Instance, share: float, part: Instance, clients: Collection[int]
    ) -> Outcome:
        result, numbers = self.solved(part, share), [0, *clients]
        if result.routes is None:
            return "infeasible" if result.status == "infeasible" else "unknown"
        routes = [[numbers[i] for i in route] for route in result.routes]
        plan = Plan(routes, [vehicle for _, vehicle in result.trips])
        if not _is_plan_of(whole, plan):
            return "unknown"
        self._plans = [Plan([], []), plan, *self._plans[1:_REMEMBERED]]
        return plan

    def _on_the_way(self, whole: Instance, clients: list[int]) -> list[int]:
        """Those by way of which some link is open, quicker or shorter, where that matters."""
        owns = [kind.instance for kind in whole.kinds] if whole.is_mixed else [whole]
        helpful, is_large = set[int](), is_too_large(whole.n, len(owns))
        for own in owns:
            for steps, stay in _measures(own):
                if is_large and (saved := steps.shortcut) is not None:
                    helpful.update(i for i in clients if stay[i] < saved)
                else:
                    helpful.update(self._shortcuts_in(np.asarray(steps), stay, clients))
            if own.max_distance is None and not Lengths(own).is_finite:
                closed = np.where(np.isinf(own.costs), 1.0, 0.0)
                helpful.update(self._shortcuts_in(closed, np.zeros(own.n + 1), clients))
        return sorted(helpful)

    def _shortcuts_in(self, table: Floats, stay: Floats, clients: list[int]) -> list[int]:
        known = self._shortcuts.setdefault((hash(table.tobytes()), hash(stay.tobytes())), {})
        for i in (one for one in clients if one not in known):
            self.check_time()
            known[i] = bool((table[:, i, None] + stay[i] + table[i] < table).any())
        return [i for i in clients if known[i]]

    def check_time(self) -> None:
        if self.seconds <= 0:
            raise OutOfTime


def _measures(own: Instance) -> Iterator[tuple[Lengths, Floats]]:
    """The steps and the visits of each sum that has a limit."""
    no_time = np.zeros(own.n + 1)
    if own.max_distance is not None:
        yield Lengths(own), no_time
    has_end = own.windows is not None and np.isfinite(own.windows[:, 1]).any()
    if has_end or own.max_duration is not None:
        yield Travel(own), no_time if own.service is None else own.service


def _most_visits(instance: Instance) -> float:
    """If the vehicles that may make most stops all set out."""
    rooms = [
        (instance.driven_by(number).max_stops or instance.n, min(one.most, instance.n))
        for number, one in enumerate(instance.types, 1)
    ]
    visits, routes = 0.0, instance.fleet.counts[1]
    for stops, count in sorted(rooms, reverse=True):
        visits, routes = visits + stops * min(count, routes), max(0, routes - count)
    return visits


def _is_plan_of(instance: Instance, plan: Plan) -> bool:
    return check(instance, plan.routes, vehicles=plan.vehicles).feasible
