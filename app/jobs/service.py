"""Finding and cancelling jobs."""

import re

import sqlalchemy as sa

from app.common.errors import NotFoundError, quote
from app.database.orm import ID_PATTERN, Json, in_utc, page
from app.jobs import queue
from app.jobs.orm import JobRow
from app.jobs.schemas import JobBase, Status
from app.runtime.context import Context


def get(context: Context, job_id: str) -> Json:
    with context.database.read() as session:
        row = session.get(JobRow, job_id) if re.fullmatch(ID_PATTERN, job_id) else None
    if row is None:
        detail = f"There is no job with the id {quote(job_id)}. GET /v1/jobs lists them."
        raise NotFoundError("job_not_found", detail)
    return _fields(row)


def list_all(context: Context, status: Status | None, limit: int, cursor: str | None) -> Json:
    query = sa.select(JobRow).where(JobRow.status == status if status else sa.true())
    with context.database.read() as session:
        rows, next_cursor = page(session, query, JobRow.id, limit, cursor)
    return {"items": list(map(_fields, rows)), "next_cursor": next_cursor}


def cancel(context: Context, job_id: str) -> Json:
    get(context, job_id)
    with context.database.write() as session:
        queue.cancel(session, JobRow.id == job_id)
    context.signals.job_ended()
    return get(context, job_id)


def _fields(row: JobRow) -> Json:
    return {name: getattr(row, name) for name in (*JobBase.model_fields, "result")} | {
        "created_at": in_utc(row.created_at),
        "finished_at": row.finished_at and in_utc(row.finished_at),
    }
