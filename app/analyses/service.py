"""Queueing and running analyses."""

from typing import Any

from app.analyses.dependence import DependenceAnalysis
from app.analyses.drift import DriftAnalysis
from app.analyses.evaluation.analysis import EvaluateAnalysis
from app.analyses.forecast import ForecastAnalysis
from app.analyses.importance import SelectionAnalysis, VimpAnalysis
from app.analyses.shared.base import Analysis
from app.analyses.shared.requests import AnalysisRequest
from app.analyses.sweep import SweepAnalysis
from app.analyses.versions import RecalibrateAnalysis, ReweightAnalysis
from app.common.time_units import with_warnings_in_unit
from app.database import audit
from app.database.idempotency import Once
from app.datasets import service as datasets
from app.engine import Runner
from app.jobs import queue
from app.jobs.orm import JobRow
from app.models import service as models
from app.runtime.context import Context

KINDS: dict[str, type[Analysis[Any]]] = {
    "vimp": VimpAnalysis,
    "selection": SelectionAnalysis,
    "sweep": SweepAnalysis,
    "reweight": ReweightAnalysis,
    "recalibrate": RecalibrateAnalysis,
    "evaluate": EvaluateAnalysis,
    "partial-dependence": DependenceAnalysis,
    "forecast": ForecastAnalysis,
    "drift": DriftAnalysis,
}


def submit(context: Context, ref: str, kind: str, request: AnalysisRequest, once: Once) -> str:
    """Check the request, queue its job, and return the job's id."""

    def create() -> str:
        model = models.load(context, ref)
        model.card.require_cause(request.cause)
        analysis = KINDS[kind](context, model, request)
        needs, model_id = analysis.check(), model.identity.id
        with context.database.write() as session:
            models.hold(session, model_id)
            for dataset_id in filter(None, (needs.dataset_id, *needs.other_dataset_ids)):
                datasets.hold(session, dataset_id)
            body = analysis.queued().model_dump(mode="json")
            job_id = queue.enqueue(session, context.settings, kind, body, model_id, needs)
            once.record(session, job_id)
            audit.record(session, "job.create", job_id, model.identity, kind)
        context.signals.work_queued.set()
        return job_id

    return once.run(context.database, create)


def run(context: Context, job: JobRow, runner: Runner) -> queue.Finish:
    kind = KINDS[job.kind]
    request = kind.request_type.model_validate(job.request)
    model = models.load(context, job.model_id)
    finish = kind(context, model, request).run(job.id, runner)
    return lambda session: with_warnings_in_unit(finish(session), model.time_unit)
