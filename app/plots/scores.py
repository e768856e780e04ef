"""Plots of scores: sweeps, calibration, the Brier score and the AUC."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from app.analyses.schemas import EvaluateResult, SweepCell, SweepResult
from app.engine.values import format_number
from app.plots.canvas import BLUE, GREY, Canvas, add_legend, line_style

_MOST_LINES, _MOST_TICKS, _CALIBRATION_TIMES = 10, 12, 3


def draw_sweep(result: SweepResult, canvas: Canvas) -> None:
    """The parameter with the most values runs along the axis. The others make the lines."""

    def values(name: str) -> list[object]:
        return list(dict.fromkeys(getattr(cell.params, name) for cell in result.cells))

    along = max(result.parameters, key=lambda name: len(values(name)))
    others = [name for name in result.parameters if name != along and len(values(name)) > 1]
    lines: dict[str, list[SweepCell]] = {}
    for cell in result.cells:
        lines.setdefault(", ".join(str(getattr(cell.params, k)) for k in others), []).append(cell)
    (axes,), ticks = canvas.panels(height=400), values(along)
    is_number = all(isinstance(tick, int | float) for tick in ticks)
    best = sorted(lines, key=lambda key: min(cell.oob_error or 1 for cell in lines[key]))
    for k, key in enumerate(filter(best[:_MOST_LINES].__contains__, lines)):
        x = [getattr(cell.params, along) for cell in lines[key]]
        errors = [cell.oob_error for cell in lines[key]]
        points = np.array([x if is_number else list(map(ticks.index, x)), errors], float)
        points = points[:, np.argsort(points[0])]
        axes.plot(*points, marker="o", markersize=4, label=key, **line_style(k))
    if not is_number:
        step = -(-len(ticks) // _MOST_TICKS)
        axes.set_xticks(range(0, len(ticks), step), list(map(str, ticks[::step])))
    elif all(isinstance(tick, int) for tick in ticks):
        axes.locator_params("x", integer=True)
    axes.set(xlabel=along, ylabel="Out-of-bag error (1 − C)")
    if len(lines) > _MOST_LINES:
        axes.set_title(f"The best {_MOST_LINES} of {len(lines)} lines")
    if others:
        add_legend(axes, ", ".join(others))


def draw_evaluation(result: EvaluateResult, views: Sequence[str], canvas: Canvas) -> None:
    painters = {"calibration": _calibration, "brier": _brier, "auc": _auc}
    for axes, view in zip(canvas.panels(len(views), 340), views, strict=True):
        painters[view](axes, result)


def _calibration(axes: Axes, result: EvaluateResult) -> None:
    shown = sorted(result.calibration, key=lambda each: each.time)
    if len(shown) > _CALIBRATION_TIMES + 1:
        shown = [shown[int(k)] for k in np.linspace(0, len(shown), _CALIBRATION_TIMES + 2)[1:-1]]
    axes.plot([0, 1], [0, 1], color=GREY, linewidth=0.8)
    for k, each in enumerate(shown):
        points = np.array([(group.predicted, group.observed) for group in each.groups], float)
        points = points.reshape(-1, 2).T
        axes.plot(
            *points, marker="os^D"[k], markersize=4, label=format_number(each.time), **line_style(k)
        )
    what = "incidence" if result.cause else "survival"
    axes.set(xlabel=f"Predicted {what}", ylabel=f"Observed {what}")
    axes.set(title="Calibration by risk group", xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
    add_legend(axes, "At time")


def _over_time(
    axes: Axes, times: list[float], scores: list[float | None], label: str, k: int
) -> None:
    points = np.array([times, scores], float)[:, np.argsort(times)]
    colour, dashes = (BLUE, "-") if k == 0 else (GREY, "--")
    axes.plot(*points, marker="o", markersize=3, color=colour, linestyle=dashes, label=label)
    axes.set_xlabel("Time")


def _brier(axes: Axes, result: EvaluateResult) -> None:
    _over_time(axes, result.times, result.brier, "Forest", 0)
    reference = "Aalen-Johansen alone" if result.cause else "Kaplan-Meier alone"
    _over_time(axes, result.times, result.reference_brier, reference, 1)
    axes.set(title="Prediction error", ylabel="Brier score (lower is better)")
    axes.set_ylim(bottom=0)
    add_legend(axes)


def _auc(axes: Axes, result: EvaluateResult) -> None:
    _over_time(axes, result.times, result.auc, "Forest", 0)
    axes.axhline(0.5, color=GREY, linestyle="--", label="Chance")
    axes.set(title="Discrimination", ylabel="Time-dependent AUC")
    axes.set_ylim(top=1.01)
    add_legend(axes)
