"""What comes before the first timing."""

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from cvrp_pyomo.bench.jobs import Job
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.instance.generator import generate
from cvrp_pyomo.io import read, write_instance
from cvrp_pyomo.kernels.pricing.lagrangian import rising_bounds
from cvrp_pyomo.solving.api import bound, solve
from cvrp_pyomo.solving.wiring import Parts


def check_flags(job: Job) -> None:
    """Raise what would fail on every file. It also loads the job's backend and plugins."""
    Parts(job.settings, Clock())
    with TemporaryDirectory() as folder:
        sound = Path(folder, "flags.vrp")
        write_instance(generate(5), sound)
        # A matrix and the titles of columns fit only their own instance.
        read(sound, **{k: v for k, v in job.problem.items() if k not in ("matrix", "column")})


@cache
def warm_up() -> None:
    """Compile or load every kernel, by small solves that reach all parts of the engine."""
    instance = generate(20, seed=4, route_size=4)
    solve(instance, node_limit=3, tuning={"dense_rows": 1})
    solve(instance, node_limit=2, tuning={"rank_one_cuts": False, "enumeration": 0})
    solve(instance, node_limit=2, formulation="p1", tuning={"heuristic": False})
    bound(instance, formulation="p1")
    loads = instance.whole_demands, instance.whole_capacity
    next(rising_bounds(instance.costs, *loads, 1e4, Clock().flag))
