"""Pools that outlive a service, as starting one takes longer than most tests."""

from contextlib import contextmanager
from unittest import mock

from app.jobs.pool import LocalPool, Pool

_idle = {}  # by the number of processes


class _Borrowed(Pool):
    """A real pool that serves one worker at a time. Shutting it down only stops its tasks."""

    def __init__(self, processes):
        self._processes, self._pool = processes, _idle.pop(processes, None) or LocalPool(processes)

    def submit(self, function, /, *arguments, **options):
        return self._held().submit(function, *arguments, **options)

    def share(self, value):
        return self._held().share(value)

    def recover(self):
        self._held().recover()

    def shutdown(self, wait=True, *, cancel_futures=False):
        pool, self._pool = self._held(), None
        if _idle.setdefault(self._processes, pool) is pool:
            pool.recover()
        else:
            pool.shutdown()

    def _held(self):
        if not self._pool:
            raise RuntimeError("The pool has been shut down.")
        return self._pool


@contextmanager
def borrowing():
    """A worker that is made meanwhile takes over the pool of one that has stopped."""
    with mock.patch("app.jobs.worker.LocalPool", _Borrowed):
        yield


def shut_down():
    while _idle:
        _idle.popitem()[1].shutdown()
