"""The clock of one solve, which remembers what stopped it first."""

from collections.abc import Iterator
from contextlib import contextmanager

from cvrp_pyomo.common.clock import Clock, work_time


class SolveClock(Clock):
    _part: "SolveClock | None" = None

    def stop(self, reason: str) -> None:
        if self.remaining > 0 or reason == "interrupted":  # which decides how the call ends
            self.reason = reason
        self.flag[0] = 1
        if (part := self._part) is not None:
            part.stop(reason)

    @contextmanager
    def part(self, seconds: float) -> Iterator["SolveClock"]:
        """For a solve within this one. It stops when this one is stopped."""
        self._part = part = SolveClock(seconds)
        if self.remaining <= 0:
            part.stop(self.reason)
        try:
            yield part
        finally:
            self._part = None

    def follow_this_thread(self) -> None:
        """From now on, it stands still while this thread waits for the compiler."""
        spent, lost, self._time = self.elapsed, self.compile_seconds, work_time()
        self._start = self._switched = self._time.now() - spent
        self._lost_before = self._time.lost - lost
