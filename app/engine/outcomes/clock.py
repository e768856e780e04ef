"""Differences of times, which must tie where only rounding parts them."""

import math
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats

_DIGITS = 10


@dataclass(frozen=True)
class Clock:
    """It counts in ticks, which are far finer than any study's times and coarser than rounding."""

    tick: float
    end: float  # later times need not be told apart

    @classmethod
    def of(cls, times: Floats) -> "Clock":
        longest = float(times.max(initial=0)) or 1.0
        return cls(10.0 ** max(math.floor(math.log10(longest)) + 1 - _DIGITS, -300), 2 * longest)

    def read(self, times: Floats) -> Floats:
        ticks: Floats = np.rint(np.minimum(times, self.end) / self.tick)
        return ticks * self.tick
