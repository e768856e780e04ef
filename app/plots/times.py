"""Telling apart the lines of one panel that each belong to a time."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize

from app.plots.canvas import Canvas, add_legend
from app.plots.panels import marked

_MOST_NAMED, _STRESSED = 6, 3
_LIGHTEST = 0.85  # the scale's yellow end is hard to see on white


class TimeLines:
    """No time is left out. A few get a legend, and many a scale of colours.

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
