import json
from functools import partial
from typing import Annotated

from fastapi import Form, Query, Request, Response

from app.common.schemas import Notice
from app.datasets.routes import FileForm
from app.http.downloads import Download
from app.http.parameters import Ctx, Ref
from app.http.routing import router_for
from app.models import service as models
from app.models.in_use import ModelInUse
from app.models.loaded import Loaded
from app.predictions import dispatch, explanations, histories, service
from app.predictions.files import FilePrediction
from app.predictions.out_of_bag import OutOfBagPrediction
from app.predictions.schemas import (
    ExplainRequest,
    Explanations,
    HistoryPredictions,
    HistoryRequest,
    Predictions,
    PredictQuery,
    PredictRequest,
)
from app.runtime.settings import Settings

router = router_for("Predictions", "/v1/models", access="predict")
of_training_rows = router_for("Predictions", "/v1/models")

_LONGEST_HEADER = 3000  # proxies commonly allow 4 KiB for all headers


class CsvResponse(Download):
    media_type = "text/csv"


@router.post("/{ref}/predict", response_model=Predictions)
async def predict(ref: Ref, body: PredictRequest, request: Request) -> Response:
    """Predict survival curves, cumulative hazards and risks. A row's batch never changes them."""

    def read(settings: Settings, model: Loaded) -> dispatch.Order:
        asked = service.ask(settings, model, body.rows, body)
        return dispatch.Order(asked, partial(service.as_json, model))

    return await dispatch.answer(request, ref, lambda _: len(body.rows), read)


@router.post("/{ref}/predict-history", response_model=HistoryPredictions)
def predict_history(context: Ctx, ref: Ref, request: HistoryRequest) -> Response:
    """Predict each subject's curve along its spells, in which its features change."""
    model = models.load(context, ref)
    predicted = histories.predict(context.settings, model, request)
    return Response(service.as_json(model, predicted), media_type="application/json")


@router.post("/{ref}/predict-file", response_class=CsvResponse)
def predict_file(
    context: Ctx,
    ref: Ref,
    upload: Annotated[FileForm, Form(media_type="multipart/form-data")],
    options: Annotated[PredictQuery, Query()],
) -> CsvResponse:
    """Predict for every row of a file, and stream CSV in the same order.

    The columns are `line`, `id`, `risk`, `median`, `survival_365`, …, `chf_365`, … and `warnings`,
    which holds that row's codes between spaces. The header `RSF-Warnings` holds the first
    warnings in full, as JSON, and `RSF-Model` the model's name and version. Each cause adds
    columns such as `risk_relapse`, `incidence_relapse_365` and `chf_relapse_365`. A `level` adds
    columns such as `median_lower`, `survival_lower_365` and `incidence_upper_relapse_365`, and
    `quantiles` such as `quantiles_0.1`. The columns of `keep` follow `id`.
    """
    model = models.load(context, ref)
    scored = FilePrediction(context, model, upload.file.file, upload, options)
    return _download(model, scored, "predictions.csv")


@of_training_rows.get("/{ref}/out-of-bag", response_class=CsvResponse)
def predict_out_of_bag(
    context: Ctx, ref: Ref, options: Annotated[PredictQuery, Query()]
) -> CsvResponse:
    """Stream `predict-file`'s CSV for the training rows, each by the trees that left it out."""
    model = models.load(context, ref)
    scored = OutOfBagPrediction(ModelInUse(context, model), options)
    return _download(model, scored, "out-of-bag.csv")


@router.post("/{ref}/explain", response_model=Explanations)
def explain(context: Ctx, ref: Ref, request: ExplainRequest) -> Response:
    """Say what each feature adds to a row's survival, incidence or risk: its Shapley value."""
    model = models.load(context, ref)
    explained = explanations.explain_rows(context.settings, model, request)
    return Response(explanations.as_json(model, explained), media_type="application/json")


def _download(model: Loaded, scored: FilePrediction | OutOfBagPrediction, name: str) -> CsvResponse:
    headers = {
        "RSF-Model": f"{model.identity.name}@{model.identity.version}",
        "RSF-Warnings": warnings_header(scored.warnings),
    }
    return CsvResponse(scored.csv(), name, headers, scored.cleanup)


def warnings_header(warnings: list[Notice]) -> str:
    """As many as fit, in printable ASCII."""
    kept: list[str] = []
    for notice in warnings:
        text = json.dumps(notice.model_dump(exclude_none=True))
        if sum(map(len, kept)) + len(text) <= _LONGEST_HEADER:
            kept.append(text)
    return f"[{','.join(kept)}]"
