"""Results go to stdout and everything else to stderr; and the exit codes."""

import io
import json
import logging
import os
import sys
from collections.abc import Callable
from enum import IntEnum
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NoReturn, TextIO

from cvrp_pyomo.common.errors import explained
from cvrp_pyomo.common.escape import plain


class Exit(IntEnum):
    DONE = 0
    FAULT_FOUND = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    NO_SOLUTION = 4
    FAILED = 5
    INTERRUPTED = 130


EXIT_OF = {"interrupted": Exit.INTERRUPTED, "solver": Exit.FAILED, "input": Exit.BAD_INPUT}
"""By the kind of failure, the worst first."""

process = SimpleNamespace(is_ours=False, stdout=None)
"""Whether the process runs only this command, and so may be ended by it; and its stdout."""


def worst(*codes: Exit) -> Exit:
    """A failure counts for more than a verdict."""
    return next((code for code in EXIT_OF.values() if code in codes), max(codes))


def complain(error: BaseException) -> Exit:
    failure, message = explained(error)
    if failure != "interrupted":
        say(f"error: {message}")
    return EXIT_OF[failure]


def attempt(deliver: Callable[[], object]) -> Exit:
    """For one of several outputs: its failure is told, and does not stop the others."""
    try:
        deliver()
    except Exception as error:
        return complain(error)
    return Exit.DONE


def stdout_verdict() -> Exit:
    """A reader that left, as `head` does, has all that it wanted."""
    process.stdout.flush()
    failure = process.stdout.failure
    if failure is None or isinstance(failure, BrokenPipeError):
        return Exit.DONE
    say(f"error: cannot write to standard output: {failure.strerror or failure}")
    return Exit.BAD_INPUT


def say_old_file_stays(path: Path, what: str) -> None:
    """Even under --quiet, or the file would pass for this run's."""
    from cvrp_pyomo.io.output import is_stream

    if os.path.exists(path) and not is_stream(path):
        say(f"{path} was not written: the old {what} is still there")


def leave_now(code: Exit) -> NoReturn:
    """From any thread."""
    code = worst(code, stdout_verdict())
    multiprocessing = sys.modules.get("multiprocessing")
    for child in multiprocessing.active_children() if multiprocessing else ():
        child.terminate()
    os._exit(code)


def show(result: object) -> None:
    """The only way to the real stdout while a command runs. A dict is printed as JSON."""
    text = json.dumps(result, allow_nan=False) if isinstance(result, dict) else str(result)
    print(text.removesuffix("\n"), file=process.stdout, flush=True)


def say(line: str) -> None:
    """Messages quote names from users' files, which must not steer the terminal."""
    print("\n".join(map(plain, line.split("\n"))), file=sys.stderr, flush=True)


def inform(line: str) -> None:
    """One line, unless --quiet was given."""
    logging.getLogger("cvrp_pyomo.cli").info("%s", line)


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        kind = f"{record.levelname.lower()}: " if record.levelno > logging.INFO else ""
        say(kind + plain(record.getMessage()))


def route_messages(quiet: bool) -> None:
    """Pyomo logs to stdout. It, loky and Dask log errors that also reach us as exceptions."""
    for name in ("pyomo", "pyomo.core", "concurrent.futures", "distributed.client"):
        logging.getLogger(name).disabled = True
    logger = logging.getLogger("cvrp_pyomo")
    logger.handlers[:] = [_Messages(logging.ERROR if quiet else logging.INFO)]
    logger.propagate = False
    for part in ("kernels", "cli"):
        logger.getChild(part).setLevel(logging.INFO)


class ForgivingStream:
    """Cannot end a run: it escapes what the encoding lacks, and keeps a failure for later."""

    def __init__(self, stream: TextIO | None) -> None:
        """Python has None for a stream that was closed before it started."""
        self._stream, self._closed = stream or io.StringIO(), stream is None
        self.failure: OSError | None = None

    def write(self, text: str) -> int:
        if self._closed and text:
            self.failure = OSError("it is closed")
        encoding = self._stream.encoding or "utf-8"
        try:
            self._stream.write(str.encode(text, encoding, "backslashreplace").decode(encoding))
        except OSError as error:
            self.failure = error
        return len(text)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except OSError as error:
            self.failure = error

    def abandon_if_failed(self) -> None:
        """Python would try the buffered text again at exit, and then end with code 120."""
        if self.failure and not self._closed:
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)
