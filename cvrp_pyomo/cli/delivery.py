"""Gets the result of `solve` to each output, however the search ends."""

import gc
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import cvrp_pyomo
from cvrp_pyomo import Event, Instance, Result, SolutionFound, io
from cvrp_pyomo.cli import console
from cvrp_pyomo.cli.console import Exit, attempt, complain, show, worst
from cvrp_pyomo.cli.progress import Progress
from cvrp_pyomo.common.errors import explained, log
from cvrp_pyomo.io.output import is_stream
from cvrp_pyomo.io.plans.solutions import HANDOUTS, require_fit
from cvrp_pyomo.solving.progress import on_stall

_SECONDS_BETWEEN_HANDOUTS = 5.0
_SHARE_FOR_HANDOUTS = 0.02


@dataclass(frozen=True)
class Delivery:
    as_json: bool
    solutions: Sequence[Path]
    plot: Path | None
    report: Path | None
    _warned_of: set[Path] = field(default_factory=set)
    _unwritten: dict[Path, SolutionFound] = field(default_factory=dict)
    _due: dict[Path, float] = field(default_factory=dict)
    """When a handout may be written again, in the seconds of the search."""

    def solve(self, instance: Instance, quiet: bool, **arguments: Any) -> Exit:
        def give_up(result: Result, failure: Exception | None) -> None:
            """The search is in code that cannot be stopped, so the process ends from here."""
            code = Exit.INTERRUPTED if result.reason == "interrupted" else _verdict(result)
            try:
                progress.close()
                code = worst(code, complain(failure) if failure else code, self._deliver(result))
            finally:
                console.leave_now(code)

        for path in self.solutions:
            require_fit(path, instance)
        progress, keep = Progress(instance.name, quiet), partial(self._keep_routes, instance)
        on_stall.set(give_up if console.process.is_ours else None)
        solve = cvrp_pyomo.solve  # imports the solver
        if console.process.is_ours:
            gc.freeze()  # a collection would spend 50 ms on the imported objects
        try:
            with progress:
                result = solve(instance, callback=keep, **arguments)
            code = _verdict(result)
        except BaseException as error:
            if not isinstance(so_far := getattr(error, "result", None), Result):
                raise
            result, code = so_far, complain(error)
        return worst(code, self._deliver(result))

    def _keep_routes(self, instance: Instance, event: Event) -> None:
        """During the search. A pipe gets only the last solution, and a failure stops nothing."""
        if isinstance(event, SolutionFound) and event.routes is not None:
            self._unwritten.update((path, event) for path in self.solutions if not is_stream(path))
        for path in list(self._unwritten):
            try:
                self._write_if_due(instance, path, event.seconds)
            except Exception as error:
                if path not in self._warned_of:
                    self._warned_of.add(path)
                    log.warning("%s", explained(error)[1])

    def _write_if_due(self, instance: Instance, path: Path, seconds: float) -> None:
        """A workbook or a map takes longer to make than many a better plan takes to find."""
        is_handout = path.suffix.lower() in HANDOUTS
        if is_handout and seconds < self._due.get(path, _SECONDS_BETWEEN_HANDOUTS):
            return
        found, began = self._unwritten.pop(path), time.perf_counter()
        routes, vehicles = found.routes or [], found.route_vehicles
        try:  # the cost is counted anew, since the objective and the limits may be a plugin's
            cost = cvrp_pyomo.check(instance, routes, vehicles=vehicles).cost
            io.write_solution(path, routes, cost, instance, vehicles, facts={"status": "feasible"})
        finally:
            pause = (time.perf_counter() - began) / _SHARE_FOR_HANDOUTS
            self._due[path] = seconds + max(_SECONDS_BETWEEN_HANDOUTS, pause)

    def _deliver(self, result: Result) -> Exit:
        """Each output gets its turn, whatever became of the others."""
        steps = [lambda: show(result.to_dict() if self.as_json else result)]
        steps += [partial(_write_routes, result, path) for path in self.solutions]
        if plot := self.plot:
            steps.append(lambda: cvrp_pyomo.plot_routes(result, convergence=True).write(plot))
        if self.report is not None:
            steps.append(partial(_write_report, result, self.report))
        return worst(*map(attempt, steps))


def _verdict(result: Result) -> Exit:
    if result.routes is not None:
        return Exit.DONE
    return Exit.INFEASIBLE if result.status == "infeasible" else Exit.NO_SOLUTION


def _write_routes(result: Result, path: Path) -> None:
    if result.routes is None:
        console.say_old_file_stays(path, "plan")
    else:
        result.write(path)


def _write_report(result: Result, path: Path) -> None:
    cvrp_pyomo.write_report(result, path)
    console.inform(f"Report: {path.absolute()}")
