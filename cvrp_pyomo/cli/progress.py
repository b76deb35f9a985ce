"""Progress on stderr: a live view on a terminal, and log lines anywhere else."""

import os
import sys
import threading
from typing import Any, Self

from cvrp_pyomo.cli.console import say
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.common.escape import plain
from cvrp_pyomo.solving.progress import HEADER, ProgressLog, watcher

_PHASES = {"other": "search", "lp": "LP", "mip": "MIP"}


class Progress:
    """Shows each search that starts inside its `with` block."""

    def __init__(self, title: str, quiet: bool = False) -> None:
        self._name = self._title = plain(title)
        self._silent = quiet
        self._log: ProgressLog | None = None
        self._live: Any = None
        self._closing = threading.RLock()

    def __enter__(self) -> Self:
        if not self._silent and _can_redraw():
            self._start_view()
        self._token = watcher.set(self._watch)
        return self

    def __exit__(self, *error: object) -> None:
        self.close()
        watcher.reset(self._token)

    def stage(self, name: str) -> None:
        """Name the next search, where a command has several."""
        self._title, self._log = f"{self._name}, {plain(name)}", None
        self._say(f"Computing {plain(name)}")

    def close(self) -> None:
        """Restore the terminal and show no more. Any thread may call it, any number of times."""
        with self._closing:
            live, self._live, self._silent = self._live, None, True
            if live is not None:
                live.stop()

    def _watch(self, clock: Clock) -> ProgressLog:
        self._log = log = ProgressLog(clock, self._say)
        return log

    def _say(self, line: str) -> None:
        if not self._silent and self._live is None:
            say(line)

    def _start_view(self) -> None:
        """Its own thread redraws it, and whatever is printed goes above it."""
        from rich import console, live, spinner, text

        from cvrp_pyomo.kernels import compiling

        screen = console.Console(file=sys.stderr, markup=False, emoji=False, highlight=False)
        heading = spinner.Spinner("line" if screen.options.ascii_only else "dots", style="green")

        def draw() -> console.Group:
            log = self._log
            phase = compiling.progress() or (log.phase if log else "starting")
            doing = _PHASES.get(phase, phase), "cyan"
            heading.update(text=text.Text.assemble((self._title, "bold"), ": ", doing))
            figures = [text.Text(HEADER, "dim"), text.Text(log.line())] if log else []
            return console.Group(heading, *figures)

        self._live = live.Live(console=screen, get_renderable=draw, transient=True)
        self._live.start()


def _can_redraw() -> bool:
    return sys.stderr.isatty() and os.environ.get("TERM") not in ("dumb", "unknown")
