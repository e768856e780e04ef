"""The prediction interval of a count of events.

Given the true chances, the count is a sum of each subject's own. The model's error is shared by
all rows, and so does not average out. It is one normal error of every log hazard.
"""

from statistics import NormalDist

import numpy as np

from ..base.arrays import Floats, ratio, slices
from ..outcomes.laws import Law
from .tally import Spans, Tally

# Standard deviations: of the level of all hazards, and of the slope between unlike populations.
_LEVEL, _SLOPE, _CALIBRATED_SLOPE = 0.03, 0.35, 0.15
_FEW = 2.0  # over the root of the training events: what a model may miss of a subgroup's difference
_MOST_ERROR = 3.0

_ERRORS = np.linspace(-5, 5, 201)
_WEIGHTS = np.exp(-(_ERRORS**2) / 2) / np.exp(-(_ERRORS**2) / 2).sum()
_Z = np.linspace(-8, 8, 1601)
_NORMAL = np.array(list(map(NormalDist().cdf, _Z.tolist())))
_CELLS_AT_ONCE = 50


def model_error(
    tally: Tally,
    spans: Spans,
    clustering: float,
    share: Floats,
    is_calibrated: bool,
    shift: float,
    added: float,
) -> Floats:
    """[subgroup, time] the standard deviation of the shared error.

    Each span's hazard rests on its training events, of which a subgroup has had about its `share`
    [subgroup]. A recalibration has shifted the log hazards, and `added` its variance. If events
    repeat, the training subjects' own rates and lifetimes are a sample too, which all spans share.
    """
    events, count = spans.events, max(spans.events.sum(), 1)
    whole, few = tally.gradient.sum(axis=2) + tally.tail_gradient, np.sqrt((1 + clustering) / count)
    subjects = (clustering / count + tally.spread / spans.n_rows) / share[:, None]
    sampling = (tally.gradient**2 / np.maximum(events * share[:, None, None], 1)).sum(axis=2)
    said, pooled = tally.within[..., 0], tally.within[..., 1] * np.exp(shift)
    prior = 0.02 * tally.expected + 1e-9
    unlike = np.log((said + prior) / (pooled + prior)).clip(-3, 3)
    slope = ((_CALIBRATED_SLOPE if is_calibrated else _SLOPE) + _FEW * few) * unlike
    level = _LEVEL**2 + added + subjects.clip(max=1) + (_FEW * few * (1 - share[:, None])) ** 2
    variance = sampling + (level + slope**2) * whole**2 + tally.tail_error**2
    return np.nan_to_num(ratio(np.sqrt(variance), whole)).clip(max=_MOST_ERROR)


def limits(law: Law, tally: Tally, error: Floats, level: float) -> Floats:
    """[2, subgroup, time] whole numbers, between which lies at least `level` of the chance."""
    subjects, chances = (each.reshape(error.size, -1) for each in (tally.subjects, tally.chances))
    shares, found = np.array([[1 - level], [1 + level]]) / 2, np.empty((2, error.size))
    spread = tally.spread.reshape(-1, 1, 1)
    for cells in slices(error.size, _CELLS_AT_ONCE):
        found[:, cells] = _quantiles(
            law, subjects[cells], chances[cells], spread[cells], error.ravel()[cells], shares
        )
    lower, upper = found.reshape(2, *error.shape)
    expected = tally.expected.round(9)
    return np.array([np.minimum(lower, np.floor(expected)), np.maximum(upper, np.ceil(expected))])


def _quantiles(
    law: Law, subjects: Floats, chances: Floats, spread: Floats, error: Floats, shares: Floats
) -> Floats:
    """[share, cell] from `subjects` and their summed `chances` [cell, class]."""
    hazard = law.hazard(chances / np.maximum(subjects, 1))[:, None]
    each = law.cumulants(hazard * np.exp(error[:, None] * _ERRORS)[..., None], spread)
    mean, variance, third = ((subjects[:, None] * own).sum(axis=2) for own in each)
    deviation = np.sqrt(variance + 1e-12)
    skew = (third / deviation**3).clip(-3, 3)
    most = np.minimum(subjects.sum(axis=1) * law.most, np.ceil(mean + 10 * deviation + 10)[:, -1])
    low, high = np.full((len(shares), len(mean)), -1.0), np.tile(most, (2, 1))
    for _ in range(int(high.max() + 1).bit_length()):
        middle = np.ceil((low + high) / 2)
        # The refined normal approximation of Volkova (1996), at each size of the shared error
        z = ((middle[..., None] + 0.5 - mean) / deviation).clip(-8, 8)
        below = np.interp(z, _Z, _NORMAL) + skew * (1 - z**2) * np.exp(-(z**2) / 2) / (
            6 * np.sqrt(2 * np.pi)
        )
        is_enough = below.clip(0, 1) @ _WEIGHTS >= shares
        low, high = np.where(is_enough, low, middle), np.where(is_enough, middle, high)
    found: Floats = high + 0.0  # never −0
    return found
