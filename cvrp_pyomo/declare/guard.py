"""Turns an exception in somebody's code into a message that says whose it was."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cvrp_pyomo.common.clock import OutOfTime
from cvrp_pyomo.common.errors import CvrpError, PluginError


@contextmanager
def blamed_on(part: object) -> Iterator[None]:
    try:
        yield
    except (CvrpError, OutOfTime, MemoryError):
        raise
    except Exception as error:
        name = getattr(part, "name", None) or getattr(part, "__name__", type(part).__name__)
        raise PluginError(f"{name} failed: {describe(error)}") from error


def describe(error: BaseException) -> str:
    """One line with the cause, and its place in the first file that is not the package's own."""
    frames = traceback.extract_tb(error.__traceback__)
    own = (str(Path(__file__).parents[1]), traceback.__file__.removesuffix("traceback.py"), "<")
    installed = [f for f in frames if "site-packages" in f.filename and "pyomo" not in f.filename]
    foreign = [f for f in frames if not f.filename.startswith(own)] or installed
    place = ""
    if foreign:
        last = [f for f in foreign if f.filename == foreign[0].filename][-1]
        place = f" ({Path(last.filename).name}, line {last.lineno})"
    return f"{type(error).__name__}: {' '.join(str(error).split())[:300]}{place}"
