"""matplotlib is imported by the first plot, so that the server starts fast."""

from typing import TYPE_CHECKING, Annotated, Any

from fastapi import Query, Request, Response

from app.common.schemas import Notice
from app.http.openapi import OCTETS, binary_answer
from app.http.parameters import Ctx, Ref
from app.http.routing import STOPS_WITH_CLIENT, router_for
from app.http.turns import in_turn
from app.jobs import service as jobs
from app.models import service as models
from app.outcomes.schemas import TrainingRoles
from app.outcomes.study import preview
from app.plots.options import JobPlotOptions, PlotOptions, SubjectPlotOptions, VimpPlotOptions
from app.predictions.schemas import ExplainRequest, PredictRequest
from app.predictions.warnings_header import warnings_header

if TYPE_CHECKING:
    from app.plots.service import Drawing

predicting = router_for("Plots", "/v1", access="predict")
router = router_for("Plots", "/v1", access="read")

_MEDIA_TYPES = {"svg": "image/svg+xml", "png": "image/png"}
_IMAGE: dict[str, Any] = {
    "response_class": Response,
    "dependencies": [STOPS_WITH_CLIENT],
    "responses": binary_answer(*_MEDIA_TYPES.values()),
}


@predicting.post("/models/{ref}/predict/plot", **_IMAGE)
@in_turn
def plot_prediction(
    context: Ctx,
    ref: Ref,
    body: PredictRequest,
    request: Request,
    options: Annotated[SubjectPlotOptions, Query()],
) -> Response:
    """Draw survival and CHF steps, or the causes' stacked incidences, up to the last of `times`.

    A rare cause also gets a panel of its own. Warnings are in `RSF-Warnings`.
    """
    from app.plots import service

    model = models.load(context, ref)
    drawing, warnings = service.of_prediction(context.settings, model, body, options.name)
    return _image(drawing, options.or_unit(model.time_unit), request, warnings)


@predicting.post("/models/{ref}/explain/plot", **_IMAGE)
@in_turn
def plot_explanation(
    context: Ctx,
    ref: Ref,
    body: ExplainRequest,
    request: Request,
    options: Annotated[SubjectPlotOptions, Query()],
) -> Response:
    """Draw a waterfall for one row, or a summary for many. Warnings are in `RSF-Warnings`."""
    from app.plots import service

    model = models.load(context, ref)
    drawing, warnings = service.of_explanation(context.settings, model, body, options.name)
    return _image(drawing, options.or_unit(model.time_unit), request, warnings)


@router.post("/datasets/{dataset_id}/outcome/plot", **_IMAGE)
@in_turn
def plot_outcome(
    context: Ctx,
    dataset_id: str,
    body: TrainingRoles,
    request: Request,
    options: Annotated[PlotOptions, Query()],
) -> Response:
    """Draw the Kaplan-Meier curve that these roles give."""
    from app.plots import service

    return _image(service.of_outcome(preview.describe(context, dataset_id, body)), options, request)


@router.get("/models/{ref}/vimp/plot", **_IMAGE)
@in_turn
def plot_vimp(
    context: Ctx, ref: Ref, request: Request, options: Annotated[VimpPlotOptions, Query()]
) -> Response:
    """Draw the importance that was computed in training."""
    from app.plots import service

    model_id = models.resolve(context, ref)
    vimp = models.training_vimp(context, model_id, options.cause)
    return _image(service.of_vimp(vimp, service.About.find(context, model_id)), options, request)


@router.get("/jobs/{job_id}/plot", **_IMAGE)
@in_turn
def plot_job(
    context: Ctx, job_id: str, request: Request, options: Annotated[JobPlotOptions, Query()]
) -> Response:
    """Draw the result of any analysis but `reweight` and `recalibrate`."""
    from app.plots import service

    views = options.view if "view" in request.query_params else None
    job = jobs.get(context, job_id)
    about = service.About.find(context, job["model_id"])
    return _image(service.of_job(job, views, about), options.or_unit(about.time_unit), request)


def _image(
    drawing: "Drawing", options: PlotOptions, request: Request, warnings: list[Notice] | None = None
) -> Response:
    from app.plots.canvas import render

    headers = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'"}
    if warnings is not None:
        headers["RSF-Warnings"] = warnings_header(warnings)
    content = render(drawing, options)
    wants_bytes = request.headers.get("accept") == OCTETS
    return Response(content, 200, headers, OCTETS if wants_bytes else _MEDIA_TYPES[options.format])
