"""The guided split of a factor: the labels with more events than expected against the rest.

Its own score would win on pure noise. So it competes with the score of a split in which each row
takes the side that its label earns in the other half of the node's rows.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Floats, Ints, batches, gather, slices, spans, starts
from ..splitting.coding import Coded
from ..splitting.criterion import NOT_ALLOWED
from ..splitting.nodes import Nodes
from .statistic import Statistic

_SAMPLES_AT_ONCE, _LABELS_AT_ONCE = 64_000, 1 << 19


@dataclass(frozen=True)
class Guided:
    """Of some trials, whose samples lie end to end."""

    score: Floats  # [trial]
    left: Ints  # [word, trial] the sums of the left daughter
    goes_left: Bools  # [sample]
    size: Ints  # [trial] samples

    @classmethod
    def of(
        cls,
        data: Coded,
        nodes: Nodes,
        statistic: Statistic,
        node: Ints,
        feature: Ints,
        rng: np.random.Generator,
    ) -> "Guided":
        """For trials of `feature` in `node`, both [trial]."""
        size, residuals, half = nodes.size[node], statistic.residuals(), _halves(data, nodes, rng)
        sides, sums = [], []
        for part in batches(size, _SAMPLES_AT_ONCE):
            own = size[part]
            sample = spans(nodes.start[node[part]], own)
            codes = data.codes_of(gather(nodes.row, sample), feature[part].repeat(own))
            cell = _levels(codes, own)
            cell += cell + gather(half, sample)
            by_half = np.zeros(2 * len(sample), np.int64)
            np.add.at(by_half, cell, gather(residuals, sample))
            other = gather(by_half, cell ^ 1)
            both = np.stack((gather(by_half, cell) + other > 0, other > 0))
            terms = statistic.terms.take(sample, axis=1)
            sums.append(np.add.reduceat(terms[:, None] * both, starts(own), axis=2))
            sides.append(both[0])
        left = np.concatenate(sums, axis=2)
        (own_score, crossed_score), (_, halves_agree) = statistic.score(left, node)
        score = np.where(halves_agree & (own_score >= 0), crossed_score, NOT_ALLOWED)
        return cls(score, left[:, 0], np.concatenate(sides), size)

    def sides(self, trials: Ints) -> Bools:
        """[sample] of these trials, end to end."""
        return self.goes_left.take(spans(starts(self.size)[trials], self.size[trials]))


def _levels(codes: Ints, size: Ints) -> Ints:
    """[sample] a number below their count, which those of one trial and label share."""
    stride = int(codes.max()) + 1
    if stride * len(size) <= len(codes):
        return (stride * np.arange(len(size))).repeat(size) + codes
    level = np.arange(len(codes))  # one of those samples comes to stand for all
    edges, at_once = np.append(0, size.cumsum()), max(1, _LABELS_AT_ONCE // stride)
    table = np.empty(stride * min(at_once, len(size)), np.int32)
    for trials in slices(len(size), at_once):
        own = slice(edges[trials.start], edges[trials.stop])
        cell = (stride * np.arange(trials.stop - trials.start)).repeat(size[trials]) + codes[own]
        table[cell] = level[own]
        level[own] = gather(table, cell)
    return level


def _halves(data: Coded, nodes: Nodes, rng: np.random.Generator) -> Bools:
    """[sample] a coin for each row, or one for all the rows of a subject."""
    if data.group_key is None:
        coins: Bools = rng.integers(2, size=len(nodes.row), dtype=bool)
    else:
        odd = rng.integers(1 << 32, size=len(nodes.size), dtype=np.uint32) | 1
        coins = (data.group_key.take(nodes.row) * nodes.per_sample(odd) >> 31).astype(bool)
    return coins
