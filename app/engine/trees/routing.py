"""Dropping rows down every tree of a forest.

A row is first laid out in columns that turn nearly every split into `column > threshold`. A feature
has a column for each side that missing values take, and one for each set of its first few labels.
"""

import numpy as np

from ..base.arrays import Floats, Ints, slices
from .flat import Kind, Trees
from .walking import Walker

_WALKS_AT_ONCE = 48_000
_LABELS_LAID_OUT = 5  # a factor gets up to two columns for every subset of these
_STEPS_BETWEEN_LOOKS = 4


class Router(Walker):
    def __init__(self, trees: Trees) -> None:
        super().__init__(trees)
        splits, at = trees.splits, np.flatnonzero(~self.is_leaf)
        word = np.append(splits.words, 0).astype(np.intp).take(splits.first_word)
        word *= (splits.n_words == 1) & (word < 1 << _LABELS_LAID_OUT)
        key = (2 * splits.feature.astype(np.intp) + splits.missing_left) << _LABELS_LAID_OUT | word
        keys, column = np.unique(np.append(key, 0), return_inverse=True)  # leaves read column 0
        self.n_columns = len(keys)
        self._column = np.zeros(len(self.left), np.intp)  # [node]
        self._column[at] = column[:-1]
        self._source = keys >> (_LABELS_LAID_OUT + 1)  # [column] its feature
        self._if_missing = np.where(keys >> _LABELS_LAID_OUT & 1, -np.inf, np.inf)
        words = keys % (1 << _LABELS_LAID_OUT)
        self._sets = np.flatnonzero(words)  # the columns of sets of labels
        self._members = 2 * words[self._sets]  # bit 0 stands for an unseen label
        needs_bitset = trees.kind == Kind.LABELS
        needs_bitset[at] &= word == 0
        self._needs_bitset = needs_bitset if needs_bitset.any() else None

    def leaves_of(self, x: Floats) -> Ints:
        """[row, tree], numbered among all leaves."""
        n_rows, n_trees, columns = len(x), len(self.roots), self._lay_out(x)

        def step(node: Ints, offset: Ints | None = None) -> Ints:
            cell = self._column.take(node)
            if offset is not None:
                cell += offset
            value = columns.take(cell)
            right = value > self._threshold.take(node)
            if self._needs_bitset is not None:
                (at,) = (self._needs_bitset.take(node) & np.isfinite(value)).nonzero()
                right[at] = self._lacks_label(node.take(at), value.take(at))
            following: Ints = self.left.take(node)
            following += right
            return following

        if n_rows == 1:  # its time goes on numpy's calls, so finished walks are not swept out
            node = self.roots
            while np.count_nonzero(self.is_leaf.take(node)) < n_trees:
                for _ in range(_STEPS_BETWEEN_LOOKS):
                    node = step(node)
            return self.leaf.take(node).astype(np.intp)[None]
        leaves, offsets = np.empty((n_rows, n_trees), np.intp), np.arange(n_rows) * self.n_columns
        # Few trees for many rows at a time keep the trees' tables in the cache.
        for part in slices(n_trees, _WALKS_AT_ONCE // max(n_rows, 1)):
            roots = self.roots[part]
            ends = self.descend(roots.repeat(n_rows), step, np.tile(offsets, len(roots)))
            leaves[:, part] = self.leaf.take(ends).reshape(len(roots), n_rows).T
        return leaves

    def _lay_out(self, x: Floats) -> Floats:
        """[row, column] A set's column is 1 for a label outside it, and 0 for one inside."""
        columns: Floats = x.take(self._source, axis=1)
        is_missing = np.isnan(columns)
        if len(self._sets):
            place = np.fmax(columns.take(self._sets, axis=1), -1).astype(np.intp) + 1
            np.minimum(place, _LABELS_LAID_OUT + 1, out=place)
            columns[:, self._sets] = ~self._members >> place & 1
        np.copyto(columns, self._if_missing, where=is_missing)
        return columns
