"""Observed against predicted values: by risk group, and as a smooth curve."""

import numpy as np
from matplotlib.axes import Axes

from app.analyses.shared.evaluation_schemas import CalibrationAtTime, EvaluateResult
from app.plots.canvas import GREY, Canvas
from app.plots.panels import Models, TimeLines, band, range_of, with_intervals


def of_chances(canvas: Canvas, axes: Axes, result: EvaluateResult, _: Models) -> None:
    _groups(canvas, axes, result).add_key(axes)
    _name(axes, "Calibration by risk group", _chance(result), with_intervals(result))


def of_counts(canvas: Canvas, axes: Axes, result: EvaluateResult, _: Models) -> None:
    _groups(canvas, axes, result).add_key(axes, "By time")
    _name(axes, "Events for each subject, by risk group", "mean", with_intervals(result))


def smooth(canvas: Canvas, axes: Axes, result: EvaluateResult, _: Models) -> None:
    curves = {each.time: each.curve for each in _by_time(result) if each.curve}
    lines, values = TimeLines(canvas, curves), []
    for time, curve in curves.items():
        style = lines.style(time)
        style["marker"] = ""
        style["label"] += f": ICI {result.ici[result.times.index(time)]:#.2g}"
        if lines.is_stressed(time):
            band(axes, curve.predicted, curve.lower, curve.upper, style["color"])
        axes.plot(curve.predicted, curve.observed, **style)
        values += curve.predicted + curve.observed
    _diagonal(axes, range_of(values))
    lines.add_key(axes)
    intervals = with_intervals(result) * bool(result.intervals)
    _name(axes, "Smooth calibration", _chance(result), intervals)


def _groups(canvas: Canvas, axes: Axes, result: EvaluateResult) -> TimeLines:
    shown, values = _by_time(result), []
    lines = TimeLines(canvas, result.times)
    for each in shown:
        groups = [(g.predicted, g.observed, g.lower, g.upper) for g in each.either_groups]
        predicted, observed, lower, upper = np.array(groups, float).reshape(-1, 4).T
        style = lines.style(each.time)
        if lines.is_stressed(each.time):
            axes.vlines(predicted, lower, upper, color=style["color"], linewidth=1, alpha=0.5)
            values += [lower, upper]
        axes.plot(predicted, observed, **style)
        values += [predicted, observed]
    _diagonal(axes, range_of(*values))
    return lines


def _by_time(result: EvaluateResult) -> list[CalibrationAtTime]:
    distinct = {each.time: each for each in result.calibration}
    return [distinct[time] for time in sorted(distinct)]


def _chance(result: EvaluateResult) -> str:
    return "incidence" if result.cause else "survival"


def _diagonal(axes: Axes, ends: tuple[float, float]) -> None:
    axes.plot(ends, ends, color=GREY, linewidth=0.8, zorder=1)
    axes.set(xlim=ends, ylim=ends)
    axes.locator_params(nbins=5)


def _name(axes: Axes, title: str, what: str, intervals: str) -> None:
    axes.set(title=title, xlabel=f"Predicted {what}", ylabel=f"Observed {what}{intervals}")
