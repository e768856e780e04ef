"""Plots of explanations: a waterfall for one row, and a summary for many."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from app.engine import Feature
from app.engine.arrays import Floats, Ints
from app.engine.values import format_rounded
from app.plots.canvas import BLUE, GREY, ORANGE, VERMILION, Canvas
from app.predictions.explanations import Explained

_MOST_FEATURES, _MOST_DOTS = 12, 500
_CHANCES = ("survival", "incidence")
_LOW_TO_HIGH = LinearSegmentedColormap.from_list("", [BLUE, "#dddddd", ORANGE]).with_extremes(
    bad=GREY
)


def draw(features: Sequence[Feature], explained: Explained, canvas: Canvas) -> None:
    sizes = np.abs(explained.explanation.contributions).mean(axis=0)
    order = np.argsort(-sizes, kind="stable")
    painter = _waterfall if len(explained.x) == 1 else _summary
    painter(features, explained, order, canvas)


def _waterfall(
    features: Sequence[Feature], explained: Explained, order: Ints, canvas: Canvas
) -> None:
    found, (row,), (name,) = explained.explanation, explained.x, explained.ids
    shown, others = np.split(
        order, [_MOST_FEATURES if len(order) > _MOST_FEATURES + 1 else len(order)]
    )
    labels = [
        f"{canvas.text(features[j].name)}: {_value(features[j], row[j], canvas)}" for j in shown
    ]
    parts = found.contributions[0, shown]
    if len(others):
        labels.append(f"{len(others):,} other features")
        parts = np.append(parts, found.contributions[0, others].sum())
    levels, y = found.baseline + np.append(0, np.cumsum(parts)), np.arange(len(parts)) + 1
    (axes,) = canvas.panels(height=190 + 24 * len(parts))
    is_worse = (parts < 0) == (found.output == "survival")
    axes.barh(y, parts, 0.62, levels[:-1], color=np.where(is_worse, VERMILION, BLUE))
    axes.vlines(levels, np.append(0, y), np.append(y, len(y) + 1), color=GREY, linewidth=0.7)
    axes.plot(levels[[0, -1]], [0, len(y) + 1], "o", color="black", markersize=5)
    is_chance = found.output in _CHANCES
    places = _places(100 * float(np.abs(parts).max()))
    for k, part in enumerate(parts.tolist()):
        _note(
            axes,
            f"{part * 100:+z.{places}f}" if is_chance else f"{part:+.3g}",
            levels[k : k + 2].max(),
            k + 1,
        )
    for level, place in ((levels[0], 0), (levels[-1], len(y) + 1)):
        text = f"{level:.{places}%}" if is_chance else format_rounded(level)
        _note(axes, text, level, place, weight="bold")
    _frame(
        axes, ["An average subject", *labels, "This subject" if name is None else canvas.text(name)]
    )
    if is_chance:
        axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set_xlabel(_what(explained, canvas) + "\nBars are in percentage points" * is_chance)
    keys = [Patch(color=VERMILION, label="Raises the risk"), Patch(color=BLUE, label="Lowers it")]
    canvas.figure.legend(handles=keys, loc="outside upper center", ncols=2, fontsize=8.5)


def _places(largest: float) -> int:
    """The decimals that give the largest bar two digits, however rare the event."""
    return int(np.clip(1 - np.floor(np.log10(largest or 1)), 1, 5))


def _summary(
    features: Sequence[Feature], explained: Explained, order: Ints, canvas: Canvas
) -> None:
    found, shown = explained.explanation, order[:_MOST_FEATURES].tolist()
    (axes,), step = canvas.panels(height=190 + 30 * len(shown)), len(explained.x) // _MOST_DOTS + 1
    all_parts = found.contributions * (100 if found.output in _CHANCES else 1)
    jitter = np.random.default_rng(0).uniform(-0.27, 0.27, len(all_parts))
    axes.axvline(0, color=GREY, linewidth=0.8)
    for y, j in enumerate(shown):
        parts, values = all_parts[:, j], explained.x[:, j]
        rows = np.append(np.arange(0, len(parts), step), ends := [parts.argmin(), parts.argmax()])
        colours = _LOW_TO_HIGH(_heights(features[j], values)[rows])
        axes.scatter(parts[rows], y + jitter[rows], 12, colours, linewidths=0)
        for row, side in zip(ends, (-1, 1), strict=True):
            _note(axes, _value(features[j], values[row], canvas), parts[row], y, side)
    _frame(axes, [canvas.text(features[j].name) for j in shown])
    unit = ", in points" if found.output in _CHANCES else ""
    axes.set_xlabel(f"{_what(explained, canvas)}:\nwhat the feature adds{unit}")
    keys = [
        Patch(color=c, label=t)
        for c, t in ((BLUE, "Low"), (ORANGE, "High"), (GREY, "A label, or missing"))
    ]
    title = f"{len(all_parts):,} rows, with the values at each end"
    canvas.figure.legend(
        handles=keys, loc="outside upper center", ncols=3, fontsize=8.5, title=title
    )


def _heights(feature: Feature, values: Floats) -> Floats:
    """A number's rank among the rows, from 0 to 1. NaN for all else."""
    rising = np.sort(values[~np.isnan(values)])
    ranks = (rising.searchsorted(values) + rising.searchsorted(values, "right")) / 2
    return np.where(np.isnan(values) | (feature.kind == "factor"), np.nan, ranks / len(rising))


def _value(feature: Feature, value: float, canvas: Canvas) -> str:
    if math.isnan(value):
        return "missing"
    if feature.kind == "numeric":
        return format_rounded(value)
    return "a new label" if value < 0 else canvas.text((feature.labels or ())[int(value)])


def _what(explained: Explained, canvas: Canvas) -> str:
    cause = explained.cause and canvas.text(explained.cause)
    if explained.time is None:
        if not cause:
            return "Risk score"
        lost = f"Expected time lost to {cause}"  # which is never scaled
        return canvas.clock.axis(lost) if canvas.clock.time_scale == 1 else lost
    when = canvas.clock.moment(explained.time) + " from now" * explained.is_from_now
    if explained.explanation.output == "expected_events":
        return f"Expected events by {when}"
    return f"Chance of {cause or 'no event'} by {when}"


def _note(axes: Axes, text: str, x: float, y: float, side: int = 1, weight: str = "normal") -> None:
    place: dict[str, Any] = {
        "textcoords": "offset points",
        "va": "center",
        "ha": "left" if side > 0 else "right",
    }
    axes.annotate(text, (x, y), (6 * side, 0), fontsize=8.5, weight=weight, **place)


def _frame(axes: Axes, labels: Sequence[str]) -> None:
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.grid(False, axis="y")
    axes.use_sticky_edges = False
    axes.margins(x=0.16)
    axes.locator_params("x", nbins=5)
