"""Dropping rows down trees: many (row, tree) pairs take each step together."""

from collections.abc import Callable

import numpy as np

from ..base.arrays import Bools, Floats, Ints, starts
from .flat import WORD_BITS, Kind, Trees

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

    def goes_right(self, node: Ints, value: Floats, any_missing: bool) -> Bools:
        """For each of some nodes, and its feature's value."""
        right: Bools = value > self._threshold.take(node)
        if len(self._bytes):
            (at,) = self._by_labels.take(node).nonzero()
            right[at] = self._lacks_label(node.take(at), value.take(at))
        if any_missing:
            (at,) = np.isnan(value).nonzero()
            right[at] = self._missing_right.take(node.take(at))
        return right

    def _lacks_label(self, node: Ints, label: Floats) -> Bools:
        bit = np.fmax(label, 0).astype(np.intp)
        is_on = self._bytes.take(self._first_byte.take(node) + (bit >> 3)) & _BIT.take(bit & 7)
        lacks: Bools = (is_on == 0) | (label < 0)
        return lacks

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
