"""Bootstrap intervals."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats

# Out of bag, each row also helps to train the trees that judge the others. Resamples miss that
# part of the variance. benchmarks/coverage.py measures what this factor restores.
OUT_OF_BAG_WIDENING = 1.4


@dataclass(frozen=True)
class Interval:
    """A bootstrap confidence interval. Its limits are NaN if most resamples have no score."""

    lower: float
    """The lower limit."""
    upper: float
    """The upper limit."""


@dataclass(frozen=True)
class Percentiles:
    level: float
    widening: float = 1.0  # of the distance from the estimate to each end

    def ends(self, samples: Floats, least: float = -np.inf, most: float = np.inf) -> Floats:
        """[2, ...] from `samples` [1 + resample, ...], of which the first is the estimate."""
        estimate = samples[0]
        ends = percentiles(samples[1:], np.array([1 - self.level, 1 + self.level]) / 2)
        outwards = np.array([np.minimum(ends[0] - estimate, 0), np.maximum(ends[1] - estimate, 0)])
        wider: Floats = (ends + (self.widening - 1) * outwards).clip(least, most)
        return wider

    def around(self, estimate: Floats, distances: Floats) -> Floats:
        """[2, ...] for a distance from the truth, given those [resample, ...] from the estimate."""
        reach = self.widening * percentiles(distances, np.array([self.level]))[0]
        return np.array([estimate - reach, estimate + reach]).clip(0, 1)


def percentiles(values: Floats, shares: Floats) -> Floats:
    """[share, ...] of `values` [resample, ...]. NaN where most values are.

    The k-th of B values lies at the share k / (B + 1). numpy's default would be too narrow.
    """
    rising, count = np.sort(values, axis=0), (~np.isnan(values)).sum(axis=0)
    place = np.clip(np.multiply.outer(shares, count + 1) - 1, 0, np.maximum(count - 1, 0))
    low, high = (
        np.take_along_axis(rising, rounded(place).astype(np.intp), axis=0)
        for rounded in (np.floor, np.ceil)
    )
    return np.where(2 * count < len(values), np.nan, low + (high - low) * (place % 1))
