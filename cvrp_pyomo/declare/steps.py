"""The lengths, times and costs of an instance's links, worked out when they are asked for."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from cvrp_pyomo.common.arrays import Costs, Flags, Floats
from cvrp_pyomo.common.on_demand import OnDemand, Steps, is_too_large
from cvrp_pyomo.instance import MAX_MATRIX_VERTICES, Instance

_SAVED_BY_ROUNDING = {"nearest": 1, "up": 1, "down": 2, "dimacs": 0.2}


@dataclass(frozen=True, eq=False)
class Lengths(Steps):
    """`instance.costs`, as the step of a resource that needs no matrix in a large model."""

    instance: Instance
    most: float = math.inf

    def __len__(self) -> int:
        return self.instance.n + 1

    def at(self, tails: Any, heads: Any) -> Floats:
        steps = self._uncut(tails, heads)
        if self.most == math.inf:
            return steps
        return np.where(np.isinf(steps), steps, steps.clip(max=self.most))

    def cut_to(self, most: float) -> "Lengths":
        return replace(self, most=min(most, self.most))

    def _uncut(self, tails: Any, heads: Any) -> Floats:
        return self.instance.link_costs(tails, heads)

    def recipe(self) -> Iterable[Any]:
        data = self.instance
        yield from (type(self).__name__, data.metric, data.rounding, data.open_routes, self.most)
        yield data.coordinates if data.matrix is None else data.matrix
        yield "none" if data.times is None else data.times

    @property
    def is_given(self) -> bool:
        """Whether it rests on a matrix, and not on coordinates alone."""
        return self.instance.matrix is not None or self.instance.times is not None

    @property
    def shortcut(self) -> float | None:
        """By rounding, if a float's error tips it the wrong way."""
        on_earth = self.instance.metric in ("geo", "haversine")
        saved = _SAVED_BY_ROUNDING.get(self.instance.rounding, 0) + 1e-3 * on_earth
        return None if self.is_given else saved

    @cached_property
    def longest(self) -> float:
        if (shortcut := self.shortcut) is not None:
            return min(self.most, float(2 * self[0, :].max() + shortcut) * (1 + 1e-9))
        return float(max(line.max(where=line < math.inf, initial=0) for line in self.lines()))

    @property
    def may_have_placeholders(self) -> bool:
        if not self.is_given:
            return False
        some = np.sort(np.concatenate([self[0, :], self[len(self) // 2, :]]))
        return bool(self.longest > 1e4 * some[some > 0][len(self) // 5 :].min(initial=1e100))

    @cached_property
    def is_finite(self) -> bool:
        given = self.instance.matrix, self.instance.times
        return all(one is None or one.max() < math.inf for one in given)

    @property
    def is_symmetric(self) -> bool:
        return self.instance.symmetric


class Travel(Lengths):
    """The same for `instance.travel`."""

    def _uncut(self, tails: Any, heads: Any) -> Floats:
        return self.instance.link_times(tails, heads)

    def recipe(self) -> Iterable[Any]:
        return *super().recipe(), self.instance.speed or 0

    @property
    def shortcut(self) -> float | None:
        data, saved = self.instance, super().shortcut
        if saved is None or data.speed is None:
            return saved
        return saved * 60 / data.speed + _SAVED_BY_ROUNDING["dimacs"] * (data.rounding == "dimacs")

    @cached_property
    def is_symmetric(self) -> bool:
        times = self.instance.times
        return self.instance.symmetric and (times is None or np.array_equal(times, times.T))


@dataclass(frozen=True, eq=False)
class Tariff(OnDemand):
    """What the steps of one type of route cost."""

    lengths: Lengths
    factor: float = 1.0
    out: float = 0.0
    """On top of each step from the depot."""
    back: float = 0.0
    serves: Flags | None = None
    """By vertex, for a type in a fleet."""

    def __len__(self) -> int:
        return len(self.lengths)

    def at(self, tails: Any, heads: Any) -> Floats:
        costs = lengths = self.lengths.at(tails, heads)
        if self.factor != 1:
            costs = self.factor * lengths if self.factor else np.where(lengths < np.inf, 0, lengths)
        if self.out or self.back:
            costs = costs + (tails != heads) * (self.out * (tails == 0) + self.back * (heads == 0))
        if self.serves is None:
            return costs
        return np.where(self.serves[tails] & self.serves[heads] | (tails == heads), costs, np.inf)

    def recipe(self) -> Iterable[Any]:
        serves = "all" if self.serves is None else self.serves
        return *self.lengths.recipe(), np.array([self.factor, self.out, self.back], float), serves

    def fingerprinted(self) -> Iterable[Any]:
        """Checkpoints of format 1 have the matrix, where one load and one type allowed one."""
        is_stored = self.serves is None and self.lengths.instance.is_plain
        return self.lines() if is_stored and len(self) <= MAX_MATRIX_VERTICES else self.recipe()

    @property
    def entered_and_left(self) -> Flags:
        """By vertex: whether links to it and from it are open."""
        if self.lengths.is_finite:
            return np.ones(len(self), np.bool_) if self.serves is None else self.serves
        entered, left = np.zeros((2, len(self)), np.bool_)
        for tail, line in enumerate(self.lines()):
            is_open = (line < math.inf) & (np.arange(len(self)) != tail)
            entered, left[tail] = entered | is_open, is_open.any()
        return np.asarray(entered & left)

    @property
    def shortcut(self) -> float | None:
        """Among the vertices that it serves."""
        saved = self.lengths.shortcut
        return None if saved is None or self.factor < 0 else self.factor * saved


def lengths_of(instance: Instance, factor: float = 1.0) -> Costs:
    if is_too_large(instance.n):
        return Tariff(Lengths(instance), factor)
    return instance.costs if factor == 1 else factor * instance.costs


def with_depot_costs(lengths: Costs, out: float, back: float) -> Costs:
    if not (out or back):
        return lengths
    if isinstance(lengths, Tariff):
        return replace(lengths, out=lengths.out + out, back=lengths.back + back)
    costs = np.array(lengths)
    costs[0, 1:] += out
    costs[1:, 0] += back
    return costs
