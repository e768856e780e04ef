"""Gathering what a report says. The templates word it, and escape every value.

`base.html` holds what every report says. Each kind of outcome has a template that fills its blocks.
"""

import base64
from importlib.metadata import version

from jinja2 import Environment, PackageLoader, StrictUndefined

from app.analyses.schemas import EvaluateJob
from app.analyses.shared.requests import QueuedEvaluation
from app.common.errors import ConflictError
from app.common.schemas import Interval
from app.jobs import service as jobs
from app.models import service as models
from app.models.card import Card
from app.models.schemas import Model
from app.plots import service as plots
from app.plots.canvas import render
from app.plots.options import Clock, PlotOptions
from app.reports import facts, wording
from app.reports.study import Study
from app.reports.verdicts import verdict
from app.reports.warnings import is_grave
from app.runtime.context import Context

POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_WIDTH = 720

_TEMPLATES = Environment(
    loader=PackageLoader("app.reports"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals |= {"facts": facts, "Interval": Interval, "policy": POLICY}
_TEMPLATES.tests["grave"] = is_grave
_TEMPLATES.filters |= {
    "decimals": wording.decimals,
    "name": wording.name_of,
    "places": wording.places_for_shares,
    "quoted": wording.quoted,
    "short": wording.short,
    "verdict": verdict,
    "whole": "{:,}".format,
    "with_code": wording.with_code,
}


def write(context: Context, job_id: str, clock: Clock) -> str:
    stored = jobs.get(context, job_id)
    if stored["kind"] != "evaluate":
        raise ConflictError("no_report", f"Only `evaluate` has a report, not `{stored['kind']}`.")
    job = EvaluateJob.model_validate(stored)
    if (result := job.result) is None:
        raise ConflictError("job_not_ready", f"The job is {job.status}, and has no result.")
    described = models.get(context, models.resolve(context, job.model_id))
    model, card = Model.model_validate(described), Card.model_validate(described)
    study = Study(context, model, QueuedEvaluation(**jobs.request_of(context, job_id)), result)
    clock, about = clock.or_unit(model.time_unit), plots.About.of(model.time_unit, model)
    vimp = next((v for v in (card.vimp, *card.cause_vimps) if v and v.cause == result.cause), None)

    def picture(drawing: plots.Drawing) -> str:
        content = render(drawing, PlotOptions(width=_WIDTH, **vars(clock)))
        return "data:image/svg+xml;base64," + base64.b64encode(content).decode()

    return _TEMPLATES.get_template(_template_of(study)).render(
        version=version("rsf"),
        clock=clock,
        job=job,
        study=study,
        model=model,
        request=study.request,
        result=result,
        has_causes=about.has_causes,
        tuned_on=study.dataset(card.weights_fitted_on),
        plot=lambda *views: picture(plots.of_job(stored, views, about)),
        vimp=vimp,
        importance=vimp and picture(plots.of_vimp(vimp, about)),
    )


def _template_of(study: Study) -> str:
    if study.result.recurrent:
        return "recurrent.html"
    return "interval_censored.html" if study.is_interval_censored else "right_censored.html"
