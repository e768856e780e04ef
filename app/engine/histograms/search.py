"""Choosing the split of each node from histograms."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Ints, gather, slices
from ..data.params import Params
from ..splitting.categorical import MOST_LABELS_UNGUIDED
from ..splitting.choice import Choice
from ..splitting.coding import Coded
from ..splitting.criterion import NOT_ALLOWED, Criterion, Size
from ..splitting.nodes import Nodes, RiskSets
from .bins import Bins, Scales, code_ranges
from .candidates import Cuts, cut_patterns
from .statistic import Statistic, is_found
from .trials import Trials

_CELLS_BINNED_AT_ONCE = 48_000


@dataclass(frozen=True)
class Found:
    """What the search of some nodes gave. A node with no split keeps all its samples left."""

    choice: Choice
    turn: Ints  # [node] of the variable that won
    left: Size  # [node]
    whole: Size  # [node]
    varies: Bools  # [turn, node] whether the variable has several codes in the node


class BinnedSearch:
    def __init__(self, data: Coded, params: Params, rng: np.random.Generator) -> None:
        """`data` must have positions as its codes."""
        self._data, self._rng, self.bins = data, rng, Bins(data, params.nsplit)
        self._is_guided = (data.n_labels > MOST_LABELS_UNGUIDED) & (
            params.factor_splits == "guided"
        )
        self._patterns = cut_patterns(self.bins.n_cuts, rng)
        self.criterion = Criterion.of(params, has_entry=False)

    def choose(self, nodes: Nodes, feature: Ints) -> Found:
        """The best split of each node among its variables, `feature` [turn, node]."""
        sets, n_nodes = RiskSets(self._data, nodes), len(nodes.size)
        statistic = Statistic(sets, sets.draw_cases(self._rng), self.criterion)
        offset = nodes.row * self._data.n_features  # [sample] of its row among the codes
        has_missing = bool(self._data.has_missing[feature].any())
        histogram, scales, varies = self._histograms(
            nodes, statistic.terms, offset, feature, has_missing
        )
        cuts = Cuts.draw(self._patterns, feature.size, has_missing, self._rng)
        trials = Trials(self._data, nodes, statistic, feature.ravel(), cuts, histogram)
        trials.add_subsets(histogram, self.bins, self._is_guided, self._rng)

        score = trials.scores().reshape(-1, len(feature), n_nodes)
        every, best = np.arange(n_nodes), score.max(axis=0)
        turn = best.argmax(axis=0)  # turns are in random order, so tied variables have like chances
        trial, found = turn * n_nodes + every, is_found(best[turn, every])
        candidate = score.reshape(len(score), -1).take(trial, axis=1).argmax(axis=0)
        winner = feature.take(trial)
        offset += nodes.per_sample(winner)
        codes = gather(self._data.codes, offset)
        own = Scales(scales.scale.take(trial), scales.shift.take(trial))
        cells = self.bins.cells(codes, own, nodes, has_missing)
        goes_left, guided = trials.sides(candidate, trial, found, cells, self.bins.count)
        left = statistic.size_of(trials.left[:, candidate, trial])
        score = np.where(found, best[turn, every], np.float32(NOT_ALLOWED))
        share = left.rows / statistic.size.rows
        choice = Choice(winner, score, guided, goes_left, codes, share)
        return Found(choice, turn, left, statistic.size, varies)

    def _histograms(
        self, nodes: Nodes, terms: Ints, offset: Ints, feature: Ints, has_missing: bool
    ) -> tuple[Ints, Scales, Bools]:
        """[word, bin, trial] the sums of the terms, with how each trial was binned."""
        histogram = np.zeros(
            (len(terms), len(feature), self.bins.count * len(nodes.size)), np.int64
        )
        scale, shift = np.empty((2, *feature.shape), np.uint32)
        varies = np.empty(feature.shape, bool)
        for turns in slices(len(feature), _CELLS_BINNED_AT_ONCE // len(offset)):
            place = nodes.per_sample(feature[turns])
            place += offset
            codes = gather(self._data.codes, place)
            lowest, highest, varies[turns] = code_ranges(codes, nodes, has_missing)
            scales = self.bins.draw(feature[turns], lowest, highest, self._rng)
            scale[turns], shift[turns] = scales.scale, scales.shift
            for turn, cell in enumerate(self.bins.cells(codes, scales, nodes, has_missing)):
                for sums, word in zip(histogram, terms, strict=True):
                    np.add.at(sums[turns.start + turn], cell, word)
        by_bin = histogram.reshape(len(terms), len(feature), self.bins.count, -1).swapaxes(1, 2)
        return by_bin.reshape(len(terms), self.bins.count, -1), Scales(scale, shift), varies
