"""The scores at one time, for any number of samples of the subjects.

They judge the predicted risk by then: 1 less the survival, or the incidence of a cause.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Floats, quantiles, ratio
from ..base.caching import cached
from ..outcomes.target import Target
from .censoring import Censoring, Weights

_MOST_THRESHOLDS = 25


class Ranked:
    """Running sums [sample, 1 + subject] of the weights, from the lowest predicted risk up."""

    def __init__(self, risk: Floats, is_case: Bools, weights: Weights) -> None:
        self._order = np.argsort(risk)
        self.risk, self._is_case = risk[self._order], is_case[self._order]
        self._known, self._weights = weights.known.take(self._order, axis=1), weights
        self.cases = _running(self._known * self._is_case)
        self.controls = _running(self._known * ~self._is_case)

    @cached
    def scored(self) -> Floats:
        return _running(self._weights.scored.take(self._order, axis=1))

    def auc(self) -> Floats:
        """[sample] the chance that a case has a higher risk than a control. Ties count one half."""
        own = self.risk[self._is_case]
        below, up_to = self.risk.searchsorted(own), self.risk.searchsorted(own, "right")
        outranked = self.controls.take(below, axis=1) + self.controls.take(up_to, axis=1)
        pairs = (self._known[:, self._is_case] * outranked).sum(axis=1) / 2
        return ratio(pairs, self.cases[:, -1] * self.controls[:, -1]).clip(0, 1)

    def net_benefit(self, thresholds: Floats) -> tuple[Floats, Floats]:
        """[sample, threshold] of acting on the risks at or above it, and of acting on everyone.

        That is the true positives less the false ones times the threshold's odds, per subject
        (Vickers and Elkin, 2006).
        """
        spared, odds = self.risk.searchsorted(thresholds), thresholds / (1 - thresholds)
        cases, controls = self.cases[:, -1:], self.controls[:, -1:]
        of_all = cases - odds * controls
        forgone = self.cases[:, spared] - odds * self.controls[:, spared]
        return ratio(of_all - forgone, cases + controls), ratio(of_all, cases + controls)


@dataclass(frozen=True)
class AtTime:
    """Some models' predictions for some subjects."""

    censoring: Censoring
    target: Target
    time: float
    event_free: Floats  # [model, subject] NaN in every model or in none
    pooled: Floats | None = None  # [subject] its risk by their own life table, if starts differ

    @cached
    def is_counted(self) -> Bools:
        is_counted: Bools = ~np.isnan(self.event_free[0])
        return is_counted

    @cached
    def risks(self) -> Floats:
        """[model, subject]"""
        risks: Floats = np.nan_to_num(1 - self.event_free)
        return risks

    @cached
    def is_case(self) -> Bools:
        outcomes = self.censoring.outcomes
        is_case: Bools = (outcomes.time <= self.time) & self.target.is_case(outcomes)
        return is_case

    @cached
    def weights(self) -> Weights:
        return self.censoring.weights(self.time, self.is_counted)

    @cached
    def observed(self) -> Floats:
        """[sample] the risk among the scored subjects."""
        return ratio(self.weights.known @ self.is_case, self.weights.known.sum(axis=1))

    def brier(self) -> Floats:
        """[sample, model]"""
        return self.weights.mean((self.is_case - self.risks) ** 2)

    def null_brier(self) -> Floats:
        """[sample] of the subjects' own pooled risk."""
        observed = self.observed
        if (risk := self.pooled) is None:
            known = self.weights.known
            brier: Floats = observed * ratio(known @ ~self.is_case, known.sum(axis=1))
            return brier
        terms = np.array([self.is_case, self.is_case * risk, risk**2, risk])
        cases, product, square, mean = self.weights.mean(terms).T
        # A life table takes censoring for independent, so it may lend no more than its shape.
        scale = np.nan_to_num(ratio(observed, mean)) if self.censoring.kind == "conditional" else 1
        brier = cases - 2 * scale * product + scale**2 * square
        return np.where((brier > 1e-12) & (observed < 1 - 1e-12), brier, 0)

    def observed_expected(self) -> Floats:
        """[sample] of the first model."""
        return ratio(self.observed, self.weights.scored @ self.risks[0])

    def ranked(self, model: int) -> Ranked:
        return Ranked(self.risks[model], self.is_case, self.weights)

    def risk_quantiles(self, shares: Floats) -> Floats:
        """Of the first model in the first sample. They are 0 if nobody is scored."""
        weight = self.weights.scored[0]
        if not weight.any():
            return np.zeros(len(shares))
        return quantiles(self.risks[0, weight > 0], shares, weight[weight > 0])


def round_thresholds(highest: float) -> Floats:
    """Round risks at even steps, up to about the highest."""
    steps = (digit * 10.0**power for power in range(-6, 0) for digit in (1, 2, 5))
    step = next(step for step in steps if highest <= step * _MOST_THRESHOLDS)
    thresholds: Floats = (step * np.arange(1, max(np.ceil(highest / step), 1) + 1)).round(6)
    return thresholds[thresholds < 1]


def _running(weight: Floats) -> Floats:
    sums = np.zeros((len(weight), weight.shape[1] + 1))
    np.cumsum(weight, axis=1, out=sums[:, 1:])
    return sums
