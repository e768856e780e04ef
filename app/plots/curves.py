"""Plots of curves: predictions and partial dependence."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from app.analyses.schemas import DependenceResult
from app.engine import Prediction
from app.engine.arrays import Floats
from app.outcomes.schemas import GroupCurve, OutcomePreview
from app.plots.canvas import BLUE, Canvas, add_legend, line_style
from app.plots.incidence import draw_incidence
from app.plots.panels import TimeLines, band, from_one, from_zero, informative

_MOST_NAMED_ROWS, _MOST_LABELS, _MOST_BANDS = 12, 30, 4
_AXIS = {
    "survival": "Survival probability",
    "chf": "Cumulative hazard",
    "expected_events": "Expected events",
}


def draw_prediction(
    prediction: Prediction, names: Sequence[object], clock: str, canvas: Canvas
) -> None:
    outputs = [output for output in _AXIS if getattr(prediction, output) is not None]
    if prediction.causes and "survival" in outputs:
        draw_incidence(prediction, names, clock, canvas)
        return
    for axes, output in zip(canvas.panels(len(outputs), 320), outputs, strict=True):
        curves = getattr(prediction, output)
        lower, upper = (getattr(prediction, f"{output}_{end}", None) for end in ("lower", "upper"))
        has_bands = len(names) <= _MOST_BANDS and upper is not None
        ends = _range(output, curves, *((lower, upper) if has_bands else ()))
        for k, curve in enumerate(curves):
            style = line_style(k) if len(names) <= _MOST_NAMED_ROWS else {"color": f"{BLUE}55"}
            axes.step(
                canvas.clock.scaled(prediction.times),
                curve,
                where="post",
                label=canvas.text(names[k]),
                **style,
            )
            if has_bands and lower is not None and upper is not None:
                limits = lower[k].tolist(), upper[k].clip(max=ends[1]).tolist()
                times = canvas.clock.scaled(prediction.times).tolist()
                band(axes, times, *limits, style["color"], step="post")
        of_any = " of any event" * (bool(prediction.causes) and prediction.expected_events is None)
        axes.set(xlabel=canvas.clock.axis(clock), ylabel=_AXIS[output] + of_any, ylim=ends)
        axes.set_xlim(left=0)
        if len(names) <= _MOST_NAMED_ROWS and output == outputs[0]:
            add_legend(axes)


def _range(output: str, values: ArrayLike, *limits: Any) -> tuple[float, float]:
    """Of the output's axis. A band without a limit runs to its end."""
    if output in ("survival", "incidence"):
        limits = tuple(map(informative, limits))
    return (from_one if output == "survival" else from_zero)(values, *limits)


def draw_outcome(outcome: OutcomePreview, canvas: Canvas) -> None:
    (axes,) = canvas.panels(
        height=max(380, 130 + 17 * len(outcome.groups)) if outcome.groups else 280
    )
    curves: Sequence[OutcomePreview | GroupCurve] = outcome.groups or [outcome]
    bands = [_limits(curve) if len(curves) <= _MOST_BANDS else ([], []) for curve in curves]
    for k, curve in enumerate(curves):
        times = list(map(canvas.clock.scaled, curve.times))
        style = line_style(k)
        band(axes, times, *bands[k], style["color"], step="post")
        if isinstance(curve, GroupCurve):
            label = "(no label)" if curve.label is None else canvas.text(curve.label)
            style["label"] = f"{label} ({curve.n_events:,} events)"
        axes.step(times, curve.expected_events or curve.survival, where="post", **style)
    lowers, uppers = zip(*bands, strict=True)
    if outcome.expected_events:
        title, ylabel = "Mean cumulative count", "Events for each subject"
        ends = from_zero(*(each.expected_events or [] for each in curves), *uppers)
    else:
        title = "Kaplan-Meier curve" if outcome.lower else "Turnbull curve"
        ylabel, ends = "Share with no event", from_one(*(each.survival for each in curves), *lowers)
    axes.set(xlabel=canvas.clock.axis(), ylabel=ylabel, ylim=ends)
    title += "s" * (len(curves) > 1)
    title += " with 95% limits" * any(map(any, uppers))
    if test := outcome.log_rank:
        title += "\nLog-rank test: p " + (
            "< 0.001" if test.p_value < 1e-3 else f"= {test.p_value:.3f}"
        )
    axes.set_title(title)
    axes.set_xlim(left=0)
    if outcome.groups:
        add_legend(axes, canvas.text(outcome.by))


def _limits(curve: OutcomePreview | GroupCurve) -> tuple[list[float | None], list[float | None]]:
    return curve.expected_events_lower or curve.lower, curve.expected_events_upper or curve.upper


def draw_dependence(result: DependenceResult, canvas: Canvas) -> None:
    name = next(k for k in ("expected_events", "incidence", "survival") if getattr(result, k))
    curves, lines = np.array(getattr(result, name)), TimeLines(canvas, result.times)
    limits = (getattr(result, f"{name}_{end}") or curves * np.nan for end in ("lower", "upper"))
    every = np.array([curves, *limits], float)  # [3, value, time]
    ends = _range(name, curves, *every[1:, :, list(map(lines.is_stressed, result.times))])
    every[2] = np.nan_to_num(every[2], nan=ends[1])
    series = {result.times[k]: every[..., k] for k in np.argsort(result.times).tolist()}
    draw = _by_label if any(isinstance(value, str) for value in result.values) else _by_number
    lines.add_key(draw(result, series, lines, ends, canvas))


def _mean_of(result: DependenceResult, canvas: Canvas) -> str:
    if result.expected_events:
        return "Mean expected events"
    cause = result.cause and canvas.text(result.cause)
    return f"Mean incidence of {cause}" if cause else "Mean survival probability"


def _by_number(
    result: DependenceResult,
    series: dict[float, Floats],
    lines: TimeLines,
    ends: tuple[float, float],
    canvas: Canvas,
) -> Axes:
    (axes,), values = canvas.panels(), np.array(result.values, float)
    order, missing = np.argsort(values), np.flatnonzero(np.isnan(values))[:1]
    for time, (survival, *limits) in series.items():
        style = lines.style(time)
        if result.level and lines.is_stressed(time):
            band(axes, values.tolist(), limits[0].tolist(), limits[1].tolist(), style["color"])
        axes.plot(values[order], survival[order], **style)
        for level in survival[missing] if lines.is_stressed(time) else ():
            axes.axhline(level, linewidth=0.7, color=style["color"], ls=style.get("linestyle", "-"))
    axes.set(xlabel=canvas.text(result.feature), ylabel=_mean_of(result, canvas), ylim=ends)
    axes.set_title("Level lines: when missing" if len(missing) else "")
    return axes


def _by_label(
    result: DependenceResult,
    series: dict[float, Floats],
    lines: TimeLines,
    ends: tuple[float, float],
    canvas: Canvas,
) -> Axes:
    order = np.argsort(result.risk)[::-1]
    if is_cut := len(order) > _MOST_LABELS:
        order = np.concatenate((order[: _MOST_LABELS // 2], order[-_MOST_LABELS // 2 :]))
    (axes,) = canvas.panels(height=150 + 18 * len(order))
    for time, (survival, lower, upper) in series.items():
        style, places = lines.style(time), range(len(order))
        style.update(linestyle="", markersize=1.5 * style["markersize"])
        if result.level and lines.is_stressed(time):
            axes.hlines(places, lower[order], upper[order], color=style["color"], alpha=0.5)
        axes.plot(survival[order], places, **style)
    labels = ["(missing)" if result.values[k] is None else result.values[k] for k in order]
    axes.set_yticks(range(len(order)), list(map(canvas.text, labels)))
    axes.set(xlabel=_mean_of(result, canvas), ylabel=canvas.text(result.feature))
    axes.set(xlim=ends, ylim=(len(order) - 0.5, -0.5))
    if is_cut:
        axes.axhline(_MOST_LABELS // 2 - 0.5, color="black", linewidth=0.7)
        canvas.figure.suptitle(
            f"The {_MOST_LABELS // 2} worst and best of {len(result.values):,} labels"
        )
    return axes
