"""The model of one solve: the only statement of its problem."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property, partial

from cvrp_pyomo.common.errors import ModelError
from cvrp_pyomo.declare.problem import Problem
from cvrp_pyomo.declare.routing.compiled import RouteType, Routing, compile_routing, step_costs
from cvrp_pyomo.declare.routing.fleet_model import FleetModel
from cvrp_pyomo.declare.routing.fleet_reading import compile_fleet
from cvrp_pyomo.declare.routing.fleet_routing import FleetRouting
from cvrp_pyomo.declare.routing.fleet_sketch import FleetSketch, typed_costs
from cvrp_pyomo.declare.routing.model import Routes, RoutingModel, load_of, made_as
from cvrp_pyomo.declare.routing.rules import RouteRules
from cvrp_pyomo.declare.routing.sketch import Sketch, sketched
from cvrp_pyomo.declare.steps import lengths_of
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.instance.kinds import simplest
from cvrp_pyomo.models.resources import add_resources
from cvrp_pyomo.solving.wiring import Parts

_SKETCHED_FROM = 151**2  # pairs of clients; a smaller model is built in a fraction of a second
_SKETCHES: dict[type, type] = {RoutingModel: Sketch, FleetModel: FleetSketch}


def instance_of(subject: Instance | RoutingModel) -> Instance:
    """As the user gave it."""
    return subject if isinstance(subject, Instance) else subject.original


class Statement:
    """`routing` is there at once. A large model is built only when `problem` is asked for.

    `undo` takes the settings' changes off a given model again. `lazy` overrules the size.
    """

    def __init__(
        self,
        subject: Instance | RoutingModel,
        parts: Parts,
        undo: ExitStack,
        *,
        lazy: bool | None = None,
    ) -> None:
        self.instance = instance = instance_of(subject)
        self.is_given = subject is not instance
        self.compiled: Problem | None = None
        self._subject, self._parts, self._undo = subject, parts, undo
        sketch, types = None, len(instance.kinds) if instance.is_mixed else 1
        lazy = not 0 < types * instance.n**2 < _SKETCHED_FROM if lazy is None else lazy
        if lazy and not self.is_given:
            with parts.clock.phase("model"):
                sketch = sketched(partial(parts.build, instance), _SKETCHES)
        if sketch is None and not instance.n:
            raise ModelError("an instance with no clients has no links to constrain")
        self.routing = sketch or self._compile()

    @property
    def problem(self) -> Problem:
        if self.compiled is None:
            sketch, self.routing = self.routing, self._compile()
            if not self.routing.is_like(sketch, tolerance=1e-12):
                raise ModelError("the formulation gave two different models for the same instance")
        assert self.compiled is not None
        return self.compiled

    @property
    def has_types(self) -> bool:
        return isinstance(self.routing, FleetRouting)

    @property
    def rules(self) -> list[RouteRules]:
        """By type."""
        return [kind.rules for kind in self.routing.types]

    @cached_property
    def given(self) -> Routing:
        """What the instance says, whatever the model does."""
        instance, directed = self.instance, self.routing.directed
        if self.has_types:
            return _given_fleet(instance, directed)
        instance = simplest(instance) if instance.is_mixed else instance
        rules = RouteRules([load_of(instance)])
        if not instance.is_plain:
            (rules,) = _given_rules(RoutingModel, instance)
        costs = step_costs(lengths_of(instance), instance.vehicle_cost, directed)
        return Routing((RouteType(costs, rules, *instance.fleet.counts),), directed)

    def given_faults(self, routes: Routes) -> Iterator[str]:
        given = self.given
        return given.faults(routes) if self.has_types else given.types[0].rules.faults(routes)

    @cached_property
    def has_own_rules(self) -> bool:
        pairs = zip(self.rules, self.given.types, strict=True)
        return any(own.tests or own.digests != kind.rules.digests for own, kind in pairs)

    @property
    def keeps_given_rules(self) -> bool:
        pairs = zip(self.rules, self.given.types, strict=True)
        return all(own.digests >= kind.rules.digests for own, kind in pairs)

    @cached_property
    def is_edited(self) -> bool:
        """Whether it says anything else than the instance does."""
        if self.has_own_rules:
            return True
        pairs = zip(self.given.types, self.rules, strict=True)
        given = replace(self.given, types=tuple(kind._replace(rules=own) for kind, own in pairs))
        return not self.routing.is_like(given, tolerance=1e-14 * self.has_types)

    def _compile(self) -> Routing:
        subject = self._subject
        with self._parts.clock.phase("model"):
            model = self._parts.build(subject) if isinstance(subject, Instance) else subject
            self._undo.enter_context(self._parts.applied_to(model))
            if isinstance(model, FleetModel):
                self.compiled, fleet = compile_fleet(model)
                return fleet
            self.compiled, routing = compile_routing(model, self._parts.relaxed)
        return routing


def _given_rules(kind: type[RoutingModel], instance: Instance) -> list[RouteRules]:
    with made_as(_SKETCHES):
        add_resources(model := kind(instance))
    return [way.rules for way in model.ways]


def _given_fleet(instance: Instance, directed: bool) -> FleetRouting:
    prices = ((kind.distance_cost, kind.instance.vehicle_cost) for kind in instance.kinds)
    parts = typed_costs(instance, prices, directed), _given_rules(FleetModel, instance)
    types = tuple(
        RouteType(costs, rules, 0, kind.count)
        for kind, costs, rules in zip(instance.kinds, *parts, strict=True)
    )
    names, counts = tuple(kind.name for kind in instance.kinds), instance.fleet.counts
    return FleetRouting(types, directed, names=names, choices=instance.choices, counts=counts)
