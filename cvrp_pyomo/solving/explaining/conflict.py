"""Narrows an infeasible problem down to a few stops and limits that have no plan together."""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import partial
from typing import TypeVar

from cvrp_pyomo.instance.kinds import Choice
from cvrp_pyomo.solving.explaining.limits import LIFTED, Limit
from cvrp_pyomo.solving.explaining.names import stop_text
from cvrp_pyomo.solving.explaining.trials import Trials
from cvrp_pyomo.solving.explanation import Explanation
from cvrp_pyomo.solving.summary import listing

T = TypeVar("T")
Member = Choice | Limit

_MOST_OF_A_KIND = 8


class Conflict:
    """It is proved at every moment: a member leaves only if the rest was found infeasible."""

    def __init__(self, trials: Trials, limits: Sequence[Limit]) -> None:
        self._trials, self._all = trials, limits
        self.stops, self.limits = list(trials.required), list(limits)
        self._needed: set[Member] = set()
        """Without any one of these, the rest has a plan."""

    def narrow_at_sight(self, suspect: int | None) -> None:
        """With no search: most often one stop is out of reach, or the loads are too much."""
        if self._trials.outcome({}, at_sight=True) != "infeasible":
            return
        drop = partial(self._drop, at_sight=True)
        if suspect and drop([one for one in self.stops if suspect not in one.clients]):
            self._drop_foreign(drop)
        for group in reversed(by_kind(self.limits)):
            drop(group)
        for load in self._trials.instance.loads:
            drop([one for one in self.limits if one.load == load.name])
        self.stops.sort(key=self._size, reverse=True)
        for count in (2**power for power in reversed(range(len(self.stops).bit_length()))):
            drop(self.stops[-count:])
        self._drop_foreign(drop)

    def narrow(self) -> None:
        """Coarse steps come first, since they make all later solves quicker."""
        self._drop_in_halves(self.stops, parts=4)
        for group in reversed(by_kind(self.limits)):
            self._drop(group)
        self._drop_foreign(self._drop)
        self._drop_in_halves(self.stops)
        self._drop_foreign(self._drop)
        for group in reversed(by_kind(self.limits)):
            self._drop_in_halves(group)

    def _size(self, stop: Choice) -> Fraction:
        """In the loads that still count."""
        named = {one.load for one in self.limits}
        loads = (one for one in self._trials.instance.loads if one.name in named)
        return sum((one.fullest(stop.clients[:1]) / one.capacity for one in loads), Fraction())

    def _drop_foreign(self, drop: Callable[[Sequence[Member]], bool]) -> None:
        """The limits of stops that have left."""
        clients = {None, *self._clients}
        drop([one for one in self.limits if one.client not in clients])

    def _drop_in_halves(self, members: Sequence[Member], parts: float = math.inf) -> None:
        """No group is tried that is less than one of so many `parts` of the stops."""
        groups = deque(halves([one for one in members if one not in self._needed]))
        while groups:
            group = groups.popleft()
            if not self._drop(group) and len(group) >= 2 * max(1, len(self.stops) / parts):
                groups += halves(group)

    def _drop(self, group: Sequence[Member], at_sight: bool = False) -> bool:
        gone = set(group)
        if not gone or gone & self._needed:
            return False
        stops = [one for one in self.stops if one not in gone]
        limits = [one for one in self.limits if one not in gone]
        lifted = dict.fromkeys(set(self._all).difference(limits), LIFTED)
        outcome = self._trials.outcome(lifted, stops, at_sight)
        if outcome == "infeasible":
            self.stops, self.limits = stops, limits
        elif outcome != "unknown" and len(gone) == 1:
            self._needed |= gone
        return outcome == "infeasible"

    @property
    def _clients(self) -> list[int]:
        return sorted(client for one in self.stops for client in one.clients)

    def explanation(self) -> Explanation:
        sentences = [self._stops_text()] if self.stops else []
        for group in by_kind(self.limits):
            shown = group if len(group) <= _MOST_OF_A_KIND + 1 else group[:_MOST_OF_A_KIND]
            sentences += [one.text for one in shown]
            if more := len(group) - len(shown):
                sentences.append(f"{more} more limits of the kind '{group[0].kind}' apply")
        return Explanation(
            conflict=tuple(sentences),
            stops=tuple(self._clients),
            limits=tuple(dict.fromkeys(one.kind for one in self.limits)),
            is_minimal=self._needed >= {*self.stops, *self.limits},
        )

    def _stops_text(self) -> str:
        instance = self._trials.instance
        names = [
            "either " * (len(clients) > 1) + " or ".join(stop_text(instance, i) for i in clients)
            for clients, _ in self.stops
        ]
        is_all = len(names) == instance.n > 2
        text = f"{f'all {len(names)} stops' if is_all else listing(names)} must be served"
        totals = [
            f"{load.text(total)} to {verb}"
            for load in instance.loads
            for verb, amounts in (("deliver", load.deliver), ("pick up", load.collect))
            if amounts and any(one.load == load.name for one in self.limits)
            if (total := sum((min(amounts[i] for i in c) for c, _ in self.stops), Fraction()))
        ]
        least = "at least " * (len(self._clients) > len(self.stops))
        return f"{text}, with {least}{listing(totals)}" if totals else text


def by_kind(limits: Iterable[Limit]) -> list[list[Limit]]:
    groups = defaultdict(list)
    for one in limits:
        groups[one.kind].append(one)
    return list(groups.values())


def halves(members: Sequence[T]) -> list[Sequence[T]]:
    middle = len(members) // 2
    return [half for half in (members[middle:], members[:middle]) if half]
