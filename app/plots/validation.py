"""The panels that a validation adds: smooth calibration, decisions, scaled Brier, subgroups."""

import numpy as np
from matplotlib.axes import Axes

from app.analyses.shared.evaluation_schemas import EvaluateResult
from app.plots.canvas import BLUE, COLOURS, GREY, Canvas, add_legend, line_style
from app.plots.panels import Models, band, marked, over_time, some_times, with_intervals

_MOST_SUBGROUPS = 20


def calibration_curve(canvas: Canvas, axes: Axes, result: EvaluateResult, _: Models) -> None:
    shown, values = some_times([each for each in result.calibration if each.curve]), []
    for k, each in enumerate(shown):
        curve = each.curve
        assert curve is not None
        band(axes, curve.predicted, curve.lower, curve.upper, COLOURS[k])
        ici = result.ici[result.times.index(each.time)]
        label = f"{canvas.clock.number(each.time)}: ICI {ici:.3f}"
        axes.plot(curve.predicted, curve.observed, label=label, **line_style(k))
        values += curve.predicted + curve.observed
    ends = min(values, default=0), max(values, default=1)
    axes.plot(ends, ends, color=GREY, linewidth=0.8)
    what, more = "incidence" if result.cause else "survival", with_intervals(result)
    axes.set(xlabel=f"Predicted {what}", ylabel=f"Observed {what}{more * bool(result.intervals)}")
    axes.set_title("Smooth calibration")
    add_legend(axes, canvas.clock.axis("At time"))


def net_benefit(canvas: Canvas, axes: Axes, result: EvaluateResult, _: Models) -> None:
    """At the last time that has one."""
    known = [each for each in result.net_benefit if None not in each.model]
    axes.set(xlabel="Risk at which to act", ylabel="Net benefit", title="Decision curve")
    if (last := max(known, key=lambda each: each.time, default=None)) is None:
        return
    points = np.array([last.thresholds, last.model, last.treat_all])[:, np.argsort(last.thresholds)]
    band(axes, last.thresholds, last.lower, last.upper, BLUE)
    axes.plot(points[0], points[1], markersize=3, label="Act by this model", **marked(0))
    axes.plot(points[0], points[2], markersize=3, label="Act on everyone", **marked(1))
    axes.axhline(0, color=GREY, label="Act on nobody")
    top = max(points[1:].max(), 1e-3)
    axes.set_ylim(min(-0.15 * top, 1.1 * points[1].min()), 1.15 * top)
    axes.set_title(f"Decision curve at {canvas.clock.moment(last.time)}")
    add_legend(axes)


def ipa(canvas: Canvas, axes: Axes, result: EvaluateResult, models: Models) -> None:
    ends = [each.ipa for each in result.time_intervals or ()]
    times = list(map(canvas.clock.scaled, result.times))
    band(axes, times, [each.lower for each in ends], [each.upper for each in ends], BLUE)
    for k, (name, model) in enumerate(models):
        if model.ipa:  # results of earlier releases have none
            over_time(canvas.clock, axes, result.times, model.ipa, name, marked(k))
    axes.axhline(0, color=GREY, linestyle="--", label="One risk for all")
    axes.set(title="Scaled Brier score", ylabel="IPA (higher is better)")
    add_legend(axes)


def subgroups(canvas: Canvas, axes: Axes, result: EvaluateResult, _: Models) -> None:
    """Observed over expected at the last time, as it shows whom the model misjudges."""
    last, largest = result.last_scored, sorted(result.subgroups, key=lambda s: -s.n_rows)
    shown = [each for each in result.subgroups if any(each is s for s in largest[:_MOST_SUBGROUPS])]
    every = [result, *shown] if result.observed_expected else []
    for place, each in enumerate(every):
        colour = BLUE if place else "black"
        if each.time_intervals:
            ends = each.time_intervals[last].observed_expected
            axes.plot(np.array([ends.lower, ends.upper], float), [place] * 2, color=colour)
        axes.plot(np.array([each.observed_expected[last]], float), place, "o", color=colour)
    labels = ["(no label)" if each.label is None else canvas.text(each.label) for each in shown]
    axes.axvline(1, color=GREY, linewidth=0.8)
    axes.set_yticks(range(1 + len(shown)), ["All", *labels])
    axes.set_ylim(len(shown) + 0.5, -0.5)
    axes.grid(False, axis="y")
    cut = f", the {len(shown)} largest" * (len(shown) < len(largest))
    axes.set_title(f"By {canvas.text(result.by)}{cut}" if result.by else "No subgroups")
    axes.set_xlabel(f"Observed over expected at {canvas.clock.moment(result.times[last])}")
