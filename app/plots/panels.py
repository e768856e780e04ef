"""What several panels share."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from numpy.typing import ArrayLike

from app.analyses.shared.evaluation_schemas import Comparison, EvaluateResult
from app.engine.arrays import Floats
from app.plots.canvas import Canvas, add_legend, line_style
from app.plots.options import Clock

_MARKERS = "os^Dv<>PXph*"
_MARGIN, _MOSTLY_FILLED = 0.04, 0.6
_MOST_NAMED, _STRESSED = 6, 3
_LIGHTEST = 0.85  # the scale's yellow end is hard to see on white

Values = ArrayLike | Sequence[float | None]
Models = list[tuple[str, EvaluateResult | Comparison]]


def marked(number: int) -> dict[str, Any]:
    return line_style(number) | {"marker": _MARKERS[number]}


def with_intervals(result: EvaluateResult) -> str:
    return f", with {result.level * 100:.4g}% intervals" if result.level else ""


def range_of(*values: Values) -> tuple[float, float]:
    """Of an axis that just holds all finite values."""
    every = np.concatenate([np.ravel(np.array(each, float)) for each in (*values, np.nan)])
    known = every[np.isfinite(every)]
    low, high = (float(known.min()), float(known.max())) if len(known) else (0, 1)
    margin = _MARGIN * (high - low or 0.5)
    return low - margin, high + margin


def from_zero(*values: Values) -> tuple[float, float]:
    """The range of a risk or a count, however small it stays."""
    return 0, range_of(0, *values)[1]


def from_one(*values: Values) -> tuple[float, float]:
    """The range of a survival probability. It reaches 0 if the values fill most of that."""
    low, high = range_of(1, *values)
    return (0, 1.02) if low < 1 - _MOSTLY_FILLED else (low, high)


def informative(limits: ArrayLike) -> Floats:
    """Past the follow-up a probability's limits open to 0 and 1, which must not set the scale."""
    every = np.array(limits, float)
    found: Floats = every[(every > 0) & (every < 1)]
    return found


def over_time(
    clock: Clock,
    axes: Axes,
    times: list[float],
    scores: list[float | None],
    label: str,
    style: dict[str, Any],
) -> None:
    points = np.array([list(map(clock.scaled, times)), scores], float)[:, np.argsort(times)]
    axes.plot(*points, markersize=3, label=label, **style)
    axes.set_xlabel(clock.axis())


def band(axes: Axes, x: Sequence[float], lower: Any, upper: Any, colour: str, **more: Any) -> None:
    """Nothing is drawn where the ends are null."""
    if lower and upper:
        points = np.array([x, lower, upper], float)[:, np.argsort(x)]
        axes.fill_between(*points, color=colour, alpha=0.15, linewidth=0, **more)


class TimeLines:
    """The styles of a panel's lines, one for each time: a few get a legend, and many a scale.

    Of many, three are stressed, as the intervals of all would hide each other.
    """

    def __init__(self, canvas: Canvas, times: Iterable[float]) -> None:
        self._canvas, self._times = canvas, sorted(set(times))
        self._ranks, count = {time: k for k, time in enumerate(self._times)}, len(self._times)
        self._are_few = count <= _MOST_NAMED
        middle = np.linspace(0, count, _STRESSED + 2)[1:-1].astype(int).tolist()
        self._stressed = list(range(count)) if self._are_few else middle
        self._colours = colormaps["viridis"](np.linspace(0, _LIGHTEST, count))

    def is_stressed(self, time: float) -> bool:
        return self._ranks[time] in self._stressed

    def style(self, time: float) -> dict[str, Any]:
        rank = self._ranks[time]
        style = {"label": self._canvas.clock.number(time), "markersize": 4}
        if self._are_few:
            return style | marked(rank)
        style |= {"color": tuple(self._colours[rank]), "marker": "o", "zorder": 3}
        faint = {"linewidth": 0.6, "markersize": 2, "alpha": 0.5, "zorder": 2}
        return style if rank in self._stressed else style | faint

    def add_key(self, axes: Axes, title: str = "At time") -> None:
        clock, count = self._canvas.clock, len(self._times)
        if self._are_few:
            add_legend(axes, clock.axis(title))
            return
        scale = ScalarMappable(Normalize(-0.5, count - 0.5), ListedColormap(self._colours))
        bar = self._canvas.figure.colorbar(scale, ax=axes, aspect=30, pad=0.02)
        ticks = [0, *self._stressed, count - 1]
        bar.set_ticks(ticks, labels=[clock.number(self._times[k]) for k in ticks], fontsize=8.5)
        bar.set_label(clock.axis(title), fontsize=8.5)
