"""Partial dependence: the mean prediction over rows, with one feature set to each of some values.

A row ends in a leaf if its other features allow the leaf and the value does too. So one walk per
row, which takes both daughters at the feature's splits, serves all the values.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Bools, Floats, batches, slices
from ..base.cautions import Caution
from ..base.errors import require
from ..base.runner import Runner, Task
from ..data.features import Encoder
from ..data.rows import SurvivalData
from ..forest.ensemble import Forest, checked_times
from ..forest.evidence import Ranges, thin_follow_up
from ..forest.leaf_curves import SurvivalLookup, leaf_risk
from ..forest.trees import Trees
from ..forest.walking import Walker

_CELLS_PER_TASK = 4_000_000
_WALKS_AT_ONCE = 30_000


@dataclass(frozen=True)
class Dependence:
    times: Floats
    survival: Floats  # [value, time]
    risk: Floats  # [value]
    warnings: tuple[Caution, ...] = ()


@dataclass(frozen=True)
class _Question:
    x: Floats
    row_share: Floats  # [row] of the total weight
    feature: int
    values: Floats  # as the trees read them
    times: Floats
    event_times: Floats


def partial_dependence(
    forest: Forest,
    data: SurvivalData,
    feature: str,
    values: ArrayLike,
    times: ArrayLike,
    runner: Runner | None = None,
) -> Dependence:
    """`values` are numbers, or a factor's labels. None or NaN is missing."""
    names, runner = [each.name for each in forest.features], runner or Runner()
    require(feature in names, f"There is no feature {feature}.")
    j = names.index(feature)
    alone = Encoder(forest.features[j : j + 1])
    given = alone.encode({feature: values})
    coded, grid, votes = alone.apply_cut_points(given)[:, 0], checked_times(times), forest.votes
    x, row_share = data.x_for(forest.features), data.outcomes.weight / data.outcomes.weight.sum()
    question = _Question(x, row_share, j, coded, grid, forest.timeline.times)
    weight = votes.of_tree / (votes.unscaled_unit or votes.of_tree.sum())
    cost = forest.trees.n_nodes * (len(coded) + len(grid)) + 10 * len(data.x)
    with runner.share(question) as shared:
        parts = batches(cost, _CELLS_PER_TASK)
        tasks = [Task((shared, forest.trees[k], weight[k]), len(weight[k])) for k in parts]
        total = sum(runner.map("averaging", _sum_over_trees, tasks), np.zeros(1))
    survival = np.minimum(total[:, 2:], 1) if forest.scaled else total[:, 2:]
    warnings = Ranges(forest.features[j : j + 1]).cautions(given)
    warnings += thin_follow_up(total[:, 1] / weight.sum(), grid.max(initial=0))
    return Dependence(grid, survival, total[:, 0], tuple(warnings))


def _sum_over_trees(question: _Question, trees: Trees, weight: Floats) -> Floats:
    """[value, 2 + time] the risk, the share of leaves that have ended, and then the survival."""
    walker, leaves = Walker(trees), trees.leaves
    is_own = (walker.feature == question.feature) & ~walker.is_leaf
    allows = _allowed_nodes(walker, is_own, question.values)
    rows = _reach(walker, is_own, np.any(allows, axis=1), question)[walker.is_leaf]
    share = rows * np.repeat(weight, trees.n_nodes // 2 + 1)
    survival = SurvivalLookup(leaves, question.event_times).at(np.arange(len(rows)), question.times)
    has_ended = leaves.follow_up < question.times.max(initial=0)
    table = np.column_stack((leaf_risk(leaves, len(question.event_times)), has_ended, survival))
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


def _reach(walker: Walker, is_own: Bools, is_wanted: Bools, question: _Question) -> Floats:
    """[node] for each leaf that is wanted, the share of rows whose other features allow it."""
    shares, n_trees, x = np.zeros(len(is_own)), len(walker.roots), question.x
    for part in slices(len(x), _WALKS_AT_ONCE // n_trees):
        offset = np.tile(np.arange(part.start, part.stop) * x.shape[1], n_trees)
        node = np.repeat(walker.roots, part.stop - part.start)
        while len(node):
            ends = walker.is_leaf[node]
            np.add.at(shares, node[ends], question.row_share.take(offset[ends] // x.shape[1]))
            going = ~ends & is_wanted[node]
            node, offset = node[going], offset[going]
            forks, left = is_own[node], walker.left[node]
            right = walker.goes_right(node, x.take(offset + walker.feature[node]), True)
            node = np.concatenate((left + (right | forks), left[forks]))
            offset = np.concatenate((offset, offset[forks]))
    return shares
