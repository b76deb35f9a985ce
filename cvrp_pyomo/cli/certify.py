"""`certify`."""

import math
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import cvrp_pyomo
from cvrp_pyomo.cli.console import Exit, inform, show
from cvrp_pyomo.cli.options import JSON, QUIET, InstanceFile, ProblemFlags, argument
from cvrp_pyomo.common.escape import plain

if TYPE_CHECKING:
    from cvrp_pyomo.certifier.verdict import Certified

_SECONDS_BETWEEN_LINES = 2.0
_OPTIMAL = 1e-7  # of the cost; with fractions, the search itself stops one part in 10^8 short


def certify(
    file: InstanceFile,
    certificate: Annotated[Path, argument("CERTIFICATE", "A file from solve --certificate.")],
    problem: ProblemFlags,
    as_json: bool = JSON,
    quiet: bool = QUIET,
) -> Exit:
    """Check the proof of a bound, in whole numbers and with no LP solver."""
    instance, due = problem.read(file), 0.0

    def tell(step: int, steps: int) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _SECONDS_BETWEEN_LINES
            inform(f"Checking step {step} of {steps}")

    verdict = cvrp_pyomo.certify(instance, certificate, tell)
    if as_json:
        is_infeasible = verdict.lower_bound == math.inf
        facts = verdict._replace(lower_bound=None) if is_infeasible else verdict
        show(
            {"format": 1, "instance": instance.name, **facts._asdict(), "infeasible": is_infeasible}
        )
    else:
        fault = [] if verdict.ok else [f"Fault in {verdict.fault}"]
        show("\n".join(map(plain, [f"{instance.name}: {_summary(verdict)}", *fault])))
    return Exit.DONE if verdict.ok else Exit.FAULT_FOUND


def _summary(verdict: "Certified") -> str:
    cost, bound = verdict.cost, verdict.lower_bound
    if bound is None:
        return "not certified"
    if bound == math.inf:
        return "certified infeasible"
    if cost is None:
        return f"certified, lower bound {bound:.15g}, no routes"
    if bound >= cost:
        return f"certified optimal, cost {cost:.15g}"
    figures = f"cost {cost:.15g}, lower bound {bound:.15g}"
    if isinstance(cost, float) and cost - bound <= _OPTIMAL * cost:
        return f"certified optimal to one part in 10^7, {figures}"
    return f"certified, {figures}, gap {(cost - bound) / (cost or 1):.2%}"
