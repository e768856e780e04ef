"""Dropping rows down trees: many (row, tree) pairs take each step together."""

from collections.abc import Callable

import numpy as np

from ..base.arrays import Bools, Floats, Ints, slices, starts
from .flat import WORD_BITS, Kind, Trees

_WALKS_AT_ONCE = 32_000
_MOST_NODES_DECIDED_AHEAD = 80_000
_STEPS_BETWEEN_SWEEPS = 3  # finished walks idle in their leaves until they are swept out
_BIT = (1 << np.arange(8)).astype(np.uint8)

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
        self._bytes = splits.words.astype("<u4", copy=False).view(np.uint8)
        self._by_labels: Bools = trees.kind == Kind.LABELS
        if len(self._bytes):
            self._first_byte = np.zeros(n_nodes, np.intp)
            self._first_byte[at] = splits.first_word * (WORD_BITS // 8)

    def goes_right(self, node: Ints | None, value: Floats, any_missing: bool) -> Bools:
        """For each of some nodes, or of all, and its feature's value."""
        right: Bools = value > (self._threshold if node is None else self._threshold.take(node))
        if len(self._bytes):
            (at,) = (self._by_labels if node is None else self._by_labels.take(node)).nonzero()
            label = value.take(at)
            bit = np.fmax(label, 0).astype(np.intp)
            byte = self._first_byte.take(at if node is None else node.take(at)) + (bit >> 3)
            is_on = self._bytes.take(byte) & _BIT.take(bit & 7)
            right[at] = (is_on == 0) | (label < 0)
        if any_missing:
            (at,) = np.isnan(value).nonzero()
            right[at] = self._missing_right.take(at if node is None else node.take(at))
        return right

    def descend(self, node: Ints, step: Step, *state: Ints) -> Ints:
        """The leaf nodes where walks end. `step(node, *state)` moves each one node down."""
        ends, walk = np.empty_like(node), np.arange(len(node))
        while len(walk):
            for _ in range(_STEPS_BETWEEN_SWEEPS):
                node = step(node, *state)
            going = (~self.is_leaf.take(node)).nonzero()[0]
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
        any_missing = bool(np.count_nonzero(np.isnan(x)))
        if n_rows == 1 and len(self.left) <= _MOST_NODES_DECIDED_AHEAD:
            return self._leaves_of_one(x[0], any_missing)[None]
        leaves = np.empty((n_rows, n_trees), np.intp)
        # Few trees for many rows at a time keep the trees' tables in the cache.
        for part in slices(n_trees, _WALKS_AT_ONCE // max(n_rows, 1)):
            tree = np.repeat(np.arange(part.start, part.stop), n_rows)
            row = np.tile(np.arange(n_rows), part.stop - part.start)
            found = self.find_leaves(x, row, tree, any_missing)
            leaves[:, part] = found.reshape(part.stop - part.start, n_rows).T
        return leaves

    def _leaves_of_one(self, row: Floats, any_missing: bool) -> Ints:
        """One row's time goes on numpy's calls. Deciding every split first leaves one per step."""
        following = self.left + self.goes_right(None, row.take(self.feature), any_missing)
        node = self.roots
        while np.count_nonzero(self.is_leaf.take(node)) < len(node):
            for _ in range(2 * _STEPS_BETWEEN_SWEEPS):
                node = following.take(node)
        return self.leaf.take(node)
