"""The errors that the package raises on purpose, and messages that are fit to show a user."""

import difflib
import logging
import traceback
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

log = logging.getLogger("cvrp_pyomo")

Failure = Literal["input", "solver", "interrupted"]


class OutOfTime(Exception):
    """Unwinds a search whose time is up, or which was told to stop."""


class CvrpError(Exception):
    """The base of all errors below."""


class InputError(CvrpError, ValueError):
    """A file, a setting or an argument is wrong."""


class ModelError(InputError):
    """A Pyomo model holds something that the driver cannot honour."""


class NeedsColumns(ModelError):
    """A family of cuts over columns is on a model whose columns cannot carry it."""


class NeedsFleet(ModelError):
    """A formulation for one type of vehicle got an instance with more, or with optional stops."""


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


def did_you_mean(word: object, choices: Iterable[str]) -> str:
    """The end of an error message; empty if no choice is close."""
    close = difflib.get_close_matches(str(word).lower(), list(choices), n=1)
    return f"; did you mean {close[0]!r}?" if close else ""


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    choices = sorted(known)
    hint = did_you_mean(name, choices) or f"; the choices are {', '.join(choices)}"
    return f"unknown {kind} {name!r}{hint}"


def require_choice(what: str, value: object, choices: Sequence[str]) -> None:
    if value not in choices:
        known = f"{', '.join(choices[:-1])} or {choices[-1]}"
        raise InputError(f"{what} is {known}, not {value!r}{did_you_mean(value, choices)}")
