"""Where the results of `solve` go."""

from __future__ import annotations

import json
import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from cvrp_pyomo.cli.console import Exit, attempt, say, say_old_file_stays, worst
from cvrp_pyomo.common.failures import explained

if TYPE_CHECKING:
    from cvrp_pyomo.instance import Instance
    from cvrp_pyomo.solving.result import Result


@dataclass(frozen=True)
class Delivery:
    stdout: TextIO
    as_json: bool
    quiet: bool
    solutions: Sequence[Path]
    plot: Path | None
    report: Path | None
    _warned_of: set[Path] = field(default_factory=set)

    def check_files(self) -> None:
        """Before the search, so that no work is lost to a mistyped path."""
        from cvrp_pyomo import io
        from cvrp_pyomo.views.report import files

        for path in self.solutions:
            io.solution_suffix(path)
            io.ensure_writable(path)
        if self.plot is not None:
            files.picture_format(self.plot)
        if self.report is not None:
            files.check_report_file(self.report)

    def keep_routes(self, instance: Instance, routes: list[list[int]]) -> None:
        """During the search. A pipe gets only the last solution, and a failure stops nothing."""
        from cvrp_pyomo.io.output import is_stream

        for path in self.solutions:
            try:
                if not is_stream(path):
                    _write_routes(instance, routes, path)
            except Exception as error:
                if path not in self._warned_of:
                    self._warned_of.add(path)
                    logging.getLogger("cvrp_pyomo").warning("%s", explained(error)[1])

    def deliver(self, result: Result) -> Exit:
        """Each output gets its turn, whatever became of the others."""
        steps = [partial(self._print, result)]
        steps += [partial(_save_plan, result, path) for path in self.solutions]
        if self.plot is not None:
            steps.append(partial(_draw, result, self.plot))
        if self.report is not None:
            steps.append(partial(self._write_report, result, self.report))
        return worst(*map(attempt, steps))

    def _print(self, result: Result) -> None:
        text = json.dumps(result.to_dict(), allow_nan=False) if self.as_json else str(result)
        print(text, file=self.stdout, flush=True)

    def _write_report(self, result: Result, path: Path) -> None:
        import cvrp_pyomo

        cvrp_pyomo.write_report(result, path)
        if not self.quiet:
            say(f"Report: {path.absolute()}")


def _save_plan(result: Result, path: Path) -> None:
    if result.routes is None:
        say_old_file_stays(path, "plan")
    else:
        _write_routes(result.instance, result.routes, path)


def _write_routes(instance: Instance, routes: list[list[int]], path: Path) -> None:
    from cvrp_pyomo import checker, io

    cost = checker.check(instance, routes).cost  # the objective and the limits may be a plugin's
    io.write_solution(path, routes, cost, instance)


def _draw(result: Result, path: Path) -> None:
    from cvrp_pyomo.views.report import pictures

    pictures.save(pictures.plot_routes(result, convergence=True), path)
