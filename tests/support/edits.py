"""Random side constraints and objectives, each with a plain-Python twin that judges routes."""

import math
from collections import Counter
from random import Random

import pyomo.environ as pyo
from plans import priced_plans
from truth import steps

from cvrp_pyomo import ConstraintFamily


class Lazy(ConstraintFamily):
    essential = True

    def __init__(self, rules):
        self.rules = rules

    def rule(self, m, k):
        return self.rules[k](m)

    def indices(self, m):
        return range(len(self.rules))


def edit(model, seed):
    """Edits the model, and returns its optimum by brute force."""
    rng, instance = Random(seed), model.instance
    links, tests, lazy = list(model.links), [], []
    model.side = pyo.ConstraintList()
    for _ in range(rng.randint(1, 3)):
        link = rng.choice(links)
        kind = rng.choice(["forbid", "force", "upper", "lower", "river", "routes", "weighted"])
        weights, low, high = {link: 1}, None, None
        if kind in ("forbid", "force"):
            low = high = int(kind == "force")
            if model.x[link].fixed:
                continue
            model.x[link].fix(low)
        elif kind == "upper":
            high = min(model.x[link].ub, rng.randint(0, 1))
            model.x[link].setub(high)
        elif kind == "lower":
            low = 1
            model.x[link].setlb(1)
        else:
            if kind == "river":
                bank = {v for v in range(instance.n + 1) if rng.random() < 0.5} | {link[0]}
                weights = {
                    e: 1 for e in links if (e[0] in bank - {link[1]}) != (e[1] in bank - {link[1]})
                }
                high = rng.choice([2, 4, 5])
            elif kind == "routes":
                weights, low = {e: 1 for e in links if 0 in e}, 2 * rng.randint(2, 4)
            else:
                weights = {
                    e: rng.choice([-2, -1, 0.5, 1, 3])
                    for e in rng.sample(links, min(8, len(links)))
                }
                low, high = rng.choice([(1, None), (None, 0), (0.5, 2), (1, 1)])

            def rule(m, weights=weights, low=low, high=high):
                return low, pyo.quicksum(w * m.x[e] for e, w in weights.items()), high

            if rng.random() < 0.5:
                lazy.append(rule)
            else:
                model.side.add(rule(model))
        tests.append(
            (weights, -math.inf if low is None else low, math.inf if high is None else high)
        )
    if lazy:
        model.lazy = Lazy(lazy)

    costs, constant = {e: instance.costs[e] for e in links}, 0
    if rng.random() < 0.5:
        costs = {e: rng.choice([c, c, 0, -c / 3, c + 0.25]) for e, c in costs.items()}
        constant = rng.choice([0, 1000, -0.5])
        model.length.set_value(constant + sum(c * model.x[e] for e, c in costs.items()))

    best = math.inf
    for plan, _ in priced_plans(instance):
        x = Counter(step if model.directed else tuple(sorted(step)) for step in steps(plan))
        if all(low <= sum(w.get(e, 0) * n for e, n in x.items()) <= high for w, low, high in tests):
            best = min(best, constant + sum(costs[e] * n for e, n in x.items()))
    return best
