"""The causes' cumulative incidences, stacked. What is left above them is survival."""

from collections.abc import Sequence

import numpy as np

from app.engine import Prediction
from app.plots.canvas import COLOURS, Canvas, add_legend, line_style
from app.plots.panels import band

_MOST_PANELS = 6
_HATCHES = ("", "//")  # for more causes than colours


def draw_incidence(
    prediction: Prediction, names: Sequence[object], clock: str, canvas: Canvas
) -> None:
    if prediction.survival_lower is not None and len(names) <= _MOST_PANELS:
        _draw_with_limits(prediction, names, clock, canvas)
        return
    curves = np.array([cause.incidence for cause in prediction.causes])  # [cause, row, time]
    if len(names) > _MOST_PANELS:
        has_curves = ~np.isnan(prediction.causes[0].risk)
        count = int(has_curves.sum())
        curves = curves[:, has_curves].sum(axis=1, keepdims=True) / count
        names = [f"Mean of {count} rows"]
    for row, axes in enumerate(canvas.panels(len(names), 320 if len(names) <= 2 else 220)):
        edges = np.vstack((np.zeros(len(prediction.times)), np.cumsum(curves[:, row], axis=0)))
        bands = [
            axes.fill_between(
                canvas.clock.scaled(prediction.times),
                edges[k],
                edges[k + 1],
                step="post",
                facecolor=COLOURS[k % len(COLOURS)],
                edgecolor="white",
                linewidth=0.5,
                hatch=_HATCHES[k // len(COLOURS)],
            )
            for k in range(len(curves))
        ]
        axes.set(xlabel=canvas.clock.axis(clock), ylabel="Cumulative incidence", ylim=(0, 1.02))
        axes.set_title(canvas.text(names[row]))
        axes.set_xlim(left=0)
        if row == 0:  # from the top down, as they are stacked
            labels = [canvas.text(cause.name) for cause in prediction.causes]
            axes.legend(bands[::-1], labels[::-1], fontsize=8.5, loc="upper left")


def _draw_with_limits(
    prediction: Prediction, names: Sequence[object], clock: str, canvas: Canvas
) -> None:
    """Not stacked, so that each cause has its own band."""
    times = canvas.clock.scaled(prediction.times).tolist()
    for row, axes in enumerate(canvas.panels(len(names), 320 if len(names) <= 2 else 220)):
        for k, cause in enumerate(prediction.causes):
            every = np.array([cause.incidence, cause.incidence_lower, cause.incidence_upper])
            (incidence, lower, upper), style = every[:, row].tolist(), line_style(k)
            band(axes, times, lower, upper, style["color"], step="post")
            axes.step(times, incidence, where="post", label=canvas.text(cause.name), **style)
        axes.set(xlabel=canvas.clock.axis(clock), ylabel="Cumulative incidence", ylim=(0, 1.02))
        axes.set_title(canvas.text(names[row]))
        axes.set_xlim(left=0)
        if row == 0:
            add_legend(axes)
