"""Provably optimal capacitated vehicle routes, from a Pyomo model that you can read and extend.

The names below are the public interface. They load on first use, so that the command line
starts without Pyomo or numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cvrp_pyomo.checker import check
    from cvrp_pyomo.common.errors import CvrpError, InputError, ModelError, PluginError, SolverError
    from cvrp_pyomo.declare.families import ConstraintFamily
    from cvrp_pyomo.engine.events import Event, LpSolved, NodeDone, SolutionFound
    from cvrp_pyomo.instance import Fleet, Instance
    from cvrp_pyomo.instance.generator import generate
    from cvrp_pyomo.io import (
        from_frame,
        from_graph,
        read,
        read_solution,
        write_instance,
        write_solution,
    )
    from cvrp_pyomo.solving.api import bound, build_model, solve
    from cvrp_pyomo.solving.result import Result
    from cvrp_pyomo.solving.settings import Settings
    from cvrp_pyomo.validity.check import assert_valid, verify
    from cvrp_pyomo.views.model.files import write_model
    from cvrp_pyomo.views.model.text import describe
    from cvrp_pyomo.views.report.page import write_report
    from cvrp_pyomo.views.report.pictures import (
        plot_bounds,
        plot_convergence,
        plot_fractional,
        plot_routes,
    )

__version__ = "0.1.0"

_HOMES = {
    "solving.api": ("bound", "build_model", "solve"),
    "checker": ("check",),
    "declare.families": ("ConstraintFamily",),
    "engine.events": ("Event", "LpSolved", "NodeDone", "SolutionFound"),
    "common.errors": ("CvrpError", "InputError", "ModelError", "PluginError", "SolverError"),
    "views.model.files": ("write_model",),
    "views.model.text": ("describe",),
    "instance.generator": ("generate",),
    "instance": ("Fleet", "Instance"),
    "io": ("from_frame", "from_graph", "read", "read_solution", "write_instance", "write_solution"),
    "views.report.page": ("write_report",),
    "views.report.pictures": ("plot_bounds", "plot_convergence", "plot_fractional", "plot_routes"),
    "solving.result": ("Result",),
    "solving.settings": ("Settings",),
    "validity.check": ("assert_valid", "verify"),
}

__all__ = [
    "ConstraintFamily",
    "CvrpError",
    "Event",
    "Fleet",
    "InputError",
    "Instance",
    "LpSolved",
    "ModelError",
    "NodeDone",
    "PluginError",
    "Result",
    "Settings",
    "SolutionFound",
    "SolverError",
    "assert_valid",
    "bound",
    "build_model",
    "check",
    "describe",
    "from_frame",
    "from_graph",
    "generate",
    "plot_bounds",
    "plot_convergence",
    "plot_fractional",
    "plot_routes",
    "read",
    "read_solution",
    "solve",
    "verify",
    "write_instance",
    "write_model",
    "write_report",
    "write_solution",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
