import asyncio
import os
from contextlib import suppress
from pathlib import Path
from typing import Literal, get_args

import psutil
import sqlalchemy as sa
from fastapi.responses import PlainTextResponse
from prometheus_client import CollectorRegistry, generate_latest, multiprocess

from app.common.schemas import Answer
from app.database import projects
from app.database.connection import UNAVAILABLE
from app.http.parameters import Ctx
from app.http.routing import router_for
from app.jobs.orm import JobRow
from app.jobs.schemas import Status
from app.runtime import metrics
from app.runtime.context import Context

_SECONDS_TO_COUNT = 2

probes = router_for("Operating", "/health", access="public")
figures = router_for("Operating", access="metrics")


class Health(Answer):
    status: Literal["ok"] = "ok"
    """Always `ok`. Any trouble is an error."""


@probes.get("/live")
async def live() -> Health:
    """The process answers."""
    return Health()


@probes.get("/ready")
def ready(context: Ctx) -> Health:
    """The database answers too, and takes writes."""
    with context.database.read() as session:
        session.execute(sa.select(JobRow.id).limit(1))
    context.database.require_writable()
    return Health()


@figures.get("/metrics", response_class=PlainTextResponse)
async def get_metrics(context: Ctx) -> PlainTextResponse:
    """Figures for requests, predictions, jobs and the cache, in Prometheus's text format.

    Only a key with the role `metrics` sees the models of other projects.
    """
    counts = dict[str, int]()
    # On threads of its own, as a silent database may hold all those of the requests.
    with suppress(TimeoutError, *UNAVAILABLE):
        counts = await asyncio.wait_for(asyncio.to_thread(_job_counts, context), _SECONDS_TO_COUNT)
    text = await asyncio.to_thread(_figures, counts, projects.current())
    return PlainTextResponse(text, media_type="text/plain; version=0.0.4")


def _job_counts(context: Context) -> dict[str, int]:
    with context.database.read() as session:
        query = sa.select(JobRow.status, sa.func.count()).group_by(JobRow.status)
        return dict.fromkeys(get_args(Status), 0) | dict(session.execute(query).all())


def _figures(counts: dict[str, int], project: str | None) -> bytes:
    registry = CollectorRegistry()
    if folder := os.environ.get(metrics.FOLDER_VARIABLE):
        for file in Path(folder).glob("gauge_live*.db"):
            if not psutil.pid_exists(int(file.stem.rpartition("_")[2])):
                file.unlink(missing_ok=True)
        multiprocess.MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    else:
        registry.register(metrics.REGISTRY)
    registry.register(metrics.JobCounts(counts))
    return generate_latest(registry if project is None else metrics.OfProject(registry, project))
