"""The trees' out-of-bag means, plain and with groups of features perturbed."""

from collections.abc import Iterator

import numpy as np

from ..base.arrays import Floats, Ints, slices
from ..base.runner import Runner, Task
from ..model.questions import Perturbation
from ..model.rows import Rows
from ..outcomes.outcomes import Outcomes
from ..trees.flat import Trees
from ..trees.leaf_curves import TreeWeights
from .leaf_values import LeafValues
from .permutation import Batch, Permutation, walk_out_of_bag

_ROWS_PER_TASK = 800_000  # rows x trees
_LEAST_TREES_PER_TASK = 8  # fewer would spend their time on sending sums back
_SUMS_PER_TASK = 1 << 23  # rows x groups


def out_of_bag_means(
    trees: Trees,
    weights: TreeWeights,
    values: LeafValues,
    rows: Rows,
    question: Perturbation,
    runner: Runner,
) -> Floats:
    """[1 + group, training row] Each tree shuffles its own out-of-bag rows (Breiman, 2001)."""
    assert rows.held_out is not None
    x, in_bag, groups = rows.x, rows.held_out.in_bag, question.groups
    n_rows, donors = len(x), _donor_chances(question.outcomes)
    n_parts = 2 * -(-len(trees) * n_rows // (2 * _ROWS_PER_TASK))
    parts = slices(len(trees), max(_LEAST_TREES_PER_TASK, -(-len(trees) // n_parts)))
    layers = list(_layers(groups, x.shape[1], max(1, _SUMS_PER_TASK // n_rows)))
    weight, sums = np.zeros(n_rows), np.zeros((1 + len(groups), n_rows))
    with runner.share(x) as shared:
        tasks, targets = [], []
        for part in parts:
            batch = Batch(trees[part], in_bag[part], weights.of_tree[part], values)
            for layer, group_of in layers:
                key, count = (question.seed, 1, part.start, layer.start), layer.stop - layer.start
                permutation = Permutation(question.method, group_of, count, key, donors)
                tasks.append(
                    Task((shared, batch, permutation if groups else None), len(batch.weight))
                )
                targets.append(layer)
        results = runner.map("importance" if groups else "out_of_bag", walk_out_of_bag, tasks)
        for result, layer in zip(results, targets, strict=True):
            sums[1:][layer] += result.change
            if layer.start == 0:
                weight += result.weight
                sums[0] += result.risk
    sums[1:] += sums[0]
    sums /= np.where(weight > 0, weight, np.nan)
    sums *= values.headroom
    return sums


def _layers(groups: list[list[int]], n_features: int, most: int) -> Iterator[tuple[slice, Ints]]:
    """Runs of groups that share no feature, each with every feature's group within the run."""
    first, group_of = 0, np.full(n_features, -1)
    for number, group in enumerate(groups):
        if number - first == most or any(group_of[j] >= 0 for j in group):
            yield slice(first, number), group_of
            first, group_of = number, np.full(n_features, -1)
        group_of[group] = number - first
    yield slice(first, len(groups)), group_of


def _donor_chances(outcomes: Outcomes) -> Floats | None:
    """A tree's out-of-bag rows stand for the population, unless rows have weights or groups."""
    if not outcomes.is_weighted and outcomes.group is None:
        return None
    chances: Floats = outcomes.weight / outcomes.weight.sum()
    return chances
