"""Whose fault an exception is, and the one line that a user reads about it."""

from __future__ import annotations

from typing import Literal

from cvrp_pyomo.common.errors import CvrpError, InputError

Failure = Literal["input", "solver", "interrupted"]


def explained(error: BaseException) -> tuple[Failure, str]:
    cause: BaseException | None = error
    while cause is not None:  # Ctrl-C inside a kernel can surface as the cause of a SystemError
        if isinstance(cause, KeyboardInterrupt):
            return "interrupted", "interrupted"
        cause = cause.__cause__
    if isinstance(error, CvrpError):
        return "input" if isinstance(error, InputError) else "solver", str(error)
    if isinstance(error, MemoryError):
        return "solver", "out of memory"
    return "solver", f"{type(error).__name__}: {' '.join(str(error).split())}"
