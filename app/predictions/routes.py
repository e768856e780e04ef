import json
from typing import Annotated

from fastapi import Form, Query, Response
from fastapi.responses import StreamingResponse

from app.common.schemas import Notice
from app.datasets.routes import FileForm
from app.http.parameters import Ctx, Ref
from app.http.routing import router_for
from app.models import service as models
from app.predictions import histories, service
from app.predictions.files import FilePrediction
from app.predictions.schemas import (
    HistoryPredictions,
    HistoryRequest,
    Predictions,
    PredictQuery,
    PredictRequest,
)

router = router_for("Predictions", "/v1/models", access="predict")

_LONGEST_HEADER = 3000  # proxies commonly allow 4 KiB for all headers


class CsvResponse(StreamingResponse):
    media_type = "text/csv"


@router.post("/{ref}/predict", response_model=Predictions)
def predict(context: Ctx, ref: Ref, request: PredictRequest) -> Response:
    """Predict survival curves, cumulative hazards and risks. A row's batch never changes them."""
    model = models.load(context, ref)
    predicted = service.predict(context.settings, model, request.rows, request)
    return Response(service.as_json(model, predicted), media_type="application/json")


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
    columns such as `risk_relapse`, `incidence_relapse_365` and `chf_relapse_365`.
    """
    model = models.load(context, ref)
    scored = FilePrediction(context.settings, model, upload.file.file, upload, options)
    headers = {
        "Content-Disposition": 'attachment; filename="predictions.csv"',
        "RSF-Model": f"{model.identity.name}@{model.identity.version}",
        "RSF-Warnings": warnings_header(scored.warnings),
    }
    return CsvResponse(scored.csv(), headers=headers)


def warnings_header(warnings: list[Notice]) -> str:
    """As many as fit, in printable ASCII."""
    kept: list[str] = []
    for notice in warnings:
        text = json.dumps(notice.model_dump(exclude_none=True))
        if sum(map(len, kept)) + len(text) <= _LONGEST_HEADER:
            kept.append(text)
    return f"[{','.join(kept)}]"
