"""Partial dependence: the mean prediction over rows, with one feature set to each of some values.

A row ends in a leaf if its other features allow the leaf and the value does too. So one walk per
row, which takes both daughters at the feature's splits, serves all the values. Where curves
are no mean over the trees, some of the rows are predicted with each value instead.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Bools, Floats, batches, slices
from ..base.errors import require
from ..base.runner import Runner, Task
from ..base.warnings import Caution
from ..data.encoding import Encoder
from ..data.outcomes import cause_number
from ..data.rows import SurvivalData
from ..forest.ensemble import Forest, checked_times
from ..prediction.estimators import Estimator
from ..prediction.evidence import Ranges, thin_follow_up
from ..prediction.outputs import Question
from ..prediction.predicting import Predictor
from ..trees.flat import Trees
from ..trees.leaf_curves import SurvivalLookup
from ..trees.walking import Walker
from . import cox_share

_CELLS_PER_TASK = 4_000_000
_WALKS_AT_ONCE = 30_000
_MOST_ROWS_PREDICTED = 1000


@dataclass(frozen=True)
class Dependence:
    times: Floats
    survival: Floats  # [value, time]
    risk: Floats  # [value] of the cause, if one is asked for
    warnings: tuple[Caution, ...] = ()
    incidence: Floats | None = None  # [value, time] of that cause


@dataclass(frozen=True)
class _Question:
    x: Floats
    row_share: Floats  # [row] of the total weight
    feature: int
    values: Floats  # as the trees read them
    times: Floats
    estimator: Estimator
    cause: int | None


def partial_dependence(
    forest: Forest,
    data: SurvivalData,
    feature: str,
    values: ArrayLike,
    times: ArrayLike,
    runner: Runner | None = None,
    *,
    cause: str | None = None,
) -> Dependence:
    """`values` are numbers, or a factor's labels. None or NaN is missing."""
    names, runner = [each.name for each in forest.features], runner or Runner()
    require(feature in names, f"There is no feature {feature}.")
    j = names.index(feature)
    alone = Encoder(forest.features[j : j + 1])
    given, odd = alone.read({feature: values})
    coded, grid = alone.apply_cut_points(given)[:, 0], checked_times(times)
    x, row_share = data.x_for(forest.features), data.outcomes.weight / data.outcomes.weight.sum()
    number = cause_number(forest.causes, cause)
    question = _Question(x, row_share, j, coded, grid, forest.estimator, number)
    means = (_by_trees if forest.estimator.is_mean else _by_rows)(forest, question, runner)
    risk, ended, (survival, incidence) = (
        means[:, 0],
        means[:, 1],
        np.hsplit(means[:, 2:], [len(grid)]),
    )
    warnings = [each for each in odd if each.code == "unseen_label"]
    warnings += Ranges(forest.features[j : j + 1]).warnings(given)
    warnings += thin_follow_up(ended, grid.max(initial=0))
    survival = np.minimum(survival, 1) if forest.scaled else survival
    return Dependence(grid, survival, risk, tuple(warnings), None if cause is None else incidence)


def _by_trees(forest: Forest, question: _Question, runner: Runner) -> Floats:
    """[value, ...] the risk, the share of leaves that have ended, survival, and any incidence."""
    votes = forest.votes
    weight = votes.of_tree / (votes.unscaled_unit or votes.of_tree.sum())
    cost = forest.trees.n_nodes * (len(question.values) + len(question.times)) + 10 * len(
        question.x
    )
    with runner.share(question) as shared:
        parts = batches(cost, _CELLS_PER_TASK)
        tasks = [Task((shared, forest.trees[k], weight[k]), len(weight[k])) for k in parts]
        total = sum(runner.map("averaging", _sum_over_trees, tasks), np.zeros(1))
    total[:, 1] /= weight.sum()
    if blend := forest.blend:
        q, bins = question, forest.timeline.passed(question.times)
        risk, survival = cox_share.dependence(
            blend.cox, q.x, q.row_share, q.feature, q.values, bins, runner
        )
        total[:, 0], total[:, 2:] = blend.mix(total[:, 0], risk), blend.mix(total[:, 2:], survival)
    return total


def _by_rows(forest: Forest, question: _Question, runner: Runner) -> Floats:
    if len(question.x) > _MOST_ROWS_PREDICTED:
        rng, count = np.random.default_rng(0), _MOST_ROWS_PREDICTED
        rows = rng.choice(len(question.x), count, p=question.row_share)
        question = replace(question, x=question.x[rows], row_share=np.full(count, 1 / count))
    with runner.share((forest.predictor, question)) as shared:
        tasks = [Task((shared, value)) for value in question.values]
        return np.array(list(runner.map("averaging", _mean_over_rows, tasks)))


def _mean_over_rows(shared: tuple[Predictor, _Question], value: float) -> Floats:
    predictor, question = shared
    x, latest = question.x.copy(), question.times.max(initial=0)
    x[:, question.feature] = value
    found = predictor.predict(x, Question(question.times, ["survival"]))
    ended = np.concatenate([predictor.share_ended(walked, latest) for walked in predictor.walk(x)])
    columns = [found.risk, ended, found.survival]
    if question.cause is not None:
        cause = found.causes[question.cause]
        columns = [cause.risk, ended, found.survival, cause.incidence]
    means: Floats = question.row_share @ np.column_stack(
        [each for each in columns if each is not None]
    )
    return means


def _sum_over_trees(question: _Question, trees: Trees, weight: Floats) -> Floats:
    walker, leaves, estimator = Walker(trees), trees.leaves, question.estimator
    is_own = (walker.feature == question.feature) & ~walker.is_leaf
    allows = _allowed_nodes(walker, is_own, question.values)
    rows = _reach(walker, is_own, np.any(allows, axis=1), question)[walker.is_leaf]
    share = rows * np.repeat(weight, trees.n_nodes // 2 + 1)

    def spared(cause: int | None) -> Floats:
        lookup = SurvivalLookup(leaves, estimator.timeline.times, cause)
        return lookup.at(np.arange(len(rows)), question.times)

    has_ended = leaves.follow_up < question.times.max(initial=0)
    incidence = [] if question.cause is None else [1 - spared(question.cause)]
    table = np.column_stack(
        (estimator.risk(leaves, question.cause), has_ended, spared(None), *incidence)
    )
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
