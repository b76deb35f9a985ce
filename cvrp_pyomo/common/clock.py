"""A deadline that Python code, backends and running kernels can all see."""

import math
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from cvrp_pyomo.common.errors import OutOfTime


class WorkTime:
    """The time of one thread. It stands still while that thread waits for kernels to compile."""

    def __init__(self) -> None:
        self._lost: tuple[float, float | None] = 0.0, None
        """The seconds of past pauses, and when this one began. Other threads read it."""

    def now(self) -> float:
        seconds, since = self._lost
        return (time.perf_counter() if since is None else since) - seconds

    @property
    def lost(self) -> float:
        seconds, since = self._lost
        return seconds if since is None else seconds + time.perf_counter() - since

    @contextmanager
    def paused(self) -> Iterator[None]:
        seconds, since = self._lost
        self._lost = seconds, time.perf_counter() if since is None else since
        try:
            yield
        finally:
            if since is None:
                self._lost = self.lost, None


_thread = threading.local()


def work_time() -> WorkTime:
    own: WorkTime = vars(_thread).setdefault("time", WorkTime())
    return own


class Clock:
    """Knows when to stop, and where the time went."""

    def __init__(self, limit: float | None = None) -> None:
        self.flag = np.zeros(1, np.uint8)  # kernels poll it
        self.interrupted = False
        self.reason = "the time limit was reached"
        """Why it stopped, once it has."""
        self.lock = threading.RLock()
        """Held while the standing of a search changes, so that another thread may report it."""
        self.phases: dict[str, float] = defaultdict(float)
        self._phase = "other"
        self.restart(math.inf if limit is None else limit)

    @property
    def elapsed(self) -> float:
        return self._time.now() - self._start

    @property
    def compile_seconds(self) -> float:
        """They are no part of `elapsed`."""
        return self._time.lost - self._lost_before

    @property
    def remaining(self) -> float:
        return 0.0 if self.flag[0] else max(0.0, self._limit - self.elapsed)

    def check(self) -> None:
        if self.remaining <= 0:
            raise OutOfTime

    def interrupt(self) -> None:
        self.interrupted = True
        self.stop("interrupted")

    def stop(self, reason: str) -> None:
        self.reason = reason
        self.flag[0] = 1

    def restart(self, limit: float) -> None:
        self.flag[0] = 0
        self.phases.clear()
        self._time = work_time()
        self._start = self._switched = self._time.now()
        self._limit, self._lost_before = limit, self._time.lost

    @contextmanager
    def running(self) -> Iterator[None]:
        """Raise the flag at the deadline, even while a kernel has this thread."""
        over = threading.Event()

        def wait() -> None:
            while self.remaining > 0:  # compiling puts the deadline off
                if over.wait(min(self.remaining + 1e-3, threading.TIMEOUT_MAX)):
                    return
            self.flag[0] = 1

        timer = threading.Thread(target=wait, daemon=True)
        timer.start()
        try:
            yield
        finally:
            over.set()
            timer.join()
            self._switch(self._phase)

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """Book the time to `name`, less what nested phases take."""
        outer = self._switch(name)
        try:
            yield
        finally:
            self._switch(outer)

    def _switch(self, name: str) -> str:
        now, outer = self._time.now(), self._phase
        self.phases[outer] += now - self._switched
        self._phase, self._switched = name, now
        return outer
