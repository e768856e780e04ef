from typing import Annotated

from fastapi import Form, Query

from app.common.time_units import notices_in_unit
from app.datasets.routes import FileForm
from app.http.downloads import Download
from app.http.parameters import Ctx, Ref
from app.http.routing import router_for
from app.models import service as models
from app.models.loaded import Loaded
from app.models.origin.in_use import ModelInUse
from app.predictions.files.out_of_bag import OutOfBagPrediction
from app.predictions.files.uploaded import FilePrediction
from app.predictions.schemas import (
    PredictQuery,
)
from app.predictions.warnings_header import warnings_header

router = router_for("Predictions", "/v1/models", access="predict")
of_training_rows = router_for("Predictions", "/v1/models")


class CsvResponse(Download):
    media_type = "text/csv"


@router.post("/{ref}/predict-file", response_class=CsvResponse)
def predict_file(
    context: Ctx,
    ref: Ref,
    upload: Annotated[FileForm, Form(media_type="multipart/form-data")],
    options: Annotated[PredictQuery, Query()],
) -> CsvResponse:
    """Predict for every row of a file, and stream CSV in the same order.

    The columns are `line`, `id`, `risk`, `median`, `survival_365`, …, `chf_365`, … and `warnings`,
    which holds that row's codes between spaces. The header `RSF-Warnings` holds the warnings as
    JSON, the gravest first, and `RSF-Model` the model's name and version. Each cause adds
    columns such as `risk_relapse`, `incidence_relapse_365` and `chf_relapse_365`. A `level` adds
    columns such as `median_lower`, `survival_lower_365` and `incidence_upper_relapse_365`, and
    `quantiles` such as `quantiles_0.1`. The columns of `keep` follow `id`. Recurrent events have
    `expected_events_365`, and with a `level` `expected_events_lower_365` and its upper limit.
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


def _download(model: Loaded, scored: FilePrediction | OutOfBagPrediction, name: str) -> CsvResponse:
    warnings = notices_in_unit(scored.warnings, model.time_unit)
    headers = {
        "RSF-Model": f"{model.identity.name}@{model.identity.version}",
        "RSF-Warnings": warnings_header(warnings, scored.rows_by_code),
    }
    return CsvResponse(scored.csv(), name, headers, scored.cleanup)
