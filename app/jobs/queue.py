"""The queue, which is a table. Every change of a job's status is here."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import orjson
import sqlalchemy as sa
from sqlalchemy.orm import Session

from app.common.errors import BusyError, over_limit, plural
from app.common.schemas import Failure
from app.database import audit, projects
from app.database.connection import Database
from app.database.orm import Json, new_id, now
from app.jobs.orm import ACTIVE, JobRow
from app.runtime.settings import Settings

MOST_ATTEMPTS = 3
Finish = Callable[[Session], Json]
"""Writes what a job made, in the transaction that ends the job, and returns the job's result."""

DONE = {"phase": "done", "done": 1, "total": 1}
_WAITING = {"phase": "queued", "done": 0, "total": 1}
_WORKER_LOST = Failure(
    code="worker_lost",
    detail=f"The job was started {MOST_ATTEMPTS} times, and each time its worker died or lost the "
    "database. The usual cause is too little memory: try fewer trees or a larger `min_rows`.",
)


_SESSION_OF_JOB = "rsf job {} {}"
_EVICT = sa.text("""
    SELECT pg_terminate_backend(pid) FROM pg_stat_activity
    JOIN jobs ON starts_with(application_name, 'rsf job ' || jobs.id)
    WHERE datname = current_database() AND usename = current_user
      AND (lease_until < extract(epoch FROM clock_timestamp())
           OR application_name <> 'rsf job ' || jobs.id || ' ' || claims)
""")


@dataclass(frozen=True)
class Needs:
    """What a job needs. Its memory and its seconds of one core are estimates."""

    dataset_id: str | None
    memory_bytes: float
    seconds: float
    other_dataset_ids: tuple[str, ...] = ()


def enqueue(
    session: Session, settings: Settings, kind: str, request: Json, model_id: str, needs: Needs
) -> str:
    """Each project has a queue of its own, and so a limit of its own."""
    count, actor = sa.func.count(JobRow.id), projects.actor.get()
    n_queued = session.scalar(sa.select(count).where(JobRow.status == "queued")) or 0
    if n_queued >= settings.max_queued_jobs:
        what = f"{n_queued:,} jobs are waiting"
        detail = over_limit(what, "max_queued_jobs", settings.max_queued_jobs, "Try again later.")
        raise BusyError("queue_full", detail)
    job = JobRow(
        id=new_id(),
        kind=kind,
        status="queued",
        model_id=model_id,
        dataset_id=needs.dataset_id,
        other_dataset_ids=list(needs.other_dataset_ids) or None,
        key=actor.key,
        request_id=actor.request_id,
        memory_bytes=int(needs.memory_bytes),
        seconds=needs.seconds,
        request=request,
        progress=_WAITING,
        attempts=0,
        claims=0,
        created_at=now(),
    )
    session.add(job)
    return job.id


def job_that_needs(session: Session, dataset_id: str) -> str | None:
    query = sa.select(JobRow.id, JobRow.dataset_id, JobRow.other_dataset_ids)
    active = session.execute(query.where(JobRow.status.in_(ACTIVE)).order_by(JobRow.id)).all()
    return next((job for job, own, others in active if dataset_id in (own, *(others or ()))), None)


def cancel(session: Session, which: sa.ColumnElement[bool]) -> None:
    """A running job's worker notices at its next heartbeat, and can no longer store a result."""
    cancelling = _update(which & JobRow.status.in_(ACTIVE)).values(_ended("cancelled"))
    for job_id in session.scalars(cancelling.returning(JobRow.id)).all():
        audit.record(session, "job.cancel", job_id)


def evict(database: Database) -> None:
    """End the transactions of workers whose lease has run out. A frozen one keeps its locks."""
    if not database.is_sqlite:
        with database.read() as session:
            session.execute(_EVICT)


@projects.acting(projects.EVERY_PROJECT)
def claim(database: Database, lease_seconds: float, within: Needs | None = None) -> JobRow | None:
    """Take a job that is queued, or whose lease has run out, and needs no more.

    It is the oldest such job of the project whose turn it is.
    """
    is_abandoned = (JobRow.status == "running") & (JobRow.lease_until < database.clock())
    due = sa.select(JobRow.id).where((JobRow.status == "queued") | is_abandoned)
    if within:
        due = due.where(
            JobRow.memory_bytes <= within.memory_bytes, JobRow.seconds <= within.seconds
        )
    with database.read() as session:  # an idle worker takes no write lock
        waiting = session.scalars(due.with_only_columns(JobRow.project).distinct()).all()
    if not waiting:
        return None
    evict(database)
    with database.write() as session:
        due = due.with_for_update(skip_locked=True)
        spent = JobRow.id.in_(due.where(JobRow.attempts >= MOST_ATTEMPTS))
        session.execute(_update(spent).values(_ended("failed", _WORKER_LOST)))
        turn = sa.case(_turns(session, waiting), value=JobRow.project, else_=len(waiting))
        oldest = due.where(JobRow.attempts < MOST_ATTEMPTS).order_by(turn, JobRow.id).limit(1)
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


def _turns(session: Session, waiting: Sequence[str]) -> dict[str, int]:
    """Projects with fewer running jobs go first, and then those that were served longer ago."""

    def served(project: str) -> tuple[int, float]:
        own = JobRow.project == project
        n_running = sa.select(sa.func.count(JobRow.id)).where(own, JobRow.status == "running")
        latest = sa.select(sa.func.max(JobRow.lease_until)).where(own)
        return session.scalar(n_running) or 0, session.scalar(latest) or 0

    standing = {project: served(project) if len(waiting) > 1 else (0, 0) for project in waiting}
    ranks = sorted(set(standing.values()))
    return {project: ranks.index(own) for project, own in standing.items()}


class Claim:
    """A worker's hold on a job. It has no effect once the job is cancelled or taken over."""

    def __init__(self, database: Database, job: JobRow) -> None:
        self._database, self._job = database, job
        self._name = _SESSION_OF_JOB.format(job.id, job.claims)
        self._is_held = sa.and_(
            JobRow.id == job.id, JobRow.claims == job.claims, JobRow.status == "running"
        )

    def renew(self, lease_seconds: float, progress: Json) -> bool:
        """Whether the job is still held."""
        lease_until = self._database.clock() + lease_seconds
        return self._change({"lease_until": lease_until, "progress": progress})

    def succeed(self, finish: Finish) -> bool:
        """The job's row is locked last, so that its lease can be renewed while much is stored."""
        with self._writing() as session:
            if not session.scalar(sa.select(JobRow.id).where(self._is_held)):
                return False
            result = finish(session)
            ended = _ended("succeeded") | {"progress": DONE, "result": result}
            ended["result_bytes"] = len(orjson.dumps(result))
            if not session.scalar(_update(self._is_held).values(ended).returning(JobRow.id)):
                session.rollback()
                return False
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
        with self._writing(is_urgent=True) as session:
            return bool(session.scalar(_update(self._is_held).values(values).returning(JobRow.id)))

    @contextmanager
    def _writing(self, is_urgent: bool = False) -> Iterator[Session]:
        with (
            projects.acting(self._job.actor),
            self._database.write(self._name, is_urgent=is_urgent) as session,
        ):
            yield session


def progress_of(session: Session, jobs: Sequence[tuple[str, str, Json]]) -> dict[str, Json]:
    """By id, from each job's id, status and stored progress. A queued one says why it waits."""
    found = {job_id: progress for job_id, _, progress in jobs}
    if queued := [job_id for job_id, status, _ in jobs if status == "queued"]:
        line = session.scalars(
            sa.select(JobRow.id).where(JobRow.status == "queued").order_by(JobRow.id)
        ).all()
        with projects.acting(projects.EVERY_PROJECT):  # which share the workers
            running = session.scalars(
                sa.select(JobRow.progress).where(JobRow.status == "running")
            ).all()
        for job_id in queued:
            found[job_id] = found[job_id] | {
                "waiting_for": _why(bisect_left(line, job_id), running)
            }
    return found


def _why(n_ahead: int, running: Sequence[Json]) -> str:
    if not running:
        return "A worker. None is running a job; if this lasts, start `rsf worker`."
    why = f"A free worker. {plural(len(running), 'job')} running, and {n_ahead:,} queued ahead."
    obstacle = next(filter(None, (each.get("waiting_for") for each in running)), None)
    return f"{why} A running job waits too: {obstacle}" if obstacle else why


def _update(which: sa.ColumnElement[bool]) -> sa.Update:
    return sa.update(JobRow).where(which).execution_options(synchronize_session=False)


def _ended(status: str, failure: Failure | None = None) -> Json:
    return {"status": status, "finished_at": now(), "error": failure and failure.model_dump()}
