"""Curves that follow one set of hazards up to a time, and another from there."""

import numpy as np

from ..base.arrays import Floats
from ..base.caching import cached
from .readable import ROUNDING, Readable, discounted


class Spliced(Readable):
    """`first` holds up to and including `until` [row, 1]. In `then`, nothing happens before it."""

    def __init__(self, first: Readable, then: Readable, until: Floats) -> None:
        self._first, self._then, self._until = first, then, until
        self._asked: Floats | None = None
        self._times = until

    def survival(self, times: Floats) -> Floats:
        found: Floats = self._first.survival(self._capped(times)) * self._then.survival(times)
        return found

    def chf(self, times: Floats, cause: int | None = None) -> Floats:
        found: Floats = self._first.chf(self._capped(times), cause) + self._then.chf(times, cause)
        return found

    def incidence(self, times: Floats, cause: int) -> Floats:
        early = self._first.incidence(self._capped(times), cause)
        found: Floats = early + self.reached * self._then.incidence(times, cause)
        return found

    def quantile(self, survival: Floats) -> Floats:
        late = self._then.quantile(survival / np.maximum(self.reached, 1e-300))
        is_early = (self.reached <= survival * ROUNDING)[:, 0]
        return np.where(is_early, self._first.quantile(survival), late)

    def areas(self, lengths: Floats, origin: Floats | float = 0.0, discount: float = 0.0) -> Floats:
        split = np.minimum(lengths, np.maximum(self._until - origin, 0))
        late = self._then.areas(lengths, origin, discount) - discounted(split, discount)
        early = self._first.areas(split, origin, discount)
        found: Floats = early + self.reached * np.where(split < lengths, late, 0)
        return found

    @cached
    def reached(self) -> Floats:
        """[row, 1] the chance of lasting up to the splice."""
        return self._first.survival(self._until)

    def _capped(self, times: Floats) -> Floats:
        """The same array for the same times, so that the first curves may keep their work."""
        if times is not self._asked:
            self._asked, self._times = times, np.minimum(times, self._until)
        return self._times
