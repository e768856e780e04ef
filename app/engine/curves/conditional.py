"""Curves given survival so far. Elapsed times and delayed entry both go through here."""

from collections.abc import Callable

import numpy as np

from ..base.arrays import Floats
from ..base.caching import cached
from .curves import Curves
from .hazards import Hazards
from .product_limit import ProductLimit
from .readable import discounted

_LEAST_DIVISOR = 1e-6  # below it, rounding would spoil a difference of incidences


class Conditional(Curves):
    """The product-limit of the discrete hazards after `since` [row, 1], on the same clock.

    That product is S(t) / S(since), so it is read from a few times wherever S(since) is not tiny.
    A row is NaN if nobody is left by then and its hazards are unknown.
    """

    def __init__(self, curves: Curves, since: Floats) -> None:
        self.grid, self.is_whole, self.restarts = curves.grid, curves.is_whole, curves.restarts
        self._curves, self._since = curves, since
        self._asked: Floats | None = None
        self._times = since

    def survival(self, times: Floats) -> Floats:
        ratio = self._curves.survival(self._with_since(times))[:, 1:] / self._divisor
        return self._completed(ratio, lambda again: again.survival(times))

    def chf(self, times: Floats, cause: int | None = None) -> Floats:
        rise = _rise(self._curves.chf(self._with_since(times), cause))
        return rise if self.restarts else rise + 0 * self._divisor

    def incidence(self, times: Floats, cause: int) -> Floats:
        ratio = _rise(self._curves.incidence(self._with_since(times), cause)) / self._divisor
        return self._completed(ratio, lambda again: again.incidence(times, cause))

    def hazards(self) -> Hazards:
        return self._curves.hazards().within(self._since[:, 0])

    def quantile(self, survival: Floats) -> Floats:
        found = self._curves.quantile(survival * self._divisor)[:, None]
        return self._completed(found, lambda again: again.quantile(survival)[:, None])[:, 0]

    def areas(self, lengths: Floats, origin: Floats | float = 0.0, discount: float = 0.0) -> Floats:
        gap = np.maximum(self._since - origin, 0)  # over which survival is 1
        lead = np.minimum(gap, lengths)
        rest = self._curves.areas(lengths - lead, origin + gap, discount) / self._divisor
        found = discounted(lead, discount) + np.exp(-discount * lead) * rest
        return self._completed(found, lambda again: again.areas(lengths, origin, discount))

    def _with_since(self, times: Floats) -> Floats:
        """The same array for the same times, so that the inner curves may keep their work."""
        if times is not self._asked:
            self._asked = times
            self._times = np.concatenate((self._since, np.maximum(times, self._since)), axis=1)
        return self._times

    @cached
    def _divisor(self) -> Floats:
        """[row, 1] S(since), or NaN where the ratio cannot serve."""
        alive = self._curves.survival(self._times)[:, :1]
        return np.where(alive > _LEAST_DIVISOR * self.restarts, alive, np.nan)

    @cached
    def _restarted(self) -> Curves | None:
        is_needed = self.restarts and np.isnan(self._divisor).any()
        return ProductLimit(self.hazards()) if is_needed else None

    def _completed(self, ratio: Floats, read: Callable[[Curves], Floats]) -> Floats:
        if self._restarted is None:
            return ratio
        return np.where(np.isnan(self._divisor), read(self._restarted), ratio)


def _rise(levels: Floats) -> Floats:
    rise: Floats = levels[:, 1:] - levels[:, :1]
    return rise
