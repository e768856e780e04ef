from typing import Annotated

from fastapi import Query
from fastapi.responses import HTMLResponse

from app.http.parameters import Ctx
from app.http.routing import STOPS_WITH_CLIENT, router_for
from app.http.turns import in_turn
from app.plots.options import Clock

router = router_for("Jobs", "/v1/jobs")


@router.get("/{job_id}/report", response_class=HTMLResponse, dependencies=[STOPS_WITH_CLIENT])
@in_turn
def report_job(context: Ctx, job_id: str, clock: Annotated[Clock, Query()]) -> HTMLResponse:
    """Write a finished `evaluate` as one HTML file: methods, results, warnings and limits."""
    from app.reports import service  # which loads matplotlib

    content = service.write(context, job_id, clock)
    return HTMLResponse(content, headers={"Content-Security-Policy": service.POLICY})
