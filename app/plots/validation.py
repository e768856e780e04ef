"""The panels that a validation adds: decisions, scaled Brier, observed over expected."""

import numpy as np
from matplotlib.axes import Axes

from app.analyses.shared.evaluation_schemas import EvaluateResult
from app.plots.canvas import BLUE, GREY, Canvas, add_legend
from app.plots.panels import Models, band, marked, over_time

_MOST_SUBGROUPS = 20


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
    top = max(points[1:].max(), 0) or -points[1].min() or 0.01
    top = np.nanmax(np.array([top, *(last.upper or ())], float))
    axes.set_ylim(min(-0.15 * top, 1.1 * points[1].min()), 1.15 * top)
    axes.locator_params("x", nbins=5)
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


def observed_expected(canvas: Canvas, axes: Axes, result: EvaluateResult, _: Models) -> None:
    ends = [each.observed_expected for each in result.time_intervals or ()]
    times = list(map(canvas.clock.scaled, result.times))
    band(axes, times, [each.lower for each in ends], [each.upper for each in ends], BLUE)
    axes.axhline(1, color=GREY, linewidth=0.8)
    over_time(canvas.clock, axes, result.times, result.observed_expected, "This model", marked(0))
    skill = "" if result.skill is None else f"Skill {result.skill:z.2f} {up_to(canvas, result)}"
    axes.set(title=skill, ylabel="Observed over expected events")


def up_to(canvas: Canvas, result: EvaluateResult) -> str:
    return f"up to {canvas.clock.moment(max(result.times))}"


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
