"""The population stability index (PSI), the two-sample test, and the rule that joins them."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Floats
from ..base.distributions import chi_square_tail
from .bins import MISSING_BIN, UNSEEN_BIN
from .reference import Reference

LEAST_PSI, LEVEL = 0.1, 0.01
_LEAST_SHARE = 1e-4  # so that an empty bin gives a finite PSI


@dataclass(frozen=True)
class FeatureShifts:
    """All are [feature]."""

    psi: Floats
    p_value: Floats  # with Bonferroni's correction for the number of features
    missing_share: Floats
    training_missing_share: Floats

    @property
    def drifted(self) -> Bools:
        return (self.psi > LEAST_PSI) & (self.p_value < LEVEL)


def compare(reference: Reference, totals: Floats, n_subjects: float) -> FeatureShifts:
    """`totals` [feature, bin] are those of new rows, which are worth `n_subjects`."""
    now = totals / totals.sum(axis=1, keepdims=True)
    before = reference.shares_beside(now[:, UNSEEN_BIN])
    n_before = reference.n_subjects / reference.design_effects
    p_values = g_test(before * n_before[:, None], now * n_subjects)
    corrected = np.minimum(p_values * len(before), 1)
    return FeatureShifts(psi(before, now), corrected, now[:, MISSING_BIN], before[:, MISSING_BIN])


def psi(before: Floats, now: Floats) -> Floats:
    """Σ (q − p) ln(q / p) over the last axis, which holds the bins' shares."""
    p, q = before.clip(_LEAST_SHARE), now.clip(_LEAST_SHARE)
    found: Floats = ((q - p) * np.log(q / p)).sum(axis=-1)
    return found


def g_test(first: Floats, second: Floats) -> Floats:
    """[table] p-values of the likelihood-ratio test of homogeneity, from counts [table, bin].

    Pearson's statistic would be far too large wherever a rare bin gets one subject.
    """
    observed = np.stack((first, second))
    pooled = observed.sum(axis=0)
    expected = observed.sum(axis=2, keepdims=True) * (pooled / pooled.sum(axis=1, keepdims=True))
    ratios = np.divide(
        observed, expected, out=np.ones_like(observed), where=observed * expected > 0
    )
    statistics = 2 * (observed * np.log(ratios)).sum(axis=(0, 2))
    freedom = (pooled > 0).sum(axis=1) - 1
    pairs = zip(statistics.tolist(), freedom.tolist(), strict=True)
    return np.array([chi_square_tail(g, df) if df else 1.0 for g, df in pairs])
