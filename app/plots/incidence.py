"""The causes' cumulative incidences, stacked. What is left above them is survival."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from app.engine import Prediction
from app.engine.arrays import Floats
from app.plots.canvas import COLOURS, Canvas, add_legend, line_style
from app.plots.panels import band, from_zero, informative

_MOST_PANELS = 6
_HATCHES = ("", "//")  # for more causes than colours
_RARE = 0.1  # of the axis: a cause that stays below it in some row gets a panel of its own


@dataclass(frozen=True)
class _Incidences:
    times: list[float]
    causes: list[str]
    rows: list[str]
    curves: Floats  # [cause, row, time]
    limits: Floats  # [2, cause, row, time] or empty

    @classmethod
    def of(cls, prediction: Prediction, names: Sequence[object], canvas: Canvas) -> "_Incidences":
        causes = prediction.causes
        curves = np.array([cause.incidence for cause in causes])
        limits = np.zeros((0, *curves.shape))
        if len(names) > _MOST_PANELS:
            has_curves = ~np.isnan(causes[0].risk)
            count = int(has_curves.sum())
            curves = curves[:, has_curves].sum(axis=1, keepdims=True) / count
            names = [f"Mean of {count} rows"]
        elif prediction.survival_lower is not None:
            ends = [(cause.incidence_lower, cause.incidence_upper) for cause in causes]
            limits = np.array(ends).swapaxes(0, 1)
        times, rows = canvas.clock.scaled(prediction.times).tolist(), list(map(canvas.text, names))
        return cls(times, [canvas.text(cause.name) for cause in causes], rows, curves, limits)

    def stack(self, axes: Axes, row: int) -> None:
        edges = np.vstack((np.zeros(len(self.times)), np.cumsum(self.curves[:, row], axis=0)))
        bands = [
            axes.fill_between(
                self.times,
                edges[k],
                edges[k + 1],
                step="post",
                facecolor=COLOURS[k % len(COLOURS)],
                edgecolor="white",
                linewidth=0.5,
                hatch=_HATCHES[k // len(COLOURS)],
            )
            for k in range(len(self.causes))
        ]
        axes.set_ylim(from_zero(self.curves.sum(axis=0)))
        if row == 0:  # from the top down, as they are stacked
            axes.legend(bands[::-1], self.causes[::-1], fontsize=8.5, loc="upper left")

    def side_by_side(self, axes: Axes, row: int) -> None:
        """Not stacked, so that each cause has its own band."""
        for cause, name in enumerate(self.causes):
            self._line(axes, cause, row, name, cause)
        axes.set_ylim(from_zero(self.curves, informative(self.limits)))
        if row == 0:
            add_legend(axes)

    def alone(self, axes: Axes, cause: int) -> None:
        for row, name in enumerate(self.rows):
            self._line(axes, cause, row, name, row)
        axes.set_ylim(from_zero(self.curves[cause], informative(self.limits[:, cause])))
        add_legend(axes)

    def _line(self, axes: Axes, cause: int, row: int, label: str, dashes: int) -> None:
        style = line_style(dashes)
        style["color"] = COLOURS[cause % len(COLOURS)]
        if len(self.limits):
            lower, upper = self.limits[:, cause, row].tolist()
            band(axes, self.times, lower, upper, style["color"], step="post")
        axes.step(self.times, self.curves[cause, row], where="post", label=label, **style)

    def rare_causes(self) -> list[int]:
        highest = np.nan_to_num(self.curves).max(axis=2)
        is_hidden = (highest > 0) & (highest < _RARE * highest.sum(axis=0).max())
        return [k for k, own in enumerate(is_hidden) if own.any()]


def draw_incidence(
    prediction: Prediction, names: Sequence[object], clock: str, canvas: Canvas
) -> None:
    shown = _Incidences.of(prediction, names, canvas)
    rare, n_rows = shown.rare_causes(), len(shown.rows)
    panels = canvas.panels(n_rows + len(rare), 320 if n_rows + len(rare) <= 2 else 220)
    draw = shown.side_by_side if len(shown.limits) else shown.stack
    for row, name in enumerate(shown.rows):
        draw(panels[row], row)
        panels[row].set_title(name)
    for axes, cause in zip(panels[n_rows:], rare, strict=True):
        shown.alone(axes, cause)
        axes.set_title(f"{shown.causes[cause]}, on its own scale")
    for axes in panels:
        axes.set(xlabel=canvas.clock.axis(clock), ylabel="Cumulative incidence")
        axes.set_xlim(left=0)
