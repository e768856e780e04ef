"""What each row says against one hazard for all labels: its share of the log-rank score."""

from abc import ABC, abstractmethod

import numpy as np

from ..base.arrays import Floats, Ints
from ..outcomes.outcomes import Outcomes
from .influence import steps_at_risk


class Residuals(ABC):
    """The rows all have weight, and their labels [row] count from 0. No array has the weights."""

    expected: Floats  # [row] the common hazard, summed over its time at risk

    @abstractmethod
    def of_label(self, k: int) -> Floats:
        """[row] its part of that label's score, less what estimating the hazard accounts for."""


class AtKnownTimes(Residuals):
    def __init__(self, rows: Outcomes, label: Ints) -> None:
        line, count = rows.life_table, label.max() + 1
        self._event, self._label, self._hazard = rows.event, label, line.events / line.at_risk
        (self._enters, self._ends), size = steps_at_risk(rows), len(line.times) + 1

        def passing(step: Ints) -> Floats:
            sums = np.bincount(label * size + step, rows.weight, count * size)
            return sums.reshape(count, size).cumsum(axis=1)[:, :-1]

        # [label, event time] of those at risk
        self.share = (passing(self._enters) - passing(self._ends)).clip(0) / line.at_risk
        self.expected = self._while_at_risk(self._hazard)

    def _while_at_risk(self, steps: Floats) -> Floats:
        so_far = np.append(0, steps.cumsum())
        found: Floats = so_far[self._ends] - so_far[self._enters]
        return found

    def of_label(self, k: int) -> Floats:
        is_own, share = self._label == k, self.share[k]
        seen = self._event * (is_own - np.append(0, share)[self._ends])
        found: Floats = seen - is_own * self.expected + self._while_at_risk(share * self._hazard)
        return found
