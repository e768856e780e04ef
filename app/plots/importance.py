"""Plots of importance and selection."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from app.analyses.schemas import SelectionResult
from app.models.schemas import VariableImportance
from app.plots.canvas import BLUE, GREY, VERMILION, Canvas, add_legend

_MOST_VARIABLES, _ERROR = 30, "rise in out-of-bag error"


def draw_vimp(
    variables: Sequence[VariableImportance],
    level: float | None,
    canvas: Canvas,
    time: float | None = None,
) -> None:
    """With a `time`, it is the importance by skill."""
    what = _ERROR if time is None else f"fall in out-of-bag skill at {canvas.clock.moment(time)}"
    axes = _frame(variables, level, canvas, what)
    _points(axes, variables, [True] * len(variables), "o", BLUE)


def draw_selection(result: SelectionResult, canvas: Canvas) -> None:
    variables, selected = result.variables, set(result.selected)
    axes = _frame(variables, result.level, canvas)
    is_selected = np.array([variable.name in selected for variable in variables])
    is_noise = np.array([variable.is_noise for variable in variables])
    _points(axes, variables, is_selected.tolist(), "o", BLUE, "Selected")
    _points(axes, variables, (~is_selected & ~is_noise).tolist(), "s", "black", "Not selected")
    _points(axes, variables, is_noise.tolist(), "x", GREY, "Added noise")
    if result.threshold is not None:
        axes.axvline(result.threshold, color=VERMILION, linestyle="--", label="Threshold")
    add_legend(axes)


def _frame(
    variables: Sequence[VariableImportance], level: float | None, canvas: Canvas, what: str = _ERROR
) -> Axes:
    shown = variables[:_MOST_VARIABLES]
    (axes,) = canvas.panels(height=120 + 18 * len(shown))
    axes.set_yticks(range(len(shown)), [canvas.text(variable.name) for variable in shown])
    axes.set_ylim(len(shown) - 0.5, -0.5)
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.locator_params("x", nbins=5)
    regions = f"\nLines: {level * 100:.4g}% bootstrap regions" if level else ""
    axes.set_xlabel(f"VIMP: {what}{regions}")
    if len(shown) < len(variables):
        canvas.figure.suptitle(f"The top {len(shown)} of {len(variables):,} variables")
    elif all(variable.vimp is None for variable in shown):
        canvas.figure.suptitle("VIMP is undefined for this model")
    return axes


def _points(
    axes: Axes,
    variables: Sequence[VariableImportance],
    is_drawn: Sequence[bool],
    marker: str,
    colour: str,
    label: str | None = None,
) -> None:
    if places := [k for k, drawn in enumerate(is_drawn[:_MOST_VARIABLES]) if drawn]:
        rows = [(variables[k].vimp, variables[k].lower, variables[k].upper) for k in places]
        vimp, lower, upper = np.array(rows, float).T
        axes.hlines(places, lower, upper, color=colour, linewidth=1.2)
        axes.plot(vimp, places, marker, color=colour, markersize=5, label=label)
