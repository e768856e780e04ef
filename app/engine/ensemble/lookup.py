"""Curves that are read at a few times, and never built whole. It pays for many rows."""

import numpy as np

from ..base.arrays import Floats, Ints, owners, running, starts

_BINS_PER_WORD = 32


class Lookup:
    """The level of any leaf in any bin, in constant time.

    A word stands for 32 bins of one leaf. Its low half has a bit for each bin with a step, and its
    high half the place of the level before them. A count of bits then gives any level's place.
    """

    def __init__(self, of_step: Floats, n_steps: Ints, bin_of_step: Ints, n_bins: int) -> None:
        self._n_leaves, leaf = len(n_steps), owners(n_steps)
        self._levels = np.zeros((len(of_step), len(leaf) + len(n_steps)))  # a 0 opens each leaf
        places = np.arange(len(leaf)) + leaf + 1
        for levels, jumps in zip(self._levels, of_step, strict=True):
            levels[places] = running(jumps.astype(np.int64), n_steps)
        word, bit = np.divmod(bin_of_step.astype(np.intp), _BINS_PER_WORD)
        self._words = np.zeros((_n_words(n_bins), len(n_steps)), np.uint64)
        np.add.at(self._words.ravel(), word * len(n_steps) + leaf, (1 << bit).view(np.uint64))
        before = starts(n_steps + 1).view(np.uint64)
        for words in self._words:
            count = np.bitwise_count(words)
            words |= before << 32
            before += count
        # A search by halves reads the first bins of words most, so their falls lie ready.
        self._first_falls = np.empty(self._words.shape)
        for words, falls in zip(self._words, self._first_falls, strict=True):
            falls[:] = self._levels[0].take(((words >> 32) + (words & 1)).view(np.intp))

    @staticmethod
    def nbytes(n_leaves: int, shape: tuple[int, ...], n_bins: int) -> int:
        """`shape` is that of the jumps: [plane, step]."""
        return 16 * n_leaves * _n_words(n_bins) + 8 * shape[0] * (shape[1] + n_leaves)

    def levels(self, plane: int, leaves: Ints, bins: Ints) -> Floats:
        """For `leaves` [row, tree], in `bins` [row, 1]."""
        word, bit = np.divmod(bins, _BINS_PER_WORD)
        cells = leaves + word * self._n_leaves
        if plane == 0 and not bit.any():
            falls: Floats = self._first_falls.take(cells)
            return falls
        words = self._words.take(cells)
        place = (words >> 32).view(np.intp)
        words <<= (63 - bit).astype(np.uint64)
        place += np.bitwise_count(words)
        found: Floats = self._levels[plane].take(place)
        return found


def _n_words(n_bins: int) -> int:
    return -(-n_bins // _BINS_PER_WORD)
