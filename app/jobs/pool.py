"""The warm pool of local processes on which trees grow."""

import os
import signal
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import AbstractContextManager
from typing import Any, TypeVar

from app.jobs import sharing
from app.runtime import machine

T = TypeVar("T")

# The processes already fill the cores, so threads within them would only fight each other.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


class PoolLostError(BrokenExecutor):
    """By no fault of the job."""


class Pool(Executor):
    """An executor that a worker keeps from job to job."""

    def share(self, value: T) -> AbstractContextManager[T]:
        raise NotImplementedError

    def obstacle(self) -> str | None:
        """What keeps tasks from running just now."""
        return None

    def recover(self) -> None:
        """Stop any tasks that still run, and be ready for the next job."""
        raise NotImplementedError


class LocalPool(Pool):
    def __init__(self, processes: int) -> None:
        self.n_workers = processes
        self._unfinished: set[Future[Any]] = set()
        sharing.sweep()
        self._start()

    def _start(self) -> None:
        import loky

        self._executor = loky.ProcessPoolExecutor(
            self.n_workers, initializer=_prepare, initargs=(os.getpid(),), env=_ONE_THREAD
        )
        self._executor.submit(int)  # starts every process

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        future: Future[T] = self._executor.submit(fn, *args, **kwargs)
        # loky's shutdown crashes on a cancelled task. `recover` stops tasks instead.
        future.cancel = lambda: False  # type: ignore[method-assign]
        self._unfinished.add(future)
        future.add_done_callback(self._unfinished.discard)
        return future

    def share(self, value: T) -> AbstractContextManager[T]:
        return sharing.share(value)

    def recover(self) -> None:
        try:
            if all(future.done() for future in self._unfinished.copy()):
                self._executor.submit(int)  # raises if a process has died
                return
        except BrokenExecutor:
            pass
        self.shutdown()
        self._start()

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._executor.shutdown(wait=wait, kill_workers=True)
        self._unfinished.clear()


def _prepare(parent: int) -> None:
    from app.engine.arrays import keep_freed_memory  # the first task then need not load the engine

    # A signal to the whole process group is the worker's to handle: it hands the job back.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    machine.exit_with(parent, sharing.sweep)
    os.nice(10)  # requests come first
    keep_freed_memory()
