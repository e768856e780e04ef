"""The candidate splits of a histogram, as sums over the bins that go left.

Histograms are [word, bin, trial], and the sums of candidates [word, candidate, trial].
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Ints
from .bins import LABEL_BINS

_PATTERNS = 256


def cut_patterns(n_cuts: int, rng: np.random.Generator) -> Bools:
    """[cut, pattern] which edges between bins come up in `n_cuts` draws with replacement.

    Trying every edge would make the trees more alike than random cuts do, which costs accuracy
    where effects are weak or events are rare.
    """
    is_drawn = np.zeros((n_cuts, _PATTERNS), bool)
    is_drawn[rng.integers(n_cuts, size=is_drawn.shape), np.arange(_PATTERNS)] = True
    return is_drawn


@dataclass(frozen=True)
class Cuts:
    """Candidate k sends the bins up to k left, so candidate 0 sends only the missing values.

    In the others, missing values go left and right by turns.
    """

    is_drawn: Bools  # [cut, trial] for the candidates from 1. The others send nothing left.
    coin: Ints | None  # [trial] which turn is left; None if no value is missing

    @classmethod
    def draw(
        cls, patterns: Bools, n_trials: int, has_missing: bool, rng: np.random.Generator
    ) -> "Cuts":
        is_drawn = patterns.take(rng.integers(patterns.shape[1], size=n_trials), axis=1)
        return cls(is_drawn, rng.integers(2, size=n_trials) if has_missing else None)

    def sums(self, histogram: Ints) -> Ints:
        left = histogram[:, : len(self.is_drawn) + 1].copy()
        for k in range(len(self.is_drawn)):  # several times faster than `cumsum` along this axis
            left[:, k + 1] += left[:, k]
        if self.coin is not None:
            left[:, 1::2] -= histogram[:, :1] * self.coin
            left[:, 2::2] -= histogram[:, :1] * (1 - self.coin)
        left[:, 1:] *= self.is_drawn
        return left

    def sides(self, candidate: Ints, trial: Ints, n_bins: int) -> Bools:
        """[bin, k] whether it goes left in each of these candidates."""
        left: Bools = np.arange(n_bins)[:, None] <= candidate
        if self.coin is not None:
            left[0] = (candidate == 0) | (candidate % 2 != self.coin[trial])
        return left


@dataclass(frozen=True)
class Subsets:
    """Random sets of the bins that hold labels, or all of them if there are no more."""

    histogram: Ints  # with `LABEL_BINS` bins at most
    bit: Ints  # [bin, trial] its place among the trial's bins that are not empty
    members: Ints  # [candidate, trial] the bits of those that go left
    is_complete: Bools  # [trial] whether the candidates are all that there are

    @classmethod
    def draw(cls, histogram: Ints, count: int, rng: np.random.Generator) -> "Subsets":
        n_words, _, n_trials = histogram.shape
        by_label = histogram.reshape(n_words, LABEL_BINS, -1, n_trials).sum(axis=2)
        is_used = by_label.any(axis=0)
        n_bins = LABEL_BINS - int(is_used.any(axis=1)[::-1].argmax())
        so_far = is_used[:n_bins].cumsum(axis=0)
        # The last bin stays on the right, as a mirror image is the same split.
        possible = (1 << np.maximum(so_far[-1] - 1, 0)) - 1
        is_complete, number = possible <= count, np.arange(count)[:, None]
        drawn = (rng.random((count, n_trials)) * possible).astype(np.intp)
        members = 1 + np.where(is_complete, np.minimum(number, possible - 1), drawn)
        return cls(by_label[:, :n_bins], so_far - is_used[:n_bins], members, is_complete)

    def sums(self) -> Ints:
        left = np.zeros((len(self.histogram), *self.members.shape), np.int64)
        for k, bit in enumerate(self.bit):
            left += self.histogram[:, k, None] * (self.members >> bit & 1)
        return left

    def sides(self, candidate: Ints, trial: Ints, n_bins: int) -> Bools:
        """[bin, k] whether it goes left in each of these candidates."""
        left = np.zeros((LABEL_BINS, len(trial)), bool)
        left[: len(self.bit)] = self.members[candidate, trial] >> self.bit[:, trial] & 1
        return left.repeat(n_bins // LABEL_BINS, axis=0)
