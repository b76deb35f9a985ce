import subprocess
import sys

COLD_KERNELS = """
import sys
from numba.core.dispatcher import Dispatcher
from cvrp_pyomo.bench.runner import warm_up

warm_up()
for name, module in list(sys.modules.items()):
    for one in vars(module).values() if name.startswith("cvrp_pyomo.") else ():
        if isinstance(one, Dispatcher) and not one.targetoptions.get("no_cpython_wrapper"):
            if not one.signatures:
                print(name, one.__name__)
"""


def test_the_warm_up_reaches_every_kernel():
    """If a change to the engine breaks this, give `warm_up` a solve that calls the kernel."""
    command = [sys.executable, "-c", COLD_KERNELS]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == ""
