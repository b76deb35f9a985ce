"""A branching row as a certificate knows it: a bound on how many of some links a solution takes."""

import math
from typing import NamedTuple

import numpy as np

from cvrp_pyomo.certifier.format import Branch
from cvrp_pyomo.common.arrays import Flags
from cvrp_pyomo.declare.problem import Problem
from cvrp_pyomo.declare.rows import Row


class Decision(NamedTuple):
    """The row is `factor` times the count, plus terms that every solution leaves constant."""

    split: Branch
    is_more: bool
    factor: float
    leaving: Flags
    """The row has, times half the factor, the steps out of these vertices less those into them."""
    skipped: list[tuple[list[int], float]]
    """It has, times each weight, the equation that one of the clients is served or skipped."""


def decision_of(problem: Problem, row: Row, skips: list[list[int]]) -> Decision | None:
    """`skips` has the clients that each own variable leaves out. None if the row is no count."""
    dense = np.bincount(row.places, row.values, problem.size)
    link_at = np.array([way.link_at for way in problem.model.ways])
    weights, exists = dense[link_at], link_at >= 0
    weights[:, 0] += dense[problem.numbers][:, None]
    own = dense[problem.own.at]
    skipped = [(skips[k], float(own[k])) for k in np.flatnonzero(own)]
    for clients, weight in skipped:
        weights[:, :, clients] -= weight
    sizes = weights[exists & (weights != 0)]
    if not len(sizes):
        return None
    factor, constant = float(sizes[np.abs(sizes).argmin()]), float(own.sum())
    weights = np.where(exists, weights / factor, 0)
    sides = [_side_of_cut(one % 2 == 1, links) for one, links in zip(weights, exists, strict=True)]
    leaving = np.zeros(len(link_at[0]), np.bool_)
    if all(one is not None for one in sides):  # a route goes into a set as often as out of it
        inside = np.array(sides, np.int64)
        weights = np.where(exists, weights + inside[:, None] - inside[:, :, None], 0) / 2
        factor, leaving = 2 * factor, inside[0] > 0
    lower, upper = sorted(((row.lower - constant) / factor, (row.upper - constant) / factor))
    if not np.isin(weights, (0, 1)).all() or math.isinf(lower) == math.isinf(upper):
        return None
    at_most = math.floor(upper) if math.isinf(lower) else math.ceil(lower) - 1
    return Decision(
        Branch(_blocks(weights > 0), at_most), math.isinf(upper), factor, leaving, skipped
    )


def _side_of_cut(crossing: Flags, exists: Flags) -> Flags | None:
    """The set without the depot that just these links enter or leave, if there is one."""
    either, joined = crossing | crossing.T, exists | exists.T
    inside, is_known = np.zeros((2, len(exists)), np.bool_)
    waiting, is_known[0] = [0], True
    while waiting:
        vertex = waiting.pop()
        new = np.flatnonzero(joined[vertex] & ~is_known)
        inside[new], is_known[new] = inside[vertex] ^ either[vertex, new], True
        waiting += [] if is_known.all() else new.tolist()
    return inside if np.array_equal(crossing, exists & (inside[:, None] != inside)) else None


def _blocks(counted: Flags) -> tuple[tuple[int, tuple[int, ...], tuple[int, ...]], ...]:
    """Tails that have the same heads share one."""
    blocks = []
    for kind, lines in enumerate(counted):
        tails: dict[tuple[int, ...], list[int]] = {}
        # No link joins a vertex to itself, so that entry is free to make the lines alike.
        lines = lines | np.diag(np.any(lines & lines.any(axis=0), axis=1) & lines.any(axis=0))
        for tail in np.flatnonzero(lines.any(axis=1)).tolist():
            tails.setdefault(tuple(np.flatnonzero(lines[tail]).tolist()), []).append(tail)
        blocks += [(kind, tuple(some), heads) for heads, some in tails.items()]
    return tuple(blocks)
