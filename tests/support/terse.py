"""For tests that want no explanation of an infeasible problem, and no heartbeats."""

from functools import partial

import cvrp_pyomo

solve = partial(cvrp_pyomo.solve, explain_seconds=0)


def news_into(events):
    """Heartbeats depend on the machine's speed."""
    return lambda event: isinstance(event, cvrp_pyomo.Heartbeat) or events.append(event)
