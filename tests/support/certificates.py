"""Certificates as plain JSON, for small random problems of every kind."""

import gzip
import json
import math
from random import Random

from limited import random_problem
from mixed import random_mixed
from terse import solve
from truth import low_limits, optimum, random_instance, workers_for

from cvrp_pyomo import certify

KINDS = ["plain", "limited", "mixed"]


def random_case(kind, seed):
    """An instance, its optimum by brute force, and settings under which all parts run."""
    rng = Random(seed)
    settings = {"tuning": low_limits(rng), "workers": workers_for(seed)}
    if kind == "plain":
        instance = random_instance(seed, (1, 6) if seed % 7 == 0 else (8, 13))
        instance = instance.replace(vehicle_cost=rng.choice([0, 0, 0, 7, 30.5]))
        surcharge = instance.costs.copy()
        surcharge[0] += instance.vehicle_cost
        best = optimum(instance, surcharge)
        settings["formulation"] = rng.choice(["dwm"] * 5 + ["p1"])
    else:
        problem = (random_problem if kind == "limited" else random_mixed)(seed, (7, 10), own=0)
        instance, best = problem.instance(), problem.optimum()
    if best < math.inf and rng.random() < 0.6:
        settings["upper_bound"] = best * rng.choice([1, 1.02, 1.2]) + 1e-9
    if rng.random() < 0.15 and settings.get("formulation") != "p1":
        settings["columns"] = "q_routes"
    settings["tuning"]["heuristic"] = rng.random() < 0.2
    return instance, best, settings


def opened(path):
    return json.loads(gzip.decompress(path.read_bytes()))


def proved(instance, path, **settings):
    return solve(instance, certificate=path, **settings), opened(path)


def judged(instance, content, path):
    path.write_bytes(gzip.compress(json.dumps(content).encode(), 1))
    return certify(instance, path)
