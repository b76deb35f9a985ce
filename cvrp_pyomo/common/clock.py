"""A deadline that Python code, backends and running kernels can all see."""

import math
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from cvrp_pyomo.common.errors import OutOfTime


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
        self._start = self._switched = time.perf_counter()
        self._limit = math.inf if limit is None else limit
        self._phase = "other"

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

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
        self._start = self._switched = time.perf_counter()
        self._limit = limit

    @contextmanager
    def running(self) -> Iterator[None]:
        """Raise the flag at the deadline, even while a kernel has this thread."""
        timer = threading.Timer(min(self.remaining, threading.TIMEOUT_MAX), self.flag.fill, [1])
        timer.daemon = True
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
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
        now, outer = time.perf_counter(), self._phase
        self.phases[outer] += now - self._switched
        self._phase, self._switched = name, now
        return outer
