"""Local processes and Dask clusters, each with `count`, `submit` and `shutdown`."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from cvrp_pyomo.common.errors import InputError, log

Answer = TypeVar("Answer")

_CONNECT_SECONDS = 10
_WORKER_ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e18",  # or loky takes pricing's labels for a leak, and restarts
}


class LocalProcesses:
    """They start with the first task, talk over pipes, and are replaced if one dies."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._pool: Any = None

    def submit(self, function: Callable[..., Answer], *args: Any, **kwargs: Any) -> Future[Answer]:
        from loky import ProcessPoolExecutor  # unlike the standard one, it needs no __main__ guard

        if self._pool is None:
            self._lifeline = multiprocessing.Pipe(duplex=False)
            self._pool = ProcessPoolExecutor(
                self.count,
                initializer=_prepare_worker,
                initargs=self._lifeline[:1],
                env=_WORKER_ENVIRONMENT,
            )
        try:
            future: Future[Answer] = self._pool.submit(function, *args, **kwargs)
        except BrokenExecutor:
            self.shutdown()
            return self.submit(function, *args, **kwargs)
        return future

    def shutdown(self) -> None:
        pool, self._pool = self._pool, None
        if pool is not None:
            pool.shutdown(kill_workers=True)
            for end in self._lifeline:
                end.close()


class Cluster:
    """`scheduler` is an address, or a Dask `Client` that stays open afterwards.

    Once it is lost, its tasks are cancelled, and later ones go to `spare`.
    """

    def __init__(self, scheduler: Any, spare: LocalProcesses) -> None:
        self._spare, self._lost = spare, False
        try:
            from distributed import Client
        except ImportError:
            raise InputError('a scheduler needs Dask: pip install "cvrp-pyomo[dask]"') from None
        self._own = not isinstance(scheduler, Client)
        connect = partial(Client, timeout=_CONNECT_SECONDS, set_as_default=False)
        try:
            self._client: Any = connect(scheduler) if self._own else scheduler
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"cannot reach the scheduler {scheduler}: {error}") from None
        self._executor = self._client.get_executor(pure=False)

    @property
    def count(self) -> int:
        """Workers may come and go. With none, one task waits for the first."""
        threads = self._ask(lambda: self._client.nthreads(callback_timeout=_CONNECT_SECONDS))
        return self._spare.count if threads is None else max(1, int(sum(threads.values())))

    def submit(self, function: Callable[..., Answer], *args: Any, **kwargs: Any) -> Future[Answer]:
        future = self._ask(lambda: self._executor.submit(function, *args, **kwargs))
        return future or self._spare.submit(function, *args, **kwargs)

    def shutdown(self) -> None:
        self._spare.shutdown()
        self._cancel_tasks()
        if self._own:
            with suppress(OSError):
                self._client.close()

    def _ask(self, request: Callable[[], Answer]) -> Answer | None:
        if not self._lost:
            with suppress(Exception):  # Dask has many for a connection that ends midway
                if self._client.status == "running":
                    return request()
            self._lost = True
            log.warning("the scheduler was lost; this machine takes over its work")
            self._cancel_tasks()
        return None

    def _cancel_tasks(self) -> None:
        with suppress(Exception):  # a client that has closed refuses, and has cancelled them
            self._executor.shutdown(wait=False)


def executor_for(workers: int, scheduler: Any) -> LocalProcesses | Cluster | None:
    if scheduler is not None:
        return Cluster(scheduler, LocalProcesses(workers))
    return LocalProcesses(workers) if workers > 1 else None


def _prepare_worker(lifeline: Any) -> None:
    threading.Thread(target=_end_with_parent, args=[lifeline], daemon=True).start()
    sys.stdout = sys.stderr  # a plugin's prints must not spoil the parent's result
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides when to stop
    if "fork" in multiprocessing.get_all_start_methods():
        # Pyomo makes a lock on import. Under any other method, killing the worker would leak it.
        multiprocessing.set_start_method("fork", force=True)


def _end_with_parent(lifeline: Any) -> None:
    """Nothing is ever sent, and the system closes the other end however the parent dies."""
    with suppress(EOFError, OSError):
        lifeline.recv_bytes()
    os._exit(1)
