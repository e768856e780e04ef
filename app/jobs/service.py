"""Finding, cancelling and deleting jobs."""

import re
from collections.abc import Mapping
from datetime import timedelta

import sqlalchemy as sa
from sqlalchemy.orm import Session, defer

from app.common.errors import ConflictError, NotFoundError, quote
from app.database import audit, projects
from app.database.orm import ID_PATTERN, PAGE_BYTES, Json, in_utc, now, page
from app.jobs import queue
from app.jobs.orm import ACTIVE, CancelledTrainingRow, JobRow
from app.jobs.schemas import JobBase, JobQuery
from app.runtime import memory
from app.runtime.context import Context

_PLAIN_BYTES = 500  # of a job without its result
_STORED = JobBase.model_fields.keys() - {"result_omitted"}


def get(context: Context, job_id: str, with_result: bool = True) -> Json:
    with context.database.read() as session:
        found = (
            _describe(session, {job_id: with_result}) if re.fullmatch(ID_PATTERN, job_id) else []
        )
    if not found:
        raise _not_found(job_id)
    return found[0]


def request_of(context: Context, job_id: str) -> Json:
    """As it was queued."""
    with context.database.read() as session:
        request = session.scalar(sa.select(JobRow.request).where(JobRow.id == job_id))
    if request is None:
        raise _not_found(job_id)
    return request


def list_all(context: Context, asked: JobQuery) -> Json:
    result_bytes = sa.func.coalesce(JobRow.result_bytes, 0)
    is_shown = sa.and_(sa.literal(asked.results), result_bytes <= PAGE_BYTES)
    query = sa.select(JobRow.id, sa.case((is_shown, result_bytes), else_=0) + _PLAIN_BYTES).where(
        JobRow.status == asked.status if asked.status else sa.true(),
        JobRow.model_id == asked.model_id if asked.model_id else sa.true(),
        sa.true() if "all" in asked.kinds else JobRow.kind.in_(asked.kinds),
    )
    with context.database.read() as session:
        sizes, next_cursor = page(session, query, asked.limit, asked.cursor)
        items = _describe(session, {key: size > _PLAIN_BYTES for key, size in sizes.items()})
    return {"items": items, "next_cursor": next_cursor}


def cancel(context: Context, job_id: str) -> Json:
    if re.fullmatch(ID_PATTERN, job_id):
        queue.evict(context.database)
        with context.database.write() as session:
            queue.cancel(session, JobRow.id == job_id)
        context.signals.job_ended()
    return get(context, job_id)


def delete(context: Context, job_id: str) -> None:
    is_it = JobRow.id == job_id if re.fullmatch(ID_PATTERN, job_id) else sa.false()
    with context.database.erase() as session:
        status = session.scalar(sa.select(JobRow.status).where(is_it))
        if status is None:
            raise _not_found(job_id)
        if status in ACTIVE:
            raise ConflictError("job_not_ended", f"The job is {status}. Wait for it, or cancel it.")
        _delete(session, is_it)


@projects.acting(projects.EVERY_PROJECT)
def delete_old(context: Context) -> None:
    if days := context.settings.keep_jobs_days:
        is_old = JobRow.finished_at < now() - timedelta(days=days)
        with context.database.read() as session:
            owners = session.scalars(sa.select(JobRow.project).where(is_old).distinct()).all()
        for project in owners:
            with projects.acting(projects.Actor(project)), context.database.erase() as session:
                _delete(session, is_old, "RSF_KEEP_JOBS_DAYS")


def _delete(session: Session, which: sa.ColumnElement[bool], reason: str | None = None) -> None:
    deleting = sa.delete(JobRow).where(which).execution_options(synchronize_session=False)
    fields = JobRow.id, JobRow.kind, JobRow.status, JobRow.model_id
    for job_id, kind, status, model_id in session.execute(deleting.returning(*fields)).all():
        if (kind, status) == ("train", "cancelled"):
            session.add(CancelledTrainingRow(model_id=model_id))
        audit.record(session, "job.delete", job_id, detail=reason)


@projects.acting(projects.EVERY_PROJECT)
def still_active(context: Context, job_ids: list[str]) -> set[str]:
    query = sa.select(JobRow.id).where(JobRow.status.in_(ACTIVE), JobRow.id.in_(job_ids))
    with context.database.read() as session:
        return set(session.scalars(query))


def _describe(session: Session, with_result: Mapping[str, bool]) -> list[Json]:
    query = sa.select(JobRow).options(defer(JobRow.result), defer(JobRow.request))
    rows = session.scalars(query.where(JobRow.id.in_(with_result)).order_by(JobRow.id.desc())).all()
    shown = [row for row in rows if with_result[row.id] and row.result_bytes]
    memory.reserve_json(sum(row.result_bytes or 0 for row in shown))
    is_shown = JobRow.id.in_([row.id for row in shown])
    results = (
        dict(session.execute(sa.select(JobRow.id, JobRow.result).where(is_shown)).all())
        if shown
        else {}
    )
    progress = queue.progress_of(session, [(row.id, row.status, row.progress) for row in rows])
    return [
        {name: getattr(row, name) for name in _STORED}
        | {"progress": progress[row.id], "result": results.get(row.id)}
        | {"result_omitted": bool(row.result_bytes) and row.id not in results}
        | {
            "created_at": in_utc(row.created_at),
            "finished_at": row.finished_at and in_utc(row.finished_at),
        }
        for row in rows
    ]


def _not_found(job_id: str) -> NotFoundError:
    detail = f"There is no job with the id {quote(job_id)}. GET /v1/jobs?kind=all lists them."
    return NotFoundError("job_not_found", detail)
