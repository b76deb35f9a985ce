"""An instance and settings whose tree has about eighty quick nodes."""

from functools import cache

from cvrp_pyomo import generate, solve

TUNING = {"rank_one_cuts": False, "enumeration": 0, "strong_branching": 1, "parallel_seconds": 0}


@cache
def instance():
    return generate(26, seed=26, route_size=4)


@cache
def reference():
    return solve(instance(), tuning=TUNING)


def config(folder, *lines):
    file = folder / "hard.toml"
    table = [f"{key} = {str(value).lower()}" for key, value in TUNING.items()]
    file.write_text("\n".join([*lines, "[tuning]", *table]))
    return file
