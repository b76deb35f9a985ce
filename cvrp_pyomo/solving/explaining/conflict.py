"""Narrows an infeasible problem down to a few stops and limits that have no plan together."""

from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import TypeVar

from cvrp_pyomo.instance.kinds import Choice
from cvrp_pyomo.solving.explaining.limits import LIFTED, Limit
from cvrp_pyomo.solving.explaining.trials import Trials
from cvrp_pyomo.solving.explanation import Explanation
from cvrp_pyomo.solving.summary import listing, stop_text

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

    def narrow(self) -> None:
        """Coarse steps come first, since they make all later solves quicker."""
        self._drop_in_halves(self.stops, smallest=max(1, len(self.stops) // 4), while_it_helps=True)
        for group in reversed(by_kind(self.limits)):
            self._drop(group)
        clients = {None, *self._clients}
        self._drop([one for one in self.limits if one.client not in clients])
        self._drop_in_halves(self.stops)
        clients = {None, *self._clients}
        self._drop([one for one in self.limits if one.client not in clients])
        for group in reversed(by_kind(self.limits)):
            self._drop_in_halves(group)

    def _drop_in_halves(
        self, members: Sequence[Member], smallest: int = 1, while_it_helps: bool = False
    ) -> None:
        groups = deque(halves([one for one in members if one not in self._needed]))
        while groups:
            group = groups.popleft()
            if self._drop(group):
                smallest = max(1, len(self.stops) // 4) if while_it_helps else smallest
            elif len(group) >= 2 * smallest:
                groups += halves(group)

    def _drop(self, group: Sequence[Member]) -> bool:
        gone = set(group)
        if not gone or gone & self._needed:
            return False
        stops = [one for one in self.stops if one not in gone]
        limits = [one for one in self.limits if one not in gone]
        lifted = dict.fromkeys(set(self._all).difference(limits), LIFTED)
        outcome = self._trials.outcome(lifted, stops)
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
