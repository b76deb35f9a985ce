"""Holds solutions against rows and bounds. A contradiction proves that one of them is wrong."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from cvrp_pyomo.common.errors import AuditError, PluginError
from cvrp_pyomo.common.protocols import Point, Solution
from cvrp_pyomo.declare.families import follows_from_resources
from cvrp_pyomo.declare.rows import Row
from cvrp_pyomo.engine.context import Context
from cvrp_pyomo.engine.node.source import Source


def check_rows(context: Context, source: Source, rows: Sequence[Row]) -> None:
    """The incumbent against rows of one family. It stays, unless they are constraints."""
    best, family = _solution(context), source.family
    if best is None or (row := source.broken_by(best, rows)) is None:
        return
    name = f"{source.block}[{str(row.index)[:80]}]"
    if family.essential:
        with context.clock.lock:
            context.incumbent.best = None
        raise AuditError(
            f"the constraint {family.name} failed: a solution breaks its row {name}, "
            "but its `separate` did not find that row there"
        )
    raise AuditError(
        f"the cut {family.name} is not valid: its row {name} cuts off a solution that costs "
        f"{best.cost:.10g}. If it is meant to change the problem, set `essential = True`"
    )


def check_cuts(context: Context, sources: Iterable[Source], point: Point) -> None:
    """The incumbent against the rows that cut families find when they are shown it."""
    point = replace(point, rng=np.random.default_rng(0))  # so that the audit steers no search
    for source in sources:
        rows: Sequence[Row] = ()
        if not source.family.essential:
            with suppress(PluginError):  # a cut's separator need not expect an integer point
                rows = source.violated(point)
        check_rows(context, source, rows)


def check_bound(context: Context, bound: float) -> None:
    """The incumbent against what had been proved for solutions like it."""
    best, problem = _solution(context), context.problem
    if best is not None and bound > best.cost + 1e-6 * context.incumbent.magnitude:
        suspects = [f.name for f in problem.families.values() if not follows_from_resources(f)]
        blame = f"; check the rows of {', '.join(suspects)}" if suspects else ""
        raise AuditError(
            f"a solution costs {best.cost:.10g}, below the bound of {bound:.10g} that the search "
            f"had reached, so a cut, a pricer or a branching rule is not valid{blame}"
        )


def _solution(context: Context) -> Solution | None:
    """The incumbent, unless it is unjudged or only a point of a relaxation."""
    best = context.incumbent.best
    if best is None or best.z is None or (context.relaxed and best.routes is None):
        return None
    return best
