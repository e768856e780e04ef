from typing import Annotated, Any, get_args

from fastapi import APIRouter, Query, Request, Response

from app.common.schemas import Page
from app.database.orm import ID_PATTERN, Json
from app.http.parameters import Ctx, Cursor, Limit, Wait
from app.http.routing import router_for
from app.jobs import service
from app.jobs.schemas import DefaultKind, JobQuery, KindFilter, Status
from app.jobs.waiting import until_ended

_KIND = (
    "Only the jobs of this kind, or `all`. Repeat it for several. Without it, `recalibrate`, "
    "`forecast` and `drift` are left out, because clients of earlier versions cannot read them."
)


def router_answering(job_schema: Any) -> APIRouter:
    """The queue knows no kind of result, so it is given the schema of a job with any."""
    router = router_for("Jobs", "/v1/jobs")

    @router.get("", response_model=Page[job_schema])
    def list_jobs(
        context: Ctx,
        status: Annotated[Status | None, Query(description="Only the jobs in this state.")] = None,
        limit: Limit = 50,
        cursor: Cursor = None,
        model_id: Annotated[
            str | None, Query(pattern=ID_PATTERN, description="Only the jobs of this model.")
        ] = None,
        results: Annotated[bool, Query(description="False leaves out every `result`.")] = True,
        kind: Annotated[list[KindFilter] | None, Query(description=_KIND)] = None,
    ) -> Json:
        """List the jobs: training and analyses.

        Give `kind=all` to see those of every kind.
        """
        kinds = kind or get_args(DefaultKind)
        return service.list_all(context, JobQuery(status, model_id, kinds, results, limit, cursor))

    @router.get("/{job_id}", response_model=job_schema)
    async def get_job(context: Ctx, request: Request, job_id: str, wait: Wait = 0) -> Json:
        """Show a job's progress, and its result once it has succeeded."""
        return await until_ended(request, wait, lambda: service.get(context, job_id))

    @router.post("/{job_id}/cancel", response_model=job_schema)
    def cancel_job(context: Ctx, job_id: str) -> Json:
        """Cancel a job that is queued or running. One that has ended stays as it is."""
        return service.cancel(context, job_id)

    @router.delete("/{job_id}", status_code=204, response_class=Response)
    def delete_job(context: Ctx, job_id: str) -> None:
        """Delete a job that has ended, with its result. A model that it made stays."""
        service.delete(context, job_id)

    return router
