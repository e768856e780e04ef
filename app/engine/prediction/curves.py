"""The curves of some rows, over bins of time. Bin 0 lies before the first event time."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array, Floats, Ints
from ..base.caching import cached
from ..trees.leaf_curves import CHF_HEADROOM


@dataclass(frozen=True)
class Tables:
    """Whole numbers that add up over the leaves of a row. An estimator says what they mean."""

    of_step: Floats  # [plane, step]
    of_leaf: Floats  # [plane, leaf]


@dataclass(frozen=True)
class Sums:
    """The tables, added over the leaves of some rows."""

    tables: Tables
    leaves: Ints  # [row, tree]
    has_say: Floats | None  # [row, tree] None if every tree has
    steps: Ints  # those of the leaves with a say
    cells: Ints  # each step's place in [row, bin]
    n_bins: int
    votes: Floats  # [row, 1]
    unit: Floats  # [row, 1] the votes that make a probability of 1

    def jumps(self, plane: int) -> Floats:
        """[row, bin]"""
        values = self.tables.of_step[plane].take(self.steps)
        return np.bincount(self.cells, values, len(self.votes) * self.n_bins).reshape(
            -1, self.n_bins
        )

    def levels(self, plane: int) -> Ints:
        return self.jumps(plane).astype(np.int64).cumsum(axis=1)

    def of_leaves(self, plane: int) -> Floats:
        """[row, 1]"""
        values = self.tables.of_leaf[plane].take(self.leaves)
        total: Floats = (values if self.has_say is None else values * self.has_say).sum(axis=1)
        return total[:, None]


def at_bins(curves: Array, bins: Ints) -> Array:
    """Of curves [row, bin], at bins that all rows share, or at each row's own [row, k]."""
    return curves.take(bins, axis=1) if bins.ndim == 1 else np.take_along_axis(curves, bins, axis=1)


class Curves(ABC):
    @property
    @abstractmethod
    def survival(self) -> Floats:
        """[row, bin]"""

    @property
    def is_whole(self) -> bool:
        """If not, each bin that is read costs a pass over the trees."""
        return True

    def survival_at(self, bins: Ints) -> Floats:
        """As `at_bins` reads it."""
        return at_bins(self.survival, bins)

    @abstractmethod
    def chf(self, bins: Ints, cause: int | None = None) -> Floats:
        """As `at_bins` reads it."""

    @abstractmethod
    def incidence(self, cause: int) -> Floats:
        """[row, bin]"""

    @abstractmethod
    def hazards(self) -> "Hazards":
        """It needs a bin for every event time."""


@dataclass(frozen=True)
class MeanCurves(Curves):
    """The planes are the fall of survival and the rise of the CHF: of any event, then by cause."""

    sums: Sums

    @cached
    def survival(self) -> Floats:
        curves: Floats = (self.sums.votes - self.sums.levels(0)) / self.sums.unit
        return curves

    def chf(self, bins: Ints, cause: int | None = None) -> Floats:
        levels = self.sums.levels(1 if cause is None else 2 * cause + 3)
        curves: Floats = at_bins(levels, bins) * CHF_HEADROOM / self.sums.unit
        return curves

    def incidence(self, cause: int) -> Floats:
        return self.sums.levels(2 * cause + 2) / self.sums.unit

    def hazards(self) -> "Hazards":
        sums = self.sums
        planes = range(2, len(sums.tables.of_step), 2) or range(1)
        left = sums.votes - sums.levels(0)
        before = np.maximum(np.hstack((sums.votes, left[:, :-1])), 1)
        return Hazards(
            np.array([sums.jumps(plane) / before for plane in planes]),
            np.array([sums.jumps(plane + 1) * CHF_HEADROOM / sums.unit for plane in planes]),
            np.count_nonzero(left, axis=1),
        )


@dataclass(frozen=True)
class Hazards(Curves):
    """Arrays are [cause, row, bin], with one cause if the model has none."""

    chances: Floats  # of the event in this bin, for one who reaches it
    rises: Floats  # of the CHF
    last_bin: Ints | None = None  # [row] after it, nobody is left and the chances are unknown

    @cached
    def survival(self) -> Floats:
        return np.cumprod(np.maximum(1 - sum(self.chances), 0), axis=1)

    def chf(self, bins: Ints, cause: int | None = None) -> Floats:
        rises = sum(self.rises) if cause is None else self.rises[cause]
        return at_bins(np.cumsum(rises, axis=1), bins)

    def incidence(self, cause: int) -> Floats:
        jumps = self.chances[cause].copy()
        jumps[:, 1:] *= self.survival[:, :-1]
        return np.cumsum(jumps, axis=1)

    def hazards(self) -> "Hazards":
        return self

    def within(self, after: Ints, up_to: Ints | None = None) -> "Hazards":
        """Only in the bins that each row names, given that it reaches them. NaN if it cannot."""
        bins = np.arange(self.chances.shape[2])
        is_inside = (bins > after[:, None]) & (True if up_to is None else bins <= up_to[:, None])
        factor = is_inside.astype(np.float64)
        if self.last_bin is not None:
            is_inside[:, -1] |= after == bins[-1]  # which stands for all later times
            factor[is_inside & (after >= self.last_bin)[:, None]] = np.nan
        return Hazards(self.chances * factor, self.rises * factor)
