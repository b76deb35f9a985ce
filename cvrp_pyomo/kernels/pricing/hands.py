"""Lets every free thread of the crew work on the same labels."""

from collections.abc import Callable

import numpy as np

from cvrp_pyomo.common import crew
from cvrp_pyomo.kernels.atomics import APART
from cvrp_pyomo.kernels.pricing.labels import Labels, Walks, new_tally

Share = Callable[[Walks, Labels, int], int]
"""Calls a kernel for the hand with that number, and tells how it ended."""


def shared(walks: Walks, labels: Labels, share: Share, budget: float) -> tuple[int, float]:
    """How it ended, and the work of all hands."""

    def job(hand: int) -> tuple[int, float]:
        own_walks, own_labels = _with_own_scratch(walks, labels, hand) if hand else (walks, labels)
        own_labels.tally[:] = 0, budget
        return share(own_walks, own_labels, hand), float(own_labels.tally[0])

    statuses, works = zip(*crew.together(job), strict=True)
    return max(statuses), sum(works)


def _with_own_scratch(walks: Walks, labels: Labels, hand: int) -> tuple[Walks, Labels]:
    scratch = labels.scratch + hand
    labels = labels._replace(scratch=scratch, tally=new_tally())
    if walks.tracks is not None:
        arrived = np.zeros(len(walks.tracks.arrived) + 2 * APART, np.int64)[APART:-APART]
        walks = walks._replace(tracks=walks.tracks._replace(arrived=arrived))
        labels = labels._replace(levels=labels.levels._replace(scratch=scratch))
    return walks, labels
