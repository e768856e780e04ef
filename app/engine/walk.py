"""Dropping rows down trees: many (row, tree) pairs take each step together."""

from collections.abc import Callable

import numpy as np

from app.engine.arrays import Bools, Floats, Ints, slices, starts
from app.engine.trees import WORD_BITS, Kind, Trees

_WALKS_AT_ONCE = 32_000
_STEPS_BETWEEN_SWEEPS = 3  # finished walks idle in their leaves until they are swept out

Step = Callable[..., Ints]


class Walker:
    """Lookup tables over all nodes. A leaf leads to itself."""

    def __init__(self, trees: Trees) -> None:
        n_nodes, splits = len(trees.kind), trees.splits
        self.is_leaf: Bools = trees.kind == Kind.LEAF
        at = np.flatnonzero(~self.is_leaf)
        self.roots = starts(trees.n_nodes)
        self.leaf: Ints = np.cumsum(self.is_leaf, dtype=np.int32) - 1  # [node] among the leaves
        self.left = np.arange(n_nodes)
        self.left[at] = trees.left_daughters()
        self.feature = np.zeros(n_nodes, np.intp)
        self.feature[at] = splits.feature
        self._threshold = np.full(n_nodes, np.inf)
        self._threshold[at] = splits.threshold
        self._threshold[trees.kind == Kind.MISSING] = -np.inf
        self._missing_right = np.zeros(n_nodes, bool)
        self._missing_right[at] = ~splits.missing_left
        self._words = splits.words
        self._by_labels: Bools = trees.kind == Kind.LABELS
        if len(self._words):
            self._first_word = np.zeros(n_nodes, np.intp)
            self._first_word[at] = splits.first_word

    def goes_right(self, node: Ints, value: Floats, any_missing: bool) -> Bools:
        right: Bools = value > self._threshold.take(node)
        if len(self._words):
            at = np.flatnonzero(self._by_labels.take(node))
            label = value.take(at)
            is_known = label >= 0
            bit = np.where(is_known, label, 0).astype(np.intp)
            word = self._words.take(self._first_word.take(node.take(at)) + (bit >> 5))
            right[at] = ~(is_known & (word >> (bit & (WORD_BITS - 1)) & 1).astype(bool))
        if any_missing:
            at = np.flatnonzero(np.isnan(value))
            right[at] = self._missing_right.take(node.take(at))
        return right

    def descend(self, node: Ints, step: Step, *state: Ints) -> Ints:
        """The leaf nodes where walks end. `step(node, *state)` moves each one node down."""
        ends, walk = np.empty_like(node), np.arange(len(node))
        while len(walk):
            for _ in range(_STEPS_BETWEEN_SWEEPS):
                node = step(node, *state)
            going = np.flatnonzero(~self.is_leaf.take(node))
            if 4 * len(going) <= 3 * len(node):
                ends[walk] = node
                node, walk = node.take(going), walk.take(going)
                state = tuple(each.take(going) for each in state)
        return ends

    def find_leaves(self, x: Floats, row: Ints, tree: Ints, any_missing: bool) -> Ints:
        """The leaf of each (row, tree) pair, numbered among all leaves."""

        def step(node: Ints, offset: Ints) -> Ints:
            value = x.take(offset + self.feature.take(node))
            return self.left.take(node) + self.goes_right(node, value, any_missing)

        return self.leaf.take(self.descend(self.roots.take(tree), step, row * x.shape[1]))

    def leaves_of(self, x: Floats) -> Ints:
        """[row, tree], numbered among all leaves."""
        n_rows, n_trees = len(x), len(self.roots)
        leaves = np.empty((n_rows, n_trees), np.intp)
        any_missing = bool(np.isnan(x).any())
        # Few trees for many rows at a time keep the trees' tables in the cache.
        for part in slices(n_trees, _WALKS_AT_ONCE // max(n_rows, 1)):
            tree = np.repeat(np.arange(part.start, part.stop), n_rows)
            row = np.tile(np.arange(n_rows), part.stop - part.start)
            found = self.find_leaves(x, row, tree, any_missing)
            leaves[:, part] = found.reshape(part.stop - part.start, n_rows).T
        return leaves
