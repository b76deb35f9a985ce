"""The model of one solve: the only statement of its problem."""

from contextlib import ExitStack
from functools import cached_property, partial

from cvrp_pyomo.common.errors import ModelError
from cvrp_pyomo.declare.problem import Problem
from cvrp_pyomo.declare.routing.compiled import RouteType, Routing, compile_routing, step_costs
from cvrp_pyomo.declare.routing.model import RoutingModel, load_of, made_as
from cvrp_pyomo.declare.routing.rules import RouteRules
from cvrp_pyomo.declare.routing.sketch import Sketch, sketched
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.models.resources import add_resources
from cvrp_pyomo.solving.wiring import Parts

_SKETCHED_FROM = 151  # clients; a smaller model is built in a fraction of a second


class Statement:
    """`routing` is there at once. A large model is built only when `problem` is asked for.

    `undo` takes the settings' changes off a given model again.
    """

    def __init__(
        self, subject: Instance | RoutingModel, parts: Parts, undo: ExitStack, *, lazy: bool = True
    ) -> None:
        self.instance = instance = subject if isinstance(subject, Instance) else subject.instance
        self.is_given = subject is not instance
        self.compiled: Problem | None = None
        self._subject, self._parts, self._undo = subject, parts, undo
        sketch = None
        if lazy and not self.is_given and not 0 < instance.n < _SKETCHED_FROM:
            with parts.clock.phase("model"):
                sketch = sketched(partial(parts.build, instance))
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
    def rules(self) -> RouteRules:
        return self.routing.types[0].rules

    @cached_property
    def given_rules(self) -> RouteRules:
        """Those of the instance."""
        if self.instance.is_plain:
            return RouteRules([load_of(self.instance)])
        with made_as(Sketch):
            add_resources(model := RoutingModel(self.instance))
        return model.route_rules

    @cached_property
    def has_own_rules(self) -> bool:
        return bool(self.rules.tests) or self.rules.digests != self.given_rules.digests

    @property
    def keeps_given_rules(self) -> bool:
        return self.rules.digests >= self.given_rules.digests

    @cached_property
    def is_edited(self) -> bool:
        """Whether it says anything else than the instance does."""
        instance, directed = self.instance, self.routing.directed
        costs = step_costs(instance.costs, instance.vehicle_cost, directed)
        kind = RouteType(costs, self.rules, *instance.fleet.counts)
        return self.has_own_rules or not self.routing.is_like(Routing((kind,), directed))

    def _compile(self) -> Routing:
        subject = self._subject
        with self._parts.clock.phase("model"):
            model = self._parts.build(subject) if isinstance(subject, Instance) else subject
            self._undo.enter_context(self._parts.applied_to(model))
            self.compiled, routing = compile_routing(model, self._parts.relaxed)
        return routing
