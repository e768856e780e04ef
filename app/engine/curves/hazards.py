"""Discrete hazards, from which every curve of a row can be built."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, Ints
from .time_grid import TimeGrid


@dataclass(frozen=True)
class Hazards:
    """Arrays are [cause, row, bin], with one cause if the model has none."""

    grid: TimeGrid
    discrete: Floats  # the chance of the event in this bin for one who reaches it: 1 − S(t) / S(t−)
    increments: Floats  # of the CHF, which need not be −log S
    last_bin: Ints | None = None  # [row] after it nobody is left, and the hazards are unknown
    repeats: bool = False  # the first cause ends no curve. Its `discrete` hazard is then a rate.

    def within(self, start: Floats, end: Floats | None = None) -> "Hazards":
        """Only in each row's (start, end], given that it reaches them. NaN if it cannot."""
        bins, after = np.arange(len(self.grid)), self.grid.bins(start)
        is_inside = bins > after[:, None]
        if end is not None:
            is_inside &= bins <= self.grid.bins(end)[:, None]
        factor = is_inside.astype(np.float64)
        if self.last_bin is not None:
            is_inside[:, -1] |= after == bins[-1]  # which stands for all later times
            factor[is_inside & (after >= self.last_bin)[:, None]] = np.nan
        return Hazards(
            self.grid, self.discrete * factor, self.increments * factor, repeats=self.repeats
        )
