"""Gurobi's licence and parameters, and its errors in our words."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from cvrp_pyomo.common.errors import InputError, SolverError
from cvrp_pyomo.common.secrets import scrubbed, shown_value
from cvrp_pyomo.solvers.checked import warn_ignored

_DEFAULTS = {"OutputFlag": 0, "Threads": 1}
SHORT_RUN = 0.1  # in Gurobi's deterministic units of work, each roughly a second
# Set even where they are the defaults, because Gurobi also reads a file `gurobi.env`.
_RESERVED: dict[str, Any] = {
    "MIPGap": 0.0,
    "MIPGapAbs": 0.0,
    "IntFeasTol": 1e-6,
    "SolutionLimit": 2_000_000_000,
    **dict.fromkeys(("Cutoff", "BestBdStop", "NodeLimit", "IterationLimit"), math.inf),
    "TimeLimit": math.inf,
    "WorkLimit": SHORT_RUN,
    "BestObjStop": -math.inf,
}
NO_LICENCE, TOO_LARGE = 10009, 10010

_local = threading.local()


def import_gurobipy() -> Any:
    try:
        import gurobipy
    except ImportError:
        raise InputError(
            "The solver 'gurobi' needs the package gurobipy: pip install 'cvrp-pyomo[gurobi]'"
        ) from None
    return gurobipy


def shared_environment(options: Mapping[str, Any]) -> Any:
    """Starting one checks the licence and is slow, but threads may not share one."""
    started, key = vars(_local), repr(sorted(options.items()))
    if key not in started:
        started[key] = _start_environment(options)
    return started[key]


def _start_environment(options: Mapping[str, Any]) -> Any:
    gp = import_gurobipy()
    known = {plain_name(name): name for name in dir(gp.GRB.Param) if not name.startswith("_")}
    with explained(options):
        environment = gp.Env(empty=True)
        set_parameters(environment, _DEFAULTS)
        for option, value in options.items():
            name = known.get(plain_name(option))
            if name is None:
                raise InputError(f"Gurobi has no option {option!r}")
            if name in _RESERVED:
                warn_ignored(option)
                continue
            try:
                environment.setParam(name, value)
            except (gp.GurobiError, TypeError, ValueError, AttributeError):
                shown = shown_value(option, value)
                raise InputError(
                    f"Gurobi refuses the value {shown} for its option {option!r}"
                ) from None
        environment.start()
        set_parameters(environment, _RESERVED)
    return environment


@contextmanager
def explained(options: Mapping[str, Any]) -> Iterator[None]:
    try:
        yield
    except import_gurobipy().GurobiError as error:
        raise explain(error, options) from None


def explain(error: Any, options: Mapping[str, Any]) -> SolverError:
    if error.errno == TOO_LARGE:
        return SolverError(
            "The problem exceeds Gurobi's size-limited licence (2,000 columns and 2,000 rows): "
            "use a full licence, or the solver 'highs'"
        )
    cause = one_line(error, options)
    return SolverError(f"Gurobi cannot run ({cause}): check its licence, or use the solver 'highs'")


def one_line(error: Exception, options: Mapping[str, Any]) -> str:
    return " ".join(scrubbed(str(error), options).split())


def plain_name(option: str) -> str:
    """Gurobi ignores case and underscores in names."""
    return option.replace("_", "").lower()


def set_parameters(target: Any, parameters: Mapping[str, Any]) -> None:
    for name, value in parameters.items():
        target.setParam(name, value)
