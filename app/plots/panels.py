"""What several panels share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from app.analyses.shared.evaluation_schemas import Comparison, EvaluateResult
from app.engine.arrays import Floats
from app.plots.canvas import line_style
from app.plots.options import Clock

_MARKERS = "os^Dv<>PXph*"
_MARGIN, _MOSTLY_FILLED = 0.04, 0.6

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
