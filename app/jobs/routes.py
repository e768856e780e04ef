from typing import Annotated

from fastapi import Query

from app.analyses.schemas import Job
from app.database import Json
from app.http.parameters import Ctx, Cursor, Limit, Wait
from app.http.routing import router_for
from app.http.waiting import until_ended
from app.jobs import service
from app.jobs.schemas import Status
from app.schemas import Page

router = router_for("Jobs", "/v1/jobs")


@router.get("", response_model=Page[Job])
def list_jobs(
    context: Ctx,
    status: Annotated[Status | None, Query(description="Only the jobs in this state.")] = None,
    limit: Limit = 50,
    cursor: Cursor = None,
) -> Json:
    """List the jobs: training and analyses."""
    return service.list_all(context, status, limit, cursor)


@router.get("/{job_id}", response_model=Job)
async def get_job(context: Ctx, job_id: str, wait: Wait = 0) -> Json:
    """Show a job's progress, and its result once it has succeeded."""
    return await until_ended(context, wait, lambda: service.get(context, job_id))


@router.post("/{job_id}/cancel", response_model=Job)
def cancel_job(context: Ctx, job_id: str) -> Json:
    """Cancel a job that is queued or running. One that has ended stays as it is."""
    return service.cancel(context, job_id)
