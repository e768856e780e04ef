"""Checking a forest that was not grown here, so that every walk ends and every curve is one."""

import numpy as np

from ..base.arrays import Array, Ints, owners, totals
from ..base.errors import require
from ..data.features import Feature
from ..data.rows import MOST_CAUSES
from ..outcomes.life_table import LifeTable
from ..trees.flat import WORD_BITS, Kind, Leaves, Trees, words_for
from .forest import Forest


def check_forest(forest: Forest) -> None:
    """Integer arrays are taken to hold nothing negative."""
    names = [feature.name for feature in forest.features]
    require(names and len(set(names)) == len(names), "The features need distinct names.")
    for feature in forest.features:
        _check_feature(feature)
    _check_life_table(forest.timeline)
    _check_shape(forest.trees)
    _check_splits(forest.trees, np.array([len(each.labels or ()) for each in forest.features]))
    _check_leaves(forest.trees.leaves, len(forest.timeline.times), forest.has_entry)
    if forest.causes:
        _check_causes(forest)
    if (weights := forest.weights) is not None:
        require(weights.shape == (forest.n_trees,), "There must be one weight per tree.")
        require(((weights >= 0) & (weights < 1e100)).all(), "Weights must be finite and >= 0.")
        is_sound = np.isclose(weights.sum(), 1) if forest.scaled else weights.sum() > 1e-100
        require(is_sound, "The weights have a wrong sum.")


def _rises(values: Array) -> bool:
    return bool(np.isfinite(values).all() and (values[1:] > values[:-1]).all())


def _check_feature(feature: Feature) -> None:
    labels = feature.labels or ()
    require(len(set(labels)) == len(labels), f"The labels of {feature.name} repeat.")
    if feature.min is not None or feature.max is not None:
        low, high = np.array([feature.min, feature.max], float)
        require(-np.inf < low <= high < np.inf, f"The range of {feature.name} is wrong.")
    if feature.cut_points is not None:
        require(
            len(feature.cut_points) == len(labels) - 1 and _rises(np.array(feature.cut_points)),
            f"The cut points of {feature.name} must rise, and lie between its labels.",
        )


def _check_life_table(line: LifeTable) -> None:
    require(0 < len(line.times) == len(line.events) == len(line.at_risk), "There are no events.")
    require(
        _rises(line.times) and line.times[0] >= 0 and line.times[-1] <= line.last_time < np.inf,
        "The event times must rise, from 0 or later to the last follow-up at most.",
    )
    is_sound = (line.events > 0) & (line.events <= line.at_risk) & np.isfinite(line.at_risk)
    require(is_sound.all(), "The life table is wrong.")


def _check_shape(trees: Trees) -> None:
    n_nodes, is_split = trees.n_nodes, trees.kind != Kind.LEAF
    require(len(n_nodes) and (n_nodes % 2 == 1).all(), "Each tree needs an odd number of nodes.")
    require(n_nodes.sum() == len(is_split), "The trees' sizes do not add up to their nodes.")
    require((trees.kind <= max(Kind)).all(), "A node is of an unknown kind.")
    require((totals(is_split, n_nodes) == n_nodes // 2).all(), "A split lacks a daughter.")
    require(
        (trees.left_daughters() > np.flatnonzero(is_split)).all(),
        "A tree has a cycle: a split's daughters do not come after it.",
    )
    s, v = trees.splits, trees.leaves
    for arrays, length in (
        (
            (s.feature, s.threshold, s.missing_left, s.guided, s.statistic, s.n_words),
            is_split.sum(),
        ),
        ((s.words,), s.n_words.sum()),
        ((v.n_rows, v.n_steps, v.follow_up), len(is_split) - is_split.sum()),
        ((v.time, v.events, v.at_risk), v.n_steps.sum()),
    ):
        require(all(len(each) == length for each in arrays), "The arrays' lengths do not agree.")


def _check_splits(trees: Trees, n_labels: Ints) -> None:
    splits, kind = trees.splits, trees.kind[trees.kind != Kind.LEAF]
    require((splits.feature < len(n_labels)).all(), "A split's feature is out of range.")
    require(
        np.isfinite(splits.threshold).all() and np.isfinite(splits.statistic).all(),
        "A split's threshold or statistic is not finite.",
    )
    count, by_labels = n_labels[splits.feature], kind == Kind.LABELS
    require(
        (by_labels == (count > 0))[kind != Kind.MISSING].all(),
        "A split's kind does not suit its feature.",
    )
    require((splits.n_words == words_for(count) * by_labels).all(), "A bitset has a wrong length.")
    last = splits.words[np.cumsum(splits.n_words, dtype=np.intp)[by_labels] - 1].astype(np.int64)
    spare = last >> ((count[by_labels] - 1) % WORD_BITS + 1)
    require(not spare.any(), "A bitset names a label that is out of range.")


def _check_leaves(leaves: Leaves, n_times: int, has_entry: bool) -> None:
    time, events, at_risk = (
        a.astype(np.int64) for a in (leaves.time, leaves.events, leaves.at_risk)
    )
    leaf = owners(leaves.n_steps)
    same = leaf[1:] == leaf[:-1]
    require(not (leaves.follow_up < 0).any(), "A leaf's follow-up is negative.")
    require((time < n_times).all(), "A leaf's event time is out of range.")
    require((time[1:] > time[:-1])[same].all(), "A leaf's event times do not rise.")
    is_sound = ((events <= at_risk) & (at_risk <= leaves.n_rows[leaf])).all()
    only_shrinks = events.all() and (at_risk[1:] <= (at_risk - events)[:-1])[same].all()
    require(
        is_sound and (has_entry or only_shrinks), "A leaf's events and rows at risk do not agree."
    )


def _check_causes(forest: Forest) -> None:
    causes, line, leaves = forest.causes, forest.timeline, forest.trees.leaves
    require(2 <= len(set(causes)) == len(causes) <= MOST_CAUSES, "The causes are wrong.")
    for table in (line, leaves):
        by_cause = np.asarray(table.cause_events, np.float64)
        require(
            (by_cause >= 0).all() and np.allclose(by_cause.sum(axis=1), table.events, 1e-9, 0),
            "The causes' events do not add up.",
        )
