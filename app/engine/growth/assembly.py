"""The splits and the leaves of a block as they are made, and the trees that they add up to."""

import numpy as np

from ..base.arrays import Bools, Ints
from ..splitting.coding import Coded
from ..splitting.nodes import Nodes
from ..trees.flat import Kind, Leaves, Splits, Trees
from .recording import describe_leaves

_NO_SPLITS = Splits(
    *(np.zeros(0, dtype) for dtype in ("u1", "f8", "?", "?", "f4", "u1", "u4")),
)


class Assembly:
    """Nodes get ids as they are made: the roots, and then sisters side by side, the left first."""

    def __init__(self, data: Coded, n_trees: int) -> None:
        self._data, self._n_trees, self._n_nodes = data, n_trees, n_trees
        self._splits, self._split_kinds = [_NO_SPLITS], [np.zeros(0, np.uint8)]
        self._mothers = [np.zeros(0, np.intp)]
        self._leaves, self._leaf_ids = list[Leaves](), list[Ints]()

    def add_splits(self, mothers: Ints, kind: Ints, splits: Splits) -> Ints:
        """The id of each left daughter."""
        self._splits.append(splits)
        self._split_kinds.append(kind)
        self._mothers.append(mothers)
        left_ids = self._n_nodes + 2 * np.arange(len(mothers))
        self._n_nodes += 2 * len(mothers)
        return left_ids

    def add_leaves(self, ids: Ints, nodes: Nodes) -> None:
        self._leaves.append(describe_leaves(self._data, nodes))
        self._leaf_ids.append(ids[::-1])

    def trees(self) -> Trees:
        mothers, leaf_ids = np.concatenate(self._mothers), np.concatenate(self._leaf_ids)
        kind = np.full(self._n_nodes, Kind.LEAF, np.uint8)
        kind[mothers] = np.concatenate(self._split_kinds)
        record = np.empty(self._n_nodes, np.intp)
        record[mothers] = np.arange(len(mothers))
        record[leaf_ids] = np.arange(len(leaf_ids))
        order, n_nodes = _breadth_first(self._n_trees, kind != Kind.LEAF, record)
        kind, record = kind[order], record[order]
        return Trees(
            n_nodes,
            kind,
            Splits.concatenate(self._splits).take(record[kind != Kind.LEAF]),
            Leaves.concatenate(self._leaves).take(record[kind == Kind.LEAF]),
        )


def _breadth_first(n_trees: int, is_mother: Bools, split: Ints) -> tuple[Ints, Ints]:
    """The ids in the order of `Trees`, and each tree's count. Split k made the k-th sisters."""
    ids, trees = [np.arange(n_trees)], [np.arange(n_trees)]
    while (goes_on := is_mother[ids[-1]]).any():
        ids.append((n_trees + 2 * split[ids[-1][goes_on], None] + (0, 1)).ravel())
        trees.append(trees[-1][goes_on].repeat(2))
    tree = np.concatenate(trees)
    return np.concatenate(ids)[np.argsort(tree, kind="stable")], np.bincount(tree)
