from typing import Annotated

from fastapi import Depends, Request, Response
from starlette.concurrency import run_in_threadpool

from app.analyses import schemas, service
from app.analyses.shared import requests
from app.common.errors import BusyError
from app.database.orm import Json
from app.http.parameters import Ctx, Idempotency, Ref, Wait
from app.http.routing import router_for
from app.jobs import service as jobs
from app.jobs.waiting import until_ended

router = router_for("Analyses", "/v1/models")


class Start:
    """What every analysis takes beside its body."""

    def __init__(
        self,
        context: Ctx,
        ref: Ref,
        key: Idempotency,
        call: Request,
        response: Response,
        wait: Wait = 0,
    ) -> None:
        self._context, self._ref, self._key = context, ref, key
        self._call, self._response, self._wait = call, response, wait

    async def __call__(self, kind: str, request: requests.AnalysisRequest) -> Json:
        context, once = self._context, self._key.once(request)
        job_id = await run_in_threadpool(service.submit, context, self._ref, kind, request, once)
        self._response.headers["Location"] = f"/v1/jobs/{job_id}"
        try:
            return await until_ended(self._call, self._wait, lambda: jobs.get(context, job_id))
        except BusyError:  # after a refusal, the client would start the job again
            return await run_in_threadpool(jobs.get, context, job_id, with_result=False)


Starter = Annotated[Start, Depends()]


@router.post("/{ref}/vimp", status_code=202, response_model=schemas.VimpJob)
async def compute_vimp(start: Starter, request: requests.VimpRequest) -> Json:
    """Compute importance by another method, for groups of features, or with bootstrap regions."""
    return await start("vimp", request)


@router.post("/{ref}/selection", status_code=202, response_model=schemas.SelectionJob)
async def select_variables(start: Starter, request: requests.SelectionRequest) -> Json:
    """Refit with added noise variables, and select the features that beat them."""
    return await start("selection", request)


@router.post("/{ref}/sweep", status_code=202, response_model=schemas.SweepJob)
async def sweep_parameters(start: Starter, request: requests.SweepRequest) -> Json:
    """Refit over a grid of parameters, and report each out-of-bag error."""
    return await start("sweep", request)


@router.post("/{ref}/reweight", status_code=202, response_model=schemas.ReweightJob)
async def reweight_trees(start: Starter, request: requests.ReweightRequest) -> Json:
    """Make a new model of the same trees, with weights that are given or fitted."""
    return await start("reweight", request)


@router.post("/{ref}/recalibrate", status_code=202, response_model=schemas.RecalibrateJob)
async def recalibrate_model(start: Starter, request: requests.RecalibrateRequest) -> Json:
    """Make a new model whose level, and with `slope` its spread, fits another data set."""
    return await start("recalibrate", request)


@router.post("/{ref}/evaluate", status_code=202, response_model=schemas.EvaluateJob)
async def evaluate_model(start: Starter, request: requests.EvaluateRequest) -> Json:
    """Score a model out of bag or on another data set, alone or beside other models."""
    return await start("evaluate", request)


@router.post("/{ref}/partial-dependence", status_code=202, response_model=schemas.DependenceJob)
async def partial_dependence(start: Starter, request: requests.DependenceRequest) -> Json:
    """Average the training rows' predictions, with one feature set to each of some values."""
    return await start("partial-dependence", request)


@router.post("/{ref}/forecast", status_code=202, response_model=schemas.ForecastJob)
async def forecast_events(start: Starter, request: requests.ForecastRequest) -> Json:
    """Say how many events a population will have, and what value goes with them."""
    return await start("forecast", request)


@router.post("/{ref}/drift", status_code=202, response_model=schemas.DriftJob)
async def measure_drift(start: Starter, request: requests.DriftRequest) -> Json:
    """Compare a data set's features and predicted risks with those of the training rows."""
    return await start("drift", request)
