"""Gathering what a report says. `report.html` words it, and escapes every value."""

import base64
from importlib.metadata import version

from jinja2 import Environment, PackageLoader, StrictUndefined

from app.analyses.schemas import EvaluateJob
from app.analyses.shared.requests import QueuedEvaluation
from app.common.errors import ConflictError, NotFoundError
from app.common.schemas import Interval
from app.datasets import service as datasets
from app.datasets.schemas import DatasetSummary
from app.jobs import service as jobs
from app.models import service as models
from app.models.card import Card
from app.models.schemas import Model
from app.outcomes.schemas import OtherRoles
from app.plots import service as plots
from app.plots.canvas import render
from app.plots.options import Clock, PlotOptions
from app.runtime.context import Context

POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_WIDTH = 720


def _decimals(value: float | None, interval: Interval | None = None) -> str:
    if value is None:
        return "–"
    has_ends = interval and interval.lower is not None and interval.upper is not None
    ends = f"\n({interval.lower:.3f} to {interval.upper:.3f})" if interval and has_ends else ""
    return f"{value:.3f}{ends}".replace("-", "−")


_TEMPLATES = Environment(
    loader=PackageLoader("app.reports", ""),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters |= {"decimals": _decimals, "whole": "{:,}".format, "short": "{:.6g}".format}
_TEMPLATES.filters["interval"] = Interval.model_validate


def write(context: Context, job_id: str, clock: Clock) -> str:
    stored = jobs.get(context, job_id)
    if stored["kind"] != "evaluate":
        raise ConflictError("no_report", f"Only `evaluate` has a report, not `{stored['kind']}`.")
    job = EvaluateJob.model_validate(stored)
    if (result := job.result) is None:
        raise ConflictError("job_not_ready", f"The job is {job.status}, and has no result.")
    if result.recurrent:
        detail = (
            "A report is about chances, and this model counts events. The job's `plot` shows it."
        )
        raise ConflictError("no_report", detail)
    described = models.get(context, models.resolve(context, job.model_id))
    model = Model.model_validate(described)
    clock = clock.or_unit(model.time_unit)
    card, request = (
        Card.model_validate(described),
        QueuedEvaluation(**jobs.request_of(context, job_id)),
    )
    vimp = next((v for v in (card.vimp, *card.cause_vimps) if v and v.cause == result.cause), None)

    def picture(drawing: plots.Drawing) -> str:
        content = render(drawing, PlotOptions(width=_WIDTH, **vars(clock)))
        return "data:image/svg+xml;base64," + base64.b64encode(content).decode()

    contrasts = ["scores", "differences"] if result.comparisons else []
    smooth = ["calibration_curve"] if result.ipa else []  # results of earlier releases have none
    return _TEMPLATES.get_template("report.html").render(
        policy=POLICY,
        version=version("rsf"),
        clock=clock,
        job=job,
        request=request,
        result=result,
        model=model,
        vimp=vimp,
        trained_on=_dataset(context, model.dataset_id),
        tuned_on=_dataset(context, card.weights_fitted_on),
        own_roles=request.model_dump(include=set(OtherRoles.model_fields), exclude_none=True),
        scored_on=_dataset(context, request.dataset_id),
        calibration=picture(plots.of_job(stored, ["calibration", *smooth])),
        utility=smooth and picture(plots.of_job(stored, ["net_benefit", "ipa"])),
        subgroups=result.subgroups and picture(plots.of_job(stored, ["subgroups"])),
        over_time=picture(plots.of_job(stored, ["brier", "auc"])),
        contrasts=contrasts and picture(plots.of_job(stored, contrasts)),
        importance=vimp and picture(plots.of_vimp(vimp)),
    )


def _dataset(context: Context, dataset_id: str | None) -> DatasetSummary | None:
    try:
        return datasets.get(context, dataset_id) if dataset_id else None
    except NotFoundError:
        return None
