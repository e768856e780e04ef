import os
from typing import Literal, get_args

import sqlalchemy as sa
from fastapi.responses import PlainTextResponse
from prometheus_client import CollectorRegistry, generate_latest, multiprocess

from app.common.schemas import Answer
from app.http.parameters import Ctx
from app.http.routing import router_for
from app.jobs.orm import JobRow
from app.jobs.schemas import Status
from app.runtime import metrics

probes = router_for("Operating", "/health", access="public")
figures = router_for("Operating")


class Health(Answer):
    status: Literal["ok"] = "ok"


@probes.get("/live")
async def live() -> Health:
    """The process answers."""
    return Health()


@probes.get("/ready")
def ready(context: Ctx) -> Health:
    """The database answers too."""
    with context.database.read() as session:
        session.execute(sa.select(JobRow.id).limit(1))
    return Health()


@figures.get("/metrics", response_class=PlainTextResponse)
def get_metrics(context: Ctx) -> PlainTextResponse:
    """Figures for requests, jobs and the cache, in Prometheus's text format."""
    registry = CollectorRegistry()
    if "PROMETHEUS_MULTIPROC_DIR" in os.environ:
        multiprocess.MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    else:
        registry.register(metrics.REGISTRY)
    with context.database.read() as session:
        query = sa.select(JobRow.status, sa.func.count()).group_by(JobRow.status)
        counts = dict(session.execute(query).all())
    registry.register(metrics.JobCounts({name: counts.get(name, 0) for name in get_args(Status)}))
    return PlainTextResponse(generate_latest(registry), media_type="text/plain; version=0.0.4")
