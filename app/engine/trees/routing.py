"""Dropping rows down every tree of a forest.

A row is first laid out in columns that turn nearly every split into `column > threshold`. A feature
has a column for each side that missing values take, and one for each set of its first few labels.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..base.arrays import Bools, Floats, Ints, gather, owners, slices
from .flat import Kind, Trees
from .walking import Walker

_WALKS_AT_ONCE, _CELLS_LAID_OUT = 48_000, 400_000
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

    def leaves_of(self, x: Floats, is_wanted: Bools | None = None) -> Ints:
        """[row, tree], numbered among all leaves, and 0 unless `is_wanted` [row, tree]."""
        n_rows, n_trees = len(x), len(self.roots)
        if n_rows == 1:  # its time goes on numpy's calls, so finished walks are not swept out
            node, columns = self.roots, self._lay_out(x)
            while np.count_nonzero(self.is_leaf.take(node)) < n_trees:
                for _ in range(_STEPS_BETWEEN_LOOKS):
                    node = self._step(columns, node)
            return self.leaf.take(node).astype(np.intp)[None]
        leaves = np.zeros((n_rows, n_trees), np.intp)
        if is_wanted is not None:
            for row, tree, found in self.walks(x, is_wanted.T):
                leaves.ravel()[row * n_trees + tree] = found
            return leaves
        step, offsets = partial(self._step, self._lay_out(x)), np.arange(n_rows) * self.n_columns
        # Few trees for many rows at a time keep the trees' tables in the cache.
        for part in slices(n_trees, _WALKS_AT_ONCE // max(n_rows, 1)):
            roots = self.roots[part]
            ends = self.descend(roots.repeat(n_rows), step, np.tile(offsets, len(roots)))
            leaves[:, part] = self.leaf.take(ends).reshape(len(roots), n_rows).T
        return leaves

    def walks(self, x: Floats, is_wanted: Bools) -> Iterator[tuple[Ints, Ints, Ints]]:
        """The row, the tree and the leaf of each pair that `is_wanted` [tree, row], in batches."""
        for rows in slices(len(x), _CELLS_LAID_OUT // self.n_columns):
            step, n_rows = partial(self._step, self._lay_out(x[rows])), rows.stop - rows.start
            for trees in slices(len(self.roots), 2 * _WALKS_AT_ONCE // n_rows):
                wanted = is_wanted[trees, rows]
                own = owners(np.count_nonzero(wanted, axis=1))
                row, tree = np.flatnonzero(wanted) - own * n_rows, own + trees.start
                ends = self.descend(self.roots.take(tree), step, row * self.n_columns)
                yield row + rows.start, tree, self.leaf.take(ends)

    def _step(self, columns: Floats, node: Ints, offset: Ints | None = None) -> Ints:
        cell = gather(self._column, node)
        if offset is not None:
            cell += offset
        value = gather(columns, cell)
        right = value > gather(self._threshold, node)
        if self._needs_bitset is not None:
            (at,) = (self._needs_bitset.take(node) & np.isfinite(value)).nonzero()
            right[at] = self._lacks_label(node.take(at), value.take(at))
        following: Ints = gather(self.left, node)
        following += right
        return following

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
