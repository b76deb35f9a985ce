"""Local processes and Dask clusters, behind the standard `Executor` interface."""

from __future__ import annotations

import logging
import multiprocessing
import signal
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future
from typing import Any, TypeVar

from cvrp_pyomo.errors import InputError

Answer = TypeVar("Answer")

_CONNECT_SECONDS = 10
_ORPHAN_SECONDS = 120


class LocalProcesses(Executor):
    """They start with the first task, talk over pipes, and are replaced if one dies."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._pool: Any = None

    def submit(
        self, function: Callable[..., Answer], /, *args: Any, **kwargs: Any
    ) -> Future[Answer]:
        from loky import ProcessPoolExecutor  # unlike the standard one, it needs no __main__ guard

        if self._pool is None:
            logging.getLogger("concurrent.futures").disabled = True
            self._pool = ProcessPoolExecutor(
                self.count,
                timeout=_ORPHAN_SECONDS,
                initializer=_prepare_worker,
                env={"OPENBLAS_NUM_THREADS": "1"},
            )
        try:
            future: Future[Answer] = self._pool.submit(function, *args, **kwargs)
        except BrokenExecutor:
            self.shutdown()
            return self.submit(function, *args, **kwargs)
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        pool, self._pool = self._pool, None
        if pool is not None:
            pool.shutdown(wait=wait, kill_workers=True)


class Cluster(Executor):
    """`scheduler` is an address, or a Dask `Client` that stays open afterwards."""

    def __init__(self, scheduler: Any) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError('a scheduler needs Dask: pip install "cvrp-pyomo[dask]"') from None
        self._own = not isinstance(scheduler, Client)
        try:
            connect: Any = Client
            self._client = (
                connect(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
                if self._own
                else scheduler
            )
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"cannot reach the scheduler {scheduler}: {error}") from None
        self._executor = self._client.get_executor(pure=False)

    @property
    def count(self) -> int:
        """Workers may come and go. With none, one task waits for the first."""
        try:
            return max(1, int(sum(self._client.nthreads().values())))
        except OSError:
            return 1

    def submit(
        self, function: Callable[..., Answer], /, *args: Any, **kwargs: Any
    ) -> Future[Answer]:
        future: Future[Answer] = self._executor.submit(function, *args, **kwargs)
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._executor.shutdown(wait=False)
        if self._own:
            self._client.close()


def executor_for(workers: int, scheduler: Any) -> LocalProcesses | Cluster | None:
    if scheduler is not None:
        return Cluster(scheduler)
    return LocalProcesses(workers) if workers > 1 else None


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides when to stop
    if "fork" in multiprocessing.get_all_start_methods():
        # Pyomo makes a lock on import. Under any other method, killing the worker would leak it.
        multiprocessing.set_start_method("fork", force=True)
