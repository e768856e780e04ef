"""Ranks, and their correlation."""

import math

import numpy as np

from ..base.arrays import Floats

_LEAST_ROWS, _LEAST_VALUES = 10, 4


def midranks(values: Floats) -> Floats:
    """Ties share the mean of their ranks. Missing values come last."""
    _, level, count = np.unique(values, return_inverse=True, return_counts=True)
    ranks: Floats = (np.cumsum(count) - count / 2)[level]
    return ranks


def rank_correlation(values: Floats, others: Floats) -> float:
    """Spearman's, or 0 where it rests on too little."""
    is_present = ~np.isnan(values) & ~np.isnan(others)
    if is_present.sum() < max(_LEAST_ROWS, len(values) / 4):
        return 0
    ranks = midranks(values[is_present]), midranks(others[is_present])
    if min(len(np.unique(each)) for each in ranks) < _LEAST_VALUES:
        return 0
    found = float(np.corrcoef(*ranks)[0, 1])
    # By Fisher's transformation, over 4.5 standard errors.
    return found if abs(found) > math.tanh(4.5 / math.sqrt(is_present.sum() - 3)) else 0
