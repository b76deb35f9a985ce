"""Tries a family on instances of rising size: plain ones, mixed fleets, then optional stops."""

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from random import Random
from typing import Any

from cvrp_pyomo.common.errors import InputError, PluginError
from cvrp_pyomo.declare.families import (
    RowFamily,
    holds_with_optional_stops,
    stays_with_optional_stops,
)
from cvrp_pyomo.declare.routing.fleet_model import FleetModel
from cvrp_pyomo.declare.routing.model import RoutingModel
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.instance.kinds import simplest
from cvrp_pyomo.io.reader import read
from cvrp_pyomo.models.resources import add_resources
from cvrp_pyomo.solving.registry import Registry
from cvrp_pyomo.validity.cases import mixed_instance, small_instance
from cvrp_pyomo.validity.solutions import Solutions, plans_of
from cvrp_pyomo.validity.trial import Trial
from cvrp_pyomo.validity.verdict import Counterexample, Verification

_MOST_CLIENTS = 8
_MOST_SOLUTIONS = 500_000
_MOST_MIXED = 30_000  # solutions of a built-in case with types; one that has more is passed over
_TYPED_LINKS = (
    "With vehicle types a link is `m.x[t, i, j]`; `m.edge(i, j)`, `m.cut(S)` and the other sums "
    "count all types, and serve any model."
)


def verify(
    family: Any,
    *,
    clients: int = 7,
    instances: int = 30,
    seed: int = 0,
    plugins: Iterable[str | os.PathLike[str]] = (),
    fleets: bool = True,
    optional_stops: bool | None = None,
    instance: Instance | str | os.PathLike[str] | None = None,
) -> Verification:
    """Try a family (a name, a class or an object) on `instances` of each size up to `clients`.

    A third as many have vehicle types, unless `fleets` is off, and as many again optional stops,
    by default if the family promises to hold there. A given `instance` takes the place of all.
    """
    if not 1 <= clients <= _MOST_CLIENTS or instances < 1:
        raise InputError(f"verify needs 1 to {_MOST_CLIENTS} clients and at least one instance")
    make = partial(Registry(plugins).make, "family", family)
    check = _Check(make, Random(seed), Verification(make().name, 0, 0, 0, None))
    if instance is not None:
        return check.given(instance if isinstance(instance, Instance) else read(instance))
    sizes, promised = range(1, clients + 1), holds_with_optional_stops(make())

    def mixed(optional: bool) -> Iterator[list[Instance]]:
        numbers = range(-(-instances // 3))
        return ([mixed_instance(n, optional, f"{seed} {n} {k}") for k in numbers] for n in sizes)

    check.run((small_instance(n, check.rng) for _ in range(instances)) for n in sizes)
    if fleets and not check.has_failed:
        check.with_types(mixed(False))
    if (promised if optional_stops is None else optional_stops) and not check.has_failed:
        check.with_optional_stops(mixed(True))
    elif not check.has_failed:
        check.note(f"{_standing(make())} To test it there, {_how_to_ask(promised)}.")
    return check.found


def assert_valid(family: Any, **options: Any) -> None:
    """For pytest: `verify`, raising an `AssertionError` that holds the counterexample."""
    __tracebackhide__ = True
    if not (verification := verify(family, **options)).passed:
        raise AssertionError(str(verification))


@dataclass
class _Check:
    make: Callable[[], RowFamily]
    rng: Random
    found: Verification

    @property
    def has_failed(self) -> bool:
        return self.found.counterexample is not None

    def note(self, text: str) -> None:
        self.found = replace(self.found, notes=(*self.found.notes, text))

    def run(self, by_size: Iterable[Iterable[Instance]], most: int = _MOST_SOLUTIONS) -> int:
        """Counts the rows. Sizes rise, so a counterexample has as few clients as any it met."""
        before = self.found.rows
        for instances in by_size:
            examples = []
            for model in map(_model, instances):
                if feasible := Solutions.of(plans_of(model), most):
                    examples += self._try(model, feasible)
            if self._keeps_smallest(examples):
                break
        return self.found.rows - before

    def with_types(self, by_size: Iterable[Iterable[Instance]]) -> None:
        """A family that cannot run there harms no solve: that ends with the same error."""
        try:
            rows = self.run(by_size, _MOST_MIXED)
        except PluginError as error:
            self.note(f"It cannot be used with vehicle types or several depots: {error}")
        else:
            outcome = "It fails only" if self.has_failed else f"{rows:,} of the rows were tried"
            self.note(f"{outcome} with vehicle types and depots.")

    def with_optional_stops(self, by_size: Iterable[Iterable[Instance]]) -> None:
        rows, family = self.run(by_size, _MOST_MIXED), self.make()
        self.found = replace(self.found, optional_rows=rows)
        outcome = "It fails only" if self.has_failed else f"{rows:,} of the rows were tried"
        self.note(f"{outcome} with optional stops and alternatives.")
        if not holds_with_optional_stops(family):
            self.note(_standing(family))
        elif self.has_failed:
            self.note("Its promise `holds_with_optional_stops` is wrong.")

    def given(self, instance: Instance) -> Verification:
        if not 1 <= instance.n <= _MOST_CLIENTS:
            raise InputError(
                f"verify lists all solutions, so it takes 1 to {_MOST_CLIENTS} clients, "
                f"and {instance.name} has {instance.n}"
            )
        model = _model(simplest(instance) if instance.is_mixed else instance)
        if (feasible := Solutions.of(plans_of(model), _MOST_SOLUTIONS)) is None:
            raise InputError(f"{instance.name} has over {_MOST_SOLUTIONS:,} solutions to list")
        if not len(feasible.members):
            raise InputError(f"{instance.name} has no solution that a row could cut off")
        self._keeps_smallest(self._try(model, feasible))
        if instance.has_choices:
            self.found = replace(self.found, optional_rows=self.found.rows)
            self.note(_standing(self.make()))
        return self.found

    def _try(self, model: RoutingModel, feasible: Solutions) -> list[Counterexample]:
        if not (count := len(feasible.members)):
            return []
        try:
            trial = Trial(self.make(), model, feasible, self.rng)
        except PluginError as error:
            if model.serves_fleets and isinstance(error.__cause__, KeyError | ValueError):
                raise PluginError(f"{error}. {_TYPED_LINKS}") from error.__cause__
            raise
        found = self.found
        self.found = replace(
            found,
            instances=found.instances + 1,
            solutions=found.solutions + count,
            rows=found.rows + len(trial.rows),
        )
        return list(trial.counterexamples())

    def _keeps_smallest(self, examples: list[Counterexample]) -> bool:
        if examples:
            smallest = min(examples, key=lambda one: (len(one.row), one.instance.whole_capacity))
            self.found = replace(self.found, counterexample=smallest)
        return bool(examples)


def _model(instance: Instance) -> RoutingModel:
    model = FleetModel(instance) if instance.is_mixed else RoutingModel(instance)
    if instance.is_mixed or not instance.is_plain:
        add_resources(model)
    return model


def _standing(family: RowFamily) -> str:
    if holds_with_optional_stops(family):
        return "It promises to hold with optional stops."
    if stays_with_optional_stops(family):
        return "As a constraint, it also binds with optional stops."
    return "With optional stops it is left out, since it does not promise to hold there."


def _how_to_ask(promised: bool) -> str:
    promise = "" if promised else "set `holds_with_optional_stops = True` in the class or "
    return f"{promise}give `optional_stops=True` to `verify`, or --optional-stops"
