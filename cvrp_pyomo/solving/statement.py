"""The model of one solve: the only statement of its problem."""

from contextlib import ExitStack
from functools import cached_property, partial

import numpy as np

from cvrp_pyomo.common.errors import ModelError
from cvrp_pyomo.declare.problem import Problem
from cvrp_pyomo.declare.routing.compiled import RouteType, Routing, compile_routing, step_costs
from cvrp_pyomo.declare.routing.model import RoutingModel, load_of
from cvrp_pyomo.declare.routing.sketch import sketched
from cvrp_pyomo.instance import Instance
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

    @cached_property
    def has_own_loads(self) -> bool:
        (first, *others), given = self.routing.types[0].loads, load_of(self.instance)
        return bool(others) or first[1:] != given[1:] or not np.array_equal(first[0], given[0])

    @cached_property
    def is_edited(self) -> bool:
        """Whether it says anything else than the instance does."""
        instance, directed = self.instance, not self.instance.symmetric
        costs = step_costs(instance.costs, instance.vehicle_cost, directed)
        kind = RouteType(costs, [load_of(instance)], *instance.fleet.counts)
        return not self.routing.is_like(Routing((kind,), directed))

    def _compile(self) -> Routing:
        subject = self._subject
        with self._parts.clock.phase("model"):
            model = self._parts.build(subject) if isinstance(subject, Instance) else subject
            self._undo.enter_context(self._parts.applied_to(model))
            self.compiled, routing = compile_routing(model, self._parts.relaxed)
        return routing
