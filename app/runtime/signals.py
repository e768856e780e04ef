"""Waking this process's worker and waiting requests. Other processes find out by polling."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class Signals:
    def __init__(self) -> None:
        self.work_queued = threading.Event()
        self.closing = threading.Event()
        self._listeners: set[Callable[[], object]] = set()

    @property
    def is_closing(self) -> bool:
        return self.closing.is_set()

    @contextmanager
    def listening(self, listener: Callable[[], object]) -> Iterator[None]:
        """`listener` is called, from any thread, when a job ends or the process stops."""
        self._listeners.add(listener)
        try:
            yield
        finally:
            self._listeners.discard(listener)

    def job_ended(self) -> None:
        for listener in self._listeners.copy():
            listener()

    def close(self) -> None:
        self.closing.set()
        self.work_queued.set()
        self.job_ended()
