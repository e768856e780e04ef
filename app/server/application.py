"""The app factory."""

import json
from functools import partial
from importlib.metadata import version

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.cors import CORSMiddleware
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException

from app.aliases import routes as aliases
from app.analyses import routes as analyses
from app.analyses.schemas import Job
from app.audit import routes as audit
from app.datasets import routes as datasets
from app.http import openapi, problems
from app.http.conventions import Conventions
from app.http.middleware import Guard, Holding, Observe
from app.inference import routes as inference
from app.jobs import routes as jobs
from app.jobs.waiting import Watcher
from app.metadata import routes as metadata
from app.models import routes as models
from app.monitoring import routes as monitoring
from app.outcomes.study import routes as outcomes
from app.plots import routes as plots
from app.predictions import routes as predictions
from app.predictions.batching import Batcher
from app.predictions.files import routes as files
from app.reports import routes as reports
from app.runtime.context import Context
from app.runtime.settings import Settings
from app.web.routes import add_page

# A request tries the routes in this order, so those that must be quick come first.
_ROUTERS = (
    monitoring.probes,
    predictions.router,
    files.router,
    files.of_training_rows,
    datasets.router,
    outcomes.router,
    models.router,
    metadata.router,
    metadata.for_callers,
    aliases.router,
    analyses.router,
    jobs.router_answering(Job),
    plots.predicting,
    plots.router,
    reports.router,
    inference.router,
    inference.probes,
    monitoring.figures,
    audit.router,
)
_EXPOSED = ("ETag", "Location", "Retry-After", "X-Request-ID", "RSF-Model", "RSF-Warnings")
_DESCRIPTION = """\
Random Survival Forests for time-to-event data. Upload a table, train a forest on it, and get
individual survival curves, cumulative hazards and variable importance.

Long work answers 202 with a `Location`; add `?wait=SECONDS` to hold the answer until it ends.
Errors are RFC 9457 problems with a stable `code`. The examples work under `rsf serve --demo`.
"""


def create_app(context: Context) -> FastAPI:
    app = FastAPIOffline(
        title="rsf",
        version=version("rsf"),
        description=_DESCRIPTION,
        redoc_url=None,
        telemetry={"logs": False},  # its records would quote invalid input
        swagger_ui_parameters={"validatorUrl": None},
        exception_handlers={HTTPException: _answer, RequestValidationError: _answer},
    )
    app.state.context, app.state.watcher = context, Watcher(context)
    app.state.batcher = Batcher()
    app.openapi = partial(openapi.complete, app)  # type: ignore[method-assign]
    for router in _ROUTERS:
        app.include_router(router)
    add_page(app)
    app.add_middleware(Guard, context=context)
    if context.settings.cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=context.settings.cors_origins,
            allow_methods=["*"],
            allow_headers=["*"],
            expose_headers=_EXPOSED,
        )
    app.add_middleware(Holding, ledger=context.memory)
    app.add_middleware(Observe)
    app.add_middleware(Conventions, root_path=context.settings.root_path, routers=_ROUTERS)
    return app


async def _answer(request: Request, error: Exception) -> Response:
    return problems.answer(error, request.scope)


if __name__ == "__main__":
    print(json.dumps(create_app(Context.open(Settings())).openapi(), indent=1, ensure_ascii=False))
