"""What several panels share."""

from collections.abc import Sequence
from typing import Any, Protocol, TypeVar

import numpy as np
from matplotlib.axes import Axes

from app.analyses.shared.evaluation_schemas import Comparison, EvaluateResult
from app.plots.canvas import line_style
from app.plots.options import Clock

_MARKERS = "os^Dv<>PXph*"
_TIMES_SHOWN = 3

Models = list[tuple[str, EvaluateResult | Comparison]]


class _AtTime(Protocol):
    time: float


T = TypeVar("T", bound=_AtTime)


def some_times(every: Sequence[T]) -> list[T]:
    """Up to four, or else three from their middle, in the order of time."""
    shown = sorted({each.time: each for each in every}.values(), key=lambda each: each.time)
    if len(shown) <= _TIMES_SHOWN + 1:
        return shown
    return [shown[int(k)] for k in np.linspace(0, len(shown), _TIMES_SHOWN + 2)[1:-1]]


def marked(number: int) -> dict[str, Any]:
    return line_style(number) | {"marker": _MARKERS[number]}


def with_intervals(result: EvaluateResult) -> str:
    return f", with {result.level * 100:.4g}% intervals" if result.level else ""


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
