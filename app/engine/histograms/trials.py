"""A trial is one variable in one node. Its candidates are cuts, or sets of a factor's labels."""

import numpy as np

from ..base.arrays import Bools, Floats, Ints, gather, spans
from ..splitting.coding import Coded
from ..splitting.nodes import Nodes
from .bins import Bins
from .candidates import Cuts, Subsets
from .guided import Guided
from .statistic import Statistic


class Trials:
    """The candidates of all trials, turn by turn. A factor's candidate 0 is its guided split."""

    def __init__(
        self,
        data: Coded,
        nodes: Nodes,
        statistic: Statistic,
        feature: Ints,
        cuts: Cuts,
        histogram: Ints,
    ) -> None:
        self._data, self._nodes, self._statistic, self._feature = data, nodes, statistic, feature
        self._cuts, self.left = cuts, cuts.sums(histogram)  # [word, candidate, trial]
        self._of_subsets = self._of_guided = np.zeros(0, np.intp)  # their trials, rising

    def add_subsets(
        self, histogram: Ints, bins: Bins, is_guided: Bools, rng: np.random.Generator
    ) -> None:
        self._of_subsets = trials = np.flatnonzero(bins.has_subsets[self._feature])
        if not len(trials):
            return
        self._subsets = Subsets.draw(histogram.take(trials, axis=2), bins.n_cuts, rng)
        self.left[:, 0, trials], self.left[:, 1:, trials] = 0, self._subsets.sums()
        trials = trials[is_guided[self._feature[trials]] & ~self._subsets.is_complete]
        if len(trials):
            node, self._of_guided = trials % len(self._nodes.size), trials
            facts = self._data, self._nodes, self._statistic
            self._guided = Guided.of(*facts, node, self._feature[trials], rng)
            self.left[:, 0, trials] = self._guided.left

    def scores(self) -> Floats:
        """[candidate, trial]"""
        by_node = self.left.reshape(len(self.left), -1, len(self._nodes.size))
        score = self._statistic.score(by_node)[0].reshape(self.left.shape[1:])
        if len(self._of_guided):
            score[0, self._of_guided] = self._guided.score
        return score

    def sides(
        self, candidate: Ints, trial: Ints, found: Bools, cells: Ints, n_bins: int
    ) -> tuple[Bools, Bools]:
        """Whether each sample goes left in its node's winner, and [node] whether that is guided."""
        sides, guided = self._cuts.sides(candidate, trial, n_bins), np.zeros(len(trial), bool)
        if len(self._of_subsets):
            node, own = _among(trial, self._of_subsets)
            sides[:, node] = self._subsets.sides(candidate[node] - 1, own, n_bins)
            guided[node] = found[node] & (candidate[node] == 0)
        sides |= ~found
        goes_left: Bools = gather(sides, cells)
        if guided.any():
            samples = spans(self._nodes.start[guided], self._nodes.size[guided])
            goes_left[samples] = self._guided.sides(self._of_guided.searchsorted(trial[guided]))
        return goes_left, guided


def _among(values: Ints, rising: Ints) -> tuple[Ints, Ints]:
    """The places of those values that are in `rising`, and their places there."""
    place = rising.searchsorted(values).clip(max=len(rising) - 1)
    (at,) = np.nonzero(rising[place] == values)
    return at, place[at]
