"""The queue, which is a table. Every change of a job's status is here."""

from collections.abc import Callable

import sqlalchemy as sa
from sqlalchemy.orm import Session

from app.common.errors import BusyError, over_limit
from app.common.schemas import Failure
from app.database.connection import Database
from app.database.orm import Json, new_id, now
from app.jobs.orm import ACTIVE, JobRow
from app.runtime.settings import Settings

MOST_ATTEMPTS = 3
Finish = Callable[[Session], Json]
"""Writes what a job made, in the transaction that ends the job, and returns the job's result."""

_WAITING = {"phase": "queued", "done": 0, "total": 1}
_WORKER_LOST = Failure(
    code="worker_lost",
    detail=f"The job was started {MOST_ATTEMPTS} times, and each time its worker died or lost the "
    "database. The usual cause is too little memory: try fewer trees or a larger `min_rows`.",
)


def enqueue(
    session: Session,
    settings: Settings,
    kind: str,
    request: Json,
    model_id: str,
    dataset_id: str | None,
) -> str:
    n_queued = session.scalar(sa.select(sa.func.count()).where(JobRow.status == "queued")) or 0
    if n_queued >= settings.max_queued_jobs:
        what = f"{n_queued:,} jobs are waiting"
        detail = over_limit(what, "max_queued_jobs", settings.max_queued_jobs, "Try again later.")
        raise BusyError("queue_full", detail)
    job = JobRow(
        id=new_id(),
        kind=kind,
        status="queued",
        model_id=model_id,
        dataset_id=dataset_id,
        request=request,
        progress=_WAITING,
        attempts=0,
        claims=0,
        created_at=now(),
    )
    session.add(job)
    return job.id


def cancel(session: Session, which: sa.ColumnElement[bool]) -> None:
    """A running job's worker notices at its next heartbeat, and can no longer store a result."""
    session.execute(_update(which & JobRow.status.in_(ACTIVE)).values(_ended("cancelled")))


def claim(database: Database, lease_seconds: float) -> JobRow | None:
    """Take the oldest job that is queued, or whose lease has run out."""
    is_abandoned = (JobRow.status == "running") & (JobRow.lease_until < database.clock())
    due = sa.select(JobRow.id).where((JobRow.status == "queued") | is_abandoned)
    with database.read() as session:  # an idle worker takes no write lock
        if session.scalar(due.limit(1)) is None:
            return None
    with database.write() as session:
        due = due.with_for_update(skip_locked=True)
        spent = JobRow.id.in_(due.where(JobRow.attempts >= MOST_ATTEMPTS))
        session.execute(_update(spent).values(_ended("failed", _WORKER_LOST)))
        oldest = due.where(JobRow.attempts < MOST_ATTEMPTS).order_by(JobRow.id).limit(1)
        return session.scalar(
            _update(JobRow.id == oldest.scalar_subquery())
            .values(
                status="running",
                attempts=JobRow.attempts + 1,
                claims=JobRow.claims + 1,
                lease_until=database.clock() + lease_seconds,
                progress=_WAITING | {"phase": "preparing"},
            )
            .returning(JobRow)
        )


class Claim:
    """A worker's hold on a job. It has no effect once the job is cancelled or taken over."""

    def __init__(self, database: Database, job: JobRow) -> None:
        self._database, self._job = database, job
        self._is_held = sa.and_(
            JobRow.id == job.id, JobRow.claims == job.claims, JobRow.status == "running"
        )

    def renew(self, lease_seconds: float, progress: Json) -> bool:
        """Whether the job is still held."""
        lease_until = self._database.clock() + lease_seconds
        return self._change({"lease_until": lease_until, "progress": progress})

    def succeed(self, finish: Finish) -> bool:
        ended = _ended("succeeded") | {"progress": {"phase": "done", "done": 1, "total": 1}}
        with self._database.write() as session:
            if not session.scalar(_update(self._is_held).values(ended).returning(JobRow.id)):
                return False
            result = finish(session)
            session.execute(_update(JobRow.id == self._job.id).values(result=result))
        return True

    def fail(self, failure: Failure) -> None:
        self._change(_ended("failed", failure))

    def retry(self, failure: Failure = _WORKER_LOST) -> None:
        """Queue the job again, or fail it if this was its last attempt."""
        if self._job.attempts >= MOST_ATTEMPTS:
            self.fail(failure)
        else:
            self._change({"status": "queued", "progress": _WAITING})

    def hand_back(self) -> None:
        self._change({"status": "queued", "progress": _WAITING, "attempts": JobRow.attempts - 1})

    def _change(self, values: Json) -> bool:
        with self._database.write() as session:
            return bool(session.scalar(_update(self._is_held).values(values).returning(JobRow.id)))


def _update(which: sa.ColumnElement[bool]) -> sa.Update:
    return sa.update(JobRow).where(which).execution_options(synchronize_session=False)


def _ended(status: str, failure: Failure | None = None) -> Json:
    return {"status": status, "finished_at": now(), "error": failure and failure.model_dump()}
