"""What a tree keeps of its grown nodes: the description of a split, and a leaf's life table."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Ints, narrow, starts
from ..splitting.choice import Choice
from ..splitting.coding import Coded
from ..splitting.nodes import Nodes, RiskSets
from ..trees.flat import WORD_BITS, Kind, Leaves, Splits, words_for


@dataclass(frozen=True)
class Described:
    kind: Ints  # [split] of the nodes that have one
    splits: Splits
    is_mirrored: Bools  # [node]
    goes_left: Bools  # [sample] as the description sends it, which may mirror the choice


def describe_splits(
    data: Coded, nodes: Nodes, choice: Choice, rng: np.random.Generator
) -> Described:
    """Turn the sides of each node's samples into a rule that sides any row.

    Whatever the node never saw, a label or a missing value, goes to a daughter that is drawn with
    its share of the rows as its chance. Over many trees that averages the feature out. A bitset
    sends other labels right, so a factor's split is mirrored where the left daughter is drawn.
    """
    feature, goes_left, codes = choice.feature, choice.goes_left, choice.codes
    unseen_left, is_split = rng.random(len(feature)) < choice.left_share, choice.score >= 0
    is_factor = data.n_labels[feature] > 0
    mirror = is_factor & unseen_left
    saw_missing = data.has_missing[feature].any()
    if saw_missing:
        mirror |= ~is_factor & (nodes.largest(codes * ~goes_left) == 0)
    mirror &= is_split
    if mirror.any():
        goes_left = goes_left ^ nodes.per_sample(mirror)

    missing_left = unseen_left ^ mirror
    if saw_missing:
        is_missing = codes == 0
        missing_left &= ~nodes.largest(is_missing)
        missing_left |= nodes.largest(is_missing & goes_left)

    left_codes = codes * goes_left
    highest_left = nodes.largest(left_codes).astype(np.intp)
    kind = np.where(is_factor, Kind.LABELS, Kind.THRESHOLD).astype(np.uint8)
    kind[highest_left == 0] = Kind.MISSING
    n_words = words_for(data.n_labels[feature]) * ((kind == Kind.LABELS) & is_split)
    (cuts,), threshold = np.nonzero(kind == Kind.THRESHOLD), np.zeros(len(kind))
    threshold[cuts] = data.values[data.first_value[feature[cuts]] + highest_left[cuts] - 1]
    splits = Splits(
        feature=narrow(feature[is_split]),
        threshold=threshold[is_split],
        missing_left=missing_left[is_split],
        guided=(choice.guided & (kind == Kind.LABELS))[is_split],
        statistic=choice.score[is_split],
        n_words=narrow(n_words[is_split]),
        words=_pack_labels(nodes, left_codes, n_words),
    )
    return Described(kind[is_split], splits, mirror, goes_left)


def _pack_labels(nodes: Nodes, left_codes: Ints, n_words: Ints) -> Ints:
    """The bitsets, end to end. A label's bit is its code less 1."""
    if not n_words.any():
        return np.zeros(0, "<u4")
    if n_words.max() == 1:  # far quicker. A shift by the wrapped code 0 leaves no bit.
        words: Ints = np.bitwise_or.reduceat(1 << (left_codes.astype("<u4") - 1), nodes.start)
        return words[n_words > 0]
    bits = np.zeros(WORD_BITS * int(n_words.sum()), bool)
    samples = np.flatnonzero((left_codes > 0) & nodes.per_sample(n_words > 0))
    bits[nodes.per_sample(WORD_BITS * starts(n_words) - 1)[samples] + left_codes[samples]] = True
    return np.packbits(bits, bitorder="little").view("<u4")


def describe_leaves(data: Coded, nodes: Nodes) -> Leaves:
    """The life tables of the nodes, last node first: reversing turns falling times to rising."""
    sets = RiskSets(data, nodes, data.leaf_step)
    # A node's first sample has its latest time, and is censored if any with that time is.
    latest = data.outcomes.time.take(data.order.take(nodes.row.take(nodes.start)))
    return Leaves(
        n_rows=narrow(sets.n_rows)[::-1],
        n_steps=narrow(sets.n_steps)[::-1],
        time=(data.leaf_step.take(nodes.row.take(sets.sample)) - 1)[::-1],
        events=narrow(sets.events)[::-1],
        at_risk=narrow(sets.at_risk)[::-1],
        follow_up=np.where(sets.is_event.take(nodes.start), np.inf, latest)[::-1],
        cause_events=narrow(sets.per_step(sets.causes())).T[::-1],
    )
