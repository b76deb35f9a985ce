"""All solutions of a plain instance, listed once for the many tests that share it."""

from truth import solutions, steps

_listed = {}


def priced_plans(instance):
    """Each solution with its length. With symmetric costs, in one direction only."""
    assert instance.is_plain
    key = instance.demands.tobytes(), instance.capacity, instance.costs.tobytes(), instance.fleet
    if key not in _listed:
        costs = instance.costs.tolist()
        directed = (instance.costs != instance.costs.T).any()
        _listed[key] = [
            (plan, sum(costs[i][j] for i, j in steps(plan)))
            for plan in solutions(instance)
            if directed or all(route[0] <= route[-1] for route in plan)
        ]
    return _listed[key]
