"""Collects the rows that a family produces, and holds each against every solution."""

import os
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from random import Random
from typing import Any

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ragged
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.common.errors import InputError, blamed_on
from cvrp_pyomo.common.protocols import Point
from cvrp_pyomo.declare.compiler import compile_model
from cvrp_pyomo.declare.families import ColumnCutFamily, RowFamily
from cvrp_pyomo.declare.mip import solve_mip
from cvrp_pyomo.declare.routing.model import RoutingModel, RoutingPoint
from cvrp_pyomo.declare.rows import Row
from cvrp_pyomo.engine.node.source import Source, hashable
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.solvers.highs import Highs
from cvrp_pyomo.solving.registry import Registry
from cvrp_pyomo.validity.cases import Plan, lp_points, mixtures, small_instance, solutions

_TOLERANCE = 1e-7
_MOST_CLIENTS = 8
_MIXTURES = 24


@dataclass(frozen=True)
class Counterexample:
    instance: Instance
    index: Hashable
    row: str
    routes: list[list[int]]
    left_side: float
    fault: str

    def __str__(self) -> str:
        instance = self.instance
        links = "edges" if instance.symmetric else "arcs"
        return (
            f"{self.fault}\n"
            f"  instance: demands {instance.whole_demands[1:].tolist()}, "
            f"capacity {instance.whole_capacity}, fleet {instance.fleet}, {links}\n"
            f"  index:    {self.index}\n"
            f"  row:      {self.row}\n"
            f"  routes:   {self.routes}, where the left side is {self.left_side:g}"
        )


@dataclass(frozen=True)
class Verification:
    family: str
    instances: int
    solutions: int
    rows: int
    counterexample: Counterexample | None

    @property
    def passed(self) -> bool:
        """A check that saw no row has shown nothing, and does not pass."""
        return self.rows > 0 and self.counterexample is None

    def __str__(self) -> str:
        if self.counterexample is not None:
            return f"{self.family}: FAILED. {self.counterexample}"
        if not self.rows:
            return (
                f"{self.family}: NOT CHECKED. It produced no row on {self.instances} instances; "
                "a method `indices` lets the check try rows that `separate` does not find."
            )
        return (
            f"{self.family}: passed. {self.rows:,} rows held for all {self.solutions:,} solutions "
            f"of {self.instances} instances."
        )


def verify(
    family: Any,
    *,
    clients: int = 7,
    instances: int = 30,
    seed: int = 0,
    plugins: Iterable[str | os.PathLike[str]] = (),
) -> Verification:
    """Try a family (a name, a class or an object) on `instances` of each size up to `clients`.

    Sizes rise, so the counterexample has as few clients as any that was met.
    """
    if not 1 <= clients <= _MOST_CLIENTS or instances < 1:
        raise InputError(f"verify needs 1 to {_MOST_CLIENTS} clients and at least one instance")
    registry, rng = Registry(plugins), Random(seed)
    name = registry.make("family", family).name
    tried = plans = rows = 0
    for size in range(1, clients + 1):
        found: list[Counterexample] = []
        for _ in range(instances):
            instance = small_instance(size, rng)
            if feasible := list(solutions(instance)):
                trial = _Trial(registry.make("family", family), instance, feasible, rng)
                found += trial.counterexamples()
                tried, plans, rows = tried + 1, plans + len(feasible), rows + len(trial.rows)
        if found:
            smallest = min(found, key=lambda one: (len(one.row), one.instance.whole_capacity))
            return Verification(name, tried, plans, rows, smallest)
    return Verification(name, tried, plans, rows, None)


def assert_valid(family: Any, **options: Any) -> None:
    """For pytest: `verify`, raising an `AssertionError` that holds the counterexample."""
    __tracebackhide__ = True
    if not (verification := verify(family, **options)).passed:
        raise AssertionError(str(verification))


class _Trial:
    """One family on one instance."""

    def __init__(
        self, family: RowFamily, instance: Instance, feasible: list[Plan], rng: Random
    ) -> None:
        self._family, self._feasible = family, feasible
        self._model = model = RoutingModel(instance)
        source = Source(compile_model(model), family.name, family)
        blank = RoutingPoint(
            model=model,
            values=np.zeros(0),
            rng=np.random.default_rng(rng.getrandbits(32)),
            solve_mip=partial(solve_mip, Highs({}, Clock())),
        )
        formulations = ["p2", "dwm"] if isinstance(family, ColumnCutFamily) else ["p1", "dwm"]
        points = list(mixtures(blank, feasible, rng, _MIXTURES))
        indices: dict[Hashable, None] = {}
        with blamed_on(family), suppress(NotImplementedError):
            indices = dict.fromkeys(map(hashable, family.indices(model)))
        only_lists = bool(indices) and type(family).separate is RowFamily.separate
        points = [] if only_lists else [*points, *lp_points(blank, formulations)]
        self._answers: list[tuple[Point, set[Hashable]]] = []
        with blamed_on(family):
            for point in points:
                answer = list(map(hashable, family.separate(point) or ()))
                indices |= dict.fromkeys(answer)
                self._answers.append((point, set(answer)))
            self.rows = [row for index in indices if (row := source.row(index))]

    def counterexamples(self) -> Iterator[Counterexample]:
        if not self.rows:
            return
        fault = "A row cuts off a feasible solution."
        if self._family.essential:
            yield from self._oversights()
            fault += " That is wrong for a cut; it may be what a constraint is meant to do."
        for row, left in zip(self.rows, self._left_sides(), strict=True):
            worst = int(np.argmax(_misses(row, left)))
            if _misses(row, left[worst]) > _TOLERANCE:
                routes = [list(route) for route in self._feasible[worst]]
                yield self._counterexample(row, routes, left[worst], fault)

    def _oversights(self) -> Iterator[Counterexample]:
        """A constraint has to be found at every integer point that breaks it."""
        for point, answer in self._answers:
            broken = [row for row in self.rows if row.violation(point.values) > _TOLERANCE]
            if point.integral and broken and answer.isdisjoint(row.index for row in broken):
                row, routes = broken[0], self._model.follow(np.rint(point.values))
                fault = "It is essential, but `separate` missed a row at an integer point."
                left = float(row.values @ point.values[row.places])
                yield self._counterexample(row, routes, left, fault)

    def _left_sides(self) -> Iterator[Floats]:
        """For each row, its value at each solution."""
        model, family, plans = self._model, self._family, self._feasible
        numbers: dict[tuple[int, ...], int] = {}
        members = Ragged.of([numbers.setdefault(r, len(numbers)) for r in plan] for plan in plans)
        by_route: Iterable[Any]
        if isinstance(family, ColumnCutFamily):
            with blamed_on(family):
                state = family.pricing_state(model, [row.index for row in self.rows])
                by_route = family.coefficients(state, Ragged.of(numbers)).T.astype(np.float64)
        else:
            uses = np.array([model.proposal([list(route)]).values for route in numbers])
            by_route = (uses[:, row.places] @ row.values for row in self.rows)
        return (np.add.reduceat(one[members.items], members.start[:-1]) for one in by_route)

    def _counterexample(
        self, row: Row, routes: list[list[int]], left: float, fault: str
    ) -> Counterexample:
        names = [variable.name for variable in self._model.x.values()]
        text = _row_text(row, names, isinstance(self._family, ColumnCutFamily))
        return Counterexample(self._model.instance, row.index, text, routes, float(left), fault)


def _misses(row: Row, left: Any) -> Any:
    return np.maximum(row.lower - left, left - row.upper) / row.norm


def _row_text(row: Row, names: Sequence[str], over_columns: bool) -> str:
    terms = [
        f"{'-' if value < 0 else '+'} {'' if abs(value) == 1 else f'{abs(value):g} '}{names[place]}"
        for place, value in zip(row.places.tolist(), row.values.tolist(), strict=True)
    ]
    body = "sum of coefficients" if over_columns else " ".join(terms).removeprefix("+ ") or "0"
    if row.lower == row.upper:
        return f"{body} == {row.upper:g}"
    if np.isinf(row.upper):
        return f"{body} >= {row.lower:g}"
    return f"{'' if np.isinf(row.lower) else f'{row.lower:g} <= '}{body} <= {row.upper:g}"
