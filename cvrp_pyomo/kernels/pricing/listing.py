"""Runs the kernels that list every route within a gap, and gives up early if there are too many."""

import math
from functools import partial

import numpy as np

from cvrp_pyomo.common import crew
from cvrp_pyomo.common.arrays import Floats, Ints, Ragged
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.kernels.pricing.columns import orient
from cvrp_pyomo.kernels.pricing.completion import Rest, rest_of
from cvrp_pyomo.kernels.pricing.cut_states import Counters
from cvrp_pyomo.kernels.pricing.enumeration import Pairing, as_labels, join_all, merge, spell_out
from cvrp_pyomo.kernels.pricing.hands import shared
from cvrp_pyomo.kernels.pricing.labeler import Labeled
from cvrp_pyomo.kernels.pricing.labels import DONE, Labels, Walks
from cvrp_pyomo.kernels.pricing.network import Network
from cvrp_pyomo.kernels.pricing.paths import (
    Batch,
    Paths,
    Steps,
    new_paths,
    paths_from_depot,
    take_steps,
    try_steps,
)

# A list that is too long has this share of its limit at this share of its gap already.
_PROBED_LIST, _PROBED_GAP = 0.1, 0.3
_WORTH_A_PROBE = 2000  # paths
_BATCH = 16_384  # paths


class Listing:
    def __init__(
        self, network: Network, costs: Floats, signature: Ints, strongest: Counters, clock: Clock
    ) -> None:
        self.work = 0.0
        link_at, self._directed, self._clock = network.link_at, network.directed, clock
        keys = np.random.default_rng(0).integers(-(2**63), 2**63, len(link_at))
        self._steps = Steps(costs[link_at], signature[link_at], keys, strongest)

    def within(
        self, labeled: Labeled, ceiling: float, gap: float, limit: int, budget: float
    ) -> Ragged | None:
        """The routes whose steps add up to no more than the ceiling, which includes the gap."""
        steps, lower, most = (
            self._steps,
            ceiling - (1 - _PROBED_GAP) * gap,
            int(_PROBED_LIST * limit),
        )
        if most >= _WORTH_A_PROBE and self._halves(labeled, steps, lower, most) is None:
            return None
        first = second = self._halves(labeled, steps, ceiling, limit)
        if first is not None and self._directed:
            backwards = Steps(steps.true_cost.T.copy(), steps.signature.T.copy(), *steps[2:])
            turned = Labeled(labeled.cuts, labeled.backward, labeled.forward)
            second = self._halves(turned, backwards, ceiling, limit)
        if first is None or second is None:
            return None
        return self._joined(labeled, (first, second), ceiling, limit, budget + 5 * limit)

    def _halves(self, labeled: Labeled, steps: Steps, ceiling: float, limit: int) -> Paths | None:
        walks, cuts = labeled.forward.walks, labeled.cuts
        paths = paths_from_depot(walks, limit, (cuts.most_words, steps.strongest.most_words))
        rest = rest_of(*labeled.backward, ceiling)
        degree, done, level_end = int(np.diff(rest.leaving.start).max()), 0, 1
        while done < level_end:
            size = min(level_end - done, _BATCH)
            batch = Batch(done, np.empty((size, degree), np.bool_), np.zeros(1, np.int64))
            share = partial(self._try_share, cuts, rest, paths, batch)
            if not self._is_done(*shared(walks, rest.labels, share, math.inf)):
                return None
            if not take_steps(walks, cuts, steps, rest.leaving, paths, batch):
                return None
            done += size
            level_end = int(paths.size[0]) if done == level_end else level_end
        return paths

    def _try_share(
        self,
        cuts: Counters,
        rest: Rest,
        paths: Paths,
        batch: Batch,
        walks: Walks,
        labels: Labels,
        _: int,
    ) -> int:
        return try_steps(walks, cuts, rest._replace(labels=labels), paths, batch, self._clock.flag)

    def _joined(
        self,
        labeled: Labeled,
        halves: tuple[Paths, Paths],
        ceiling: float,
        limit: int,
        budget: float,
    ) -> Ragged | None:
        labels, path_at = as_labels(labeled.forward.walks, halves[1])
        rest = rest_of(labeled.backward.walks, labeled.backward.arcs, labels, ceiling)
        lists = (new_paths(limit + 1, len(path_at), (0, 0)) for _ in range(crew.size()))
        pairings, turn = [Pairing(*halves, path_at, one) for one in lists], np.zeros(1, np.int64)

        def share(walks: Walks, labels: Labels, hand: int) -> int:
            own, stop = rest._replace(labels=labels), self._clock.flag
            return join_all(walks, self._steps, own, pairings[hand], turn, stop)

        if not self._is_done(*shared(labeled.forward.walks, labels, share, budget)):
            return None
        if not all(merge(pairings[0].routes, other.routes) for other in pairings[1:]):
            return None
        routes = Ragged(*spell_out(pairings[0]))
        if not self._directed:
            orient(routes.start, routes.items)
        return routes

    def _is_done(self, status: int, work: float) -> bool:
        self.work += work
        self._clock.check()
        return status == DONE
