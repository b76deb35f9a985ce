"""`compile`."""

from cvrp_pyomo.cli.console import show
from cvrp_pyomo.cli.options import QUIET, switch


def compile(
    portable: bool = switch("For any recent processor.", "--portable", panel="Options"),
    quiet: bool = QUIET,
) -> None:
    """Compile every kernel into the cache now, so that no solve has to."""
    from cvrp_pyomo.common.kernel_cache import writable_place
    from cvrp_pyomo.kernels.compiling import compile_all

    show(f"{compile_all(portable)} kernels are ready; the cache is {writable_place()}")
