from functools import partial

from fastapi import Request, Response

from app.http.parameters import Ctx, Ref
from app.http.routing import STOPS_WITH_CLIENT, router_for
from app.models import service as models
from app.models.loaded import Loaded
from app.predictions import dispatch, explanations, histories, service
from app.predictions.schemas import (
    ExplainRequest,
    Explanations,
    HistoryPredictions,
    HistoryRequest,
    Predictions,
    PredictRequest,
)
from app.runtime.settings import Settings

router = router_for("Predictions", "/v1/models", access="predict")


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


@router.post("/{ref}/explain", response_model=Explanations, dependencies=[STOPS_WITH_CLIENT])
def explain(context: Ctx, ref: Ref, request: ExplainRequest) -> Response:
    """Say what each feature adds to a row's survival, incidence or risk: its Shapley value."""
    model = models.load(context, ref)
    explained = explanations.explain_rows(context.settings, model, request)
    return Response(explanations.as_json(model, explained), media_type="application/json")
