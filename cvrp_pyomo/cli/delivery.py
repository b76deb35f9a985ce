"""Where the results of `solve` go."""

from __future__ import annotations

import json
import logging
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from cvrp_pyomo.cli.console import say
from cvrp_pyomo.errors import InputError

if TYPE_CHECKING:
    from cvrp_pyomo.instance import Instance
    from cvrp_pyomo.result import Result


@dataclass(frozen=True)
class Delivery:
    stdout: TextIO
    as_json: bool
    quiet: bool
    solution: Path | None
    plot: Path | None
    report: Path | None

    def check_files(self) -> None:
        """Before the search, so that no work is lost to a mistyped path."""
        from cvrp_pyomo import io
        from cvrp_pyomo.report import files

        if self.solution is not None:
            io.solution_suffix(self.solution)
            io.ensure_writable(self.solution)
        if self.plot is not None:
            files.picture_format(self.plot)
        if self.report is not None:
            files.check_report_file(self.report)

    def keep_routes(self, instance: Instance, routes: list[list[int]]) -> None:
        """During the search. A pipe gets only the last solution, and a failure stops nothing."""
        if self.solution is not None and (self.solution.is_file() or not self.solution.exists()):
            try:
                self._write_routes(instance, routes, self.solution)
            except InputError as error:
                logging.getLogger("cvrp_pyomo").warning("%s", error)

    def deliver(self, result: Result) -> None:
        text = json.dumps(result.to_dict(), allow_nan=False) if self.as_json else str(result)
        print(text, file=self.stdout, flush=True)
        if self.solution is not None and result.routes is not None:
            self._write_routes(result.instance, result.routes, self.solution)
        if self.plot is not None:
            from cvrp_pyomo.report import pictures

            pictures.save(pictures.plot_routes(result, convergence=True), self.plot)
        if self.report is not None:
            import cvrp_pyomo

            cvrp_pyomo.write_report(result, self.report)
            if not self.quiet:
                say(f"Report: {self.report.absolute()}")

    @staticmethod
    def _write_routes(instance: Instance, routes: list[list[int]], path: Path) -> None:
        from cvrp_pyomo import checker, io

        cost = checker.check(instance, routes).cost  # the objective may be a plugin's
        io.write_solution(path, routes, cost, instance)
