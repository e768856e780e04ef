"""Partial dependence of curves that are means over the trees.

A row ends in a leaf if its other features allow the leaf and the value does too. So one walk per
row, which takes both daughters at the feature's splits, serves all the values.
"""

import numpy as np

from ..base.arrays import Bools, Floats, batches, slices
from ..base.runner import Runner, Task
from ..model.questions import Means, Profile
from ..outcomes.target import ANY_EVENT
from ..trees.flat import Trees
from ..trees.leaf_curves import SurvivalLookup, TreeWeights
from ..trees.walking import Walker
from .estimators import Estimator

_CELLS_PER_TASK = 4_000_000
_WALKS_AT_ONCE = 30_000


def means_over_trees(
    trees: Trees, weights: TreeWeights, estimator: Estimator, profile: Profile, runner: Runner
) -> Means:
    weight, n_times = weights.shares, len(profile.times)
    cost = trees.n_nodes * (len(profile.values) + n_times) + 10 * len(profile.x)
    with runner.share((profile, estimator)) as shared:
        parts = batches(cost, _CELLS_PER_TASK)
        tasks = [Task((shared, trees[k], weight[k]), len(weight[k])) for k in parts]
        total = sum(runner.map("averaging", _sum_over_trees, tasks), np.zeros(1))
    survival, event_free = total[:, 2 : 2 + n_times], total[:, total.shape[1] - n_times :]
    return Means(total[:, 0], total[:, 1] / weight.sum(), survival, event_free + (1 - weight.sum()))


def _sum_over_trees(shared: tuple[Profile, Estimator], trees: Trees, weight: Floats) -> Floats:
    """[value, ...] the risk, the leaves that have ended, survival, and then a cause's curve."""
    (profile, estimator), walker, leaves = shared, Walker(trees), trees.leaves
    is_own = (walker.feature == profile.feature) & ~walker.is_leaf
    allows = _allowed_nodes(walker, is_own, profile.values)
    rows = _reach(walker, is_own, np.any(allows, axis=1), profile)[walker.is_leaf]
    share = rows * np.repeat(weight, trees.n_nodes // 2 + 1)
    curves = [
        SurvivalLookup(leaves, estimator.table.times, target.cause).at(
            np.arange(len(rows)), profile.times
        )
        for target in dict.fromkeys((ANY_EVENT, profile.target))
    ]
    has_ended = leaves.follow_up < profile.checked
    table = np.column_stack((estimator.risk(leaves, profile.target.cause), has_ended, *curves))
    sums: Floats = (allows[walker.is_leaf].T * share) @ table
    return sums


def _allowed_nodes(walker: Walker, is_own: Bools, values: Floats) -> Bools:
    """[node, value] whether the value agrees with every split on its feature above the node."""
    allows = np.ones((len(is_own), len(values)), bool)
    level = walker.roots
    while len(level := level[~walker.is_leaf[level]]):
        left, own = walker.left[level], level[is_own[level]]
        allows[left] = allows[left + 1] = allows[level]
        right = walker.goes_right(np.repeat(own, len(values)), np.tile(values, len(own)), True)
        allows[walker.left[own]] &= ~right.reshape(len(own), len(values))
        allows[walker.left[own] + 1] &= right.reshape(len(own), len(values))
        level = np.concatenate((left, left + 1))
    return allows


def _reach(walker: Walker, is_own: Bools, is_wanted: Bools, profile: Profile) -> Floats:
    """[node] for each leaf that is wanted, the share of rows whose other features allow it."""
    shares, n_trees, x = np.zeros(len(is_own)), len(walker.roots), profile.x
    for part in slices(len(x), _WALKS_AT_ONCE // n_trees):
        offset = np.tile(np.arange(part.start, part.stop) * x.shape[1], n_trees)
        node = np.repeat(walker.roots, part.stop - part.start)
        while len(node):
            ends = walker.is_leaf[node]
            np.add.at(shares, node[ends], profile.share.take(offset[ends] // x.shape[1]))
            going = ~ends & is_wanted[node]
            node, offset = node[going], offset[going]
            forks, left = is_own[node], walker.left[node]
            right = walker.goes_right(node, x.take(offset + walker.feature[node]), True)
            node = np.concatenate((left + (right | forks), left[forks]))
            offset = np.concatenate((offset, offset[forks]))
    return shares
