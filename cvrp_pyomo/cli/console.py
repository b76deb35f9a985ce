"""Results go to stdout and everything else to stderr; and the exit codes."""

import json
import logging
import sys
from enum import IntEnum
from typing import Any


class Exit(IntEnum):
    DONE = 0
    FAULT_FOUND = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    NO_SOLUTION = 4
    FAILED = 5
    INTERRUPTED = 130


def print_json(content: Any) -> None:
    print(json.dumps(content, allow_nan=False))


def say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"{record.levelname.lower()}: {record.getMessage()}")


def route_messages(quiet: bool = False) -> None:
    """Pyomo logs to stdout, and logs errors that it then raises."""
    logging.getLogger("pyomo").disabled = True
    logging.getLogger("pyomo.core").disabled = True
    logger = logging.getLogger("cvrp_pyomo")
    logger.handlers[:] = [_Warnings(logging.ERROR if quiet else logging.WARNING)]
    logger.propagate = False
