"""The curves of some rows."""

from abc import abstractmethod

import numpy as np

from ..base.arrays import Floats
from .hazards import Hazards
from .readable import ROUNDING, Readable, discounted
from .time_grid import TimeGrid, at_bins


class Curves(Readable):
    """Step functions, which jump only at the times of their grid."""

    grid: TimeGrid
    is_whole = True  # if not, reading every bin costs far more than reading a few
    restarts = False  # whether the hazards are known even after survival has reached 0

    @abstractmethod
    def hazards(self) -> Hazards: ...

    def quantile(self, survival: Floats) -> Floats:
        knots, bound = self.grid.knots, survival * ROUNDING
        if self.is_whole:
            is_reached = self.survival(knots)[:, 1:] <= bound  # NaN may follow
            n_above = np.where(is_reached.any(axis=1), 1 + is_reached.argmax(axis=1), len(knots))
        else:
            last = np.zeros(bound.shape, np.intp)  # the last bin known to lie above the bound
            for bit in reversed(range((len(knots) - 1).bit_length())):
                further = np.where(last + (1 << bit) < len(knots), last + (1 << bit), last)
                last = np.where(self.survival(knots.take(further)) <= bound, last, further)
            n_above = last[:, 0] + 1
        return np.where(n_above < len(knots), knots.take(n_above, mode="clip"), np.nan)

    def areas(self, lengths: Floats, origin: Floats | float = 0.0, discount: float = 0.0) -> Floats:
        return self.areas_under(self.survival(self.grid.knots), lengths, origin, discount)

    def summed_chf(self, cause: int | None = None) -> Floats:
        """[row] over the times of the grid."""
        return np.cumsum(self.chf(self.grid.knots, cause), axis=1)[:, -1]

    def time_lost(self, cause: int) -> Floats:
        """[row] the area under the cause's incidence, up to the last jump."""
        knots = self.grid.knots
        return self.areas_under(self.incidence(knots, cause), knots[-1:], 0.0)[:, 0]

    def areas_under(
        self, values: Floats, lengths: Floats, origin: Floats | float, discount: float = 0.0
    ) -> Floats:
        """As `areas`, of any `values` [row, bin]."""
        times = self.grid.times
        last = times.searchsorted(lengths + origin)  # the bin in which each area ends
        count = int(last.max(initial=0))
        edges = np.atleast_2d(np.maximum(np.concatenate(([0], times[:count])) - origin, 0))
        edges = discounted(edges, discount)
        sums = np.zeros((max(len(values), len(edges)), count + 1))
        # A running sum adds in one fixed order, whatever the batch.
        np.cumsum(values[:, :count] * np.diff(edges), axis=1, out=sums[:, 1:])
        rest = np.maximum(discounted(lengths, discount) - at_bins(edges, last), 0)
        found: Floats = at_bins(sums, last) + at_bins(values, last) * rest
        return found
