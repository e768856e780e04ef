"""Bins of time onto which the leaves' jumps are added. Their running sum is the curve."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Ints
from .lookup import Lookup


@dataclass(frozen=True)
class Grid:
    """Unless merged, there is an empty bin, and then one per event time."""

    passed: Ints  # [bin] how many event times lie up to its end
    bin_of_step: Ints  # [step]
    merged: Ints | None = None  # [bin] still to be applied to `bin_of_step`
    lookup: Lookup | None = None  # if given, curves are read through it, and no jumps are added

    @property
    def n_bins(self) -> int:
        return int(self.passed.shape[-1])

    def passed_by(self, rows: slice) -> Ints:
        return self.passed

    def bins(self, steps: Ints, rows: slice, n_steps: Ints) -> Ints:
        """Of the steps of some rows, which have `n_steps` [row] each."""
        found = self.bin_of_step.take(steps)
        return found if self.merged is None else self.merged.take(found)


@dataclass(frozen=True)
class RowGrids(Grid):
    """A few bins of each row's own: `passed` is [row, bin], of the type of `bin_of_step`."""

    def passed_by(self, rows: slice) -> Ints:
        return self.passed[rows]

    def bins(self, steps: Ints, rows: slice, n_steps: Ints) -> Ints:
        unmerged, found = self.bin_of_step.take(steps), np.zeros(len(steps), np.uint8)
        for ends in self.passed[rows, :-1].T:
            found += unmerged > ends.repeat(n_steps)
        return found
