"""Checking a forest that was not grown here, so that every walk ends and every curve is one."""

import numpy as np

from ..base.arrays import Array, owners
from ..base.errors import require
from ..data.features import Feature
from ..data.rows import MOST_CAUSES
from ..outcomes.life_table import LifeTable
from ..trees.flat import Leaves
from ..trees.stored import check_structure
from .forest import Forest


def check_forest(forest: Forest) -> None:
    """Integer arrays are taken to hold nothing negative."""
    names = [feature.name for feature in forest.features]
    require(names and len(set(names)) == len(names), "The features need distinct names.")
    for feature in forest.features:
        _check_feature(feature)
    _check_life_table(forest.timeline)
    check_structure(forest.trees, forest.features)
    _check_leaves(forest.trees.leaves, len(forest.timeline.times), forest.has_entry)
    first = forest.first_entry
    require(first is None or 0 <= first < forest.timeline.times[0], "The first entry is wrong.")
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
