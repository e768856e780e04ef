"""The curves of some rows."""

from abc import ABC, abstractmethod

import numpy as np

from ..base.arrays import Floats
from .hazards import Hazards
from .time_grid import TimeGrid

ROUNDING = 1 + 2e-11  # it must not lift a survival of exactly one half above one half


class Curves(ABC):
    """Right-continuous step functions of time, one set for each row.

    `times` is [k], shared by the rows, or [row, k]. Results are [row, k], and may be views of a
    cache, so callers do not write to them. No row's result depends on the other rows.
    """

    grid: TimeGrid
    is_whole = True  # if not, reading every bin costs far more than reading a few
    restarts = False  # whether the hazards are known even after survival has reached 0

    @abstractmethod
    def survival(self, times: Floats) -> Floats: ...

    @abstractmethod
    def chf(self, times: Floats, cause: int | None = None) -> Floats:
        """The cumulative hazard function of any event, or of one cause."""

    @abstractmethod
    def incidence(self, times: Floats, cause: int) -> Floats:
        """The chance of having had the event from this cause."""

    @abstractmethod
    def hazards(self) -> Hazards: ...

    def quantile(self, survival: Floats) -> Floats:
        """[row] the first time with at most this `survival` [row, 1], or NaN."""
        knots, bound = self.grid.knots, survival * ROUNDING
        if self.is_whole:
            n_above = len(knots) - np.add.reduce(self.survival(knots)[:, 1:] <= bound, axis=1)
        else:
            last = np.zeros(bound.shape, np.intp)  # the last bin known to lie above the bound
            for bit in reversed(range((len(knots) - 1).bit_length())):
                further = np.where(last + (1 << bit) < len(knots), last + (1 << bit), last)
                last = np.where(self.survival(knots.take(further)) <= bound, last, further)
            n_above = last[:, 0] + 1
        return np.where(n_above < len(knots), knots.take(n_above, mode="clip"), np.nan)

    def area(self, length: Floats | float, origin: Floats | float = 0.0) -> Floats:
        """[row] under survival, for so long from the origin. Either may be [row, 1]."""
        return self.area_under(self.survival(self.grid.knots), length, origin)

    def summed_chf(self, cause: int | None = None) -> Floats:
        """[row] over the times of the grid."""
        return np.cumsum(self.chf(self.grid.knots, cause), axis=1)[:, -1]

    def time_lost(self, cause: int) -> Floats:
        """[row] the area under the cause's incidence, up to the last jump."""
        return self.area_under(self.incidence(self.grid.knots, cause), self.grid.knots[-1], 0.0)

    def area_under(self, values: Floats, length: Floats | float, origin: Floats | float) -> Floats:
        """As `area`, of any `values` [row, bin]."""
        times = self.grid.times
        count = int(times.searchsorted(np.max(length + origin)))
        edges = np.clip(np.concatenate(([0], times[:count], [np.inf])) - origin, 0, length)
        # A running sum adds in one fixed order, whatever the batch.
        return np.cumsum(values[:, : count + 1] * np.diff(edges), axis=1)[:, -1]
