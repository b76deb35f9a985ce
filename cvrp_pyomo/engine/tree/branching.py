"""Chooses how to split a node."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain, zip_longest
from typing import Any

import numpy as np

from cvrp_pyomo.common.errors import blamed_on
from cvrp_pyomo.common.protocols import INTEGER_TOLERANCE, Branch, Brancher, Point
from cvrp_pyomo.declare.families import promises
from cvrp_pyomo.declare.rows import Row, single_row
from cvrp_pyomo.engine.context import Context


@dataclass(eq=False)
class Split:
    key: Hashable
    compile: Callable[[], tuple[Row, ...]]
    weaker: Row | None = None
    """The side that raised the LP less in a trial, and so is likelier to hold the optimum."""

    @cached_property
    def sides(self) -> tuple[Row, ...]:
        return self.compile()


class VariableBrancher(Brancher):
    """Splits on the model's own integer variables, then on the `x` whose value is farthest from a
    whole number; of equals, the dearest.
    """

    _self_contained = True

    def candidates(self, point: Point) -> Iterable[Branch]:
        for variable, value in sorted(point.unsettled, key=lambda one: abs(one[1] % 1 - 0.5)):
            yield Branch(variable.name, partial(self._own_sides, variable, math.floor(value)))
        distance = np.abs(point.values - np.rint(point.values))
        fractional = np.flatnonzero(distance > INTEGER_TOLERANCE)
        costs = np.zeros(len(distance)) if point.costs is None else point.costs
        order = np.lexsort((-costs[fractional], -np.round(distance[fractional], 6)))
        for link in fractional[order]:
            yield Branch(int(link), partial(self._sides, link, math.floor(point.values[link])))

    @staticmethod
    def _sides(link: int, below: int, m: Any) -> tuple[Any, Any]:
        x = m.total(np.array([link]))
        return x <= below, x >= below + 1

    @staticmethod
    def _own_sides(variable: Any, below: int, _: Any) -> tuple[Any, Any]:
        return variable <= below, variable >= below + 1


def offers(context: Context, branchers: Sequence[Brancher], point: Point) -> Iterator[Split]:
    """The branchers' candidates in turn."""
    turns = zip_longest(*(_offers_of(context, brancher, point) for brancher in branchers))
    return (offer for offer in chain.from_iterable(turns) if offer is not None)


def splits(context: Context, offered: Iterable[Split], point: Point) -> Iterator[Split]:
    """Less those that would not cut off the point."""
    for split in offered:
        usable = not any(map(context.problem.counts_absent_columns, split.sides))
        if usable and all(r.violation(point.coordinates) > INTEGER_TOLERANCE for r in split.sides):
            yield split


def excluding(context: Context, point: Point) -> list[Row]:
    """Branches for an integer point that was judged, but that the LP's precision cannot settle.

    One link after another is either used less, or held at its value. Once all are held, only
    solutions that use more are left, unless own variables could still make a difference.
    """
    x, first = np.rint(point.values), context.problem.x.start
    decisions = [row for row in context.master.table.rows if row.block == "branching"]
    # By content: a decision from a checkpoint or a worker has lost its index.
    held = {(int(r.places[0]), r.lower) for r in decisions if r.values.tolist() == [1.0]}
    for link in np.flatnonzero(x).tolist():
        value, place = float(x[link]), first + link
        if (place, value) not in held:
            return [
                single_row("branching", ("at least", link, value), value, math.inf, place),
                single_row("branching", ("below", link, value), -math.inf, value - 1, place),
            ]
    total, places = float(x.sum()), np.arange(first, first + len(x), dtype=np.int32)
    more = Row("branching", ("above", total), total + 1, math.inf, places, np.ones(len(x)))
    hopeless = context.problem.own.variables or any(row.index == more.index for row in decisions)
    return [] if hopeless else [more]


def _offers_of(context: Context, brancher: Brancher, point: Point) -> Iterator[Split]:
    can_wait = promises(brancher, "_self_contained", "candidates")
    with blamed_on(brancher):
        for name, sides in brancher.candidates(point):
            compiled = partial(_compiled, context, brancher, Branch(name, sides))
            if not can_wait:  # a lambda may read loop variables, which the next candidate changes
                compiled = partial(tuple, compiled())
            yield Split((id(brancher), name), compiled)


def _compiled(context: Context, brancher: Brancher, branch: Branch) -> tuple[Row, ...]:
    with blamed_on(brancher):
        rows = context.problem.reader.rules(branch.sides, "branching", branch.key)
        if len(rows) != 2:
            raise ValueError(f"the branch {branch.key} has {len(rows)} sides, not 2")
    return tuple(replace(row, index=(branch.key, k)) for k, row in enumerate(rows))
