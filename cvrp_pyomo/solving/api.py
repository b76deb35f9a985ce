"""The functions that users call."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from cvrp_pyomo.checker import as_lists
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.common.tuning import BOUND_TUNING
from cvrp_pyomo.declare.routing.model import RoutingModel
from cvrp_pyomo.engine.events import Listener
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io import PathLike, read, read_solution
from cvrp_pyomo.models.routes.q_routes import QRoutes
from cvrp_pyomo.solving.history import Recorder
from cvrp_pyomo.solving.progress import on_stall, progress_listeners
from cvrp_pyomo.solving.result import Result
from cvrp_pyomo.solving.run import Run
from cvrp_pyomo.solving.settings import Settings
from cvrp_pyomo.solving.wiring import Parts

Config = PathLike | Settings | None


def solve(
    problem: Instance | RoutingModel | PathLike,
    *,
    config: Config = None,
    initial: Iterable[Iterable[int]] | PathLike | None = None,
    callback: Listener | None = None,
    checkpoint: PathLike | None = None,
    resume: PathLike | None = None,
    **settings: Any,
) -> Result:
    """Find optimal routes for an instance, a file, or a model from `build_model`.

    `settings` are the keys of a config file, and override those in `config`. `initial` is a
    feasible solution to start from, and `callback` receives the events of the search. The
    search is saved to the file `checkpoint`, and goes on from the file `resume`.
    """
    chosen = Settings.load(config, **settings)
    clock = Clock(chosen.time_limit)
    subject = _subject(problem, settings)
    if isinstance(initial, str | os.PathLike):
        instance = subject if isinstance(subject, Instance) else subject.instance
        initial = read_solution(initial, instance).routes
    routes = None if initial is None else as_lists(initial)
    listeners = progress_listeners(clock) + ([callback] if callback else [])
    recorder = Recorder()
    run = Run(
        subject,
        chosen,
        clock,
        initial=routes,
        listeners=[recorder, *listeners],
        checkpoint=checkpoint,
        resume=resume,
    )
    rescue, used = on_stall.get(), run.standing.settings
    if not isinstance(subject, Instance):
        used = replace(used, formulation="a given model")

    def completed(result: Result) -> Result:
        return replace(result, _history=recorder.history(), _settings=used)

    try:
        return completed(
            run.solve(rescue and (lambda so_far, late: rescue(completed(so_far), late)))
        )
    except BaseException as error:
        if isinstance(so_far := getattr(error, "result", None), Result):
            vars(error)["result"] = completed(so_far)
        raise


def bound(
    problem: Instance | RoutingModel | PathLike,
    *,
    config: Config = None,
    callback: Listener | None = None,
    **settings: Any,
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
    clock = Clock(chosen.time_limit)
    listeners = progress_listeners(clock) + ([callback] if callback else [])
    run = Run(subject, chosen, clock, relaxed=True, listeners=listeners)
    run.explore()
    return None if run.standing.search is None else run.standing.search.relaxation


def build_model(
    problem: Instance | PathLike, *, config: Config = None, **settings: Any
) -> RoutingModel:
    """The Pyomo model that `solve` would use. Edit it, then pass it to `solve` or `bound`."""
    instance = _subject(problem, {})
    if not isinstance(instance, Instance):
        raise InputError("build_model takes an instance or a file, not a model")
    return Parts(Settings.load(config, **settings), Clock()).build(instance)


def _subject(problem: object, settings: dict[str, Any]) -> Instance | RoutingModel:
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
