"""A forecast's events over time, in all and by subgroup, and the value that goes with them."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from app.forecasts.schemas import Counts, ForecastResult
from app.plots.canvas import Canvas, add_legend, line_style
from app.plots.panels import band

_MOST_SUBGROUPS, _MOST_BANDS, _MOST_MARKS = 8, 4, 24


def draw_forecast(result: ForecastResult, canvas: Canvas) -> None:
    panels = canvas.panels(1 + bool(result.subgroups) + 2 * (result.value_lost is not None), 320)
    axes = iter(panels)
    _events(whole := next(axes), result, result, "Expected", 0, True, canvas)
    whole.set_title(f"{result.n_rows:,} subjects, with a {result.level * 100:.4g}% interval")
    add_legend(whole)
    if result.subgroups:
        parts, own = sorted(result.subgroups, key=lambda each: -max(each.expected)), next(axes)
        for k, part in enumerate(parts[:_MOST_SUBGROUPS]):
            label = "(no label)" if part.label is None else canvas.text(part.label)
            _events(own, result, part, label, k, len(parts) <= _MOST_BANDS, canvas)
        is_cut = len(parts) > _MOST_SUBGROUPS
        own.set_title(f"The largest {_MOST_SUBGROUPS} of {len(parts)} subgroups" * is_cut)
        add_legend(own, canvas.text(result.by))
    for name, values in (
        ("Value lost", result.value_lost),
        ("Value retained", result.value_retained),
    ):
        if values is not None:
            _line(own := next(axes), result.times, values, canvas, **line_style(0))
            own.set_ylabel(f"{name} by then")
    for each in panels:
        each.set_xlabel(canvas.clock.axis(f"Time from {result.as_of or 'now'}"))
        each.set_xlim(left=0)


def _events(
    axes: Axes,
    result: ForecastResult,
    counts: Counts,
    label: str,
    k: int,
    has_band: bool,
    canvas: Canvas,
) -> None:
    style, times = line_style(k), list(map(canvas.clock.scaled, result.times))
    if has_band:
        band(axes, [0, *times], [0, *counts.lower], [0, *counts.upper], style["color"])
    _line(axes, result.times, counts.expected, canvas, label=label, **style)
    if counts.observed:
        named: dict[str, Any] = {"label": "Observed"} if counts is result else {}
        colour = "black" if counts is result else style["color"]
        axes.plot(times, np.array(counts.observed, float), "x", color=colour, **named)
    axes.set_ylabel("Events by then")


def _line(
    axes: Axes, times: list[float], values: list[float], canvas: Canvas, **style: Any
) -> None:
    points = np.array([[0, *map(canvas.clock.scaled, times)], [0, *values]])
    marker = "o" if len(times) <= _MOST_MARKS else ""
    axes.plot(*points[:, points[0].argsort(kind="stable")], marker=marker, markersize=3, **style)
