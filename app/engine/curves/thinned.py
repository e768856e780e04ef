"""Curves of competing causes on fewer steps, as rebuilding incidences takes a pass over all."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, Ints, opens_run
from .curves import Curves
from .hazards import Hazards
from .product_limit import ProductLimit
from .time_grid import TimeGrid

_MOST_STEPS = 500


@dataclass(frozen=True)
class Steps:
    """Blocks of a grid's times. All of a block's hazard comes at one of them."""

    whole: TimeGrid
    own: TimeGrid  # the times of the jumps
    ends: Floats  # [bin of `own`] the last time of each block

    @classmethod
    def of(cls, grid: TimeGrid, events: Floats, most: int = _MOST_STEPS) -> "Steps":
        """No block holds many of the `events` [time], or much time. It jumps at its median."""
        if len(events) <= most:
            return cls(grid, grid, grid.knots)
        so_far = events.cumsum()
        way = 0.7 * (so_far - events / 2) / so_far[-1] + 0.3 * grid.times / grid.times[-1]
        first = np.flatnonzero(opens_run((way * (most - 1)).astype(np.intp)))
        last = np.append(first[1:], len(events)) - 1
        middle = so_far.searchsorted((so_far[first] - events[first] + so_far[last]) / 2)
        own = TimeGrid.of(grid.times[middle.clip(first, last)])
        return cls(grid, own, TimeGrid.of(grid.times[last]).knots)

    @property
    def bins(self) -> Ints:
        """[bin of `own`] that of the whole grid."""
        return self.whole.bins(self.own.knots)

    def curves(self, discrete: Floats, increments: Floats, last_bin: Ints | None = None) -> Curves:
        """From hazards [cause, row, bin of `own`]."""
        curves = ProductLimit(Hazards(self.own, discrete, increments, last_bin))
        return curves if self.own is self.whole else _Thinned(self, curves)


def discrete_hazards(rates: Floats) -> Floats:
    """[cause, ...] the chances of each cause, where these hazards compete within one step."""
    total = rates.sum(axis=0)
    chances: Floats = rates * (-np.expm1(-total) / np.where(total > 0, total, 1))
    return chances


def rates_of(discrete: Floats) -> Floats:
    """The inverse of `discrete_hazards`. A certain event gets a rate that is large and finite."""
    total = discrete.sum(axis=0)
    rate = -np.log1p(-np.minimum(total, 1 - 1e-12))
    rates: Floats = discrete * (rate / np.where(total > 0, total, 1))
    return rates


class _Thinned(Curves):
    def __init__(self, steps: Steps, curves: Curves) -> None:
        self.grid, self._steps, self._curves = steps.whole, steps, curves
        self.restarts = curves.restarts

    def survival(self, times: Floats) -> Floats:
        return self._curves.survival(times)

    def chf(self, times: Floats, cause: int | None = None) -> Floats:
        return self._curves.chf(times, cause)

    def incidence(self, times: Floats, cause: int) -> Floats:
        return self._curves.incidence(times, cause)

    def quantile(self, survival: Floats) -> Floats:
        return self._curves.quantile(survival)

    def areas(self, lengths: Floats, origin: Floats | float = 0.0, discount: float = 0.0) -> Floats:
        return self._curves.areas(lengths, origin, discount)

    def time_lost(self, cause: int) -> Floats:
        rest, last = self.grid.knots[-1] - self._steps.own.knots[-1], self.grid.knots[-1:]
        lost: Floats = self._curves.time_lost(cause) + rest * self.incidence(last, cause)[:, 0]
        return lost

    def summed_chf(self, cause: int | None = None) -> Floats:
        counts = np.diff(self._steps.bins, append=len(self.grid))
        return np.cumsum(self.chf(self._steps.own.knots, cause) * counts, axis=1)[:, -1]

    def hazards(self) -> Hazards:
        own = self._curves.hazards()
        both = np.zeros((2, *own.discrete.shape[:2], len(self.grid)))
        both[..., self._steps.bins] = own.discrete, own.increments
        bins = np.append(self._steps.bins, len(self.grid))
        last_bin = None if own.last_bin is None else bins[own.last_bin]
        return Hazards(self.grid, both[0], both[1], last_bin)
