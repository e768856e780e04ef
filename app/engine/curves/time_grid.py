"""The times at which step functions jump."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array, Floats, Ints
from ..base.read_only import ReadOnly

BEFORE_START = -1.0  # an event may lie at the time 0 itself


@dataclass(frozen=True, eq=False)
class TimeGrid(ReadOnly):
    """Each knot opens a bin of time. Bin 0 lies before the first jump."""

    knots: Floats  # [bin] `BEFORE_START`, and then the rising times of the jumps

    @classmethod
    def of(cls, times: Floats) -> "TimeGrid":
        return cls(np.append(BEFORE_START, times))

    def __len__(self) -> int:
        return len(self.knots)

    @property
    def times(self) -> Floats:
        return self.knots[1:]

    def bins(self, times: Floats) -> Ints:
        """The bin of each time, which is the number of jumps up to and including it."""
        return self.knots[1:].searchsorted(times, "right")

    def read(self, values: Array, times: Floats) -> Array:
        """[row, k] of `values` [row, bin], at times [k] or at each row's own [row, k]."""
        return values if times is self.knots else at_bins(values, self.bins(times))


def at_bins(values: Array, bins: Ints) -> Array:
    if bins.ndim == 1:
        return values.take(bins, axis=1)
    return values.take(bins) if len(values) == 1 else np.take_along_axis(values, bins, axis=1)
