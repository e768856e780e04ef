"""Choosing what to draw. Importing this loads matplotlib."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from app.analyses import schemas
from app.analyses.shared.evaluation_schemas import EvaluateResult
from app.common.errors import ConflictError, InvalidError, NotFoundError
from app.common.schemas import Notice
from app.database.orm import Json
from app.engine.choices import checked_outputs
from app.forecasts.schemas import ForecastResult
from app.models import service as models
from app.models.loaded import Loaded
from app.models.schemas import Description, Model, Vimp
from app.outcomes.schemas import OutcomePreview
from app.plots import curves, drift, explanations, forecast, importance, scores, sweep
from app.plots.canvas import Canvas
from app.predictions import service as predictions
from app.predictions.explanations import explain_rows
from app.predictions.schemas import ExplainRequest, PredictRequest
from app.runtime.context import Context
from app.runtime.settings import Settings

Drawing = Callable[[Canvas], None]

_MOST_ROWS, _STEPS = 200, 1000
_JUST_AFTER = 1 + 1e-9


def of_prediction(
    settings: Settings, model: Loaded, request: PredictRequest, names: Sequence[str] | None
) -> tuple[Drawing, list[Notice]]:
    """The curves' own steps are drawn. `times` only says where the axis ends."""
    predictions.choose_times(model, request)
    asked_for = checked_outputs(request.outputs, False, model.forest.is_recurrent)
    outputs = [output for output in asked_for if output in predictions.CURVE_OUTPUTS]
    if not 0 < len(request.rows) <= _MOST_ROWS:
        raise InvalidError("invalid_request", f"A plot takes 1 to {_MOST_ROWS} rows.", field="rows")
    if not outputs:
        raise InvalidError("invalid_request", "A plot needs `survival` or `chf`.", field="outputs")
    line = model.forest.timeline
    end = max(request.times or [line.last_time])
    steps = line.times[line.times < end]
    if request.has_elapsed:  # each row then has its steps at other times
        steps = np.linspace(0, end, _STEPS, endpoint=False)[1:]
    elif request.extrapolate:
        smooth = np.linspace(0, end, _STEPS // 2, endpoint=False)[1:]
        steps = np.union1d(steps[:: 2 * len(steps) // _STEPS + 1], smooth)
    times = [0.0, *steps[:: len(steps) // _STEPS + 1].tolist(), end]
    if request.level and (unknown := line.last_time * _JUST_AFTER) < end:
        times = sorted([*times, unknown])  # where the band opens, as nothing is known from there
    options = request.model_copy(update={"times": times, "outputs": outputs, "quantiles": None})
    asked = predictions.ask(settings, model, request.rows, options)
    predicted = predictions.predict(settings, model, asked)
    ids = _named(predicted.ids or [None] * len(request.rows), names)
    legend = [f"Row {k}" if name is None else name for k, name in enumerate(ids)]
    # Without `times` the axis runs to the last follow-up, where few are ever left.
    warnings = [w for w in predicted.warnings if request.times or w.code != "thin_follow_up"]
    clock = "Time from now" if request.has_elapsed else "Time"
    return partial(curves.draw_prediction, predicted.prediction, legend, clock), warnings


def of_explanation(
    settings: Settings, model: Loaded, request: ExplainRequest, names: Sequence[str] | None
) -> tuple[Drawing, list[Notice]]:
    if not request.rows:
        raise InvalidError("invalid_request", "A plot needs a row.", field="rows")
    explained = explain_rows(settings, model, request)
    explained = replace(explained, ids=_named(explained.ids, names))
    drawing = partial(explanations.draw, explained.features, explained)
    if explained.cause:  # which its axis names
        return drawing, explained.warnings
    return _of_cause(drawing, None, About.of(model.time_unit, model.card)), explained.warnings


def _named(ids: Sequence[object], names: Sequence[str] | None) -> list[object]:
    if names and len(names) != len(ids):
        raise InvalidError("invalid_request", "Give one `name` for each row.", field="name")
    return list(names or ids)


def of_outcome(outcome: OutcomePreview) -> Drawing:
    return partial(curves.draw_outcome, outcome)


@dataclass(frozen=True)
class About:
    """What a plot says of its model. Nothing is known of one that has been deleted."""

    time_unit: str | None = None
    has_causes: bool = False

    @classmethod
    def of(cls, time_unit: str | None, model: Description) -> "About":
        return cls(time_unit, bool(model.causes) and model.roles.layout != "recurrent")

    @classmethod
    def find(cls, context: Context, model_id: str) -> "About":
        try:
            model = Model.model_validate(models.get(context, model_id))
        except NotFoundError:
            return cls()
        return cls.of(model.time_unit, model)


def of_vimp(vimp: Vimp, about: About) -> Drawing:
    return _of_cause(partial(importance.draw_vimp, vimp.variables, None), vimp.cause, about)


def of_job(job: Json, views: Sequence[str] | None, about: About) -> Drawing:
    return _of_cause(_of_result(job, views), job["result"].get("cause"), about)


def _of_cause(drawing: Drawing, cause: str | None, about: About) -> Drawing:
    def draw(canvas: Canvas) -> None:
        drawing(canvas)
        which = f"the cause {canvas.text(cause)}" if cause else "any event, whatever its cause"
        canvas.figure.supxlabel(f"For {which}", fontsize=9.5)

    return draw if cause or about.has_causes else drawing


def _of_result(job: Json, views: Sequence[str] | None) -> Drawing:
    match result := schemas.Job.model_validate(job).root.result:
        case schemas.VimpResult():
            return partial(importance.draw_vimp, result.variables, result.level, time=result.time)
        case schemas.SelectionResult():
            return partial(importance.draw_selection, result)
        case schemas.SweepResult():
            return partial(sweep.draw_sweep, result)
        case EvaluateResult():
            return partial(scores.draw_evaluation, result, views)
        case schemas.DependenceResult():
            return partial(curves.draw_dependence, result)
        case ForecastResult():
            return partial(forecast.draw_forecast, result)
        case schemas.DriftResult():
            return partial(drift.draw_drift, result)
        case None:
            raise ConflictError("job_not_ready", f"The job is {job['status']}, and has no result.")
    raise ConflictError(
        "no_plot", f"A `{job['kind']}` job has no plot. Try its model's `vimp/plot`."
    )
