"""The worker. It runs one job on its pool, and lets small ones pass on the side."""

import logging
import math
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress

from app.database.connection import UNAVAILABLE
from app.jobs import queue, service
from app.jobs.attempt import Attempt, Handler
from app.jobs.orm import JobRow
from app.jobs.pool import LocalPool, Pool
from app.runtime.context import Context
from app.runtime.logs import log_fault
from app.runtime.settings import Settings

_POLL_SECONDS, _SECONDS_AFTER_OUTAGE, _SECONDS_TO_STOP = 0.25, 1, 2
_SECONDS_OF_SMALL_JOB = 15  # of one core
_SECONDS_BEFORE_PASSING = 1  # most jobs end sooner, and the warm pool then takes the next
_SECONDS_BETWEEN_TIDYING = 60

log = logging.getLogger(__name__)


class Worker:
    def __init__(self, context: Context, handlers: Mapping[str, Handler]) -> None:
        self._context, self._tidied_at = context, -math.inf
        self._main = _Lane(context, handlers, context.settings.processes)
        self._side = _Lane(context, handlers, 1)
        self._main.open()
        self._threads = [
            threading.Thread(target=self._repeat, args=(step,), name="worker", daemon=True)
            for step in (self._main_step, self._side_step)
        ]
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        """Hand the running jobs back to the queue, and end the pools' processes."""
        self._context.signals.close()
        for lane in (self._main, self._side):
            lane.hand_back()  # the job itself may be too busy to notice at once
        for thread in self._threads:
            thread.join(_SECONDS_TO_STOP)
        self._main.close()
        self._side.close()

    def _repeat(self, step: Callable[[], None]) -> None:
        while not self._context.signals.is_closing:
            try:
                step()
            except Exception as error:  # the lease of any job in hand runs out by itself
                log_fault(log, "The worker cannot use the queue", error)
                self._context.signals.closing.wait(_SECONDS_AFTER_OUTAGE)

    def _main_step(self) -> None:
        work_queued = self._context.signals.work_queued
        work_queued.clear()
        if not self._main.run_next():
            work_queued.wait(_POLL_SECONDS)

    def _side_step(self) -> None:
        if time.monotonic() - self._tidied_at > _SECONDS_BETWEEN_TIDYING:
            service.delete_old(self._context)
            self._tidied_at = time.monotonic()
        if time.monotonic() - self._main.busy_since < _SECONDS_BEFORE_PASSING:
            self._side.close()
        elif self._side.run_next(
            queue.Needs(None, self._context.memory.room, _SECONDS_OF_SMALL_JOB)
        ):
            return
        self._context.signals.closing.wait(_POLL_SECONDS)


class _Lane:
    """One job at a time, on a pool of its own."""

    def __init__(self, context: Context, handlers: Mapping[str, Handler], processes: int) -> None:
        self._context, self._handlers, self._processes = context, handlers, processes
        self._pool: Pool | None = None
        self._attempt: Attempt | None = None
        self.busy_since = math.inf

    def open(self) -> Pool:
        self._pool = self._pool or _open_pool(self._context.settings, self._processes)
        return self._pool

    def close(self) -> None:
        pool, self._pool = self._pool, None
        if pool:
            pool.shutdown()

    def run_next(self, within: queue.Needs | None = None) -> bool:
        job = queue.claim(self._context.database, self._context.settings.lease_seconds, within)
        if job:
            self.busy_since = min(self.busy_since, time.monotonic())
            self._run(job, waits_for_memory=within is None)
        else:
            self.busy_since = math.inf
        return job is not None

    def hand_back(self) -> None:
        if attempt := self._attempt:
            with suppress(*UNAVAILABLE):
                attempt.claim.hand_back()

    def _run(self, job: JobRow, waits_for_memory: bool) -> None:
        pool = self.open()
        self._attempt = Attempt(self._context, job, pool)
        try:
            self._attempt.run(self._handlers[job.kind], waits_for_memory)
        finally:
            self._attempt = None
            if not self._context.signals.is_closing:
                pool.recover()


def _open_pool(settings: Settings, processes: int) -> Pool:
    if settings.dask_scheduler:
        from app.jobs.cluster import ClusterPool

        return ClusterPool(settings.dask_scheduler)
    return LocalPool(processes)
