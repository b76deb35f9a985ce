"""Runs the command line in this process."""

import io
import json
import logging
import sys
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple
from unittest.mock import patch

from cvrp_pyomo.cli.main import main


class Ran(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def run(*arguments, stdout=None, stderr=None):
    """What goes to a stream that is given is not captured."""
    out, err, code = io.StringIO(), io.StringIO(), 0
    argv = patch.object(sys, "argv", ["cvrp-pyomo", *map(str, arguments)])
    with argv, redirect_stdout(stdout or out), redirect_stderr(stderr or err):
        try:
            main()
        except SystemExit as stop:
            code = stop.code or 0
        finally:
            logger = logging.getLogger("cvrp_pyomo")
            logger.handlers.clear()
            logger.propagate = True
    return Ran(code, out.getvalue(), err.getvalue())
