"""The neighbourhoods of ng-routes, which grow where the LP uses routes with cycles."""

from collections.abc import Sequence

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats, Ints, Ragged
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.common.protocols import Pricer
from cvrp_pyomo.common.tuning import Tuning
from cvrp_pyomo.kernels.pricing.columns import without_remembered_cycles
from cvrp_pyomo.kernels.pricing.labeler import Level
from cvrp_pyomo.kernels.pricing.network import Network
from cvrp_pyomo.kernels.pricing.pricer import RoutePricer

_QUICK_LEVELS = (14, 3), (25, 20)  # the arcs of a vertex, and the beam


class NgRoutePricer(RoutePricer):
    def __init__(self, network: Network, costs: Floats, tuning: Tuning, clock: Clock) -> None:
        self._neighbourhoods = nearest_clients(network.link_at, costs, tuning.neighbourhood)
        self._peers: list[NgRoutePricer] = []
        self._largest = tuning.largest_neighbourhood
        levels = [Level(None, tuning.exact_columns)]
        if tuning.heuristic_pricing:
            columns = tuning.heuristic_columns
            levels[:0] = (Level(arcs, columns, beam) for arcs, beam in _QUICK_LEVELS)
        super().__init__(network, None, levels, tuning, clock)
        self._labeler.remember(self._neighbourhoods)

    def meet(self, others: Sequence[Pricer]) -> None:
        """A cycle that one type's routes take is likely to pay for the others too."""
        super().meet(others)
        self._peers = [one for one in others if isinstance(one, NgRoutePricer)]
        for peer in self._peers:
            peer.restore(self._neighbourhoods)

    def tighten(self, columns: Ragged, weights: Floats) -> bool:
        cycles = []
        for route, weight in zip(columns, weights.tolist(), strict=True):
            last: dict[int, int] = {}
            for place, client in enumerate(route):
                if client in last:
                    cycles.append((place - last[client], -weight, route[last[client] : place]))
                last[client] = place
        grown = False
        for _, _, (client, *between) in sorted(cycles):
            forgetful = [self._neighbourhoods[v] for v in set(between)]
            forgetful = [members for members in forgetful if client not in members]
            if forgetful and all(len(members) < self._largest for members in forgetful):
                for members in forgetful:
                    members.append(client)
                grown = True
        for pricer in (self, *self._peers) if grown else ():
            pricer.restore(self._neighbourhoods)
        return grown

    def save(self) -> list[list[int]]:
        return [list(members) for members in self._neighbourhoods]

    def restore(self, saved: list[list[int]] | None) -> None:
        if saved is None:
            return
        clients = set(range(1, len(self._network.demands)))
        own_first = [members[:1] for members in saved] == [[], *([i] for i in sorted(clients))]
        if not (own_first and all(len(clients & {*one}) == len(one) < 32 for one in saved)):
            raise ValueError("these are not neighbourhoods of this instance")
        self._neighbourhoods, self._full, self._last = saved, None, None
        self._labeler.remember(saved)

    def allows(self, columns: Ragged) -> Flags:
        return without_remembered_cycles(columns.start, columns.items, self._labeler.walks.bit)


def nearest_clients(link_at: Ints, costs: Floats, count: int) -> list[list[int]]:
    """For each client: itself, then those to which a round trip is cheapest."""
    one_way = np.append(costs, 2 * np.abs(costs).max(initial=0) + 1)[link_at[1:, 1:]]
    round_trip = one_way + one_way.T
    np.fill_diagonal(round_trip, -np.inf)
    return [[], *(1 + np.argsort(round_trip, axis=1, kind="stable")[:, :count]).tolist()]
