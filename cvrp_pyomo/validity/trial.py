"""Collects the rows that a family produces, and holds each against every solution."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from random import Random
from typing import Any

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Kinded, Ragged
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.common.errors import blamed_on
from cvrp_pyomo.common.protocols import Point
from cvrp_pyomo.declare.compiler import compile_model
from cvrp_pyomo.declare.families import ColumnCutFamily, RowFamily
from cvrp_pyomo.declare.mip import solve_mip
from cvrp_pyomo.declare.routing.model import RoutingModel
from cvrp_pyomo.declare.routing.point import RoutingPoint
from cvrp_pyomo.declare.rows import Row
from cvrp_pyomo.engine.node.source import Source, hashable
from cvrp_pyomo.solvers.highs import Highs
from cvrp_pyomo.solving.drivers import vehicles_of
from cvrp_pyomo.validity.points import lp_points, mixtures
from cvrp_pyomo.validity.solutions import Solutions
from cvrp_pyomo.validity.verdict import Counterexample

_TOLERANCE = 1e-7
_MIXTURES = 24


class Trial:
    """One family on one instance."""

    def __init__(
        self, family: RowFamily, model: RoutingModel, feasible: Solutions, rng: Random
    ) -> None:
        self._family, self._feasible = family, feasible
        self._model = model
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
                routes = self._feasible.plan(worst)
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
        model, family, routes = self._model, self._family, self._feasible.routes
        by_route: Iterable[Any]
        if isinstance(family, ColumnCutFamily):
            with blamed_on(family):
                state = family.pricing_state(model, [row.index for row in self.rows])
                by_route = family.coefficients(state, Ragged.of(routes)).T.astype(np.float64)
        else:
            alone = (Kinded([route], [k]) for route, k in zip(routes, routes.kinds, strict=True))
            uses = np.reshape([model.proposal(one).values for one in alone], (-1, len(model.x)))
            by_route = (uses[:, row.places] @ row.values for row in self.rows)
        return self._feasible.totals(by_route)

    def _counterexample(
        self, row: Row, routes: list[list[int]], left: float, fault: str
    ) -> Counterexample:
        names = [variable.name for variable in self._model.x.values()]
        text = _row_text(row, names, isinstance(self._family, ColumnCutFamily))
        instance = self._model.instance
        vehicles = vehicles_of(instance, routes) if instance.is_mixed else None
        return Counterexample(instance, row.index, text, list(routes), float(left), fault, vehicles)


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
