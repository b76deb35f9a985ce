"""Splits that settle so much that they are worth making before a node's cuts are exhausted."""

import math

import numpy as np

from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.declare.rows import Row, single_row
from cvrp_pyomo.engine.context import Context
from cvrp_pyomo.engine.node.generation import Generator, Pricer

_DECISIVE = 0.8  # of the gap, closed by both sides together
_MOST_TRIED = 3


def candidates(context: Context, z: Floats, least: float) -> list[int]:
    """The numbers of columns and the own integers that are at least so far from a whole number."""
    problem = context.problem
    places = np.append(np.r_[problem.numbers], np.r_[problem.own.at][problem.own.integer])
    distance = np.abs(z[places] - np.rint(z[places]))
    order = np.argsort(-distance, kind="stable")[:_MOST_TRIED]
    return [int(places[k]) for k in order if distance[k] > least]


def decisive_split(
    context: Context, generator: Generator, pricer: Pricer | None, z: Floats, places: list[int]
) -> list[Row]:
    """Its two sides, or none. The master is left as it was."""
    gap = context.incumbent.target - context.master.value
    for place in places if 0 < gap < math.inf else ():
        more = single_row("branching", ("more", place), math.ceil(z[place]), math.inf, place)
        fewer = single_row("branching", ("fewer", place), -math.inf, math.floor(z[place]), place)
        with context.clock.phase("branching"):
            rises = generator.rises(pricer, [fewer, more])
        if sum(min(1.0, rise / gap) for rise in rises) >= _DECISIVE:
            context.counts["early_splits"] += 1
            return [fewer, more]
    return []
