"""Forests whose trees are given and not grown, as in the proof of the paper's Theorem 3."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..base.errors import require
from ..data.features import Feature
from ..outcomes.life_table import LifeTable
from ..trees.flat import WORD_BITS, Kind, Leaves, Splits, Trees
from .forest import Forest
from .validation import check_forest


@dataclass(frozen=True)
class Leaf:
    """A leaf of a tree for `build_forest`, given by the outcomes of its rows."""

    time: Sequence[float]
    """The time of each row."""
    event: Sequence[bool]
    """Whether each row ends in an event."""


@dataclass(frozen=True)
class Split:
    """An inner node of a tree for `build_forest`."""

    feature: str
    """The name of the feature on which the node splits."""
    goes_left: float | Collection[str]
    """A threshold, up to and including which a number goes left, or the labels that go left."""
    left: "Split | Leaf"
    """The left branch."""
    right: "Split | Leaf"
    """The right branch."""
    missing_left: bool = False
    """Whether a missing value goes left."""


def build_forest(features: Sequence[Feature], roots: Sequence[Split | Leaf]) -> Forest:
    """Make a forest of equal weights from trees that you specify.

    Its event times are those of all its leaves.

    Args:
        features: The features on which the trees may split.
        roots: The root of each tree.
    """
    trees = [_breadth_first(root) for root in roots]
    nodes = [node for tree in trees for node in tree]
    leaves = [node for node in nodes if isinstance(node, Leaf)]
    require(
        leaves and all(0 < len(leaf.time) == len(leaf.event) for leaf in leaves),
        "There must be a tree, and each leaf needs a time and an event for each of its rows.",
    )
    outcomes = [(np.array(leaf.time, float), np.array(leaf.event, bool)) for leaf in leaves]
    time, event = map(np.concatenate, zip(*outcomes, strict=True))
    timeline = LifeTable.of(time, event)
    splits = _splits(features, [node for node in nodes if isinstance(node, Split)])
    kind = np.zeros(len(nodes), np.uint8)
    is_split = [isinstance(node, Split) for node in nodes]
    kind[is_split] = np.where(splits.n_words > 0, Kind.LABELS, Kind.THRESHOLD)
    lines = [LifeTable.of(*outcome) for outcome in outcomes]
    tables = Leaves(
        n_rows=np.array([len(leaf.time) for leaf in leaves]),
        n_steps=np.array([len(line.times) for line in lines]),
        time=np.searchsorted(timeline.times, np.concatenate([line.times for line in lines])),
        events=np.concatenate([line.events for line in lines]),
        at_risk=np.concatenate([line.at_risk for line in lines]),
        follow_up=np.array([_follow_up(line) for line in lines]),
        cause_events=np.zeros((sum(len(line.times) for line in lines), 0), np.uint8),
    )
    forest = Forest(
        tuple(features), timeline, Trees(np.array(list(map(len, trees))), kind, splits, tables)
    )
    check_forest(forest)
    return forest


def _follow_up(line: LifeTable) -> float:
    return np.inf if (line.events == line.at_risk).any() else line.last_time


def _breadth_first(root: Split | Leaf) -> list[Split | Leaf]:
    nodes = [root]
    for node in nodes:
        if isinstance(node, Split):
            nodes += (node.left, node.right)
    return nodes


def _splits(features: Sequence[Feature], splits: list[Split]) -> Splits:
    position = {feature.name: j for j, feature in enumerate(features)}
    require(all(split.feature in position for split in splits), "A split names no feature.")
    words = [_words(features[position[split.feature]], split.goes_left) for split in splits]
    sides = [split.goes_left for split in splits]
    return Splits(
        feature=np.array([position[split.feature] for split in splits], np.intp),
        threshold=np.array([0 if isinstance(side, Collection) else side for side in sides], float),
        missing_left=np.array([split.missing_left for split in splits], bool),
        guided=np.zeros(len(splits), bool),
        statistic=np.zeros(len(splits), np.float32),
        n_words=np.array(list(map(len, words)), np.intp),
        words=np.concatenate([np.zeros(0, np.uint32), *words]),
    )


def _words(feature: Feature, goes_left: float | Collection[str]) -> Array:
    if not isinstance(goes_left, Collection):
        return np.zeros(0, np.uint32)
    labels = feature.labels or ()
    require(
        labels and not isinstance(goes_left, str) and set(goes_left) <= set(labels),
        f"A split on {feature.name} must be given a collection of its labels.",
    )
    bits = [label in goes_left for label in labels] + [False] * (-len(labels) % WORD_BITS)
    return np.packbits(bits, bitorder="little").view("<u4")
