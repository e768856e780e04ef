"""Running tasks on an executor, with progress."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, wait
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any, TypeVar

T = TypeVar("T")

Progress = Callable[[str, int, int], None]
"""Called with (phase, done, total), also while nothing changes. Raising cancels the work."""

_SECONDS_BETWEEN_REPORTS = 0.1


@dataclass(frozen=True)
class Task:
    arguments: tuple[Any, ...]
    size: int = 1  # its share of the phase's total


@dataclass(frozen=True)
class Runner:
    """Where long work runs, and what is told of its progress.

    An executor may offer `share(value)`: a context manager whose handle arrives in a task as the
    value. Large inputs then reach each worker once, and not with every task. An executor may also
    give `n_workers`, which is otherwise taken to be the number of cores.
    """

    executor: Executor | None = None
    """Any executor of `concurrent.futures`. With None, work runs in the calling thread."""
    progress: Progress | None = None
    """Is called with `(phase, done, total)`. It may raise an exception to cancel the work."""

    def share(self, value: T) -> AbstractContextManager[T]:
        """A handle to give to tasks in place of a large value."""
        shared: AbstractContextManager[T] = getattr(self.executor, "share", nullcontext)(value)
        return shared

    def report(self, phase: str, done: int, total: int) -> None:
        """Tell `progress`, which may raise to cancel the work."""
        if self.progress:
            self.progress(phase, done, total)

    def within(self, phase: str, done: int, total: int) -> "Runner":
        """For one step of a longer phase: whatever it reports is heard as this."""
        return Runner(self.executor, lambda *_: self.report(phase, done, total))

    def map(self, phase: str, function: Callable[..., T], tasks: Sequence[Task]) -> Iterator[T]:
        """The results in order. Few tasks run ahead, so few results wait in memory."""
        done, total = 0, sum(task.size for task in tasks)
        self.report(phase, done, total)
        ahead = 2 * getattr(self.executor, "n_workers", os.cpu_count() or 1)
        pending: deque[Future[T]] = deque()
        try:
            for number, task in enumerate(tasks):
                if self.executor is None:
                    result = function(*task.arguments)
                else:
                    for later in tasks[number + len(pending) : number + ahead]:
                        pending.append(self.executor.submit(function, *later.arguments))
                    while not wait([pending[0]], _SECONDS_BETWEEN_REPORTS).done:
                        self.report(phase, done, total)
                    result = pending.popleft().result()
                done += task.size
                self.report(phase, done, total)
                yield result
        finally:
            for future in pending:
                future.cancel()
