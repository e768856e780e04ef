"""The worker: it takes jobs from the queue, one at a time, and runs them on its pool."""

import logging
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import BrokenExecutor
from contextlib import suppress

from app.common.errors import ServiceError
from app.common.schemas import Failure
from app.database.connection import UNAVAILABLE
from app.database.orm import Json
from app.engine import InvalidInputError, Runner
from app.jobs import queue
from app.jobs.orm import JobRow
from app.jobs.pool import LocalPool, Pool
from app.runtime.context import Context
from app.runtime.logs import log_fault
from app.runtime.settings import Settings

Handler = Callable[[Context, JobRow, Runner], queue.Finish]

_POLL_SECONDS, _HEARTBEAT_SECONDS = 0.25, 0.25
_SECONDS_AFTER_OUTAGE, _SECONDS_TO_STOP = 1, 2

log = logging.getLogger(__name__)


class _AbandonedError(Exception):
    """The job was cancelled or taken over, or this process is stopping."""


class Worker:
    def __init__(self, context: Context, handlers: Mapping[str, Handler]) -> None:
        self._context, self._handlers = context, handlers
        self._pool = _open_pool(context.settings)
        self._claim: queue.Claim | None = None
        self._thread = threading.Thread(target=self._work, name="worker", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Hand the running job back to the queue, and end the pool's processes."""
        self._context.signals.close()
        if claim := self._claim:  # the job itself may be too busy to notice at once
            with suppress(*UNAVAILABLE):
                claim.hand_back()
        self._thread.join(_SECONDS_TO_STOP)
        self._pool.shutdown()

    def _work(self) -> None:
        context, signals = self._context, self._context.signals
        while not signals.is_closing:
            signals.work_queued.clear()
            try:
                if job := queue.claim(context.database, context.settings.lease_seconds):
                    self._run(job)
                else:
                    signals.work_queued.wait(_POLL_SECONDS)
            except Exception as error:  # the lease of any job in hand runs out by itself
                log_fault(log, "The worker cannot use the queue", error)
                signals.work_queued.wait(_SECONDS_AFTER_OUTAGE)

    def _run(self, job: JobRow) -> None:
        log.info("job=%s kind=%s attempt=%d started", job.id, job.kind, job.attempts)
        self._claim = claim = queue.Claim(self._context.database, job)
        heartbeat = _Heartbeat(self._context, claim)
        try:
            self._pool.recover()
            finish = self._handlers[job.kind](
                self._context, job, Runner(self._pool, heartbeat.hear)
            )
            heartbeat.hear("storing", 0, 1)
            log.info("job=%s %s", job.id, "succeeded" if claim.succeed(finish) else "abandoned")
        except _AbandonedError:
            log.info("job=%s abandoned", job.id)
            claim.hand_back()
        except Exception as error:
            self._settle(job, claim, error)
        finally:
            self._claim = None
            heartbeat.stop()
            self._context.signals.job_ended()
            if not self._context.signals.is_closing:
                self._pool.recover()

    def _settle(self, job: JobRow, claim: queue.Claim, error: Exception) -> None:
        if self._context.signals.is_closing:
            claim.hand_back()
        elif isinstance(error, ServiceError):
            claim.fail(Failure(code=error.code, detail=error.detail, errors=error.faults))
        elif isinstance(error, InvalidInputError):
            claim.fail(Failure(code="invalid_input", detail=str(error)))
        else:
            log_fault(log, f"job={job.id} was interrupted", error)
            if isinstance(error, MemoryError):
                detail = "The job ran out of memory. Try fewer trees or a larger `min_rows`."
                claim.fail(Failure(code="not_enough_memory", detail=detail))
            elif isinstance(error, BrokenExecutor) and self._context.settings.dask_scheduler:
                claim.retry(Failure(code="cluster_unavailable", detail=str(error)))
            elif isinstance(error, BrokenExecutor):
                claim.retry()
            elif isinstance(error, (*UNAVAILABLE, OSError)):
                detail = "The database or the disk is full or out of reach. The log has the cause."
                claim.retry(Failure(code="storage_unavailable", detail=detail))
            else:
                detail = "The job met a fault in the service. The log has it, under the job's id."
                claim.fail(Failure(code="internal_error", detail=detail))


class _Heartbeat:
    """A thread that renews the lease and writes the progress, however busy the job is."""

    def __init__(self, context: Context, claim: queue.Claim) -> None:
        self._context, self._claim = context, claim
        self._progress: Json = {"phase": "preparing", "done": 0, "total": 1}
        self._is_held, self._stopped = True, threading.Event()
        threading.Thread(target=self._beat, name="heartbeat", daemon=True).start()

    def hear(self, phase: str, done: int, total: int) -> None:
        if not self._is_held or self._context.signals.is_closing:
            raise _AbandonedError
        self._progress = {"phase": phase, "done": done, "total": total}

    def stop(self) -> None:
        self._stopped.set()

    def _beat(self) -> None:
        lease_seconds = self._context.settings.lease_seconds
        while self._is_held and not self._stopped.wait(_HEARTBEAT_SECONDS):
            with suppress(*UNAVAILABLE):  # the work goes on, as the database may soon be back
                self._is_held = self._claim.renew(lease_seconds, self._progress)


def _open_pool(settings: Settings) -> Pool:
    if settings.dask_scheduler:
        from app.jobs.cluster import ClusterPool

        return ClusterPool(settings.dask_scheduler)
    return LocalPool(settings.processes)
