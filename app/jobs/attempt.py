"""One attempt at a claimed job: its memory, its heartbeat, and how it ends."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager

from app.common.errors import ServiceError
from app.common.schemas import Failure
from app.database import projects
from app.database.connection import UNAVAILABLE
from app.database.orm import Json
from app.engine import InvalidInputError, Runner
from app.jobs import queue
from app.jobs.orm import JobRow
from app.jobs.pool import Pool, PoolLostError
from app.runtime import memory
from app.runtime.context import Context
from app.runtime.logs import log_fault

Handler = Callable[[Context, JobRow, Runner], queue.Finish]

_HEARTBEAT_SECONDS, _SECONDS_BETWEEN_LOOKS = 0.25, 0.1
_MOST_CLUSTERS_LOST = 10

log = logging.getLogger(__name__)


class _AbandonedError(Exception):
    """The job was cancelled or taken over, or this process is stopping."""


class Attempt:
    def __init__(self, context: Context, job: JobRow, pool: Pool) -> None:
        self._context, self._job, self._pool = context, job, pool
        self.claim = queue.Claim(context.database, job)
        self._progress: Json = {"phase": "preparing", "done": 0, "total": 1}
        self._is_held, self._stopped = True, threading.Event()

    def run(self, handler: Handler, waits_for_memory: bool) -> None:
        """Only one lane may wait for memory, or two could wait for each other."""
        job = self._job
        log.info("job=%s kind=%s attempt=%d started", job.id, job.kind, job.attempts)
        heartbeat = threading.Thread(target=self._beat, name="heartbeat", daemon=True)
        heartbeat.start()
        try:
            self._pool.recover()
            self._wait_while(self._pool.obstacle)
            with self._holding_memory(waits_for_memory):
                log.info("job=%s %s", job.id, "succeeded" if self._work(handler) else "abandoned")
        except _AbandonedError:
            log.info("job=%s abandoned", job.id)
            self.claim.hand_back()
        except Exception as error:
            self._settle(error)
        finally:
            self._stopped.set()
            self._context.signals.job_ended()
            heartbeat.join(_HEARTBEAT_SECONDS)

    @contextmanager
    def _holding_memory(self, waits: bool) -> Iterator[None]:
        """It counts from the start of the wait, so that new requests cannot prolong that."""
        ledger, why = self._context.memory, "Memory that other work holds (RSF_MAX_MEMORY_BYTES)."
        size = min(self._job.memory_bytes or 0, ledger.capacity)
        if not ledger.add(size, must_fit=not waits):
            raise _AbandonedError
        try:
            self._wait_while(lambda: why if waits and ledger.room < 0 else None)
            yield
        finally:
            memory.return_to_system()
            ledger.add(-size)

    def _work(self, handler: Handler) -> bool:
        with projects.acting(self._job.actor):
            finish = handler(self._context, self._job, Runner(self._pool, self._hear))
        self._note({"phase": "storing", "done": 0, "total": 1})
        return self.claim.succeed(finish)

    def _wait_while(self, obstacle: Callable[[], str | None]) -> None:
        while why := obstacle():
            self._note(self._progress | {"waiting_for": why})
            time.sleep(_SECONDS_BETWEEN_LOOKS)
        self._hear("preparing", 0, 1)

    def _hear(self, phase: str, done: int, total: int) -> None:
        self._note(
            {"phase": phase, "done": done, "total": total, "waiting_for": self._pool.obstacle()}
        )

    def _note(self, progress: Json) -> None:
        if not self._is_held or self._context.signals.is_closing:
            raise _AbandonedError
        self._progress = progress

    def _beat(self) -> None:
        """Renews the lease and writes the progress, however busy the job is."""
        lease_seconds, was_failing = self._context.settings.lease_seconds, False
        while self._is_held and not self._stopped.wait(_HEARTBEAT_SECONDS):
            try:
                self._is_held = self.claim.renew(lease_seconds, self._progress)
                was_failing = False
            except Exception as error:  # the work goes on, as the next beat may succeed
                if not was_failing:
                    log_fault(log, f"job={self._job.id} cannot renew its lease", error)
                was_failing = True

    def _settle(self, error: Exception) -> None:
        job, claim = self._job, self.claim
        if self._context.signals.is_closing:
            claim.hand_back()
        elif isinstance(error, PoolLostError):
            log_fault(log, f"job={job.id} lost its cluster", error)
            self._after_lost_cluster()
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

    def _after_lost_cluster(self) -> None:
        """That costs no attempt, unless it happens so often that the job is the likely cause."""
        if self._job.claims < _MOST_CLUSTERS_LOST:
            self.claim.hand_back()
        else:
            detail = "The Dask scheduler was lost again and again. It may lack memory for the rows."
            self.claim.fail(Failure(code="cluster_unavailable", detail=detail))
