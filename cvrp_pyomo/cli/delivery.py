"""Gets the result of `solve` to each output, however the search ends."""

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
from cvrp_pyomo.solving.progress import on_stall


@dataclass(frozen=True)
class Delivery:
    as_json: bool
    solutions: Sequence[Path]
    plot: Path | None
    report: Path | None
    _warned_of: set[Path] = field(default_factory=set)

    def solve(self, instance: Instance, quiet: bool, **arguments: Any) -> Exit:
        def give_up(result: Result, failure: Exception | None) -> None:
            """The search is in code that cannot be stopped, so the process ends from here."""
            code = Exit.INTERRUPTED if result.reason == "interrupted" else _verdict(result)
            try:
                progress.close()
                code = worst(code, complain(failure) if failure else code, self._deliver(result))
            finally:
                console.leave_now(code)

        progress, keep = Progress(instance.name, quiet), partial(self._keep_routes, instance)
        on_stall.set(give_up if console.process.is_ours else None)
        try:
            with progress:
                result = cvrp_pyomo.solve(instance, callback=keep, **arguments)
            code = _verdict(result)
        except BaseException as error:
            if not isinstance(so_far := getattr(error, "result", None), Result):
                raise
            result, code = so_far, complain(error)
        return worst(code, self._deliver(result))

    def _keep_routes(self, instance: Instance, event: Event) -> None:
        """During the search. A pipe gets only the last solution, and a failure stops nothing."""
        for path in self.solutions:
            try:
                found = isinstance(event, SolutionFound) and event.routes is not None
                if found and not is_stream(path):
                    _write_routes(instance, event, path)
            except Exception as error:
                if path not in self._warned_of:
                    self._warned_of.add(path)
                    log.warning("%s", explained(error)[1])

    def _deliver(self, result: Result) -> Exit:
        """Each output gets its turn, whatever became of the others."""
        steps = [lambda: show(result.to_dict() if self.as_json else result)]
        steps += [partial(_write_routes, result.instance, result, p) for p in self.solutions]
        if plot := self.plot:
            steps.append(lambda: cvrp_pyomo.plot_routes(result, convergence=True).write(plot))
        if self.report is not None:
            steps.append(partial(_write_report, result, self.report))
        return worst(*map(attempt, steps))


def _verdict(result: Result) -> Exit:
    if result.routes is not None:
        return Exit.DONE
    return Exit.INFEASIBLE if result.status == "infeasible" else Exit.NO_SOLUTION


def _write_routes(instance: Instance, plan: Any, path: Path) -> None:
    """Of a result or an event."""
    if plan.routes is None:
        console.say_old_file_stays(path, "plan")
    else:  # the cost is counted anew, since the objective and the limits may be a plugin's
        cost = cvrp_pyomo.check(instance, plan.routes, vehicles=plan.route_vehicles).cost
        io.write_solution(path, plan.routes, cost, instance, plan.route_vehicles)


def _write_report(result: Result, path: Path) -> None:
    cvrp_pyomo.write_report(result, path)
    console.inform(f"Report: {path.absolute()}")
