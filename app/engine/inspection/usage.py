"""How the trees use each feature."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, Ints, owners, starts
from ..forest.forest import Forest
from ..trees.flat import Kind


@dataclass(frozen=True)
class Usage:
    split_count: Ints  # [feature] over all trees
    minimal_depth: Floats  # [feature]


def usage(forest: Forest) -> Usage:
    """A feature's minimal depth in a tree is that of its highest split, with the root at 0.

    A tree that never splits on it counts its own depth. The mean over trees respects their weights.
    """
    trees, n_features = forest.trees, len(forest.features)
    depth, feature = trees.depths().astype(np.float64), trees.splits.feature.astype(np.intp)
    tree, deepest = owners(trees.n_nodes // 2), np.maximum.reduceat(depth, starts(trees.n_nodes))
    # Nodes are in breadth-first order, so a feature's first split in a tree is its highest.
    first = np.unique(tree * n_features + feature, return_index=True)[1]
    weight = forest.votes.of_tree / forest.votes.of_tree.sum()
    saved = (deepest[tree] - depth[trees.kind != Kind.LEAF]) * weight[tree]
    mean = (deepest * weight).sum() - np.bincount(feature[first], saved[first], n_features)
    return Usage(np.bincount(feature, minlength=n_features), np.maximum(mean, 0))
