"""Progress on stderr: a live view on a terminal, and log lines anywhere else."""

from __future__ import annotations

import os
import sys
import threading
from typing import TYPE_CHECKING, Self

from cvrp_pyomo.cli.console import say
from cvrp_pyomo.common.escape import plain
from cvrp_pyomo.solving.progress import ProgressLog, Tally, watcher

if TYPE_CHECKING:
    from cvrp_pyomo.cli.live import LiveView
    from cvrp_pyomo.common.clock import Clock
    from cvrp_pyomo.engine.events import Listener


class Progress:
    """Shows each search that starts inside its `with` block.

    Enter it before `redirect_stdout(sys.stderr)`, so that a plugin's prints go above the view.
    """

    def __init__(self, title: str, quiet: bool = False) -> None:
        self._title, self._stage = plain(title), ""
        self._silent = quiet
        self._view: LiveView | None = None
        self._closing = threading.RLock()

    def __enter__(self) -> Self:
        if not self._silent and _can_redraw():
            from cvrp_pyomo.cli.live import LiveView

            self._view = LiveView(self._title)
        self._token = watcher.set(self._watch)
        return self

    def __exit__(self, *error: object) -> None:
        self.close()
        watcher.reset(self._token)

    def stage(self, name: str) -> None:
        """Name the next search, where a command has several."""
        self._stage = plain(name)
        if self._view is None:
            self._say(f"Computing {self._stage}")

    def close(self) -> None:
        """Restore the terminal and show no more. Any thread may call it, any number of times."""
        with self._closing:
            view, self._view, self._silent = self._view, None, True
            if view is not None:
                view.close()

    def _watch(self, clock: Clock) -> Listener:
        if (view := self._view) is None:
            return ProgressLog(clock, self._say)
        tally = Tally(clock)
        view.show(tally, self._stage)
        return tally

    def _say(self, line: str) -> None:
        if not self._silent:
            say(line)


def _can_redraw() -> bool:
    return sys.stderr.isatty() and os.environ.get("TERM") not in ("dumb", "unknown")
