import gc
import os
import signal
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]

# A shell starts a background job with Ctrl-C ignored, and the tests' own processes inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

# As the command does: Pyomo's models make many objects, and each collection walks through them.
gc.set_threshold(200_000, 50, 100)


@pytest.fixture(scope="session")
def public():
    """The folder that CVRP_DATA names."""
    folder = os.environ.get("CVRP_DATA")
    if not folder:
        pytest.skip("CVRP_DATA is not set")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def instances():
    return ROOT / "instances"


@pytest.fixture(scope="session")
def examples():
    return ROOT / "docs" / "examples"
