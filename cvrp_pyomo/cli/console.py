"""Results go to stdout and everything else to stderr; and the exit codes."""

import json
import logging
import os
import sys
from enum import IntEnum
from types import SimpleNamespace
from typing import Any, NoReturn

from cvrp_pyomo.export.escape import plain


class Exit(IntEnum):
    DONE = 0
    FAULT_FOUND = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    NO_SOLUTION = 4
    FAILED = 5
    INTERRUPTED = 130


process = SimpleNamespace(is_ours=False)
"""Whether the process runs only this command, and so may be ended by it."""


def leave_now(code: int) -> NoReturn:
    """From any thread. Workers would otherwise outlive the process."""
    multiprocessing = sys.modules.get("multiprocessing")
    for child in multiprocessing.active_children() if multiprocessing else ():
        child.terminate()
    os._exit(code)


def print_json(content: Any) -> None:
    print(json.dumps(content, allow_nan=False))


def say(line: str) -> None:
    """Messages quote names from users' files, which must not steer the terminal."""
    print("\n".join(map(plain, line.split("\n"))), file=sys.stderr, flush=True)


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        kind = f"{record.levelname.lower()}: " if record.levelno > logging.INFO else ""
        say(kind + record.getMessage())


def route_messages(quiet: bool = False) -> None:
    """Pyomo logs to stdout, and logs errors that it then raises."""
    logging.getLogger("pyomo").disabled = True
    logging.getLogger("pyomo.core").disabled = True
    logger = logging.getLogger("cvrp_pyomo")
    logger.handlers[:] = [_Messages(logging.ERROR if quiet else logging.INFO)]
    logger.getChild("kernels").setLevel(logging.INFO)
    logger.propagate = False
