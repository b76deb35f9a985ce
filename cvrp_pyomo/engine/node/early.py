"""Splits that settle so much that they are worth making before a node's cuts are exhausted."""

import math
from typing import NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.declare.rows import Row, single_row
from cvrp_pyomo.engine.context import Context
from cvrp_pyomo.engine.evidence import Bound
from cvrp_pyomo.engine.master.master import Saved
from cvrp_pyomo.engine.node.generation import Generator, Pricer
from cvrp_pyomo.engine.node.pace import levels_of

_DECISIVE = 0.8  # of the gap, closed by both sides together
_MOST_TRIED = 3


class Side(NamedTuple):
    """A child, with what trying it has found."""

    master: Saved
    decision: Row
    bound: Bound
    is_entered: bool = False
    """Whether the decision is among the master's rows already."""


def candidates(context: Context, z: Floats, least: float) -> list[int]:
    """The numbers of columns and the own integers that are at least so far from a whole number."""
    problem = context.problem
    places = np.append(np.r_[problem.numbers], np.r_[problem.own.at][problem.own.integer])
    distance = np.abs(z[places] - np.rint(z[places]))
    order = np.argsort(-distance, kind="stable")[:_MOST_TRIED]
    return [int(places[k]) for k in order if distance[k] > least]


def decisive_split(
    context: Context, generator: Generator, pricer: Pricer | None, z: Floats, places: list[int]
) -> list[Side]:
    """Its two sides; or none, and the master as it was."""
    master = context.master
    saved, value, gap = master.save(), master.value, context.incumbent.target - master.value
    for place in places if 0 < gap < math.inf else ():
        more = single_row("branching", ("more", place), math.ceil(z[place]), math.inf, place)
        fewer = single_row("branching", ("fewer", place), -math.inf, math.floor(z[place]), place)
        far_first = (more, fewer) if z[place] % 1 < 0.5 else (fewer, more)
        sides, share = [Side(saved, row, Bound()) for row in far_first], 0.0
        for k, row in enumerate(far_first):
            sides[k], height = _tried(context, generator, pricer, saved, row)
            share += min(1.0, (height - value) / gap)
            if share >= _DECISIVE:
                context.counts["early_splits"] += 1
                return sides
        master.solve()
    return []


def _tried(
    context: Context, generator: Generator, pricer: Pricer | None, saved: Saved, row: Row
) -> tuple[Side, float]:
    """With an estimate of its LP's value."""
    master, problem, bound = context.master, context.problem, Bound()
    most = problem.most_within([row], master.table.most)
    if context.notary is None and problem.model.are_too_few(most):
        return Side(saved, row, Bound(math.inf)), math.inf
    with context.clock.phase("branching"):
        master.add_rows([row])
        value = generator.estimate(pricer, max(1, levels_of(pricer) - 1), bound)
    side = Side(master.save(), row, bound, is_entered=True)
    master.load(saved)
    return side, value
