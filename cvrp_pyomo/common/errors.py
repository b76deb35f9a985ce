"""The errors that the package raises on purpose. Each message is fit to show a user."""

from typing import Literal

Failure = Literal["input", "solver", "interrupted"]


class CvrpError(Exception):
    """The base of all errors below."""


class InputError(CvrpError, ValueError):
    """A file, a setting or an argument is wrong."""


class ModelError(InputError):
    """A Pyomo model holds something that the driver cannot honour."""


class NeedsColumns(ModelError):
    """A family of cuts over columns is on a model whose columns cannot carry it."""


class SolverError(CvrpError):
    """An LP or MIP backend failed, even after its retries."""


class PluginError(CvrpError):
    """A family or another plugged-in part raised an exception or broke its contract."""


class AuditError(PluginError):
    """A solution contradicts a row or a bound of the search, so no bound of it can be trusted."""


def explained(error: BaseException) -> tuple[Failure, str]:
    """Whose fault any exception is, and the one line that a user reads about it."""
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
