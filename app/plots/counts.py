"""The evaluation of a model of recurrent events."""

import numpy as np

from app.analyses.shared.evaluation_schemas import EvaluateResult
from app.plots.canvas import COLOURS, GREY, Canvas, add_legend
from app.plots.panels import marked, over_time, some_times, with_intervals


def draw_counts(result: EvaluateResult, canvas: Canvas) -> None:
    groups, ratios = canvas.panels(2, 340)
    groups.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
    for k, each in enumerate(some_times(result.calibration)):
        points = [(g.predicted, g.observed, g.lower, g.upper) for g in each.groups]
        predicted, observed, lower, upper = np.array(points, float).reshape(-1, 4).T
        groups.vlines(predicted, lower, upper, color=COLOURS[k], linewidth=1, alpha=0.5)
        groups.plot(
            predicted, observed, markersize=4, label=canvas.clock.number(each.time), **marked(k)
        )
    groups.set(title="Events for each subject, by risk group", xlabel="Predicted")
    groups.set_ylabel(f"Observed{with_intervals(result)}")
    add_legend(groups, canvas.clock.axis("By time"))
    ratios.axhline(1, color=GREY, linewidth=0.8)
    over_time(canvas.clock, ratios, result.times, result.observed_expected, "This model", marked(0))
    skill = "" if result.skill is None else f"Skill {result.skill:z.2f}"
    ratios.set(title=skill, ylabel="Observed over expected events")
