"""The functions that users call."""

import math
import os
from dataclasses import replace
from typing import NamedTuple, Unpack

from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.common.protocols import finite_or_none
from cvrp_pyomo.common.tuning import BOUND_TUNING
from cvrp_pyomo.declare.compiler import compile_model
from cvrp_pyomo.declare.model import Model
from cvrp_pyomo.declare.routing.model import RoutingModel
from cvrp_pyomo.engine.events import Listener
from cvrp_pyomo.engine.incumbent import Incumbent
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io import PathLike, read
from cvrp_pyomo.models.routes import QRoutes
from cvrp_pyomo.solving.escort import Cancel
from cvrp_pyomo.solving.progress import on_stall, progress_listeners
from cvrp_pyomo.solving.replanning.initial import Initial, initial_plan
from cvrp_pyomo.solving.result import Result, Status, status_of
from cvrp_pyomo.solving.run import Run
from cvrp_pyomo.solving.settings import Config, Overrides, Settings
from cvrp_pyomo.solving.statement import instance_of
from cvrp_pyomo.solving.stopping import SolveClock
from cvrp_pyomo.solving.wiring import Parts


def solve(
    problem: Instance | RoutingModel | PathLike,
    *,
    config: Config = None,
    initial: Initial | None = None,
    callback: Listener | None = None,
    cancel: Cancel | None = None,
    checkpoint: PathLike | None = None,
    resume: PathLike | None = None,
    certificate: PathLike | None = None,
    **settings: Unpack[Overrides],
) -> Result:
    """Find optimal routes for an instance, a file, or a model from `build_model`.

    `settings` are the keys of a config file, and override those in `config`. `initial` is a
    plan to start from: feasible routes, or a result or a file, which is repaired by its names.
    `callback` receives the events of the search, in this thread. Once `cancel` is set, the best
    result so far is returned. The search is saved to the file `checkpoint`, and goes on from the
    file `resume`. The file `certificate` gets a proof of the bound, for `certify`.
    """
    chosen = Settings.load(config, **settings)
    clock = SolveClock(chosen.time_limit)
    subject = _subject(problem, settings)
    routes = None if initial is None else initial_plan(instance_of(subject), initial)
    listeners = progress_listeners(clock, callback)
    run = Run(subject, chosen, clock, listeners, routes, (checkpoint, resume), False, certificate)
    # The command, which ends a stalled process itself, needs no second thread.
    if cancel is not None or (callback is not None and on_stall.get() is None):
        run.escort(cancel)
    return run.solve(on_stall.get())


def bound(
    problem: Instance | RoutingModel | PathLike,
    *,
    config: Config = None,
    callback: Listener | None = None,
    cancel: Cancel | None = None,
    **settings: Unpack[Overrides],
) -> float | None:
    """The value of the LP relaxation, with exact capacity separation and no branching.

    For an instance this is L1, L2 or L3, by `formulation`. It is infinite if the relaxation is
    infeasible, and None if a limit ended the work first.
    """
    chosen = Settings.load(Settings.load(config, **settings), tuning=BOUND_TUNING)
    columns = QRoutes(by_the_book=True) if chosen.columns in (None, "q_routes") else chosen.columns
    chosen = replace(
        chosen, columns=columns, node_limit=1, gap=0.0, upper_bound=None, workers=1, scheduler=None
    )
    subject = _subject(problem, settings)
    if isinstance(subject, Instance) and subject.n == 0:
        return math.inf if subject.why_infeasible() else 0.0
    clock = SolveClock(chosen.time_limit)
    run = Run(subject, chosen, clock, progress_listeners(clock, callback), relaxed=True)
    if cancel is not None or callback is not None:
        run.escort(cancel)
    run.carry_out(run.explore)
    return None if run.standing.search is None else run.standing.search.relaxation


def build_model(
    problem: Instance | PathLike, *, config: Config = None, **settings: Unpack[Overrides]
) -> RoutingModel:
    """The Pyomo model that `solve` would use. Edit it, then pass it to `solve` or `bound`."""
    instance = _subject(problem, {})
    if not isinstance(instance, Instance):
        raise InputError("build_model takes an instance or a file, not a model")
    return Parts(Settings.load(config, **settings), Clock()).build(instance)


class Outcome(NamedTuple):
    status: Status
    cost: float | None
    lower_bound: float
    root_bound: float | None
    nodes: int


def solve_model(model: Model, *, config: Config = None, **settings: Unpack[Overrides]) -> Outcome:
    """Solve any `Model` by branch-cut-and-price, and load the best solution into its variables."""
    settings.setdefault("branching", [])  # the default rules are those of routes
    chosen = Settings.load(config, **settings)
    clock = Clock(chosen.time_limit)
    parts = Parts(chosen, clock)
    with clock.running(), parts.applied_to(model):
        problem = compile_model(model)
        search = parts.search(problem, Incumbent(chosen.upper_bound), None)
        search.run(node_limit=chosen.node_limit, gap=chosen.gap)
    best, bound, root = search.incumbent, search.lower_bound, search.tree.root.lp
    if (z := best.z) is not None:
        variables = [*model.x.values(), *problem.own.variables]
        values = [*z[problem.x].tolist(), *z[problem.own.at].tolist()]
        for variable, value in zip(variables, values, strict=True):
            variable.set_value(int(value) if variable.is_integer() else value)
    cost, nodes = finite_or_none(best.cost), search.tree.nodes
    return Outcome(status_of(cost, bound), cost, bound, root.value if root else None, nodes)


def _subject(problem: object, settings: Overrides) -> Instance | RoutingModel:
    if isinstance(problem, str | os.PathLike):
        return read(problem)
    if isinstance(problem, RoutingModel):
        for key in ("formulation", "columns"):
            if settings.get(key) is not None:
                raise InputError(f"a model has its {key} already: pass that to build_model")
        return problem
    if isinstance(problem, Instance):
        return problem
    raise InputError(
        f"expected an instance, a model or a file name, not a {type(problem).__name__}"
    )
