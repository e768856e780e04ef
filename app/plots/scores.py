"""The panels of an evaluation."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes

from app.analyses.shared.evaluation_schemas import Comparison, EvaluateResult, ScoreIntervals
from app.common.errors import plural
from app.engine.arrays import Floats
from app.plots import calibration, validation
from app.plots.canvas import GREY, Canvas, add_legend
from app.plots.panels import Models, marked, over_time, with_intervals

_SCORES = {
    "harrell_c": "Harrell's C\n(of all times)",
    "uno_c": "Uno's C",
    "skill": "Skill",
    "integrated_brier": "Integrated Brier\n(lower is better)",
}


_Painter = Callable[[Canvas, Axes, EvaluateResult, Models], None]


def draw_evaluation(result: EvaluateResult, views: Sequence[str] | None, canvas: Canvas) -> None:
    """By default the scores, differences and subgroups are shown if they were asked for."""
    if views is None:
        views = ["calibration", "brier"]
        views += ["scores"] * bool(result.intervals or result.comparisons)
        views += ["differences"] * bool(result.comparisons)
        views += ["subgroups"] * bool(result.subgroups)
    models: Models = [("This model", result)]
    models += [(_name(canvas, each), each) for each in result.comparisons]
    of_view = _OF_COUNTS if result.recurrent else _OF_CHANCES
    painters = list(dict.fromkeys(of_view[view] for view in views))
    for axes, paint in zip(canvas.panels(len(painters), 340), painters, strict=True):
        paint(canvas, axes, result, models)


def _name(canvas: Canvas, other: Comparison) -> str:
    """A picture travels without the answer, so it says that a rival's scores are in doubt."""
    name = canvas.text(other.name) if other.model else "Cox baseline"
    return f"{name} ({plural(len(other.warnings), 'warning')})" if other.warnings else name


def _brier(canvas: Canvas, axes: Axes, result: EvaluateResult, models: Models) -> None:
    for k, (name, model) in enumerate(models):
        skill = "" if model.skill is None else f": skill {model.skill:z.2f}"
        over_time(canvas.clock, axes, result.times, model.brier, name + skill, marked(k))
    reference = "Aalen-Johansen alone" if result.cause else "Kaplan-Meier alone"
    style = {"color": GREY, "linestyle": "--", "marker": "."}
    over_time(canvas.clock, axes, result.times, result.reference_brier, reference, style)
    axes.set(title="Prediction error", ylabel="Brier score (lower is better)")
    axes.set_ylim(bottom=0)
    add_legend(axes)


def _auc(canvas: Canvas, axes: Axes, result: EvaluateResult, models: Models) -> None:
    for k, (name, model) in enumerate(models):
        over_time(canvas.clock, axes, result.times, model.auc, name, marked(k))
    axes.axhline(0.5, color=GREY, linestyle="--", label="Chance")
    axes.set(title="Discrimination", ylabel="Time-dependent AUC")
    axes.set_ylim(top=1.01)
    add_legend(axes)


def _scores(canvas: Canvas, axes: Axes, result: EvaluateResult, models: Models) -> None:
    keys = _known_scores(result)
    for k, (name, model) in enumerate(models):
        ends = _ends(model.intervals, keys)
        _dots(axes, name, _values(model, keys), ends, k, (k + 1) / (len(models) + 1))
    _name_scores(axes, f"Scores\n{validation.up_to(canvas, result)}", "Score", result)


def _differences(canvas: Canvas, axes: Axes, result: EvaluateResult, models: Models) -> None:
    keys = _known_scores(result)
    axes.axvline(0, color=GREY, linewidth=0.8)
    for k, other in enumerate(result.comparisons, 1):
        gaps = _values(result, keys) - _values(other, keys)
        _dots(axes, models[k][0], gaps, _ends(other.differences, keys), k, k / len(models))
    title = f"This model less the other\n{validation.up_to(canvas, result)}"
    _name_scores(axes, title, "Difference", result)


def _known_scores(result: EvaluateResult) -> list[str]:
    every = [result, *result.comparisons]
    known = [key for key in _SCORES if any(getattr(each, key) is not None for each in every)]
    return known or list(_SCORES)


def _values(model: EvaluateResult | Comparison, keys: Sequence[str]) -> Floats:
    return np.array([getattr(model, key) for key in keys], float)


def _ends(intervals: ScoreIntervals | None, keys: Sequence[str]) -> Floats | None:
    """[2, score]"""
    if intervals is None:
        return None
    return np.array([(k.lower, k.upper) for k in (getattr(intervals, s) for s in keys)], float).T


def _dots(axes: Axes, name: str, values: Floats, ends: Floats | None, k: int, place: float) -> None:
    """`place` is 0 to 1, within the band of each score."""
    y, style = np.arange(len(values)) + 0.9 * (place - 0.5), marked(k)
    style["linestyle"] = ""
    if ends is not None:
        axes.hlines(y, *ends, color=style["color"], linewidth=1.4)
    axes.plot(values, y, markersize=4.5, label=name, **style)


def _name_scores(axes: Axes, title: str, what: str, result: EvaluateResult) -> None:
    keys = _known_scores(result)
    names = _SCORES | (
        {"harrell_c": "Harrell's C"} if result.as_of or result.elapsed_column else {}
    )
    axes.set_yticks(range(len(keys)), [names[key] for key in keys])
    axes.set(title=title, xlabel=what + with_intervals(result) * bool(result.intervals))
    axes.set_ylim(len(keys) - 0.5, -0.5)
    axes.locator_params("x", nbins=4)
    axes.grid(False, axis="y")
    if result.comparisons:
        add_legend(axes)


_OF_CHANCES: dict[str, _Painter] = {
    "calibration": calibration.of_chances,
    "brier": _brier,
    "auc": _auc,
    "calibration_curve": calibration.smooth,
    "net_benefit": validation.net_benefit,
    "ipa": validation.ipa,
    "subgroups": validation.subgroups,
    "scores": _scores,
    "differences": _differences,
}
# Counts have no scores of chances, so those views show what stands in for them.
_OF_COUNTS = (
    _OF_CHANCES
    | dict.fromkeys(("calibration", "calibration_curve"), calibration.of_counts)
    | dict.fromkeys(("brier", "auc", "ipa", "net_benefit"), validation.observed_expected)
)
