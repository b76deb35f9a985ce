"""For tests that want no explanation of an infeasible problem, and no heartbeats."""

from contextlib import ExitStack
from functools import partial

import cvrp_pyomo
from cvrp_pyomo.solving.statement import Statement
from cvrp_pyomo.solving.stopping import SolveClock
from cvrp_pyomo.solving.wiring import Parts

solve = partial(cvrp_pyomo.solve, explain_seconds=0)


def news_into(events):
    """Heartbeats depend on the machine's speed."""
    return lambda event: isinstance(event, cvrp_pyomo.Heartbeat) or events.append(event)


def routing_of(subject):
    return Statement(subject, Parts(cvrp_pyomo.Settings(), SolveClock()), ExitStack()).routing
