"""The panels of an evaluation."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from app.analyses.shared.evaluation_schemas import Comparison, EvaluateResult, ScoreIntervals
from app.engine.arrays import Floats
from app.plots import validation
from app.plots.canvas import COLOURS, GREY, Canvas, add_legend
from app.plots.options import Clock
from app.plots.panels import Models, marked, over_time, some_times, with_intervals

_SCORES = {
    "harrell_c": "Harrell's C",
    "uno_c": "Uno's C",
    "skill": "Skill",
    "integrated_brier": "Integrated Brier\n(lower is better)",
}


def draw_evaluation(result: EvaluateResult, views: Sequence[str] | None, canvas: Canvas) -> None:
    """By default the scores, differences and subgroups are shown if they were asked for."""
    if views is None:
        views = ["calibration", "brier"]
        views += ["scores"] * bool(result.intervals or result.comparisons)
        views += ["differences"] * bool(result.comparisons)
        views += ["subgroups"] * bool(result.subgroups)
    models: Models = [("This model", result)]
    models += [
        (canvas.text(each.name) if each.model else "Cox baseline", each)
        for each in result.comparisons
    ]
    painters: dict[str, Callable[[Axes, EvaluateResult, Models], None]] = {
        "calibration": partial(_calibration, canvas.clock),
        "brier": partial(_brier, canvas.clock),
        "auc": partial(_auc, canvas.clock),
        "calibration_curve": partial(validation.calibration_curve, canvas),
        "net_benefit": partial(validation.net_benefit, canvas),
        "ipa": partial(validation.ipa, canvas),
        "subgroups": partial(validation.subgroups, canvas),
        "scores": _scores,
        "differences": _differences,
    }
    views = list(dict.fromkeys(views))
    for axes, view in zip(canvas.panels(len(views), 340), views, strict=True):
        painters[view](axes, result, models)


def _calibration(clock: Clock, axes: Axes, result: EvaluateResult, _: Models) -> None:
    shown = some_times(result.calibration)
    axes.plot([0, 1], [0, 1], color=GREY, linewidth=0.8)
    for k, each in enumerate(shown):
        groups = [(g.predicted, g.observed, g.lower, g.upper) for g in each.groups]
        predicted, observed, lower, upper = np.array(groups, float).reshape(-1, 4).T
        axes.vlines(predicted, lower, upper, color=COLOURS[k], linewidth=1, alpha=0.5)
        axes.plot(predicted, observed, markersize=4, label=clock.number(each.time), **marked(k))
    what = "incidence" if result.cause else "survival"
    axes.set(xlabel=f"Predicted {what}", ylabel=f"Observed {what}{with_intervals(result)}")
    axes.set(title="Calibration by risk group", xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
    add_legend(axes, clock.axis("At time"))


def _brier(clock: Clock, axes: Axes, result: EvaluateResult, models: Models) -> None:
    for k, (name, model) in enumerate(models):
        skill = "" if model.skill is None else f": skill {model.skill:z.2f}"
        over_time(clock, axes, result.times, model.brier, name + skill, marked(k))
    reference = "Aalen-Johansen alone" if result.cause else "Kaplan-Meier alone"
    style = {"color": GREY, "linestyle": "--", "marker": "."}
    over_time(clock, axes, result.times, result.reference_brier, reference, style)
    axes.set(title="Prediction error", ylabel="Brier score (lower is better)")
    axes.set_ylim(bottom=0)
    add_legend(axes)


def _auc(clock: Clock, axes: Axes, result: EvaluateResult, models: Models) -> None:
    for k, (name, model) in enumerate(models):
        over_time(clock, axes, result.times, model.auc, name, marked(k))
    axes.axhline(0.5, color=GREY, linestyle="--", label="Chance")
    axes.set(title="Discrimination", ylabel="Time-dependent AUC")
    axes.set_ylim(top=1.01)
    add_legend(axes)


def _scores(axes: Axes, result: EvaluateResult, models: Models) -> None:
    for k, (name, model) in enumerate(models):
        _dots(axes, name, _values(model), model.intervals, k, (k + 1) / (len(models) + 1))
    _name_scores(axes, "Scores", "Score", result)


def _differences(axes: Axes, result: EvaluateResult, models: Models) -> None:
    axes.axvline(0, color=GREY, linewidth=0.8)
    for k, other in enumerate(result.comparisons, 1):
        gaps = _values(result) - _values(other)
        _dots(axes, models[k][0], gaps, other.differences, k, k / len(models))
    _name_scores(axes, "This model less the other", "Difference", result)


def _values(model: EvaluateResult | Comparison) -> Floats:
    return np.array([getattr(model, name) for name in _SCORES], float)


def _dots(
    axes: Axes, name: str, values: Floats, intervals: ScoreIntervals | None, k: int, place: float
) -> None:
    """`place` is 0 to 1, within the band of each score."""
    y, style = np.arange(len(_SCORES)) + 0.9 * (place - 0.5), marked(k)
    style["linestyle"] = ""
    if intervals:
        ends = [(each.lower, each.upper) for each in (getattr(intervals, s) for s in _SCORES)]
        axes.hlines(y, *np.array(ends, float).T, color=style["color"], linewidth=1.4)
    axes.plot(values, y, markersize=4.5, label=name, **style)


def _name_scores(axes: Axes, title: str, what: str, result: EvaluateResult) -> None:
    axes.set_yticks(range(len(_SCORES)), list(_SCORES.values()))
    axes.set(title=title, xlabel=what + with_intervals(result) * bool(result.intervals))
    axes.set_ylim(len(_SCORES) - 0.5, -0.5)
    axes.grid(False, axis="y")
    if result.comparisons:
        add_legend(axes)
