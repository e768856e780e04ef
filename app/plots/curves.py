"""Plots of curves: predictions and partial dependence."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from app.analyses.schemas import DependenceResult
from app.engine import Prediction
from app.engine.arrays import Floats
from app.outcomes.schemas import GroupCurve, OutcomePreview
from app.plots.canvas import BLUE, Canvas, add_legend, line_style
from app.plots.incidence import draw_incidence
from app.plots.panels import band

_MOST_NAMED_ROWS, _MOST_LABELS, _MOST_BANDS, _TIMES_SHOWN = 12, 30, 4, 3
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
        has_bands = len(names) <= _MOST_BANDS
        top = _top(np.append(curves, upper)) if upper is not None and has_bands else None
        for k, curve in enumerate(curves):
            style = line_style(k) if len(names) <= _MOST_NAMED_ROWS else {"color": f"{BLUE}55"}
            axes.step(
                canvas.clock.scaled(prediction.times),
                curve,
                where="post",
                label=canvas.text(names[k]),
                **style,
            )
            if top is not None and lower is not None and upper is not None:
                times, ends = canvas.clock.scaled(prediction.times), upper[k].clip(max=top)
                limits = lower[k].tolist(), ends.tolist()
                band(axes, times.tolist(), *limits, style["color"], step="post")
        axes.set(xlabel=canvas.clock.axis(clock), ylabel=_AXIS[output])
        axes.set_xlim(left=0)
        axes.set_ylim(0, 1.02 if output == "survival" else top)
        if len(names) <= _MOST_NAMED_ROWS and output == outputs[0]:
            add_legend(axes)


def _top(values: Floats) -> float:
    """Of an axis that holds all finite values. A band without an upper limit runs up to it."""
    return 1.02 * float(values[np.isfinite(values)].max(initial=0) or 1)


def draw_outcome(outcome: OutcomePreview, canvas: Canvas) -> None:
    (axes,) = canvas.panels(
        height=max(380, 130 + 17 * len(outcome.groups)) if outcome.groups else 280
    )
    curves: Sequence[OutcomePreview | GroupCurve] = outcome.groups or [outcome]
    for k, curve in enumerate(curves):
        times = list(map(canvas.clock.scaled, curve.times))
        style = line_style(k)
        if len(curves) <= _MOST_BANDS:
            band(axes, times, curve.lower, curve.upper, style["color"], step="post")
        if isinstance(curve, GroupCurve):
            label = "(no label)" if curve.label is None else canvas.text(curve.label)
            style["label"] = f"{label} ({curve.n_events:,} events)"
        axes.step(times, curve.expected_events or curve.survival, where="post", **style)
    axes.set(xlabel=canvas.clock.axis(), ylabel="Share with no event", ylim=(0, 1.02))
    title = "Kaplan-Meier curve" if outcome.lower else "Turnbull curve"
    if outcome.expected_events:
        title, most = (
            "Mean cumulative count",
            max(max(each.expected_events or [0]) for each in curves),
        )
        axes.set(ylabel="Events for each subject", ylim=(0, 1.05 * most))
    title += "s" * (len(curves) > 1)
    title += " with 95% limits" * (len(curves) <= _MOST_BANDS and bool(outcome.lower))
    if test := outcome.log_rank:
        title += "\nLog-rank test: p " + (
            "< 0.001" if test.p_value < 1e-3 else f"= {test.p_value:.3f}"
        )
    axes.set_title(title)
    axes.set_xlim(left=0)
    if outcome.groups:
        add_legend(axes, canvas.text(outcome.by))


def draw_dependence(result: DependenceResult, canvas: Canvas) -> None:
    order = np.argsort(result.times)
    middle = np.linspace(0, len(order), _TIMES_SHOWN + 2)[1:-1].astype(int)
    shown = order if len(order) <= 2 * _TIMES_SHOWN else order[middle]
    name = next(k for k in ("expected_events", "incidence", "survival") if getattr(result, k))
    curves = np.array(getattr(result, name))
    limits = (getattr(result, f"{name}_{end}") or curves * np.nan for end in ("lower", "upper"))
    every = np.array([curves, *limits], float)
    top = _top(every[..., shown]) if result.expected_events else 1.02
    every[2] = np.nan_to_num(every[2], nan=top)
    series = {canvas.clock.number(result.times[k]): every[..., k] for k in shown}
    if any(isinstance(value, str) for value in result.values):
        axes = _by_label(result, series, top, canvas)
    else:
        axes = _by_number(result, series, top, canvas)
    add_legend(axes, canvas.clock.axis("At time"))


def _mean_of(result: DependenceResult, canvas: Canvas) -> str:
    if result.expected_events:
        return "Mean expected events"
    cause = result.cause and canvas.text(result.cause)
    return f"Mean incidence of {cause}" if cause else "Mean survival probability"


def _by_number(
    result: DependenceResult, series: dict[str, np.ndarray], top: float, canvas: Canvas
) -> Axes:
    (axes,), values = canvas.panels(), np.array(result.values, float)
    order, missing = np.argsort(values), np.flatnonzero(np.isnan(values))[:1]
    for k, (time, (survival, *limits)) in enumerate(series.items()):
        style = line_style(k)
        if result.level:
            band(axes, values.tolist(), limits[0].tolist(), limits[1].tolist(), style["color"])
        axes.plot(values[order], survival[order], marker="o", markersize=3, label=time, **style)
        for level in survival[missing]:
            axes.axhline(level, linewidth=0.7, **style)
    axes.set(xlabel=canvas.text(result.feature), ylabel=_mean_of(result, canvas), ylim=(0, top))
    axes.set_title("Thin lines: when missing" if len(missing) else "")
    return axes


def _by_label(
    result: DependenceResult, series: dict[str, np.ndarray], top: float, canvas: Canvas
) -> Axes:
    order = np.argsort(result.risk)[::-1]
    if is_cut := len(order) > _MOST_LABELS:
        order = np.concatenate((order[: _MOST_LABELS // 2], order[-_MOST_LABELS // 2 :]))
    (axes,) = canvas.panels(height=150 + 18 * len(order))
    for k, (time, (survival, lower, upper)) in enumerate(series.items()):
        colour = line_style(k)["color"]
        if result.level:
            axes.hlines(range(len(order)), lower[order], upper[order], color=colour, alpha=0.5)
        axes.plot(survival[order], range(len(order)), "os^Dv<"[k], color=colour, label=time)
    labels = ["(missing)" if result.values[k] is None else result.values[k] for k in order]
    axes.set_yticks(range(len(order)), list(map(canvas.text, labels)))
    axes.set(xlabel=_mean_of(result, canvas), ylabel=canvas.text(result.feature))
    axes.set(xlim=(0, top), ylim=(len(order) - 0.5, -0.5))
    if is_cut:
        axes.axhline(_MOST_LABELS // 2 - 0.5, color="black", linewidth=0.7)
        canvas.figure.suptitle(
            f"The {_MOST_LABELS // 2} worst and best of {len(result.values):,} labels"
        )
    return axes
